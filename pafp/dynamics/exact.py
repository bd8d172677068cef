"""Exact inverse dynamics, forward dynamics and mass matrices, for one sample or a batch."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.dynamics.compiled import kernel_model, shared_solver
from pafp.dynamics.kinematics import external_efforts
from pafp.dynamics.threads import map_rows, thread_count
from pafp.errors import InputError
from pafp.model.robot import Robot


def inverse_dynamics(
    robot: Robot,
    q: ArrayLike,
    qd: ArrayLike,
    qdd: ArrayLike,
    *,
    out: Floats | None = None,
    threads: int | None = None,
    external: Mapping[str, ArrayLike] | None = None,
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

    Returns:
        Efforts shaped like ``q``; N m or N, positive towards increasing ``q``.

    Raises:
        InputError: If a shape is wrong or a value is not finite.
    """
    if threads is not None:
        _checks.whole("threads", threads)
    if external:
        load = external_efforts(robot, q, external)
        tau = inverse_dynamics(robot, q, qd, qdd, out=out, threads=threads)
        tau -= load
        return tau
    try:  # spelt out, since one more Python call would add a fifth to a single sample's time
        result: Floats | None = robot._compiled["shared_solver"].quick(False, q, qd, qdd, out)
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
) -> Floats:
    """Return the accelerations that the efforts ``tau`` cause, in O(n) per sample.

    The inverse of `inverse_dynamics`, with the same shapes and options.

    Raises:
        InputError: Also if a joint moves no inertia, so that its acceleration is undefined.
    """
    if threads is not None:
        _checks.whole("threads", threads)
    if external:
        load = external_efforts(robot, q, external)
        tau = _checks.finite("tau", tau, load.shape) + load
    try:
        result: Floats | None = robot._compiled["shared_solver"].quick(True, q, qd, tau, out)
    except (AttributeError, KeyError):
        result = None
    if result is None:
        return _solve(robot, True, {"q": q, "qd": qd, "tau": tau}, out, threads)
    return result


def mass_matrix(robot: Robot, q: ArrayLike) -> Floats:
    """Return M(q), rotor inertia included: shape ``(n, n)`` or ``(samples, n, n)``."""
    solver = kernels.Solver(kernel_model(robot))
    n = robot.n_joints
    positions = _checks.samples("q", q, n)
    _checks.require_finite("q", positions)
    matrices = np.empty((*positions.shape, n))
    solver.mass_matrices(positions.reshape(-1, n), matrices.reshape(-1, n * n))
    return matrices


def _solve(
    robot: Robot,
    forward: bool,
    inputs: dict[str, ArrayLike],
    out: Floats | None,
    threads: int | None,
) -> Floats:
    """Everything but a few samples in native arrays: convert, check, and share among threads."""
    model, n = kernel_model(robot), robot.n_joints
    shared_solver(robot)  # for the next small call
    arrays = {name: _checks.samples(name, value, n) for name, value in inputs.items()}
    shape = arrays["q"].shape
    for name, array in arrays.items():
        if array.shape != shape:
            raise InputError(f"{name} has shape {array.shape}, but q has {shape}.")
    direct = out is not None and _fillable(out, shape, list(arrays.values()))
    result = out if out is not None and direct else np.empty(shape)
    q, qd, given, found = (array.reshape(-1, n) for array in (*arrays.values(), result))

    def work(rows: slice) -> int:
        return kernels.Solver(model).batch(forward, q[rows], qd[rows], given[rows], found[rows])

    # The kernels test each vector of samples for NaN as they load it, which saves a pass.
    for status in map_rows(work, len(q), thread_count(threads, q.size)):
        if status != kernels.STATUS_OK:
            for name, array in arrays.items():
                _checks.require_finite(name, array)
            raise InputError(
                f"joint {robot.joint_names[status]!r} moves no inertia, so its acceleration is "
                "undefined. Give its link a mass, give its drive a rotor inertia, or lock it."
            )
    if out is None or direct:
        return result
    out[...] = result
    return out


def _fillable(out: object, shape: tuple[int, ...], inputs: list[Floats]) -> bool:
    """Check `out`, and say whether the kernels can write straight into it."""
    if not (
        isinstance(out, np.ndarray)
        and out.shape == shape
        and out.dtype == np.float64
        and out.flags.writeable
    ):
        raise InputError(f"out must be a writable float64 array of shape {shape}.")
    return out.flags.carray and not any(np.may_share_memory(out, array) for array in inputs)
