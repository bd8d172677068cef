"""What the frames between a host and its drives do to their numbers: ranges, rounding and loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pafp._checks import Floats
from pafp.codegen.graph import Scalar, clip, rounded
from pafp.model.robot import Robot
from pafp.pipeline.bus import Bus
from pafp.pipeline.laws.law import Outcome, Values
from pafp.pipeline.laws.tracing import Step

BITS = {"position": 16, "velocity": 12, "kp": 12, "kd": 12, "effort": 12}  # in the MIT frame
_UNROUNDED = 1e-10, 1e9  # a step and a range that change nothing


def grids(robot: Robot, bus: Bus) -> dict[str, Floats]:
    """For each field: the step of its codes, its range, and its value at code 0, in steps.

    A drive's code is cut off, which rounding half a step lower does too.
    """
    step, most = bus.fixed_point
    plain = (step, step * most, 0.0, 0.0) if step else (*_UNROUNDED, 0.0, 0.0)
    found: dict[str, Floats] = {}
    for name, bits in BITS.items():
        rows = []
        for ranges, scale in ((k.drive.ranges, k.drive.torque_scale) for k in robot.joints):
            size = getattr(ranges, name, 0.0) * (1.0 if name in ("position", "velocity") else scale)
            low = 0.0 if name in ("kp", "kd") else -size
            rows.append(((size - low) / (2**bits - 1), size, low, 0.5 - 1e-9) if ranges else plain)
        steps, sizes, lows, cuts = np.array(rows).T
        found |= {f"{name} step": steps, f"{name} per step": 1 / steps, f"{name} range": sizes}
        found |= {f"{name} low": lows, f"{name} cut": cuts}
    return found


def rounds(robot: Robot, bus: Bus) -> bool:
    return bool(bus.fixed_point[0]) or any(link.drive.ranges for link in robot.joints)


def as_sent(name: str, x: Scalar, grid: Values) -> Scalar:
    """What the far end reads of that field."""
    above = clip(x, grid[f"{name} range"]) - grid[f"{name} low"]
    code = rounded(above * grid[f"{name} per step"] - grid[f"{name} cut"])
    return code * grid[f"{name} step"] + grid[f"{name} low"]


def arrivals(bus: Bus, shape: tuple[int, ...], way: int) -> Floats:
    """1 for each sample and drive whose command, or reply, is not lost. The first never is."""
    arrived = np.random.default_rng([bus.seed, 2, way]).random(shape) >= bus.loss
    arrived[0] = True
    return arrived.astype(np.float64)


@dataclass(frozen=True)
class Framed:
    """A host's step between the drives' replies and its commands. A lost one leaves the last."""

    step: Step

    def __call__(self, x: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
        def kept(new: Scalar, old: Scalar, arrived: Scalar) -> Scalar:
            return new * arrived + old * (1.0 - arrived)

        q = kept(as_sent("position", x["q"], x), memory[0], x["replied"])
        qd = kept(as_sent("velocity", x["qd"], x), memory[1], x["replied"])
        entered, later, effort = self.step({**x, "q": q, "qd": qd}, memory[3:], dt)
        effort = kept(as_sent("effort", effort, x), memory[2], x["commanded"])
        return entered, [q, qd, effort, *later], effort
