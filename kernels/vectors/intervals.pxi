# A tape on intervals, with one box in each lane.
#
# Each result is moved outwards by more than its rounding error, so no rounding mode is changed.

from libc.math cimport M_PI

cdef struct Interval:
    lanes low, high

cdef double ROUNDING = 2.0 ** -51
cdef double UNDERFLOW = 1e-290
cdef double SINE_ERROR = 2e-15
cdef double FINEST = 2.0 ** -24  # share of the first box's edge, below which none is cut


cdef inline lanes least(lanes a, lanes b) noexcept nogil:
    return where_below(a, b, a, b)


cdef inline lanes greatest(lanes a, lanes b) noexcept nogil:
    return where_below(b, a, a, b)


cdef inline Interval interval(lanes low, lanes high) noexcept nogil:
    cdef Interval result
    result.low, result.high = low, high
    return result


cdef inline Interval outwards(lanes low, lanes high) noexcept nogil:
    return interval(low - magnitude(low) * ROUNDING, high + magnitude(high) * ROUNDING)


cdef inline Interval opposite(Interval a) noexcept nogil:
    return interval(-a.high, -a.low)


cdef inline Interval interval_sum(Interval a, Interval b) noexcept nogil:
    return outwards(a.low + b.low, a.high + b.high)


cdef inline lanes size_of(Interval a) noexcept nogil:
    return greatest(a.high, -a.low)


cdef inline Interval sizes_of(Interval a) noexcept nogil:
    return interval(greatest(greatest(a.low, -a.high), splat(0.0)), size_of(a))


cdef inline Interval interval_product(Interval a, Interval b) noexcept nogil:
    cdef lanes p = a.low * b.low, q = a.low * b.high, r = a.high * b.low, s = a.high * b.high
    cdef Interval x = outwards(
        least(least(p, q), least(r, s)), greatest(greatest(p, q), greatest(r, s))
    )
    cdef lanes lost = least(least(size_of(a), size_of(b)), splat(UNDERFLOW))  # 0 stays exact
    return interval(x.low - lost, x.high + lost)


cdef inline lanes whole_below(lanes x) noexcept nogil:
    return rounded(x) - where_below(x, rounded(x), splat(1.0), splat(0.0))


cdef Interval interval_wave(bint sine, const Interval* a, double offset) noexcept nogil:
    """The values at both ends, and the crests and troughs between them."""
    cdef Angle first = sincos(a.low, offset), last = sincos(a.high, offset)
    cdef lanes x = first.s if sine else first.c
    cdef lanes y = last.s if sine else last.c
    cdef lanes one = splat(1.0), slack = (size_of(a[0]) + 4.0) * SINE_ERROR
    cdef double shift = offset / M_PI - 0.5 * sine
    cdef lanes start = -whole_below(slack - (a.low * (1 / M_PI) + shift))
    cdef lanes end = whole_below(a.high * (1 / M_PI) + shift + slack)
    end = where_below(size_of(a[0]), splat(HUGE_ANGLE), end, start + magnitude(start) + 1.0)
    cdef lanes odd = magnitude(start - rounded(start * 0.5) * 2.0)
    return interval(
        where_below(end, start + 1.0 - odd, greatest(least(x, y) - slack, -one), -one),
        where_below(end, start + odd, least(greatest(x, y) + slack, one), one),
    )


cdef Interval interval_function(int code, const Interval* a, const Interval* b) noexcept nogil:
    cdef lanes zero = splat(0.0), endless = splat(INFINITY)
    cdef Interval x
    if code == SINE or code == COSINE:
        return interval_wave(code == SINE, a, lane(b.low, 0))
    if code == RECIPROCAL:
        x = outwards(splat(1.0) / a.high, splat(1.0) / a.low)
        return interval(x.low, where_below(zero, sizes_of(a[0]).low, x.high, endless))
    if code == ROOT:
        return outwards(square_root(greatest(a.low, zero)), square_root(a.high))
    if code == MAGNITUDE:
        return sizes_of(a[0])
    if code == SIGN:
        return interval(times_sign(1.0, a.low), times_sign(1.0, a.high))
    return interval(-endless, endless)


