"""The plant, linearised at one state and sampled, behind a queue of efforts."""

from typing import NamedTuple

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.exact import forward_dynamics, inverse_dynamics, mass_matrix
from pafp.model.robot import Robot

NUDGE = 1e-6


class HeldPlant(NamedTuple):
    """state(k + 1) = transition state(k) + input efforts(k), and (q, qd) = sensors state.

    The state is the arm's own, the effort of the period before, and the parts of the coming
    efforts that earlier samples have already added. The input has a block for each of `queue` ages.
    """

    transition: Floats
    input: Floats
    sensors: Floats
    queue: int


def held_plant(robot: Robot, point: Floats, dt: float, shares: Floats, queue: int) -> HeldPlant:
    """A joint's new effort acts after its share of the period, and its old one before that."""
    from scipy.linalg import expm

    rates, n = _rates(robot, *point), robot.n_joints
    own = len(rates) - n
    over_period = np.asarray(expm(rates * dt), np.float64)[:own]
    from_new = over_period[:, own:].copy()
    for share in np.unique(shares[shares > 0]):
        late = shares == share
        from_new[:, late] = expm(rates * dt * (1 - share))[:own, own:][:, late]
    size = own + n * queue
    effort_input = np.eye(size, n * queue, -own)
    effort_input[:own, :n] = from_new
    transition = np.zeros((size, size))
    transition[:own, :own] = over_period[:, :own]
    transition[:own, own : own + n] = over_period[:, own:] - from_new
    transition[:, own + n :] = effort_input[:, :-n]  # the queue moves up by a sample
    return HeldPlant(transition, effort_input, np.eye(2 * n, size), queue)


def _rates(robot: Robot, q: Floats, qd: Floats, qdd: Floats) -> Floats:
    """d/dt of the arm's state and a held effort."""
    n = robot.n_joints
    around = np.append(q, qd) + NUDGE * np.eye(2 * n + 1, 2 * n)
    held = np.tile(inverse_dynamics(robot, q, qd, qdd), (len(around), 1))
    accelerations = forward_dynamics(robot, around[:, :n], around[:, n:], held)
    rates = np.eye(3 * n, k=n)
    rates[n : 2 * n, : 2 * n] = (accelerations[:-1] - accelerations[-1]).T / NUDGE
    rates[n : 2 * n, 2 * n :] = np.linalg.inv(mass_matrix(robot, q))
    return rates
