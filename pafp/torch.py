"""The dynamics as operations of PyTorch, on the CPU: with autograd, and under torch.func."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from pafp._checks import floats
from pafp.dynamics.differentiable import Call, no_second_derivative, not_on_cpu
from pafp.errors import InputError
from pafp.model.robot import Robot

try:
    import torch
except ModuleNotFoundError:
    raise ImportError("pafp.torch needs pafp's extra 'torch': pip install torch llvmlite") from None

__all__ = ["forward_dynamics", "forward_kinematics", "inverse_dynamics"]


def inverse_dynamics(
    robot: Robot, q: Any, qd: Any, qdd: Any, parameters: Any = None, *, payload: Any = None
) -> Any:
    """`pafp.inverse_dynamics`, differentiable by every array.

    Args:
        q, qd, qdd: Shape ``(..., n)``. The leading axes of all arrays broadcast.
        parameters: In place of the links' own, as `pafp.dynamics.inertial_parameters` gives them;
            shape ``(..., 10 * links)``.
        payload: Kilograms more at the tip, shape ``(...)``.
    """
    return _apply(robot, None, q=q, qd=qd, qdd=qdd, parameters=parameters, payload=payload)


def forward_dynamics(
    robot: Robot, q: Any, qd: Any, tau: Any, parameters: Any = None, *, payload: Any = None
) -> Any:
    """`pafp.forward_dynamics`, with arrays as for `inverse_dynamics`."""
    return _apply(robot, None, q=q, qd=qd, tau=tau, parameters=parameters, payload=payload)


def forward_kinematics(robot: Robot, q: Any, *, link: str | None = None) -> Any:
    """`pafp.forward_kinematics`: a link's poses, shape ``(..., 4, 4)``, differentiable by q."""
    entries = _apply(robot, link, q=q)
    return entries.reshape((*entries.shape[:-1], 4, 4))


@torch.compiler.disable  # type: ignore[untyped-decorator]
def _apply(robot: Robot, link: str | None, **given: Any) -> Any:
    """The tensors decide the precision; without any, it is float64."""
    given = {k: x for k, x in given.items() if x is not None or k not in ("parameters", "payload")}
    tensors = [x for x in given.values() if isinstance(x, torch.Tensor)]
    for x in tensors:
        if x.device.type != "cpu":
            not_on_cpu(x.device)
    kinds = [x.dtype for x in tensors if x.is_floating_point() or x.is_complex()]
    dtype = reduce(torch.promote_types, kinds or [torch.float64])
    if dtype not in (torch.float32, torch.float64):
        raise InputError(f"pafp's dynamics take float32 or float64, not {dtype}.")
    for name, x in given.items():
        given[name] = x if isinstance(x, torch.Tensor) else torch.tensor(floats(name, x))
    call, arguments = Call.on(robot, {k: x.to(dtype) for k, x in given.items()}, link)
    return _Operation.apply(call, *arguments)[0]


class _Operation(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(call: Call, *arguments: Any) -> tuple[Any, ...]:
        arrays = (x.detach().resolve_neg().numpy() for x in arguments)
        return tuple(torch.from_numpy(np.asarray(x)) for x in call(*arrays))

    @staticmethod
    def setup_context(context: Any, inputs: Sequence[Any], output: Any) -> None:
        context.call = inputs[0]
        context.save_for_backward(*inputs[1:])
        context.save_for_forward(*inputs[1:])

    @staticmethod
    def backward(context: Any, *weights: Any) -> tuple[Any, ...]:
        if context.call.varying:
            no_second_derivative()
        inputs = context.saved_tensors
        shapes = {k: x.shape for k, x in enumerate(inputs) if context.needs_input_grad[k + 1]}
        found = _Operation.apply(context.call.in_reverse(shapes), *inputs, *weights)
        return None, *map(dict(zip(shapes, found, strict=True)).get, range(len(inputs)))

    @staticmethod
    def jvp(context: Any, _: None, *tangents: Any) -> Any:
        varying = {k: x for k, x in enumerate(tangents) if x is not None}
        call = context.call.forwards(list(varying))
        return _Operation.apply(call, *context.saved_tensors, *varying.values())

    @staticmethod
    def vmap(info: Any, axes: Sequence[int | None], call: Call, *arguments: Any) -> Any:
        pairs = zip(arguments, axes[1:], strict=True)
        moved = (x[None] if axis is None else x.movedim(axis, 0) for x, axis in pairs)
        results = _Operation.apply(call.mapped(info.batch_size), *moved)
        return results, (0,) * len(results)
