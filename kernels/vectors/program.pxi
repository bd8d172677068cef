# A traced graph as instructions on registers. `pafp.codegen.tape` assembles them.
#
# A register is a row of vectors, so that the choice of each operation is paid once for all.

from libc.stdint cimport int32_t
from libc.string cimport memcpy


cdef enum Opcode:
    COPY, NEGATE, ADD, SUBTRACT, MULTIPLY, PRODUCT_PLUS, PRODUCT_MINUS, MINUS_PRODUCT
    RECIPROCAL, SINE, COSINE, ROOT, MAGNITUDE, SIGN, CLIP

OPCODES = (
    "copy", "negate", "add", "subtract", "multiply", "a b + c", "a b - c", "c - a b",
    "reciprocal", "sin", "cos", "sqrt", "abs", "sign", "clip",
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
    if code == ROOT:
        return square_root(a)
    return magnitude(a) if code == MAGNITUDE else times_sign(1.0, a)


@cython.final
cdef class Program:
    """A tape with registers of `width` vectors: its inputs, outputs, constants, and the rest."""

    cdef Arena arena
    cdef const int32_t[:, ::1] code
    cdef const int32_t[::1] stages
    cdef int width, inputs, outputs
    cdef lanes* registers

    def __cinit__(self, tape, int width=1):
        self.arena, self.width = Arena(), width
        self.code, self.stages = tape.instructions, tape.stages
        self.inputs, self.outputs = tape.inputs, tape.outputs
        self.registers = self.arena.columns(tape.registers * width)
        for k, value in enumerate(tape.constants):
            for i in range(width):
                self.output(self.outputs + k)[i] = splat(value)

    cdef inline lanes* input(self, Py_ssize_t k) noexcept nogil:
        return self.registers + k * self.width

    cdef inline lanes* output(self, Py_ssize_t k) noexcept nogil:
        return self.input(self.inputs + k)

    @cython.boundscheck(False)
    cdef void run(self, int stage) noexcept nogil:
        cdef const Instruction* step
        cdef const lanes* a
        cdef const lanes* b
        cdef const lanes* c
        cdef lanes* r
        cdef int k, i, n = self.width
        for k in range(self.stages[stage], self.stages[stage + 1]):
            step = <const Instruction*>&self.code[k, 0]
            r, a = self.input(step.result), self.input(step.a)
            b, c = self.input(step.b), self.input(step.c)
            if step.code == COPY:
                memcpy(r, a, n * sizeof(lanes))
            elif step.code == NEGATE:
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
        cdef lanes* loaded = self.arena.columns(self.inputs)
        for k in range(0, given.count, LANES):
            load_rows(window(given, k, 0), self.inputs, loaded)
            copy_lanes(self.registers, loaded, self.inputs)
            for stage in range(len(self.stages) - 1):
                self.run(stage)
            store_rows(window(found, k, 0), self.outputs, self.output(0))
        return results
