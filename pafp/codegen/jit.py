"""Compile a robot's traced dynamics to machine code, through llvmlite."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pafp._kernels import VARIANT, kernels
from pafp.codegen.body import Body
from pafp.codegen.dynamics import Dynamics
from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.llvm import ARGUMENTS, PREFETCH, Function
from pafp.errors import PafpError
from pafp.model.coupling import mimic_map
from pafp.model.regrouping import ON_AXIS, regrouped_table
from pafp.model.robot import Robot
from pafp.model.table import link_table

_LLVM = threading.Lock()


@dataclass(frozen=True)
class MachineCode:
    """The addresses of functions, which live as long as this."""

    addresses: list[int]
    engine: Any


def compile_dynamics(robot: Robot, dtype: str, varied: bool = False) -> MachineCode:
    """Inverse and forward dynamics in float64, then in float32 or 0.

    If `varied`, they read the links' inertia from the kernels' table.
    """
    n, graph = robot.n_joints, Graph()
    q, qd, given, armature = (graph.inputs(name, n) for name in ARGUMENTS[:4])
    dynamics = Dynamics(robot, q, *(_read_links(robot, graph) if varied else ()))
    tau = dynamics.efforts(qd, given)
    qdd, pivots = dynamics.accelerations(qd, given, armature)
    margins = [pivot - floor for pivot, floor in zip(pivots, _floors(robot), strict=True)]

    names, text = list[str](), ""
    for single in (False, True) if dtype == "float32" and not varied else (False,):
        function = Function(single)
        names += [f"inverse{len(names)}", f"forward{len(names)}"]
        text += function.declarations + function.text(names[-2], graph, tau, [], n)
        text += function.text(names[-1], graph, qdd, margins, n)
    code = _compiled(text, names)
    return replace(code, addresses=[*code.addresses, 0, 0][:4])


def packed_inputs(graph: Graph, widths: Sequence[int]) -> list[list[Scalar]]:
    """As the kernels' `run_generated` lays them out."""
    found, first = list[list[Scalar]](), 0
    for width in widths:
        found.append([graph.record("input", ARGUMENTS[0], str(first + k)) for k in range(width)])
        first += -(-width // kernels.WIDTH) * kernels.WIDTH
    return found


def compile_graph(graph: Graph, results: Sequence[Scalar]) -> MachineCode:
    """One function of `packed_inputs`."""
    function = Function(single=False)
    return _compiled(function.declarations + function.text("run", graph, results, [], 0), ["run"])


def _read_links(robot: Robot, graph: Graph) -> tuple[list[Body], list[Scalar]]:
    bodies, armatures, regrouping = [], list[Scalar](), regrouped_table(robot).regrouping
    for i, link in enumerate(robot.links):
        first = i * kernels.LINK_VECTORS
        *body, armature = (graph.record("input", "links", str(first + k)) for k in range(11))
        empty = ON_AXIS if regrouping and not link.prismatic else []
        bodies.append(Body.from_numbers([0.0 if k in empty else x for k, x in enumerate(body)]))
        armatures.append(armature)
    return bodies, armatures


def _compiled(text: str, names: list[str]) -> MachineCode:
    try:
        import llvmlite.binding as llvm
    except ImportError:
        raise PafpError(
            "code for one robot needs llvmlite, pafp's extra 'jit': pip install llvmlite"
        ) from None
    width = f'"min-legal-vector-width"="{64 * kernels.WIDTH}"'
    text += f"{PREFETCH}attributes #0 = {{ nounwind alignstack=64 {width} }}\n"
    with _LLVM:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_default_triple().create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=_features(llvm), opt=2, jit=True
        )
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
        engine.finalize_object()
        return MachineCode([engine.get_function_address(name) for name in names], engine)


def _floors(robot: Robot) -> list[float]:
    """A pivot below this may be a rounding error, and then the generic kernels name its joint."""
    records = link_table(robot).records
    reach = abs(records["anchor"]).sum()
    sizes = abs(records["second_moment"]).max(axis=1) + records["mass"] * (1 + reach**2)
    for i, parent in reversed(list(enumerate(records["parent"]))):
        sizes[parent] += sizes[i] * (parent >= 0)
    joints = [joint for joint, _, _ in mimic_map(robot)]
    return list(np.bincount(joints, 1e-13 * sizes).tolist())


def _features(llvm: Any) -> str:
    """The host's, but none beyond the variant in use: PAFP_SIMD holds for this code too."""
    barred = {"avx512": (), "avx2": ("avx512",), "portable": ("avx", "fma")}[VARIANT]
    host = llvm.get_host_cpu_features()
    # Later entries win, and turning one off turns off all that build on it.
    return ",".join([host.flatten(), *(f"-{name}" for name in host if name.startswith(barred))])
