# 3-vectors whose components hold one sample per lane, and the vector sine and cosine.

from libc.math cimport cos, exp, fabs, sin


cdef extern from "vectors/lanes.h" nogil:
    # Cython takes this for a double and emits plain arithmetic, which C then vectorises.
    ctypedef double lanes
    enum: LANES
    lanes splat(double x)
    double lane(lanes v, int k)
    void set_lane(lanes* v, int k, double x)
    lanes in_register(lanes v)
    lanes magnitude(lanes v)
    lanes negate_where_odd(lanes v, lanes counter)
    lanes times_sign(double size, lanes v)
    lanes where_below(lanes a, lanes b, lanes yes, lanes no)
    lanes square_root(lanes v)
    lanes rounded(lanes v)
    lanes in_single_precision(lanes v)
    unsigned not_below(lanes a, lanes b)
    lanes shift_in(lanes before, lanes now)
    lanes exponential_sums(lanes before, lanes terms, double rate)
    lanes load_part(const double* source, int count)
    void store_part(double* target, lanes v, int count)
    void prefetch(const double* base, Py_ssize_t offset)
    void transpose(lanes* tile)
    void load_whole_tile(const void* source, Py_ssize_t stride, lanes* tile)
    void store_whole_tile(void* target, Py_ssize_t stride, const lanes* tile)
    void swap_floats(lanes* a, lanes* b)
    bint runs_width(int width)


cdef struct Point:  # a constant, the same for every sample
    double x, y, z

cdef struct Vec:
    lanes x, y, z

cdef struct Angle:
    lanes c, s


cdef inline lanes clipped(lanes x, double low, double high) noexcept nogil:
    """NaN stays NaN."""
    x = where_below(x, splat(low), splat(low), x)
    return where_below(splat(high), x, splat(high), x)


cdef inline Vec vec(lanes x, lanes y, lanes z) noexcept nogil:
    cdef Vec v
    v.x = x
    v.y = y
    v.z = z
    return v


cdef inline Vec spread(Point p) noexcept nogil:
    return vec(splat(p.x), splat(p.y), splat(p.z))


cdef inline Vec zero_vec() noexcept nogil:
    return vec(splat(0.0), splat(0.0), splat(0.0))


