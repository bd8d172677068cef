# One direction of one edge on a real bus, as its reader sees it. It goes sample by sample.
#
# Age, jitter and loss do not depend on what is sent, so they come as a table that says which
# sample's message the reader holds at each sample.

from cpython.ref cimport PyObject


cdef struct Format:  # of the numbers on the wire
    bint single  # float32
    double step, most  # fixed point: whole steps, at most this many; 0 for floating point

cdef struct Wire:
    Format format
    const int32_t* held  # NULL if this rank does not read the edge
    int lag  # 1 if the channel between ranks already makes a message a sample old
    int size, depth
    lanes* in_flight  # a ring of `depth` messages
    lanes* buffer  # the message that is held
    PyObject* predictor  # a UserPredictor, or NULL
    int edge  # the child's index in the whole robot


@cython.final
cdef class UserPredictor:
    """Calls ``predict(edge, rollout, wrench, age)`` from the sweeps, which cannot raise.

    After an error, kept in `error`, every wrench is NaN.
    """

    cdef object predict, error
    cdef int rollouts
    cdef bint failed

    def __cinit__(self, predict, int rollouts):
        if not 0 < rollouts <= LANES:
            raise ValueError("expected one vector of rollouts")
        self.predict = predict
        self.rollouts = rollouts

    cdef void apply(self, int edge, lanes* message, Py_ssize_t age) noexcept with gil:
        wrenches = np.empty((self.rollouts, 6))
        cdef Rows rows = first_rows(wrenches, self.rollouts, 6)
        cdef lanes[6 + LANES] guess
        store_rows(rows, 6, message)
        try:
            for rollout in range(0 if self.failed else self.rollouts):
                wrenches[rollout] = self.predict(edge, rollout, wrenches[rollout].copy(), age)
        except BaseException as error:
            self.error = error
            self.failed = True
        if self.failed:
            wrenches.fill(np.nan)
        load_rows(rows, 6, guess)
        copy_lanes(message, guess, 6)


cdef void open_wire(Wire* wire, Arena arena, held, int size, int lag) except *:
    if held.dtype != np.int32 or held.ndim != 1 or not held.flags.c_contiguous:
        raise ValueError("expected an int32 array")
    cdef const int32_t* table = <int32_t*>cnp.PyArray_DATA(<cnp.ndarray?>held)
    cdef Py_ssize_t k
    cdef Py_ssize_t oldest = 0  # the age at which any message is first read
    for k in range(len(held)):
        if not (table[k - 1] if k else 0) <= table[k] <= max(k - lag, 0):
            raise ValueError("a wire cannot deliver messages early or out of order")
        if k and table[k] != table[k - 1]:
            oldest = max(oldest, k - table[k])
    arena.held.append(held)
    wire.held = table
    wire.lag = lag
    wire.size = size
    wire.depth = oldest + 1
    wire.in_flight = <lanes*>arena.take(<size_t>wire.depth * size * sizeof(lanes))
    wire.buffer = <lanes*>arena.take(size * sizeof(lanes))


cdef inline lanes encoded(Format format, lanes value) noexcept nogil:
    if format.step:
        return clipped(rounded(value / splat(format.step)), -format.most, format.most) * format.step
    return in_single_precision(value) if format.single else value


def encode(format, values):
    """Round a flat array in place, as a wire of that format does."""
    cdef double* numbers = rows_of(values[None], 1, len(values), True).data
    cdef Format wire = Format(format[0], format[1], format[2])
    for k in range(len(values)):
        numbers[k] = lane(encoded(wire, splat(numbers[k])), 0)


cdef inline lanes* slot_of(const Wire* wire, Py_ssize_t sample) noexcept nogil:
    return wire.in_flight + sample % wire.depth * wire.size


cdef void transmit(const Wire* wire, Py_ssize_t k, int first, int count, void* part) noexcept nogil:
    """Send numbers [first, first + count) of a message; replace them by what the reader holds."""
    cdef lanes* numbers = <lanes*>part
    cdef lanes* slot = slot_of(wire, max(k - wire.lag, 0)) + first
    cdef int i
    for i in range(count):
        slot[i] = encoded(wire.format, numbers[i])
    if k == 0 or wire.held[k] != wire.held[k - 1]:
        copy_lanes(wire.buffer + first, slot_of(wire, wire.held[k]) + first, count)
    copy_lanes(numbers, wire.buffer + first, count)
    if wire.predictor:
        (<UserPredictor>wire.predictor).apply(wire.edge, numbers, k - wire.held[k])
