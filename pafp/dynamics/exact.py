"""Exact inverse dynamics, forward dynamics and mass matrices, for one sample or a batch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.dynamics.compiled import exact_model, shared_solver, varied_solver
from pafp.dynamics.kinematics import checked_positions, external_efforts
from pafp.dynamics.memory import result_array
from pafp.dynamics.threads import map_rows, thread_count
from pafp.errors import InputError
from pafp.model.robot import SPECIALIZED, Robot, check_robot
from pafp.model.variation import own_parameters


def inverse_dynamics(
    robot: Robot,
    q: ArrayLike,
    qd: ArrayLike,
    qdd: ArrayLike,
    *,
    out: Floats | None = None,
    threads: int | None = None,
    external: Mapping[str, ArrayLike] | None = None,
    parameters: ArrayLike | None = None,
    payload: ArrayLike | None = None,
) -> Floats:
    """Return the joint efforts that give a motion, rotor inertia and friction included.

    Args:
        robot: Arm with ``n`` joints.
        q, qd, qdd: Positions, speeds and accelerations in ``robot.joint_names`` order, all
            of shape ``(n,)`` or all ``(samples, n)``; rad (revolute) or m (prismatic).
        out: A float64 array of that shape to fill and return. If a batch holds a NaN, rows
            before it may have been filled when the error is raised.
        threads: For batches. By default as many cores as pay, and one under MPI.
        external: Wrenches on the robot, by link name: force then moment, in base axes and
            about the link's origin; shape ``(6,)`` or ``(samples, 6)``.
        parameters: In place of the links' own, as `inertial_parameters` gives them; shape
            ``(10 * links,)`` or ``(samples, 10 * links)``.
        payload: Kilograms more at the tip; one number, or one for each sample.

    Returns:
        Efforts shaped like ``q``; N m or N, positive towards increasing ``q``.

    Raises:
        InputError: If a shape is wrong or a value is not finite.
    """
    if threads is not None:
        _checks.whole("threads", threads)
    if external or parameters is not None or payload is not None:
        return _loaded(robot, False, q, qd, qdd, out, threads, external, parameters, payload)
    try:  # spelt out, since one more Python call would add a fifth to a single sample's time
        result: Floats | None = robot.__dict__["shared_solver()"].quick(False, q, qd, qdd, out)
    except (AttributeError, KeyError):
        result = None
    if result is None:
        return _solve(robot, False, {"q": q, "qd": qd, "qdd": qdd}, out, threads)
    return result


def forward_dynamics(
    robot: Robot,
    q: ArrayLike,
    qd: ArrayLike,
    tau: ArrayLike,
    *,
    out: Floats | None = None,
    threads: int | None = None,
    external: Mapping[str, ArrayLike] | None = None,
    parameters: ArrayLike | None = None,
    payload: ArrayLike | None = None,
) -> Floats:
    """Return the accelerations that the efforts ``tau`` cause, in O(n) per sample.

    The inverse of `inverse_dynamics`, with the same shapes and options.

    Raises:
        InputError: Also if a joint moves no inertia, so that its acceleration is undefined.
    """
    if threads is not None:
        _checks.whole("threads", threads)
    if external or parameters is not None or payload is not None:
        return _loaded(robot, True, q, qd, tau, out, threads, external, parameters, payload)
    try:
        result: Floats | None = robot.__dict__["shared_solver()"].quick(True, q, qd, tau, out)
    except (AttributeError, KeyError):
        result = None
    if result is None:
        return _solve(robot, True, {"q": q, "qd": qd, "tau": tau}, out, threads)
    return result


def mass_matrix(robot: Robot, q: ArrayLike) -> Floats:
    """Return the mass matrix, rotors included: shape ``(n, n)`` or ``(samples, n, n)``."""
    try:
        matrix: Floats | None = robot.__dict__["shared_solver()"].quick_mass(q)
    except (AttributeError, KeyError):
        matrix = None
    if matrix is not None:
        return matrix
    shared_solver(robot)  # for the next call with one sample
    solver = kernels.Solver(exact_model(robot))
    positions, n = checked_positions(robot, q), robot.n_joints
    matrices = np.empty((*positions.shape, n))
    solver.mass_matrices(positions.reshape(-1, n), matrices.reshape(-1, n * n))
    return matrices


def _loaded(
    robot: Robot,
    forward: bool,
    q: ArrayLike,
    qd: ArrayLike,
    given: ArrayLike,
    out: Floats | None,
    threads: int | None,
    external: Mapping[str, ArrayLike] | None,
    parameters: ArrayLike | None,
    payload: ArrayLike | None,
) -> Floats:
    varied = None if parameters is None and payload is None else (parameters, payload)
    try:
        solver, frames = robot.__dict__["shared_solver()"], robot.__dict__["shared_frames()"]
        result: Floats | None = (
            None if varied else solver.quick_loaded(forward, q, qd, given, out, external, frames)
        )
    except (AttributeError, KeyError):
        result = None
    if result is not None:
        return result
    load = external_efforts(robot, q, external) if external else None
    if forward and load is not None:
        given = _checks.finite("tau", given, load.shape) + load
    inputs = {"q": q, "qd": qd, "tau" if forward else "qdd": given}
    result = _solve(robot, forward, inputs, out, threads, varied)
    if not forward and load is not None:
        result -= load
    return result


def _checked_variation(
    robot: Robot, shape: tuple[int, ...], parameters: ArrayLike | None, payload: ArrayLike | None
) -> dict[str, Floats]:
    """Each with one row, or one for every sample. The kernels look at the values of the latter."""
    given = {"parameters": own_parameters(robot) if parameters is None else parameters}
    given |= {} if payload is None else {"payload": payload}
    found = {}
    for name, each in zip(given, ((10 * len(robot.links),), ()), strict=False):
        values = _checks.floats(name, given[name])
        if values.shape not in (shapes := dict.fromkeys([each, shape[:-1] + each])):
            raise InputError(
                f"{name} has shape {values.shape}; expected {' or '.join(map(str, shapes))}."
            )
        if values.shape == each or not each:
            _checks.require_finite(name, values)
        found[name] = np.ascontiguousarray(values).reshape(-1, *each or (1,))
    if payload is not None and (least := found["payload"].min(initial=0.0)) < 0:
        raise InputError(f"payload must not be negative, but holds {least:g}.")
    return found


def checked_states(robot: Robot, inputs: dict[str, ArrayLike]) -> dict[str, Floats]:
    """Arrays of one shape. Their values are not looked at."""
    check_robot(robot)
    arrays = {name: _checks.samples(name, value, robot.n_joints) for name, value in inputs.items()}
    for name, array in arrays.items():
        if array.shape != arrays["q"].shape:
            raise InputError(f"{name} has shape {array.shape}, but q has {arrays['q'].shape}.")
    return arrays


def check_status(robot: Robot, statuses: list[int], arrays: dict[str, Floats]) -> None:
    """Explain why the kernels stopped, if they did."""
    for status in statuses:
        if status != kernels.STATUS_OK:
            for name, array in arrays.items():
                _checks.require_finite(name, array)
            raise InputError(
                f"joint {robot.joint_names[status]!r} moves no inertia, so its acceleration is "
                "undefined. Give its link a mass, give its drive a rotor inertia, or lock it."
            )


def _solve(
    robot: Robot,
    forward: bool,
    inputs: dict[str, ArrayLike],
    out: Floats | None,
    threads: int | None,
    varied: tuple[ArrayLike | None, ArrayLike | None] | None = None,
) -> Floats:
    """Everything but a few samples in native arrays: convert, check, and share among threads."""
    model, n = exact_model(robot), robot.n_joints
    shared_solver(robot)  # for the next small call
    single = vars(robot).get(SPECIALIZED) == "float32" and not varied
    if single and all(map(_is_single, inputs.values())):
        return cast(Floats, _solve_single(robot, forward, inputs, out, threads))
    arrays = checked_states(robot, inputs)
    shape = arrays["q"].shape
    direct = out is not None and _fillable(out, shape, list(arrays.values()))
    result = out if out is not None and direct else result_array(shape)
    q, qd, given, found = (array.reshape(-1, n) for array in (*arrays.values(), result))

    links = _checked_variation(robot, shape, *varied) if varied else {}

    def work(rows: slice) -> int:
        each = {name: x[rows] for name, x in links.items() if len(x) > 1}
        solver = kernels.Solver(model)
        if links and len(q):
            first = {name: x[:1] for name, x in links.items()}
            solver = varied_solver(robot, first["parameters"], first.get("payload"))
        return solver.batch(forward, q[rows], qd[rows], given[rows], found[rows], **each)

    # The kernels test each vector of samples for NaN as they go, which saves a pass.
    check_status(robot, map_rows(work, len(q), thread_count(threads, q.size)), arrays | links)
    if out is None or direct:
        return result
    out[...] = result
    return out


def _is_single(value: object) -> bool:
    return type(value) is np.ndarray and value.dtype == np.float32


def _solve_single(
    robot: Robot, forward: bool, inputs: dict[str, Any], out: Any, threads: int | None
) -> Any:
    """For a robot that is specialized in float32. Doubtful samples send the batch to float64."""
    model, n = exact_model(robot), robot.n_joints
    arrays = [np.require(array, requirements=["C", "A"]) for array in inputs.values()]
    shape = arrays[0].shape
    usual = len(shape) in (1, 2) and shape[-1] == n and all(x.shape == shape for x in arrays)
    direct = _is_single(out) and _fillable(out, shape, arrays, np.float32)
    result = out if direct else result_array(shape, np.float32)

    def work(rows: slice) -> bool:
        q, qd, given, found = (array.reshape(-1, n)[rows] for array in (*arrays, result))
        return kernels.batch_in_single(model, forward, q, qd, given, found)

    size = result.size
    if not (usual and all(map_rows(work, size // n, thread_count(threads, size // 2)))):
        doubles: dict[str, ArrayLike] = {k: x.astype(np.float64) for k, x in inputs.items()}
        result[...] = _solve(robot, forward, doubles, None, threads)
    if out is None or direct:
        return result
    if not _is_single(out):
        _fillable(out, shape, [])
    out[...] = result
    return out


def _fillable(
    out: object, shape: tuple[int, ...], inputs: list[Any], dtype: type = np.float64
) -> bool:
    """Check `out`, and say whether the kernels can write straight into it."""
    if not (
        isinstance(out, np.ndarray)
        and out.shape == shape
        and out.dtype == dtype
        and out.flags.writeable
    ):
        raise InputError(f"out must be a writable {dtype.__name__} array of shape {shape}.")
    return out.flags.carray and not any(np.may_share_memory(out, array) for array in inputs)