cdef inline Vec add(Vec a, Vec b) noexcept nogil:
    return vec(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Vec subtract(Vec a, Vec b) noexcept nogil:
    return vec(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vec scale(Vec a, lanes k) noexcept nogil:
    return vec(a.x * k, a.y * k, a.z * k)


cdef inline Vec add_scaled(Vec a, Vec b, lanes k) noexcept nogil:
    return vec(a.x + b.x * k, a.y + b.y * k, a.z + b.z * k)


cdef inline Vec add_cross(Vec a, Vec b, Vec c) noexcept nogil:
    """a + b x c, in the order that makes six fused multiply-adds of it."""
    return vec(
        a.x + b.y * c.z - b.z * c.y,
        a.y + b.z * c.x - b.x * c.z,
        a.z + b.x * c.y - b.y * c.x,
    )


cdef inline lanes add_dot(lanes a, Vec b, Vec c) noexcept nogil:
    return a + b.x * c.x + b.y * c.y + b.z * c.z


cdef inline Vec cross(Vec a, Vec b) noexcept nogil:
    return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline lanes dot(Vec a, Vec b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline lanes length(Vec v) noexcept nogil:
    return square_root(dot(v, v))


cdef inline Angle angle(double c, double s) noexcept nogil:
    cdef Angle a
    a.c = splat(c)
    a.s = splat(s)
    return a


cdef inline Vec turn_z(Vec v, Angle a) noexcept nogil:
    return vec(a.c * v.x - a.s * v.y, a.c * v.y + a.s * v.x, v.z)


cdef inline Vec unturn_z(Vec v, Angle a) noexcept nogil:
    return vec(a.c * v.x + a.s * v.y, a.c * v.y - a.s * v.x, v.z)


cdef inline Vec turn_x(Vec v, Angle a) noexcept nogil:
    return vec(v.x, a.c * v.y - a.s * v.z, a.c * v.z + a.s * v.y)


cdef inline Vec unturn_x(Vec v, Angle a) noexcept nogil:
    return vec(v.x, a.c * v.y + a.s * v.z, a.c * v.z - a.s * v.y)


cdef extern from *:
    """
    /* Below this many radians, the multiples of pi's parts are exact. */
    static const double HUGE_ANGLE = 3.0e7;
    static const double PI_PARTS[3] = {
        3.141592651605606, 1.9841871479187034e-09, 1.1442377452219664e-17};
    /* Chebyshev fits of (sin r / r - 1) / u and (cos r - 1) / u in u = r^2, |r| <= pi / 2 */
    static const double SINE_TERMS[8] = {
        2.731428986122616e-15, -7.643969031052769e-13, 1.6058977272815506e-10,
        -2.5052107616384595e-08, 2.755731921915843e-06, -0.00019841269841254955,
        0.008333333333333316, -0.16666666666666666};
    static const double COSINE_TERMS[8] = {
        4.627646089543635e-14, -1.1464687487845909e-11, 2.0876630792310255e-09,
        -2.755731776616188e-07, 2.4801587292437113e-05, -0.0013888888888860676,
        0.04166666666666634, -0.5};
    """
    const double HUGE_ANGLE
    const double PI_PARTS[3]
    const double SINE_TERMS[8]
    const double COSINE_TERMS[8]


def sine_constants():
    """For generated code: the largest angle, pi in parts, and both polynomials."""
    return (
        HUGE_ANGLE,
        [PI_PARTS[k] for k in range(3)],
        [SINE_TERMS[k] for k in range(8)],
        [COSINE_TERMS[k] for k in range(8)],
    )


cdef enum:
    ANGLES = 4  # that go through the steps together, as one alone would mostly wait


cdef inline void sincos_of(
    int count, const lanes* q, const double* offset, Angle* a
) noexcept nogil:
    """Cosine and sine of each q + offset, to an absolute error near 3e-16; up to ANGLES.

    The offset joins after the range reduction, so that a large q does not round it away.
    """
    cdef lanes[ANGLES] counter, r, u, s, c
    cdef lanes k
    cdef int i, term
    for i in range(count):
        # Adding 1.5 * 2^52 rounds to a whole number k and leaves k's parity in the last bit.
        counter[i] = (q[i] + offset[i]) * 0.3183098861837907 + 6755399441055744.0
    for i in range(count):
        k = counter[i] - 6755399441055744.0
        r[i] = q[i] - k * PI_PARTS[0] - k * PI_PARTS[1] + (offset[i] - k * PI_PARTS[2])
    for i in range(count):
        u[i], s[i], c[i] = r[i] * r[i], splat(SINE_TERMS[0]), splat(COSINE_TERMS[0])
    for term in range(1, 8):
        for i in range(count):
            s[i] = s[i] * u[i] + SINE_TERMS[term]
            c[i] = c[i] * u[i] + COSINE_TERMS[term]
    for i in range(count):
        a[i].s = negate_where_odd(r[i] + r[i] * u[i] * s[i], counter[i])
        a[i].c = negate_where_odd(c[i] * u[i] + 1.0, counter[i])


cdef inline Angle sincos(lanes q, double offset) noexcept nogil:
    cdef Angle a
    sincos_of(1, &q, &offset, &a)
    return a


cdef void mend_huge_angles(Angle* a, const lanes* q, double offset) noexcept nogil:
    """Redo with the C library those lanes of `sincos` that lie beyond its range."""
    cdef int k
    cdef double x
    for k in range(LANES):
        x = lane(q[0], k)
        if fabs(x) >= HUGE_ANGLE:
            set_lane(&a.c, k, cos(x) * cos(offset) - sin(x) * sin(offset))
            set_lane(&a.s, k, sin(x) * cos(offset) + cos(x) * sin(offset))
