"""The self-test: inputs, and the efforts that the kernels' own scheme gives for them."""

from dataclasses import replace
from itertools import islice

import numpy as np

from pafp._checks import Floats
from pafp.control.compiled import laws_of
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import Controller
from pafp.control.friction import frictionless
from pafp.dynamics.exact import inverse_dynamics
from pafp.firmware.host import HostSettings, rows
from pafp.firmware.layout import Layout
from pafp.firmware.network import tables
from pafp.firmware.settings import Settings
from pafp.firmware.text import filled
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory

SAMPLES = 24
_LOSS = 0.1
_SINGLE, _DOUBLE = 1e-4, 1e-10  # tolerances, as shares of a joint's efforts


def self_test_files(layout: Layout) -> dict[str, str]:
    robot, random = layout.robot, np.random.default_rng(0)
    move = _wave(layout, random, layout.depth)
    lossy = replace(layout.controller, bus=replace(layout.bus, loss=_LOSS, jitter=0.0, seed=0))
    controller, found = lossy, tables(layout, lossy, move)
    if found.most_missed >= layout.misses:
        controller = replace(lossy, bus=replace(layout.bus, loss=0.0, jitter=0.0))
        found = tables(layout, controller, move)
    # Errors that ask for about 0.1 rad/s^2, whatever the gains
    scales = 0.1 / np.maximum([layout.kp, layout.kv], 10.0)[:, None]
    readings = np.array([move.q, move.qd]) + random.normal(size=(2, *move.q.shape)) * scales
    efforts = _efforts(layout, controller, robot, move, readings)
    limits = np.array([joint.effort_limit for joint in robot.joints])
    size = abs(efforts).max(axis=0)
    tolerance = (size + 0.01 * size.max()) * _DOUBLE
    if layout.bus.numbers == "float32":
        tolerance *= _SINGLE / _DOUBLE
    if layout.language.single:  # the gains also magnify the rounding of the readings
        tolerance *= 1 + layout.kp.max() / 1000
    inputs = np.concatenate([readings.transpose(1, 2, 0), found.set_points], axis=2)

    fates = (str(row.tolist()).translate(str.maketrans("[]", "{}")) for row in found.deliveries)
    values = {
        "samples": SAMPLES,
        "queued": ", ".join(map(layout.language.number, np.append(found.queued, 0.0))),
        "tolerance": ", ".join(map(layout.language.number, tolerance)),
        "inputs": rows(layout, inputs[:SAMPLES]),
        "deliveries": [f"{row}," for row in islice(fates, SAMPLES)],
        "expected": rows(layout, efforts.clip(-limits, limits)),
    }
    return {name: filled(name, values) for name in ("self_test.c", "self_test.h", "main.c")}


def host_self_test_files(settings: HostSettings) -> dict[str, str]:
    random, payload = np.random.default_rng(0), 0.1 * (settings.tip.link >= 0)
    robot = settings.robot.with_payload(payload) if payload else settings.robot
    move = _wave(settings, random, int(settings.ahead.max() / settings.dt) + 1)
    points = settings.set_points(move)[:SAMPLES]
    q, qd = readings = np.array([move.q, move.qd]) + 1e-4 * random.normal(size=(2, *move.q.shape))
    if settings.in_drives:
        step = settings.in_drives.live(robot, dt=settings.dt)
        p, v, kp, kd, effort = np.transpose([step(*row.T[:3]) for row in points], (2, 0, 1))
        efforts = effort + kp * (p - q[:SAMPLES]) + kd * (v - qd[:SAMPLES])
    else:  # `exact` is the same law, without the frames
        exact = ComputedTorque(scheme="exact", kp=settings.kp, kv=settings.kv, lead=settings.lead)
        efforts = _efforts(settings, exact, robot, move, readings)
    q, qd, smooth = q[:SAMPLES], qd[:SAMPLES], frictionless(robot)
    friction = inverse_dynamics(robot, q, qd, 0 * q) - inverse_dynamics(smooth, q, qd, 0 * q)
    expected = np.stack([efforts, inverse_dynamics(smooth, q, 0 * q, 0 * q), friction], axis=1)
    size = abs(expected).max(axis=(0, 1))
    stiff = settings.drive_gains[0] if settings.in_drives else size * settings.kp.max() / 10
    tolerance = (size + 0.01 * size.max() + 0.01 * stiff) * (
        _SINGLE if settings.language.single else _DOUBLE
    )
    values = {
        "samples": SAMPLES,
        "payload": settings.language.number(payload),
        "tolerance": ", ".join(map(settings.language.number, tolerance)),
        "readings": rows(settings, np.stack([q, qd], axis=1)),
        "points": rows(settings, points),
        "expected": rows(settings, expected),
        "gains": " ".join(rows(settings, settings.drive_gains)),
    }
    files = {name: filled(name, values) for name in ("self_test.h", "main.c")}
    return files | {"self_test.c": filled("host_self_test.c", values)}


def _efforts(
    settings: Settings, controller: Controller, robot: Robot, move: Trajectory, readings: Floats
) -> Floats:
    law = laws_of(controller, robot, move, settings.delay).make(
        settings.kp[None], settings.kv[None]
    )
    q, qd = readings[:, :, None]
    return np.vstack([law(k, 0.0, q[k], qd[k], np.zeros((1, 6))) for k in range(SAMPLES)])


def _wave(layout: Settings, random: np.random.Generator, depth: int) -> Trajectory:
    """Every joint in mid-swing, for long enough to look ahead."""
    lead = layout.controller.lead
    ahead = 0 if isinstance(lead, str) else min(int(lead / layout.dt), 100_000)
    t = np.arange(SAMPLES + 2 * depth + ahead + 2) * layout.dt
    size = np.array([0.03 if joint.prismatic else 0.4 for joint in layout.robot.joints])
    middle, rate, phase = random.uniform((-2, 1, 0), (2, 3, 6), (len(size), 3)).T
    angle = t[:, None] * rate + phase
    swing = size * np.sin(angle)
    return Trajectory(t, size * middle + swing, size * rate * np.cos(angle), -(rate**2) * swing)
