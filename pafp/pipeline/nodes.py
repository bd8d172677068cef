"""One link's processor, for the schemes and buses that go message by message.

The arithmetic of Newton-Euler stays in the kernels. A node only decides what the link step
reads and what goes on the wire.
"""

from collections import deque
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.compiled import link_table
from pafp.model.geometry import turn
from pafp.model.robot import Robot
from pafp.pipeline.ranks import make_segment
from pafp.pipeline.schemes import Scheme

# From the last wrenches read (oldest first, shape (up to 8, 6)) and the newest one's age
# in samples, to the wrench to use now.
Predictor: TypeAlias = Callable[[Floats, int], ArrayLike]
Inbox: TypeAlias = dict[int, tuple[Floats, int]]  # by child: a message and its age
State: TypeAlias = tuple[Floats, Floats, Floats]  # q, qd and qdd, each of shape (1, links)


class Node:
    """Passes the kernels' messages on, through a user's predictor if there is one."""

    def __init__(
        self, robot: Robot, scheme: Scheme, link: int, predictor: Predictor | None
    ) -> None:
        self.link, self.parent, self.predictor = link, robot.links[link].parent, predictor
        self.segment, _ = make_segment(robot, scheme, list(range(len(robot.links) + 1)), link, 1)
        self.motion = {edge: motion[:, 0] for edge, _, motion, _ in self.segment.messages}
        self.wrench = {edge: wrench[:, 0] for edge, _, _, wrench in self.segment.messages}
        self.children = [edge for edge in self.motion if edge != link]
        self.history = {child: deque[Floats](maxlen=8) for child in self.children}

    def outward(self, k: int, state: State, message: Floats | None) -> dict[int, Floats]:
        """Return the message for each child."""
        if message is not None:
            self.motion[self.link][:] = message
        self.segment.outward(k, *state, 0)
        return {child: self.motion[child] for child in self.children}

    def inward(self, k: int, inbox: Inbox, tau: Floats) -> Floats | None:
        """Fill this link's column of `tau`, and return the message for the parent."""
        for child, (message, age) in inbox.items():
            if self.predictor is not None:
                self.history[child].append(message)
                guess = self.predictor(np.array(self.history[child]), age)
                message = _checks.finite("the predictor's result", guess, (6,))
            self.wrench[child][:] = message
        self.segment.inward(k, tau, 0)
        return self.wrench.get(self.link)


class Lookahead(Node):
    """The reference's wrenches arrive ahead of time; only the deviation from them is stale."""

    planned: dict[int, Floats]  # by edge, shape (samples, 6)

    def inward(self, k: int, inbox: Inbox, tau: Floats) -> Floats | None:
        whole = {c: (self.planned[c][k] + message, age) for c, (message, age) in inbox.items()}
        wrench = super().inward(k, whole, tau)
        return None if wrench is None else wrench - self.planned[self.link][k]


class Compensated(Node):
    """In the base frame the inward pass is a plain sum, so each share is extrapolated once.

    The outward message gains the parent's pose. The inward one is the subtree's wrench about
    the base origin with its backward differences, which a reader advances by their age.
    """

    def __init__(
        self, robot: Robot, scheme: Scheme, link: int, predictor: Predictor | None
    ) -> None:
        super().__init__(robot, scheme, link, predictor)
        self.record = link_table(robot).records[link]
        self.fixed = turn(2, self.record["yaw"]) @ turn(0, self.record["twist"])
        self.own = np.zeros((scheme.order + 1, 6))

    def outward(self, k: int, state: State, message: Floats | None) -> dict[int, Floats]:
        sent = super().outward(k, state, None if message is None else message[:-12])
        pose = np.eye(4, 3) if message is None else message[-12:].reshape(4, 3)  # axes, origin
        q, slides = state[0][0, self.link], bool(self.record["prismatic"])
        self.anchor = pose[3] + pose[:3] @ self.record["anchor"]
        self.axes = pose[:3] @ self.fixed @ turn(2, self.record["offset"] + q * (not slides))
        origin = self.anchor + self.axes[:, 2] * q * slides
        return {c: np.concatenate([m, self.axes.ravel(), origin]) for c, m in sent.items()}

    def inward(self, k: int, inbox: Inbox, tau: Floats) -> Floats | None:
        wrench = super().inward(k, {}, tau)  # with no load from the children: the link's own
        total = np.zeros_like(self.own)
        for message, age in inbox.values():
            advance = np.array([[1, age, age * (age + 1) / 2], [0, 1, age], [0, 0, 1]])
            total += advance[: len(total), : len(total)] @ message.reshape(total.shape)
        force, moment = total[0, :3], total[0, 3:]
        load = force if self.record["prismatic"] else moment - _cross(self.anchor, force)
        tau[0, self.link] += self.axes[:, 2] @ load
        if wrench is None:
            return None
        force, before = self.axes @ wrench[:3], self.own.copy()
        self.own[0] = np.concatenate([force, self.axes @ wrench[3:] + _cross(self.anchor, force)])
        for order in range(1, min(len(total), k + 1)):  # a difference needs that many samples
            self.own[order] = self.own[order - 1] - before[order - 1]
        return (total + self.own).ravel()


def _cross(a: Floats, b: Floats) -> Floats:
    """NumPy's own takes ten times as long for one pair."""
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])
