"""Still poses that show an arm's masses well, and a move that comes to each from both sides."""

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError
from pafp.identify.gravity import gravity_columns
from pafp.model.robot import Robot
from pafp.motion.polynomials import polynomial_law
from pafp.motion.trajectory import Trajectory

_CANDIDATES = 1000
_SIDESTEP = {"revolute": 0.1, "prismatic": 0.02}
_GENTLE = {"revolute": 1.0, "prismatic": 0.2}  # the most speed, as nothing is learnt on the way
_DWELL, _SHORTEST = 1.0, 0.5  # s
_PEAKS = 1.875, 5.774, 60.0  # the speed, acceleration and jerk of a quintic from 0 to 1 in 1 s


def sidesteps(robot: Robot, reach: Floats) -> Floats:
    return np.asarray(np.minimum([_SIDESTEP[link.type] for link in robot.joints], reach / 2))


def choose_poses(
    robot: Robot,
    count: int,
    middle: Floats,
    reach: Floats,
    efforts: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, int, float, float]:
    """One by one, those that add most to the information's determinant.

    Returns:
        The poses in an order that keeps the ways short, the number of base parameters, and the
        condition numbers of these poses and of random ones.
    """
    room = reach - sidesteps(robot, reach)
    q = middle + room * rng.uniform(-1, 1, (max(_CANDIDATES, 4 * count), robot.n_joints))
    q = q[(abs(inverse_dynamics(robot, q, 0 * q, 0 * q)) <= efforts).all(axis=1)]
    if len(q) < count:
        raise InputError(f"{robot.name!r} can hold too few poses within its effort limits.")
    rows = gravity_columns(robot, q).reshape(*q.shape, -1)
    flat = rows.reshape(-1, rows.shape[-1])
    strengths, axes = np.linalg.eigh(flat.T @ flat / len(q))
    if not (shown := strengths > max(1e-9 * strengths[-1], 1e-12)).any():
        raise InputError(f"gravity loads no joint of {robot.name!r}, so still poses show nothing.")
    rows = rows @ (axes[:, shown] / np.sqrt(strengths[shown]))
    information, chosen = 1e-3 * np.eye(shown.sum()), list[int]()
    for _ in range(count):
        overlap = rows @ np.linalg.inv(information) @ rows.mT
        gains = np.linalg.slogdet(np.eye(robot.n_joints) + overlap)[1]
        gains[chosen] = -np.inf
        chosen.append(int(np.argmax(gains)))
        information += rows[chosen[-1]].T @ rows[chosen[-1]]
    ours, random = (np.linalg.cond(np.vstack(list(x))) for x in (rows[chosen], rows[:count]))
    tour = [middle]
    while chosen:
        tour.append(q[chosen.pop(int(abs(q[chosen] - tour[-1]).max(axis=1).argmin()))])
    return np.array(tour[1:]), int(shown.sum()), float(ours), float(random)


def visiting_move(
    robot: Robot, poses: Floats, middle: Floats, limits: Floats, dt: float
) -> Trajectory:
    """From the middle and back. `limits` holds each joint's reach, speed, acceleration and jerk."""
    step, points = sidesteps(robot, limits[0]), [middle]
    for pose in poses:
        points += [pose + step, pose, pose, pose - step, pose, pose]
    stops = np.array([*points, middle])
    ways, rates = np.diff(stops, axis=0), limits[1:].copy()
    rates[0] = np.minimum(rates[0], [_GENTLE[link.type] for link in robot.joints])
    needs = [(_PEAKS[k] * abs(ways) / rates[k]) ** (1 / (k + 1)) for k in range(3)]
    spans = np.where(ways.any(axis=1), np.max(needs, axis=(0, 2)).clip(min=_SHORTEST), _DWELL)
    return polynomial_law(np.cumsum([0.0, *spans]), stops).sample(dt)
