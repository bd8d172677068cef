"""A scheme's schedule in units of a stage's cost."""

from __future__ import annotations

from numpy.typing import ArrayLike

from pafp import _checks
from pafp.model.robot import Robot, check_robot
from pafp.pipeline.schedule import Costs, Timing, stage_costs
from pafp.pipeline.schemes import scheduled


def timing(
    robot: Robot,
    *,
    scheme: str = "pafp1",
    costs: ArrayLike = 1.0,
    latency: float = 0.0,
    samples: int = 4,
) -> Timing:
    """Schedule a scheme on one processor per link, or on its one host.

    Args:
        robot: Only its tree matters.
        scheme: Any but ``bejczy``.
        costs: The time of each of the stages w, dw, dv, f and n, or one for all.
        latency: The time that a message takes between neighbours.
        samples: How many to keep in the trace.
    """
    check_robot(robot)
    rule, stages = scheduled(scheme), tuple(stage_costs(costs).tolist())
    hop = _checks.number("latency", latency, 0.0)
    return rule.site.schedule(
        robot, rule, Costs(stages, hop), _checks.whole("samples", samples, 1, 1000)
    )
