# Spatial inertias, rigid or articulated, and their transport from a link to its parent.

cdef struct Sym:  # a symmetric 3 x 3 matrix
    lanes xx, yy, zz, xy, xz, yz

cdef struct Mat:  # rows
    Vec x, y, z

cdef struct Inertia:  # n = A dw + B a,  f = B' dw + C a
    Sym A
    Mat B
    Sym C


cdef inline Sym sym(lanes xx, lanes yy, lanes zz, lanes xy, lanes xz, lanes yz) noexcept nogil:
    cdef Sym m
    m.xx = xx
    m.yy = yy
    m.zz = zz
    m.xy = xy
    m.xz = xz
    m.yz = yz
    return m


cdef inline Mat mat(Vec x, Vec y, Vec z) noexcept nogil:
    cdef Mat m
    m.x = x
    m.y = y
    m.z = z
    return m


cdef inline Mat transposed(Mat m) noexcept nogil:
    return mat(vec(m.x.x, m.y.x, m.z.x), vec(m.x.y, m.y.y, m.z.y), vec(m.x.z, m.y.z, m.z.z))


cdef inline Sym add_sym(Sym a, Sym b) noexcept nogil:
    return sym(a.xx + b.xx, a.yy + b.yy, a.zz + b.zz, a.xy + b.xy, a.xz + b.xz, a.yz + b.yz)


cdef inline Inertia add_inertias(Inertia a, Inertia b) noexcept nogil:
    a.A = add_sym(a.A, b.A)
    a.B = mat(add(a.B.x, b.B.x), add(a.B.y, b.B.y), add(a.B.z, b.B.z))
    a.C = add_sym(a.C, b.C)
    return a


cdef inline Inertia rigid_inertia(const Link* link, Shape shape) noexcept nogil:
    """A = tr(J) E - J,  B = [h]x,  C = m E"""
    cdef lanes zero = splat(-0.0)  # x + -0.0 is x, so the compiler drops the sum
    cdef bint general = shape == GENERAL
    cdef lanes m = link.mass if general else zero
    cdef lanes jzz = link.jzz if general else zero
    cdef Vec h = link.moment
    cdef Inertia inertia
    inertia.A = sym(
        jzz + link.jyy, jzz + link.jxx, link.jxx + link.jyy,
        -link.jxy, -link.jxz, -link.jyz,
    )
    inertia.B = mat(
        vec(zero, -h.z if general else zero, h.y),
        vec(h.z if general else zero, zero, -h.x),
        vec(-h.y, h.x, zero),
    )
    inertia.C = sym(m, m, m, zero, zero, zero)
    return inertia


cdef inline Sym turn_sym_z(Sym m, Angle a) noexcept nogil:
    """Rz m Rz', by the double-angle identities."""
    cdef lanes ss = a.s * a.s
    cdef lanes cs = a.c * a.s
    cdef lanes gap = m.xx - m.yy
    cdef lanes twice = m.xy + m.xy
    cdef lanes moved = ss * gap + cs * twice
    return sym(
        m.xx - moved, m.yy + moved, m.zz, m.xy + cs * gap - ss * twice,
        a.c * m.xz - a.s * m.yz, a.c * m.yz + a.s * m.xz,
    )


cdef inline Mat turn_rows_z(Mat m, Angle a) noexcept nogil:
    return transposed(mat(turn_z(m.x, a), turn_z(m.y, a), turn_z(m.z, a)))


cdef inline Inertia turn_inertia_z(Inertia m, Angle a) noexcept nogil:
    m.A = turn_sym_z(m.A, a)
    m.B = turn_rows_z(turn_rows_z(m.B, a), a)
    m.C = turn_sym_z(m.C, a)
    return m


cdef inline Sym quarter_turn_sym(Sym m) noexcept nogil:
    return sym(m.xx, m.zz, m.yy, -m.xz, m.xy, -m.yz)


cdef inline Inertia quarter_turn_x(Inertia m) noexcept nogil:
    cdef Mat b = m.B
    m.A = quarter_turn_sym(m.A)
    m.B = mat(vec(b.x.x, -b.x.z, b.x.y), vec(-b.z.x, b.z.z, -b.z.y), vec(b.y.x, -b.y.z, b.y.y))
    m.C = quarter_turn_sym(m.C)
    return m


