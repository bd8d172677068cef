"""The dynamics as operations of JAX, on the CPU: under jit, vmap, grad and jvp."""

from collections.abc import Sequence
from typing import Any

from pafp.dynamics.differentiable import Call, no_second_derivative, not_on_cpu
from pafp.errors import InputError
from pafp.model.robot import Robot

try:
    import jax
    import jax.numpy as jnp
    from jax.extend.core import Primitive
    from jax.interpreters import ad, batching, mlir
except ModuleNotFoundError:
    raise ImportError("pafp.jax needs pafp's extra 'jax': pip install jax llvmlite") from None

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


def _apply(robot: Robot, link: str | None, **given: Any) -> Any:
    arrays = {}
    for name, value in given.items():
        if value is not None or name not in ("parameters", "payload"):
            try:
                arrays[name] = jnp.asarray(value)
            except (TypeError, ValueError):
                raise InputError(f"{name} must be an array of real numbers.") from None
    dtype = jnp.result_type(float, *arrays.values())
    if dtype not in (jnp.float32, jnp.float64):
        raise InputError(f"pafp's dynamics take float32 or float64, not {dtype}.")
    call, arguments = Call.on(robot, {k: x.astype(dtype) for k, x in arrays.items()}, link)
    return _PRIMITIVE.bind(*arguments, call=call)[0]


def _shapes(*arguments: Any, call: Call) -> list[Any]:
    return [jax.core.ShapedArray(x, arguments[0].dtype) for x in call.result_shapes(arguments)]


def _evaluate(*arguments: Any, call: Call) -> list[Any]:
    for x in arguments:
        for device in x.devices() if isinstance(x, jax.Array) else ():
            if device.platform != "cpu":
                not_on_cpu(device)
    with jax.default_device(jax.devices("cpu")[0]):
        return list(map(jnp.asarray, call(*arguments)))


def _lower(context: Any, *operands: Any, call: Call) -> Any:
    for platform in context.platforms or context.module_context.platforms:
        if platform != "cpu":
            not_on_cpu(platform)
    results, _, _ = mlir.emit_python_callback(
        context,
        call,
        None,
        list(operands),
        context.avals_in,
        context.avals_out,
        has_side_effect=False,
        returns_token=False,
    )
    return results


def _tangents(arguments: Sequence[Any], tangents: Sequence[Any], *, call: Call) -> Any:
    varying = {k: x for k, x in enumerate(tangents) if not isinstance(x, ad.Zero)}
    rates = _PRIMITIVE.bind(*arguments, *varying.values(), call=call.forwards(list(varying)))
    return _PRIMITIVE.bind(*arguments, call=call), rates


def _transpose(weights: Sequence[Any], *arguments: Any, call: Call) -> list[Any]:
    inputs, tangents = arguments[: len(call.names)], arguments[len(call.names) :]
    if call.gradients or any(map(ad.is_undefined_primal, inputs)):
        no_second_derivative()
    pairs = list(zip(call.varying, tangents, strict=True))
    shapes = {k: x.aval.shape for k, x in pairs if ad.is_undefined_primal(x)}
    weight = ad.instantiate_zeros(weights[0])
    found = _PRIMITIVE.bind(*inputs, weight, call=call.in_reverse(shapes))
    gradients = dict(zip(shapes, found, strict=True))
    return [None] * len(inputs) + [gradients.get(k) for k in call.varying]


def _map(arguments: Sequence[Any], axes: Sequence[int | None], *, call: Call) -> Any:
    pairs = list(zip(arguments, axes, strict=True))
    size = next(x.shape[axis] for x, axis in pairs if axis is not None)
    moved = (x[None] if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in pairs)
    results = _PRIMITIVE.bind(*moved, call=call.mapped(size))
    return results, [0] * len(results)


_PRIMITIVE = Primitive("pafp")
_PRIMITIVE.multiple_results = True
_PRIMITIVE.def_impl(_evaluate)
_PRIMITIVE.def_abstract_eval(_shapes)
mlir.register_lowering(_PRIMITIVE, _lower, cacheable=False)
ad.primitive_jvps[_PRIMITIVE] = _tangents
ad.primitive_transposes[_PRIMITIVE] = _transpose
batching.primitive_batchers[_PRIMITIVE] = _map
