"""From the links' inertial parameters and a payload to the table of exact dynamics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pafp._checks import Floats, frozen
from pafp._kernels import kernels
from pafp.model.geometry import point_inertia, tensor_entries
from pafp.model.regrouping import ON_AXIS, placement, regrouped_table
from pafp.model.robot import Robot, once_per_robot

_NOTHING = 1e-15  # a weight below this is a rounding error
Row = tuple[int, list[tuple[float, int]]]


@dataclass(frozen=True)
class Plan:
    """As the kernels' `Variation` takes it. Its inputs are the parameters, and then the payload."""

    links: int
    rows: list[Row]

    @property
    def first(self) -> int:
        return (self.links + 1) * kernels.LINK_VECTORS

    @property
    def inputs(self) -> int:
        return 10 * self.links + 1

    @property
    def spares(self) -> int:
        return len(ON_AXIS) * self.links

    @cached_property
    def packed(self) -> tuple[Any, Any]:
        terms = [term for _, terms in self.rows for term in terms]
        rows = np.array([(target, len(terms)) for target, terms in self.rows], np.int32)
        return rows, np.array(terms, [("weight", float), ("source", np.intp)])

    def bodies(self, inputs: Sequence[Any]) -> list[list[Any]]:
        """Each link's ten numbers, from inputs that can be added and scaled."""
        values = dict(enumerate(inputs, self.first))
        for target, terms in self.rows:
            values[target] = sum((values[source] * weight for weight, source in terms), 0.0)
        starts = range(0, self.links * kernels.LINK_VECTORS, kernels.LINK_VECTORS)
        return [[values.get(start + k, 0.0) for k in range(10)] for start in starts]


def _from_parameters() -> Floats:
    """The second moments are tr(I) / 2 - I."""
    matrix, lower = np.eye(10), np.tril_indices(3)
    for k, unit in enumerate(np.eye(6)):
        tensor = np.zeros((3, 3))
        tensor[lower] = tensor.T[lower] = unit
        matrix[4:, 4 + k] = tensor_entries(np.trace(tensor) / 2 * np.eye(3) - tensor)
    return matrix


def _plan(robot: Robot, tip: int, load: Floats) -> Plan:
    table, count = regrouped_table(robot), len(robot.links)
    plan, convert = Plan(count, []), _from_parameters()
    # What reaches each link: weights of shape (10, sources), and those sources
    parts: list[list[tuple[Floats, Sequence[int]]]] = [[] for _ in range(count + 1)]
    for i in reversed(range(count)):
        own, to_parent = table.regrouping[i] if table.regrouping else (np.eye(10), None)
        own = own @ placement(table.axes[i].T, np.zeros(3))
        parts[i].append((own @ convert, range(plan.first + 10 * i, plan.first + 10 * i + 10)))
        if i == tip:
            parts[i].append((own @ load[:, None], [plan.first + plan.inputs - 1]))
        targets = i * kernels.LINK_VECTORS + np.arange(10)
        if to_parent is not None:
            targets[ON_AXIS] = plan.first + plan.inputs + len(ON_AXIS) * i + np.arange(len(ON_AXIS))
            parts[robot.links[i].parent].append((to_parent, targets[ON_AXIS].tolist()))
        sources = [source for _, some in parts[i] for source in some]
        for target, row in zip(
            targets.tolist(), np.hstack([x for x, _ in parts[i]]).tolist(), strict=True
        ):
            terms = zip(row, sources, strict=True)
            plan.rows.append((target, [term for term in terms if abs(term[0]) > _NOTHING]))
    return plan


@once_per_robot
def _bare_plan(robot: Robot) -> Plan:
    return _plan(robot, -1, np.zeros(10))


@once_per_robot
def _loaded_plan(robot: Robot) -> Plan:
    robot.with_payload(0.0)  # which refuses a tip that is fixed to the base
    tip = robot.frame()
    return _plan(robot, tip.link, placement(np.eye(3), np.array(tip.placement.xyz))[:, 0])


def variation_plan(robot: Robot, loaded: bool) -> Plan:
    """Unless it is `loaded`, the payload has no effect, and the robot needs no tip."""
    return _loaded_plan(robot) if loaded else _bare_plan(robot)


@once_per_robot
def own_parameters(robot: Robot) -> Floats:
    rows = []
    for body in (link.inertia for link in robot.links):
        center = np.array(body.center)
        tensor = body.tensor + point_inertia(body.mass, center)
        rows.append([body.mass, *body.mass * center, *tensor[np.tril_indices(3)]])
    return frozen(np.array(rows).ravel())
