"""Analytic derivatives of the dynamics: by the state, and by the links' inertial parameters."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.dynamics.compiled import exact_model
from pafp.dynamics.exact import check_status, checked_states
from pafp.dynamics.threads import map_rows, thread_count
from pafp.errors import InputError
from pafp.model.robot import Robot, once_per_robot
from pafp.model.table import kernel_model, link_table
from pafp.model.variation import own_parameters

_COST = 8  # in link steps of inverse dynamics


def inverse_dynamics_derivatives(
    robot: Robot, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike, *, threads: int | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return the derivatives of `inverse_dynamics` by q, by qd and by qdd.

    Each has shape ``(n, n)`` or ``(samples, n, n)``, with the effort's joint first. The last is
    the mass matrix. Coulomb friction counts as constant, also at rest.

    Raises:
        InputError: For a robot under water, and as `inverse_dynamics` does.
    """
    return _derivatives(robot, False, {"q": q, "qd": qd, "qdd": qdd}, threads)


def forward_dynamics_derivatives(
    robot: Robot, q: ArrayLike, qd: ArrayLike, tau: ArrayLike, *, threads: int | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return the derivatives of `forward_dynamics` by q, by qd and by tau.

    As `inverse_dynamics_derivatives`; the last is the inverse of the mass matrix.
    """
    return _derivatives(robot, True, {"q": q, "qd": qd, "tau": tau}, threads)


def regressor(robot: Robot, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike) -> Floats:
    """Return the matrix that maps `inertial_parameters` to the links' efforts.

    Its shape is ``(n, 10 * links)`` or ``(samples, n, 10 * links)``.

    ``Y @ inertial_parameters(robot)`` is the effort that the links need, without their drives'
    inertia and friction and without water. The columns are in Pinocchio's order.
    """
    arrays = _finite_states(robot, {"q": q, "qd": qd, "qdd": qdd})
    n, width = robot.n_joints, 10 * len(robot.links)
    result = np.empty((*arrays["q"].shape, width))
    positions, speeds, accelerations = (array.reshape(-1, n) for array in arrays.values())
    rows, model = result.reshape(-1, n * width), kernel_model(robot)
    kernels.fill_regressor(model, _link_frames(robot), positions, speeds, accelerations, rows)
    return result


def inertial_parameters(robot: Robot) -> Floats:
    """Return each link's ten inertial parameters, in its own frame and about its origin.

    They are m, m cx, m cy, m cz, Ixx, Ixy, Iyy, Ixz, Iyz and Izz.
    """
    return own_parameters(robot).copy()


@once_per_robot
def _link_frames(robot: Robot) -> Floats:
    frames = np.tile(np.eye(4), (len(robot.links), 1, 1))
    frames[:, :3, :3] = np.array(link_table(robot).axes[:-1]).mT
    return frames


def _finite_states(robot: Robot, inputs: dict[str, ArrayLike]) -> dict[str, Floats]:
    arrays = checked_states(robot, inputs)
    for name, array in arrays.items():
        _checks.require_finite(name, array)
    return arrays


def _derivatives(
    robot: Robot, forward: bool, inputs: dict[str, ArrayLike], threads: int | None
) -> tuple[Floats, Floats, Floats]:
    arrays, n = _finite_states(robot, inputs), robot.n_joints
    if robot.wet:
        raise InputError(
            f"{robot.name!r} is under water, for which there are no analytic derivatives; "
            "robot.with_water(0) is the dry arm."
        )
    model = exact_model(robot)
    q, qd, given = (array.reshape(-1, n) for array in arrays.values())
    result = np.empty((3, *arrays["q"].shape, n))

    def work(rows: slice) -> int:
        out = list(result.reshape(3, -1, n * n)[:, rows])
        return kernels.Derivatives(model).batch(forward, q[rows], qd[rows], given[rows], out)

    check_status(robot, map_rows(work, len(q), thread_count(threads, _COST * q.size)), arrays)
    return result[0], result[1], result[2]
