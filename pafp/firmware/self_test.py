"""The self-test: inputs, and the efforts that the kernels' own scheme gives for them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pafp.control.compiled import laws_of
from pafp.firmware.layout import Layout
from pafp.firmware.network import tables
from pafp.firmware.text import filled
from pafp.motion.trajectory import Trajectory

SAMPLES = 24
_LOSS = 0.1
_SINGLE, _DOUBLE = 1e-4, 1e-10  # tolerances, as shares of a joint's efforts


def self_test_files(layout: Layout) -> dict[str, str]:
    robot, random = layout.robot, np.random.default_rng(0)
    move = _wave(layout, random)
    lossy = replace(layout.controller, bus=replace(layout.bus, loss=_LOSS, jitter=0.0, seed=0))
    controller, found = lossy, tables(layout, lossy, move)
    if found.most_missed >= layout.misses:
        controller = replace(lossy, bus=replace(layout.bus, loss=0.0, jitter=0.0))
        found = tables(layout, controller, move)
    # Errors that ask for about 0.1 rad/s^2, whatever the gains
    scales = 0.1 / np.maximum([layout.kp, layout.kv], 10.0)[:, None]
    readings = np.array([move.q, move.qd]) + random.normal(size=(2, *move.q.shape)) * scales
    law = laws_of(controller, robot, move, layout.delay).make(layout.kp[None], layout.kv[None])
    q, qd = readings[:, :, None]
    efforts = np.vstack([law(k, 0.0, q[k], qd[k], np.zeros((1, 6))) for k in range(SAMPLES)])
    limits = np.array([joint.effort_limit for joint in robot.joints])
    size = abs(efforts).max(axis=0)
    tolerance = (size + 0.01 * size.max()) * _DOUBLE
    if layout.bus.numbers == "float32":
        tolerance *= _SINGLE / _DOUBLE
    if layout.language.single:  # the gains also magnify the rounding of the readings
        tolerance *= 1 + layout.kp.max() / 1000
    inputs = np.concatenate([readings.transpose(1, 2, 0), found.set_points], axis=2)

    def braced(array: NDArray[np.generic]) -> str:
        if array.ndim > 1:
            return ", ".join(f"{{{braced(row)}}}" for row in array)
        return ", ".join(map(layout.language.number if array.dtype == float else str, array))

    def rows(array: NDArray[np.generic]) -> list[str]:
        return [f"{{{braced(row)}}}," for row in array[:SAMPLES]]

    values = {
        "samples": SAMPLES,
        "queued": braced(np.append(found.queued, 0.0)),
        "tolerance": braced(tolerance),
        "inputs": rows(inputs),
        "deliveries": rows(found.deliveries),
        "expected": rows(efforts.clip(-limits, limits)),
    }
    return {name: filled(name, values) for name in ("self_test.c", "self_test.h", "main.c")}


def _wave(layout: Layout, random: np.random.Generator) -> Trajectory:
    """Every joint in mid-swing, for long enough to look ahead."""
    lead = layout.controller.lead
    ahead = 0 if isinstance(lead, str) else min(int(lead / layout.dt), 100_000)
    t = np.arange(SAMPLES + 2 * layout.depth + ahead + 2) * layout.dt
    size = np.array([0.03 if joint.prismatic else 0.4 for joint in layout.robot.joints])
    middle, rate, phase = random.uniform((-2, 1, 0), (2, 3, 6), (len(size), 3)).T
    angle = t[:, None] * rate + phase
    swing = size * np.sin(angle)
    return Trajectory(t, size * middle + swing, size * rate * np.cos(angle), -(rate**2) * swing)
