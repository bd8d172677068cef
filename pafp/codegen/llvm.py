"""Print a graph as an LLVM function on vectors, with one sample in each lane."""

import math
import struct
from collections.abc import Sequence
from functools import cache

import numpy as np

from pafp._kernels import kernels
from pafp.codegen.graph import Graph, Operation, Scalar, Traced

_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul"}
_ANGLES_AT_ONCE = 8
_CACHE_LINE = 64
PREFETCH = "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)\n"
ARGUMENTS = ("q", "qd", "given", "armature", "links")


@cache
def _sine_constants(single: bool) -> tuple[float, list[float], list[float], list[float]]:
    """The largest angle, pi in parts, and the polynomials of the kernels' `sincos`."""
    if not single:
        return kernels.sine_constants()

    def fit(terms: list[float], degree: int) -> list[float]:
        series = np.polynomial.Polynomial(terms[::-1])
        shorter = np.polynomial.Chebyshev.interpolate(series, degree, [0, (math.pi / 2) ** 2])
        return list(shorter.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())

    _, _, sine, cosine = kernels.sine_constants()
    return 1e4, [3.140625, math.pi - 3.140625], fit(sine, 3), fit(cosine, 4)


class Function:
    """Has the signature of the kernels' `Specialized`, on vectors as wide as theirs."""

    def __init__(self, single: bool) -> None:
        self._single, self._bits = single, 32 if single else 64
        self._lanes, self._real = kernels.WIDTH * 64 // self._bits, "float" if single else "double"
        self._vector = f"<{self._lanes} x {self._real}>"
        self._lines: list[str] = []
        self._constants: dict[str, int] = {}

    @property
    def declarations(self) -> str:
        vector = self._vector
        return "".join(f"declare {vector} {self._named(f)}({vector})\n" for f in ("fabs", "sqrt"))

    def text(
        self,
        name: str,
        graph: Graph,
        results: Sequence[Scalar],
        positive: Sequence[Scalar],
        joints: int,
    ) -> str:
        """It stores the results, and after them its verdict.

        That is positive if all inputs are finite, no angle is too large for the sine, and all of
        `positive` are.
        """
        self._lines, self._constants = [], {}
        values = self._evaluate(graph, [*results, *positive])
        for index, value in enumerate(values[: len(results)]):
            self._store(index, value)
        # Folding may have dropped an input, so its NaN need not show in the results.
        loaded = [[self._load(array, j) for j in range(joints)] for array in ARGUMENTS[:3]]
        room, probe = self._constant(_sine_constants(self._single)[0] ** 2), self._constant(0.0)
        for q, qd, given in zip(*loaded, strict=True):
            room = self._arithmetic("fsub", room, self._arithmetic("fmul", q, q))
            probe = self._arithmetic("fadd", probe, self._arithmetic("fadd", qd, given))
        room = self._arithmetic("fadd", room, self._arithmetic("fsub", probe, probe))
        self._store_verdict(len(results), [room, *values[len(results) :]])
        self._fetch_ahead(joints * kernels.WIDTH * 8)
        arguments = ", ".join(f"ptr noalias %{x}" for x in (*ARGUMENTS, "ahead", "result"))
        body = "\n  ".join(self._lines)
        # The empty assembly hides the table, or LLVM would address each constant on its own.
        rows = ", ".join(f"{self._vector} splat ({self._real} 0x{x})" for x in self._constants)
        table = f"[{len(self._constants)} x {self._vector}] [{rows}], align 64"
        return (
            f"@{name}.table = private constant {table}\n"
            f"define void @{name}({arguments}) #0 {{\n"
            f'  %table = call ptr asm "", "=r,0"(ptr @{name}.table)\n  {body}\n  ret void\n}}\n'
        )

    def _fetch_ahead(self, size: int) -> None:
        """Spread evenly over the work, as a burst of them would stall it."""
        wanted = [(k, offset) for offset in range(0, size, _CACHE_LINE) for k in range(4)]
        total = len(self._lines)
        for i, (k, offset) in reversed(list(enumerate(wanted))):
            self._lines.insert(
                total * i // len(wanted),
                f"%a{i} = getelementptr ptr, ptr %ahead, i64 {k}\n"
                f"  %b{i} = load volatile ptr, ptr %a{i}\n"
                f"  %c{i} = getelementptr i8, ptr %b{i}, i64 {offset}\n"
                f"  call void @llvm.prefetch.p0(ptr %c{i}, i32 0, i32 2, i32 1)",
            )

    def _evaluate(self, graph: Graph, results: Sequence[Scalar]) -> list[str]:
        values: dict[int, str] = {}
        needed = graph.needed(results)
        # The angles come first, and all that they are made of.
        turns = [Traced(graph, k) for k, (kind, _) in needed if kind in ("sin", "cos")]
        early = [step for step in graph.needed(turns) if step[1].kind not in ("sin", "cos")]
        self._run(early, values)
        angles = list(dict.fromkeys(graph.operations[x.number].operands for x in turns))
        for first in range(0, len(angles), _ANGLES_AT_ONCE):
            group = angles[first : first + _ANGLES_AT_ONCE]
            found = self._sincos([(values[int(q)], float(offset)) for q, offset in group])
            for x in turns:
                kind, operands = graph.operations[x.number]
                if operands in group:
                    values[x.number] = found[kind][group.index(operands)]
        self._run([step for step in needed if step[0] not in values], values)

        def result(x: Scalar) -> str:
            if not isinstance(x, Traced):
                return self._constant(x)
            value = values[x.number]
            return self._emit(f"fneg {self._vector} {value}") if x.negated else value

        return list(map(result, results))

    def _run(self, steps: list[tuple[int, Operation]], values: dict[int, str]) -> None:
        for number, (kind, operands) in steps:
            if kind == "input":
                values[number] = self._load(str(operands[0]), int(operands[1]))
                continue
            x = [values[v] if isinstance(v, int) else self._constant(float(v)) for v in operands]
            if kind in _INSTRUCTIONS:
                values[number] = self._arithmetic(_INSTRUCTIONS[kind], *x)
            elif kind == "reciprocal":
                values[number] = self._arithmetic("fdiv", self._constant(1.0), x[0])
            elif kind == "sign":
                above, below = (self._step(test, x[0]) for test in ("ogt", "olt"))
                values[number] = self._arithmetic("fsub", above, below)
            else:
                function = self._named("fabs" if kind == "abs" else kind)
                values[number] = self._emit(
                    f"call {self._vector} {function}({self._vector} {x[0]})"
                )

    def _sincos(self, angles: list[tuple[str, float]]) -> dict[str, list[str]]:
        """Of each q + offset. They take each step together, as one alone would mostly wait."""
        _, pi_parts, sine_terms, cosine_terms = _sine_constants(self._single)
        integers, count = f"<{self._lanes} x i{self._bits}>", len(angles)

        def each(instruction: str, a: list[str], b: list[str] | float) -> list[str]:
            others = b if isinstance(b, list) else [self._constant(b)] * count
            return [self._arithmetic(instruction, x, y) for x, y in zip(a, others, strict=True)]

        def with_offsets(values: list[str]) -> list[str]:
            return [
                self._arithmetic("fadd", x, self._constant(offset)) if offset else x
                for x, (_, offset) in zip(values, angles, strict=True)
            ]

        # Adding this rounds to a whole number k, and leaves k's parity in the last bit.
        magic, r = 1.5 * 2.0 ** (23 if self._single else 52), [q for q, _ in angles]
        counter = each("fadd", each("fmul", with_offsets(r), 1 / math.pi), magic)
        k = each("fsub", counter, magic)
        for part in pi_parts:
            r = each("fsub", r, each("fmul", k, part))
        r = with_offsets(r)
        u = each("fmul", r, r)

        def polynomial(terms: list[float]) -> list[str]:
            """1 + u (... + u terms[0])"""
            total = [self._constant(terms[0])] * count
            for term in [*terms[1:], 1.0]:
                total = each("fadd", each("fmul", total, u), term)
            return total

        def signed(value: str, counter: str) -> str:
            bits, odd = (
                self._emit(f"bitcast {self._vector} {x} to {integers}") for x in (value, counter)
            )
            odd = self._emit(f"shl {integers} {odd}, splat (i{self._bits} {self._bits - 1})")
            bits = self._emit(f"xor {integers} {bits}, {odd}")
            return self._emit(f"bitcast {integers} {bits} to {self._vector}")

        unsigned = {"sin": each("fmul", polynomial(sine_terms), r), "cos": polynomial(cosine_terms)}
        return {name: list(map(signed, values, counter)) for name, values in unsigned.items()}

    def _store_verdict(self, index: int, values: list[str]) -> None:
        """As doubles, whatever the type: ones if every lane of every value is above 0."""
        flags, zero = f"<{self._lanes} x i1>", self._constant(0.0)
        good = "splat (i1 true)"
        for value in values:
            above = self._emit(f"fcmp ogt {self._vector} {value}, {zero}")
            good = self._emit(f"and {flags} {good}, {above}")
        mask = self._emit(f"bitcast {flags} {good} to i{self._lanes}")
        every = self._emit(f"icmp eq i{self._lanes} {mask}, -1")
        doubles = f"<{kernels.WIDTH} x double>"
        verdict = self._emit(
            f"select i1 {every}, {doubles} splat (double 1.0), {doubles} zeroinitializer"
        )
        self._lines.append(f"store {doubles} {verdict}, ptr {self._place('result', index)}")

    def _step(self, test: str, value: str) -> str:
        vector, zero = self._vector, self._constant(0.0)
        flags = self._emit(f"fcmp {test} {vector} {value}, {zero}")
        choices = f"{vector} {self._constant(1.0)}, {vector} {zero}"
        return self._emit(f"select <{self._lanes} x i1> {flags}, {choices}")

    def _named(self, intrinsic: str) -> str:
        return f"@llvm.{intrinsic}.v{self._lanes}f{self._bits}"

    def _emit(self, instruction: str) -> str:
        name = f"%v{len(self._lines)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def _arithmetic(self, instruction: str, a: str, b: str) -> str:
        return self._emit(f"{instruction} contract nsz {self._vector} {a}, {b}")

    def _constant(self, value: float) -> str:
        """Read from a table at each use, so that it joins its instruction and takes no register."""
        if not value:
            return "zeroinitializer"
        with np.errstate(over="ignore"):
            exact = float(np.float32(value)) if self._single else value
        index = self._constants.setdefault(struct.pack(">d", exact).hex(), len(self._constants))
        place = self._emit(f"getelementptr {self._vector}, ptr %table, i64 {index}")
        return self._emit(f"load volatile {self._vector}, ptr {place}")

    def _place(self, array: str, index: int) -> str:
        return self._emit(f"getelementptr {self._vector}, ptr %{array}, i64 {index}")

    def _load(self, array: str, index: int) -> str:
        return self._emit(f"load {self._vector}, ptr {self._place(array, index)}")

    def _store(self, index: int, value: str) -> None:
        self._lines.append(f"store {self._vector} {value}, ptr {self._place('result', index)}")