@cython.final
cdef class Intervals:
    """Bounds on some functions over boxes. The first is to be made least, with the others <= 0.

    Args:
        tape: Its first stage gives the functions, and its second each one's gradient by the
            first inputs.
        edges: For each of those inputs, its length in the first box.
        jumps: For each of them, 1 if a sign depends on it, and otherwise 0.
    """

    cdef Program program
    cdef int inputs, varied, functions
    cdef Interval* registers
    cdef Interval* box
    cdef Interval* values
    cdef Interval* slopes
    cdef lanes* row
    cdef lanes* gains  # of cutting each edge
    cdef const double* edges
    cdef const double* jumps
    cdef lanes* jumping  # positive where a sign is not the same all over the box

    def __cinit__(self, tape, edges, jumps):
        self.program = Program(tape)
        cdef Arena arena = self.program.arena
        self.inputs, self.varied = tape.inputs, len(edges)
        self.functions = len(tape.outputs) // (1 + self.varied)
        self.edges, self.jumps = arena.values(edges, self.varied), arena.values(jumps, self.varied)
        self.registers = <Interval*>arena.columns(2 * tape.registers)
        self.box = <Interval*>arena.columns(2 * self.inputs)
        self.values = <Interval*>arena.columns(2 * self.functions)
        self.slopes = <Interval*>arena.columns(2 * self.functions * self.varied)
        self.row = arena.columns(2 * self.inputs + 2 * self.functions + 3)
        self.gains, self.jumping = arena.columns(self.varied), arena.columns(1)
        for k, value in enumerate(tape.constants, self.inputs):
            self.registers[k] = interval(splat(value), splat(value))

    cdef lanes run(self, int stage, bint keep_signs) noexcept nogil:
        """Returns what is finite unless some interval on the way was not."""
        cdef Interval* r = self.registers
        cdef const Instruction* step
        cdef Interval x
        cdef lanes probe = splat(0.0)
        cdef int k
        for k in range(self.program.stages[stage], self.program.stages[stage + 1]):
            step = &self.program.code[k]
            if step.code == NEGATE:
                x = opposite(r[step.a])
            elif step.code == ADD:
                x = interval_sum(r[step.a], r[step.b])
            elif step.code == SUBTRACT:
                x = interval_sum(r[step.a], opposite(r[step.b]))
            elif step.code <= MINUS_PRODUCT:
                x = interval_product(r[step.a], r[step.b])
                if step.a == step.b:
                    x.low = greatest(x.low, splat(0.0))
                if step.code == PRODUCT_PLUS:
                    x = interval_sum(x, r[step.c])
                elif step.code == PRODUCT_MINUS:
                    x = interval_sum(x, opposite(r[step.c]))
                elif step.code == MINUS_PRODUCT:
                    x = interval_sum(opposite(x), r[step.c])
            elif step.code == SIGN and keep_signs:
                continue
            else:
                x = interval_function(step.code, r + step.a, r + step.b)
                if step.code == SIGN and not stage:
                    self.jumping[0] += x.high - x.low
            r[step.result] = x
            probe = probe + (x.high - x.low)
        return probe

    cdef inline Interval output(self, int k, lanes probe) noexcept nogil:
        cdef Interval x = self.registers[self.program.results[k]]
        cdef lanes endless = splat(INFINITY)
        return interval(
            where_below(probe, endless, x.low, -endless),
            where_below(probe, endless, x.high, endless),
        )

    cdef lanes extend(self, Rows boxes) noexcept nogil:
        """The natural extension."""
        cdef int i
        load_rows(boxes, 2 * self.inputs, self.row)
        for i in range(self.inputs):
            self.registers[i] = self.box[i] = interval(self.row[i], self.row[self.inputs + i])
        self.jumping[0] = splat(0.0)
        cdef lanes probe = self.run(0, False)
        for i in range(self.functions):
            self.values[i] = self.output(i, probe)
        return probe

    cdef void narrow(self, lanes smooth) noexcept nogil:
        """Where the first function only rises or falls along an edge, keep the box's lower face."""
        cdef lanes zero = splat(0.0), free
        cdef Interval* edge
        cdef int i
        for i in range(1, self.functions):
            smooth = where_below(zero, self.values[i].high, zero, smooth)
        for i in range(self.varied):
            edge = self.box + i
            free = where_below(zero, self.jumping[0] * self.jumps[i], zero, smooth)
            edge.high = where_below(zero, self.slopes[i].low * free, edge.low, edge.high)
            edge.low = where_below(self.slopes[i].high * free, zero, edge.high, edge.low)

    cdef void choose_centre(self) noexcept nogil:
        """Baumann's, from which the first function can fall equally far both ways."""
        cdef lanes share, centre, zero = splat(0.0), half = splat(0.5)
        cdef int i
        for i in range(self.varied):
            share = self.slopes[i].low / (self.slopes[i].low - self.slopes[i].high)
            share = where_below(magnitude(share), splat(INFINITY), clipped(share, 0.0, 1.0), half)
            if self.functions > 1:
                share = half
            centre = self.box[i].low + (self.box[i].high - self.box[i].low) * share
            centre = least(greatest(centre, self.box[i].low), self.box[i].high)
            self.registers[i] = interval(centre, centre)
            self.gains[i] = zero

    cdef void centre_form(self, int j, lanes probe) noexcept nogil:
        """f(X) lies in f(c) + f'(X) (X - c), if c has the signs' intervals of the whole box."""
        cdef Interval total = self.output(j, probe), term
        cdef lanes zero = splat(0.0), jump = total.high - total.low
        cdef lanes counts = splat(1.0)
        cdef int i
        if j:
            counts = where_below(zero, self.values[j].high, counts, zero)
        for i in range(self.varied):
            term = interval_sum(self.box[i], opposite(self.registers[i]))
            term = interval_product(self.slopes[j * self.varied + i], term)
            total = interval_sum(total, term)
            term.high = term.high + jump * self.share(i) * self.jumps[i]
            self.gains[i] += counts * (term.high - term.low)
        self.values[j].low = where_below(
            probe, splat(INFINITY), greatest(total.low, self.values[j].low), self.values[j].low
        )

    cdef inline lanes share(self, int i) noexcept nogil:
        return (self.box[i].high - self.box[i].low) * (1 / (self.edges[i] + UNDERFLOW))

    cdef lanes edge_to_cut(self, lanes probe) noexcept nogil:
        """That which adds most width, or without slopes the longest; -1 if none is worth it."""
        cdef lanes best = splat(-1.0), most = splat(0.0), gain
        cdef int i
        for i in range(self.varied):
            gain = where_below(probe, splat(INFINITY), self.gains[i], self.share(i))
            gain = where_below(splat(FINEST), self.share(i), gain, splat(-1.0))
            best, most = where_below(most, gain, splat(i), best), greatest(gain, most)
        return best

    cdef void judge_vector(self, Rows boxes, Rows found) noexcept nogil:
        cdef lanes zero = splat(0.0), endless = splat(INFINITY)
        cdef lanes probe = self.extend(boxes)
        cdef lanes* row = self.row
        cdef int i, n = self.inputs
        probe = probe + self.run(1, False)
        for i in range(self.functions * self.varied):
            self.slopes[i] = self.registers[self.program.results[self.functions + i]]
        self.narrow(where_below(probe, endless, splat(1.0), zero))
        self.choose_centre()
        cdef lanes at_centre = self.run(0, True)
        for i in range(self.functions):
            self.centre_form(i, probe + at_centre)
        if not_below(self.jumping[0], splat(0.5)):
            at_centre = self.run(0, False)
        for i in range(n):
            row[i], row[n + i] = self.box[i].low, self.box[i].high
        store_rows(boxes, 2 * n, row)
        row[0], row[1] = self.values[0].low, self.output(0, at_centre).high
        for i in range(1, self.functions):
            row[0] = where_below(zero, self.values[i].low, endless, row[0])
            row[1] = where_below(zero, self.output(i, at_centre).high, endless, row[1])
        row[2] = self.edge_to_cut(probe)
        for i in range(n):
            row[3 + i] = self.registers[i].low
        store_rows(found, 3 + n, row)

    def judge(self, boxes):
        """Each row holds a box's lower ends and then its upper ones, and is narrowed in place.

        Returns:
            For each: a bound below the first function, and one above it at a point, either of
            them infinite where another function is positive; the edge to cut; and that point.
        """
        results = np.empty((len(boxes), 3 + self.inputs))
        cdef Rows given = rows_of(boxes, len(boxes), 2 * self.inputs, True)
        cdef Rows found = rows_of(results, len(boxes), 3 + self.inputs, True)
        cdef Py_ssize_t k = 0
        with nogil:
            while k < given.count:
                self.judge_vector(window(given, k, 0), window(found, k, 0))
                k += LANES
        return results

    def __call__(self, boxes):
        """The natural extension of each function: a row of lower and upper ends in turn."""
        results = np.empty((len(boxes), 2 * self.functions))
        cdef Rows given = rows_of(boxes, len(boxes), 2 * self.inputs, False)
        cdef Rows found = rows_of(results, len(boxes), 2 * self.functions, True)
        for k in range(0, given.count, LANES):
            self.extend(window(given, k, 0))
            store_rows(window(found, k, 0), 2 * self.functions, <lanes*>self.values)
        return results
