"""The plant with its sensors, linearised at one state and sampled, behind a queue of efforts."""

from typing import NamedTuple

import numpy as np

from pafp._checks import Floats
from pafp.control.friction import frictionless, joint_friction
from pafp.control.sensing import Sensing
from pafp.dynamics.derivatives import inverse_dynamics_derivatives
from pafp.model.coupling import rotor_inertia, transmission
from pafp.model.robot import Robot
from pafp.model.springs import gears


class HeldPlant(NamedTuple):
    """state(k + 1) = transition state(k) + input efforts(k), and (q, qd) = sensors state.

    The state is the arm's own, the effort of the period before, the parts of the coming efforts
    that earlier samples have already added, and the sensors' memory. The input has a block for
    each of `queue` ages.
    """

    transition: Floats
    input: Floats
    sensors: Floats
    queue: int


def held_plant(
    arm: Robot, sensing: Sensing, point: Floats, dt: float, shares: Floats, queue: int
) -> HeldPlant:
    """A joint's new effort acts after its share of the period, and its old one before that."""
    from scipy.linalg import expm

    n, (rates, sensed) = arm.n_joints, _rates(arm, sensing.on_links, *point)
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
    sensors = np.pad(sensed[:, :own], ((0, 0), (0, size - own)))
    return _with_sensors(HeldPlant(transition, effort_input, sensors, queue), sensing, dt)


def _rates(arm: Robot, on_links: bool, q: Floats, qd: Floats, qdd: Floats) -> tuple[Floats, Floats]:
    """d/dt of the state and of a held command; and the sensed q and qd.

    The state is the links' q and qd, each elastic drive's deflection and motor speed, and the
    effort of each current loop.
    """
    n, drives, to_drives = arm.n_joints, gears(arm), transmission(arm)
    elastic, lagging = drives.elastic, np.isfinite(drives.current_rate)
    sizes = [n, n, elastic.sum(), elastic.sum(), lagging.sum(), n]
    position, speed, deflection, motor, current, command = np.split(
        np.eye(sum(sizes)), np.cumsum(sizes[:-1])
    )
    effort, twist, w = command.copy(), 0 * command, to_drives @ speed
    effort[lagging], twist[elastic] = current, deflection
    slip = motor - w[elastic]
    w[elastic] = motor
    to_joints, friction = np.linalg.inv(to_drives), joint_friction(arm)
    at = to_drives @ qd
    slopes = (
        friction.viscous + 2 * friction.quadratic * abs(at) + friction.viscous_skew * np.sign(at)
    )
    passed = to_joints.T @ effort - slopes[:, None] * w
    spring = drives.stiffness[elastic, None] * deflection + drives.damping[elastic, None] * slip
    on_motors = (passed[elastic] - spring) / drives.rotor[elastic, None]
    passed[elastic] = spring
    by_q, by_qd, mass = inverse_dynamics_derivatives(frictionless(arm), q, qd, qdd)
    mass = mass - to_drives.T * np.where(elastic, drives.rotor, 0.0) @ to_drives
    mass += np.where(np.diag(mass) > 0, 0.0, 1e-9 * rotor_inertia(arm)) * np.eye(n)  # no link
    linked = np.linalg.solve(mass, to_drives.T @ passed - by_q @ position - by_qd @ speed)
    lag = drives.current_rate[lagging, None] * (command[lagging] - current)
    rates = np.vstack([speed, linked, slip, on_motors, lag, 0 * command])
    sensed = [position, speed] if on_links else [position + to_joints @ twist, to_joints @ w]
    return rates, np.vstack(sensed)


def _with_sensors(plant: HeldPlant, sensing: Sensing, dt: float) -> HeldPlant:
    """With the earlier positions that speeds are estimated from, and the filter's last speeds."""
    n, size = len(sensing.resolution), len(plant.transition)
    ages = int(np.flatnonzero(sensing.weights.any(axis=1)).max(initial=-1)) + 1
    kept = float(np.exp(-sensing.cutoff * dt))
    added = n * (ages + 1 if kept else ages)
    q, qd = np.split(np.pad(plant.sensors, ((0, 0), (0, added))), 2)
    memory = np.eye(added, size + added, size).reshape(-1, n, size + added)
    positions = np.array([q, *memory[:ages]])
    estimate = (sensing.weights[:ages, :, None] * -np.diff(positions, axis=0)).sum(axis=0) / dt
    qd = np.where(sensing.weights[0, :, None], estimate, qd)
    later = [*positions[:ages]]
    if kept:
        qd = (1 - kept) * qd + kept * memory[-1]
        later.append(qd)
    transition = np.vstack([np.pad(plant.transition, ((0, 0), (0, added))), *later])
    effort_input = np.pad(plant.input, ((0, added), (0, 0)))
    return HeldPlant(transition, effort_input, np.vstack([q, qd]), plant.queue)
