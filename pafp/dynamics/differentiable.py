"""The dynamics and their derivatives as calls on arrays, for pafp.jax and pafp.torch to wrap."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, TypeAlias

import numpy as np

from pafp._kernels import kernels
from pafp.codegen.body import regrouped
from pafp.codegen.differentiation import pulled_back, pushed_forward
from pafp.codegen.dynamics import Dynamics, pose
from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.jit import MachineCode, compile_graph, packed_inputs
from pafp.dynamics.exact import forward_dynamics
from pafp.errors import InputError
from pafp.model.robot import Robot, check_robot, once_per_robot
from pafp.model.variation import variation_plan

Shape: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class Call:
    """Its arguments are the inputs that `names` lists, and then what a derivative is linear in.

    All have the same number of axes. The last holds one sample's values, and the others broadcast.

    Attributes:
        varying: The places of the inputs that a derivative is by. Forwards, it takes their
            tangents. In reverse, it takes the result's weights and gives their gradients.
        gradients: In reverse, the shapes of those.
    """

    robot: Robot = field(compare=False)
    identity: int
    names: tuple[str, ...]
    link: str | None = None
    varying: tuple[int, ...] = ()
    gradients: tuple[Shape, ...] = ()

    def __repr__(self) -> str:
        mode = "gradient of " if self.gradients else "tangent of " if self.varying else ""
        return f"{mode}{self.robot.name}({', '.join(self.names)})"

    @classmethod
    def on(
        cls, robot: Robot, inputs: Mapping[str, Any], link: str | None = None
    ) -> tuple[Call, list[Any]]:
        """With the arguments for it, from a framework's arrays."""
        check_robot(robot)
        arrays = [x[..., None] if name == "payload" else x for name, x in inputs.items()]
        call = cls(robot, id(robot), tuple(inputs), link)
        for name, x, width in zip(inputs, arrays, call._widths, strict=True):
            if tuple(x.shape[-1:]) != (width,):
                raise InputError(f"{name} has shape {tuple(x.shape)}; expected (..., {width}).")
        try:
            rank = len(np.broadcast_shapes(*(x.shape[:-1] for x in arrays))) + 1
        except ValueError:
            shapes = ", ".join(f"{name} {tuple(x.shape)}" for name, x in inputs.items())
            raise InputError(f"the numbers of samples do not match: {shapes}.") from None
        call._code()  # so that errors are raised here, and not in the framework's runtime
        return call, [x.reshape((1,) * (rank - x.ndim) + tuple(x.shape)) for x in arrays]

    def forwards(self, varying: Sequence[int]) -> Call:
        if self.varying:
            no_second_derivative()
        return replace(self, varying=tuple(varying))

    def in_reverse(self, shapes: Mapping[int, Sequence[int]]) -> Call:
        """By the inputs at these places."""
        return replace(self, varying=tuple(shapes), gradients=tuple(map(tuple, shapes.values())))

    def mapped(self, size: int) -> Call:
        """For arguments with one more axis in front."""
        return replace(self, gradients=tuple((size, *shape) for shape in self.gradients))

    def result_shapes(self, arguments: Sequence[Any]) -> tuple[Shape, ...]:
        samples = np.broadcast_shapes(*(x.shape[:-1] for x in arguments))
        return self.gradients or ((*samples, self._result_width),)

    def __call__(self, *arguments: Any) -> list[Any]:
        """In float64, whatever the type that the results then get from the first argument."""
        arrays = [np.asarray(x) for x in arguments]
        samples = np.broadcast_shapes(*(x.shape[:-1] for x in arrays))
        count, shapes = math.prod(samples), self.result_shapes(arrays)
        if not count:
            return [np.zeros(shape, arrays[0].dtype) for shape in shapes]

        def filled(shape: Shape) -> Shape:
            return shape if math.prod(shape[:-1]) == 1 else (*samples, shape[-1])

        given = [np.require(np.broadcast_to(x, filled(x.shape)), float, ["C", "A"]) for x in arrays]
        found = [np.empty(filled(shape)) for shape in shapes]
        rows = ([x.reshape(-1, x.shape[-1]) for x in some] for some in (given, found))
        kernels.run_generated(self._code().addresses[0], next(rows), next(rows), count)
        with np.errstate(over="ignore", invalid="ignore"):
            found = [_summed(x, shape) for x, shape in zip(found, shapes, strict=True)]
            return [x.astype(arrays[0].dtype, copy=False) for x in found]

    @property
    def _widths(self) -> list[int]:
        others = {"parameters": 10 * len(self.robot.links), "payload": 1}
        return [others.get(name, self.robot.n_joints) for name in self.names]

    @property
    def _result_width(self) -> int:
        return self.robot.n_joints if "qd" in self.names else 16

    def _code(self) -> MachineCode:
        known, key = (
            _compiled(self.robot),
            (self.names, self.link, self.varying, not self.gradients),
        )
        if key not in known:
            graph, widths = Graph(), self._widths
            linear = [self._result_width] if self.gradients else [widths[k] for k in self.varying]
            arguments = packed_inputs(graph, widths + linear)
            results = self._traced(dict(zip(self.names, arguments, strict=False)))
            inputs = [x for k in self.varying for x in arguments[k]]
            amounts = [x for some in arguments[len(widths) :] for x in some]
            if self.gradients:
                results = pulled_back(graph, inputs, results, amounts)
            elif self.varying:
                results = pushed_forward(graph, inputs, amounts, results)
            known[key] = compile_graph(graph, results)
        return known[key]

    def _traced(self, x: Mapping[str, list[Scalar]]) -> list[Scalar]:
        robot, bodies = self.robot, None
        if "qd" not in x:
            return pose(robot, x["q"], robot.frame(self.link))
        if "parameters" in x or "payload" in x:
            variation_plan(robot, "payload" in x)  # which refuses a tip that is fixed to the base
            bodies = regrouped(robot, x.get("parameters"), x.get("payload", [0.0])[0])
        elif "tau" in x:
            forward_dynamics(robot, *np.full((3, robot.n_joints), 0.3))  # names an empty joint
        dynamics = Dynamics(robot, x["q"], bodies)
        if "tau" in x:
            return dynamics.accelerations(x["qd"], x["tau"])[0]
        return dynamics.efforts(x["qd"], x["qdd"])


@once_per_robot
def _compiled(robot: Robot) -> dict[object, MachineCode]:
    return {}


def _summed(array: Any, shape: Shape) -> Any:
    """Over the axes along which an input of that shape was broadcast."""
    axes = tuple(k for k, size in enumerate(shape) if size != array.shape[k])
    return array.sum(axes, keepdims=True) if axes else array


def no_second_derivative() -> NoReturn:
    raise InputError(
        "pafp's dynamics have first derivatives only. For curvature, use Gauss-Newton's J' J, "
        "or differences of gradients."
    )


def not_on_cpu(device: object) -> NoReturn:
    raise InputError(f"pafp's dynamics run on the CPU, not on {device}; move the arrays there.")
