"""How a controller enters the compiled loop: as a law of the kernels, or as a callback."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.controller import ControlLaw, Controller, Reading, Servo, gain
from pafp.control.true_arm import DriveLoop
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.network import Network

# `start` has no argument for the delay, yet a built-in law that a user's wraps must know it.
_DELAY = ContextVar[Floats | float]("delay", default=0.0)


@dataclass(frozen=True)
class Laws:
    """What a controller has worked out for one move.

    Attributes:
        make: From kp and kv, each of shape (rollouts, n), to the law for one vector of rollouts.
            With a network it also takes the scheme to use, if that runs on other ranks.
        network: The processors that the law runs on, if it is distributed.
        noise: The sensors' errors of position and speed, shape (2, samples, n).
        drives: From kp and kv to a loop of the drives' own, which the law's commands go to.
        first: From that loop's gains to the command that acts until the law's first.
    """

    make: Callable[..., kernels.Law]
    network: Network | None = None
    noise: Floats | None = None
    drives: Callable[[Floats, Floats], DriveLoop] | None = None
    first: Callable[[Floats, Floats], Floats] | None = None


class BuiltIn(Controller):
    """A controller whose law is compiled. Its gains `kp` and `kv` are its own or its servo's."""

    @abstractmethod
    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        """Check the settings, and prepare for a move whose efforts are this many seconds late."""

    def start(self, robot: Robot, move: Trajectory) -> ControlLaw:
        """Begin a run: return the function that turns each `Reading` into one value per joint."""
        check_move(robot, move)
        n = robot.n_joints
        laws = self._laws(robot, move, np.broadcast_to(_DELAY.get(), n))
        gains = own_gains(self, n)
        law, noise, drives = laws.make(*gains), laws.noise, laws.drives and laws.drives(*gains)

        def control(now: Reading) -> Floats:
            k = _checks.whole("the reading's k", now.k, 0, len(move) - 1)
            state = np.array([_checks.samples("the reading", x, n) for x in (now.q, now.qd)])
            q, qd = (state if noise is None else state + noise[:, k]).reshape(2, 1, n)
            wrench = _checks.floats("the wrench", np.zeros(6) if now.wrench is None else now.wrench)
            command = law(k, now.t, q, qd, wrench[None])
            if drives:  # the caller has no such loop, so it is closed here
                command = drives.gain * command - drives.stiffness * q - drives.damping * qd
            return command.ravel()

        return control


@dataclass(frozen=True)
class Prepared(BuiltIn):
    """Laws that were made for the one move that they will run on, with their gains in them."""

    laws: Laws
    kp = kv = 0.0

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        return self.laws


def runs_compiled(controller: Controller) -> TypeGuard[BuiltIn]:
    """A subclass that has a `start` of its own is called back, like any user's controller."""
    return isinstance(controller, BuiltIn) and type(controller).start is BuiltIn.start


def own_gains(controller: Controller, n: int) -> Floats:
    """The kp and kv of a controller or its servo as one rollout, shape (2, 1, n); else zeros."""
    source: Any = controller.servo
    if source is not None:
        _checks.instance("servo", source, Servo, "pafp.control.Servo")
    elif isinstance(controller, BuiltIn):
        source = controller
    else:
        return np.zeros((2, 1, n))
    return np.array([[gain(name, getattr(source, name), n)] for name in gain_names(source)])


def gain_names(controller: object) -> tuple[str, str]:
    return "kp", "kd" if hasattr(controller, "kd") else "kv"


def laws_of(controller: Controller, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
    if runs_compiled(controller):
        return controller._laws(robot, move, delay)

    def make(kp: Floats, kv: Floats) -> kernels.Law:
        token = _DELAY.set(delay)
        try:
            return _callback(controller.start(robot, move), move)
        finally:
            _DELAY.reset(token)

    return Laws(make)


def _callback(law: ControlLaw, move: Trajectory) -> kernels.Law:
    if not callable(law):
        raise InputError("a controller's start() must return the function to call at each sample.")
    shape = (move.n_joints,)

    def control(k: int, t: float, q: Floats, qd: Floats, wrench: Floats) -> Floats:
        output = law(Reading(k, t, q[0], qd[0], wrench[0]))
        command = _checks.floats("the controller's output", output)
        if command.shape != shape:
            raise InputError(
                f"the controller gave shape {command.shape} at sample {k}; expected {shape}."
            )
        return command[None]

    return kernels.UserLaw(move, control)