cdef inline Inertia shift_inertia_z(Inertia m, lanes d) noexcept nogil:
    """Refer an inertia at p = d z to the origin: B* = B + P C,  A* = A - B P + P B*'."""
    cdef Mat old = m.B
    m.B.x = add_scaled(old.x, vec(m.C.xy, m.C.yy, m.C.yz), -d)
    m.B.y = add_scaled(old.y, vec(m.C.xx, m.C.xy, m.C.xz), d)
    m.A.xx = m.A.xx - d * old.x.y - d * m.B.x.y
    m.A.yy = m.A.yy + d * old.y.x + d * m.B.y.x
    m.A.xy = m.A.xy + d * old.x.x - d * m.B.y.y
    m.A.xz = m.A.xz - d * old.z.y
    m.A.yz = m.A.yz + d * old.z.x
    return m


cdef inline Sym renamed_sym(Sym m) noexcept nogil:
    return sym(m.yy, m.zz, m.xx, m.yz, m.xy, m.xz)


cdef inline Vec renamed_vec(Vec v) noexcept nogil:
    return vec(v.y, v.z, v.x)


cdef inline Inertia renamed(Inertia m) noexcept nogil:
    """With x called z, and so on round. It costs nothing, and three times undoes it."""
    m.A = renamed_sym(m.A)
    m.B = mat(renamed_vec(m.B.y), renamed_vec(m.B.z), renamed_vec(m.B.x))
    m.C = renamed_sym(m.C)
    return m


cdef inline Inertia shift_inertia(Inertia m, Point p, Shape shape) noexcept nogil:
    """Refer an inertia at p to the origin, along one axis after another."""
    if shape == GENERAL or p.z:
        m = shift_inertia_z(m, splat(p.z))
    m = renamed(m)
    if shape == GENERAL or p.x:
        m = shift_inertia_z(m, splat(p.x))
    m = renamed(m)
    if shape == GENERAL:
        m = shift_inertia_z(m, splat(p.y))
    return renamed(m)


cdef inline Inertia inertia_into_parent(
    const Link* link, Shape shape, const Pending* pending, Inertia m
) noexcept nogil:
    if slides(link, shape):
        m = shift_inertia_z(m, pending.q)
    m = turn_inertia_z(m, pending.joint)
    if shape == LEAN_QUARTER:
        m = quarter_turn_x(m)
    elif shape != LEAN_PARALLEL:
        m = renamed(renamed(turn_inertia_z(renamed(m), angle(link.cos_twist, link.sin_twist))))
    if shape == GENERAL and link.yawed:
        m = turn_inertia_z(m, angle(link.cos_yaw, link.sin_yaw))
    return shift_inertia(m, link.anchor, shape)


cdef inline Wrench joint_column(const Link* link, Shape shape, Inertia m) noexcept nogil:
    """The wrench that gives the joint unit acceleration."""
    if slides(link, shape):
        return wrench(vec(m.C.xz, m.C.yz, m.C.zz), vec(m.B.x.z, m.B.y.z, m.B.z.z))
    return wrench(m.B.z, vec(m.A.xz, m.A.yz, m.A.zz))


cdef inline Sym sideways(Point e, double size) noexcept nogil:
    """size (E - e e')"""
    return sym(
        splat(size * (1 - e.x * e.x)), splat(size * (1 - e.y * e.y)), splat(size * (1 - e.z * e.z)),
        splat(-size * e.x * e.y), splat(-size * e.x * e.z), splat(-size * e.y * e.z),
    )


cdef void add_hulls(const Link* link, Inertia* total) noexcept nogil:
    cdef Inertia m
    cdef int i
    m.B = mat(zero_vec(), zero_vec(), zero_vec())
    for i in range(link.n_hulls):
        m.A = sideways(link.hulls[i].axis, link.hulls[i].added_inertia)
        m.C = sideways(link.hulls[i].axis, link.hulls[i].added_mass)
        total[0] = add_inertias(total[0], shift_inertia(m, link.hulls[i].center, GENERAL))


cdef inline void clear_branches(Tree* tree, Inertia* branches) noexcept nogil:
    """Added mass enters as one more branch, so a dry link pays nothing for it."""
    cdef int i
    for i in range(tree.n_own):
        if tree.links[i].has_extras:
            memset(&branches[i], 0, sizeof(Inertia))
            add_hulls(&tree.links[i], &branches[i])


cdef inline Inertia subtree_inertia(
    Tree* tree, const Inertia* branches, int i, Shape shape, Inertia carried
) noexcept nogil:
    """Link i's own inertia plus what the next link and its other children handed in."""
    cdef Inertia total = add_inertias(carried, rigid_inertia(&tree.links[i], shape))
    if shape == GENERAL and tree.links[i].has_extras:
        total = add_inertias(total, branches[i])
    return total


cdef inline Inertia no_inertia() noexcept nogil:
    cdef lanes zero = splat(0.0)
    cdef Inertia m
    m.A = m.C = sym(zero, zero, zero, zero, zero, zero)
    m.B = mat(zero_vec(), zero_vec(), zero_vec())
    return m
