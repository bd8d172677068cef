"""Compile a robot's traced dynamics to machine code, through llvmlite."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from pafp._kernels import VARIANT, kernels
from pafp.codegen.dynamics import Dynamics, solve
from pafp.codegen.graph import Graph
from pafp.codegen.llvm import ARGUMENTS, Function
from pafp.errors import PafpError
from pafp.model.coupling import mimic_map
from pafp.model.robot import Robot
from pafp.model.table import link_table

_LLVM = threading.Lock()


@dataclass(frozen=True)
class MachineCode:
    """Inverse and forward dynamics in float64, then in float32 or 0. They live as long as this."""

    addresses: list[int]
    engine: Any


def compile_dynamics(robot: Robot, dtype: str) -> MachineCode:
    try:
        import llvmlite.binding as llvm
    except ImportError:
        raise PafpError(
            "a specialized robot needs llvmlite, pafp's extra 'jit': pip install llvmlite"
        ) from None
    n, graph = robot.n_joints, Graph()
    q, qd, given, armature = (graph.inputs(name, n) for name in ARGUMENTS)
    dynamics = Dynamics(robot, q)
    tau = dynamics.efforts(qd, given)
    forces = [x - bias for x, bias in zip(given, dynamics.bias(qd), strict=True)]
    mass = dynamics.mass_matrix()
    for j in range(n):
        mass[j][j] = mass[j][j] + armature[j]
    qdd, pivots = solve(mass, forces)
    margins = [pivot - floor for pivot, floor in zip(pivots, _floors(robot), strict=True)]

    names, text = list[str](), ""
    for single in (False, True) if dtype == "float32" else (False,):
        function = Function(single)
        names += [f"inverse{len(names)}", f"forward{len(names)}"]
        text += function.declarations + function.text(names[-2], graph, tau, [], n)
        text += function.text(names[-1], graph, qdd, margins, n)
    width = f'"min-legal-vector-width"="{64 * kernels.WIDTH}"'
    text += f"attributes #0 = {{ nounwind alignstack=64 {width} }}\n"
    with _LLVM:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_default_triple().create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=_features(llvm), opt=2, jit=True
        )
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
        engine.finalize_object()
        addresses = [engine.get_function_address(name) for name in names]
    return MachineCode([*addresses, 0, 0][:4], engine)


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
