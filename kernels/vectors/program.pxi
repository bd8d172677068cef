# A traced graph as instructions on registers. `pafp.codegen.tape` assembles them.
#
# A register is a row of vectors, so that the choice of each operation is paid once for all.

from libc.stdint cimport int32_t


cdef enum Opcode:
    NEGATE, ADD, SUBTRACT, MULTIPLY, PRODUCT_PLUS, PRODUCT_MINUS, MINUS_PRODUCT
    RECIPROCAL, SINE, COSINE, ROOT, MAGNITUDE, SIGN, CLIP, ROUND

OPCODES = (
    "negate", "add", "subtract", "multiply", "a b + c", "a b - c", "c - a b",
    "reciprocal", "sin", "cos", "sqrt", "abs", "sign", "clip", "round",
)

cdef struct Instruction:
    int32_t code, result, a, b, c


cdef lanes function_of(int code, lanes a, lanes b) noexcept nogil:
    cdef Angle turn
    if code == CLIP:
        return where_below(b, a, b, where_below(a, -b, -b, a))
    if code == SINE or code == COSINE:
        turn = sincos(a, lane(b, 0))
        mend_huge_angles(&turn, &a, lane(b, 0))
        return turn.s if code == SINE else turn.c
    if code == RECIPROCAL:
        return splat(1.0) / a
    if code == ROUND:
        return rounded(a)
    if code == ROOT:
        return square_root(a)
    return magnitude(a) if code == MAGNITUDE else times_sign(1.0, a)


@cython.final
cdef class Program:
    """A tape with registers of `width` vectors. An input's may be pointed elsewhere."""

    cdef Arena arena
    cdef const Instruction* code
    cdef const int32_t* stages
    cdef const int32_t* results  # the register of each output
    cdef int width, inputs, outputs, n_stages
    cdef lanes** registers

    def __cinit__(self, tape, int width=1):
        self.arena, self.width = Arena(), width
        self.code = <const Instruction*>self.integers(tape.instructions)
        self.stages, self.n_stages = self.integers(tape.stages), len(tape.stages) - 1
        self.results, self.outputs = self.integers(tape.outputs), len(tape.outputs)
        self.inputs = tape.inputs
        self.registers = <lanes**>self.arena.take(tape.registers * sizeof(lanes*))
        cdef lanes* room = self.arena.columns(tape.registers * width)
        cdef int k
        for k in range(tape.registers):
            self.registers[k] = room + k * width
        for k, value in enumerate(tape.constants, self.inputs):
            for i in range(width):
                self.registers[k][i] = splat(value)

    cdef const int32_t* integers(self, values) except NULL:
        self.arena.held.append(np.array(values, np.int32))
        return <const int32_t*>cnp.PyArray_DATA(self.arena.held[-1])

    cdef inline const lanes* output(self, int k) noexcept nogil:
        return self.registers[self.results[k]]

    cdef inline State first_state(self) noexcept nogil:
        return state(self.output(0), self.output(1), self.output(2))

    cdef inline void remember(self, int first, lanes** to, int count, lanes* room) noexcept nogil:
        """Copy outputs to inputs, by way of spare room, as an output may be an input."""
        cdef int k, n = self.width
        for k in range(count):
            copy_lanes(room + k * n, self.output(first + k), n)
        for k in range(count):
            copy_lanes(to[k], room + k * n, n)

    cdef void run(self, int stage) noexcept nogil:
        cdef const Instruction* step
        cdef const lanes* a
        cdef const lanes* b
        cdef const lanes* c
        cdef lanes* r
        cdef int k, i, n = self.width
        for k in range(self.stages[stage], self.stages[stage + 1]):
            step = &self.code[k]
            r, a = self.registers[step.result], self.registers[step.a]
            b, c = self.registers[step.b], self.registers[step.c]
            if step.code == NEGATE:
                for i in range(n):
                    r[i] = -a[i]
            elif step.code == ADD:
                for i in range(n):
                    r[i] = a[i] + b[i]
            elif step.code == SUBTRACT:
                for i in range(n):
                    r[i] = a[i] - b[i]
            elif step.code == MULTIPLY:
                for i in range(n):
                    r[i] = a[i] * b[i]
            elif step.code == PRODUCT_PLUS:
                for i in range(n):
                    r[i] = a[i] * b[i] + c[i]
            elif step.code == PRODUCT_MINUS:
                for i in range(n):
                    r[i] = a[i] * b[i] - c[i]
            elif step.code == MINUS_PRODUCT:
                for i in range(n):
                    r[i] = c[i] - a[i] * b[i]
            else:
                for i in range(n):
                    r[i] = function_of(step.code, a[i], b[i])

    def __call__(self, inputs):
        """All stages for each row of inputs, with a width of 1."""
        results = np.empty((len(inputs), self.outputs))
        cdef Rows given = rows_of(inputs, len(inputs), self.inputs, False)
        cdef Rows found = rows_of(results, len(inputs), self.outputs, True)
        cdef lanes* row = self.arena.columns(max(self.inputs, self.outputs))
        cdef int i
        for k in range(0, given.count, LANES):
            load_rows(window(given, k, 0), self.inputs, row)
            copy_lanes(self.registers[0], row, self.inputs)
            for i in range(self.n_stages):
                self.run(i)
            for i in range(self.outputs):
                row[i] = self.output(i)[0]
            store_rows(window(found, k, 0), self.outputs, row)
        return results
