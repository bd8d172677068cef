"""Put the compiled loop together from its parts, and run it: alone, in lanes or over MPI."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.chatter import InnerLoop
from pafp.control.compiled import laws_of, own_gains
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import Controller
from pafp.control.delay import Delay, joint_delays
from pafp.control.divergence import Diagnosis
from pafp.control.plant import Plant, Variation, variation_of
from pafp.control.run import Run
from pafp.control.steps import Pace, Steps, given_steps, needed_steps
from pafp.control.true_arm import DriveLoop, TrueArm, can_vary
from pafp.dynamics.exact import inverse_dynamics
from pafp.dynamics.joint_inertia import joint_inertia
from pafp.dynamics.memory import result_array
from pafp.dynamics.threads import map_rows
from pafp.errors import InputError
from pafp.model.robot import Robot, check_robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline import mpi, ranks
from pafp.pipeline.mpi import Comm

_VARIED = ("payload", "mismatch", "seed", "friction", "rotor", "stiffness")


class _Rollout(NamedTuple):
    plant: Plant
    arm: TrueArm  # of the first plant that is like it but for its variation
    variation: Variation


class _End(NamedTuple):
    length: int = 0  # of the sound samples
    inner: InnerLoop | None = None


class Loop:
    """A controller and a plant on one move, with all arguments checked.

    `substeps` is 0 for Mun's step, and None for those that accuracy needs. `command` holds
    positions for the controller to follow in place of the move's.
    """

    def __init__(
        self,
        robot: Robot,
        move: Trajectory,
        controller: Controller,
        plant: Plant,
        *,
        substeps: int | None,
        delay: Delay,
        command: ArrayLike | None,
    ) -> None:
        self.robot, self.move, self.controller, self.substeps = robot, move, controller, substeps
        self._arms: dict[object, TrueArm] = {}
        self._first = self._rollout(plant)
        self.gains = own_gains(controller, robot.n_joints)
        self.delay = joint_delays(delay, robot, move, controller)
        self.delayed = bool(self.delay.any())
        target = move
        if command is not None:
            positions = _checks.finite("command", command, move.q.shape)
            target = Trajectory(move.t, positions, move.qd, move.qdd)
        self.laws = laws_of(controller, robot, target, self.delay)

    def run(self, comm: "Comm | None") -> Run:
        """With the controller's own gains. The plant is on rank 0, and all ranks get the run."""
        (kp, kv), rollout = self.gains, self._first
        records, ends = np.empty((_signals([rollout]), 1, *self.move.q.shape)), [_End()]

        def roll_out(*remote: kernels.Scheme) -> None:
            drives, (steps,) = self._drives([rollout], kp, kv)
            law = self.laws.make(kp, kv, *remote)
            ends[:] = self._roll_out([rollout], law, drives, steps, records)

        network = self.laws.network
        if network is not None and (team := network.shared_by(comm)) is not None:
            ranks.control(network, team, roll_out)
        else:
            with mpi.together(comm):  # a user's callback may fail
                if mpi.is_root(comm):
                    roll_out()
        if comm is not None:
            ends = comm.bcast(ends)
            comm.Bcast(records)
        return self._result(rollout, records[:, 0], ends[0], kp[0], kv[0])

    def run_many(
        self, kp: Floats, kv: Floats, threads: int, plants: Sequence[Plant] = ()
    ) -> list[Run]:
        """With a row of gains for each rollout, and perhaps a plant."""
        known = {key: self._rollout(plant) for key, plant in {id(x): x for x in plants}.items()}
        rollouts = [known[id(plant)] for plant in plants] or [self._first] * len(kp)
        drives, steps = self._drives(rollouts, kp, kv)
        # The rollouts of one vector take the same steps, through the same kernels.
        alike: dict[object, list[int]] = {}
        for r, (_, arm, varied) in enumerate(rollouts):
            kind = arm, steps[r], varied.of_inertia, bool(varied.friction)
            alike.setdefault(kind, []).append(r)
        vectors = [
            rows[k : k + kernels.WIDTH]
            for rows in alike.values()
            for k in range(0, len(rows), kernels.WIDTH)
        ]
        starts = np.cumsum([0, *map(len, vectors)]).tolist()
        records = result_array((_signals(rollouts), len(kp), *self.move.q.shape))
        ends = [_End()] * len(kp)

        def work(share: slice) -> None:
            for rows, start in list(zip(vectors, starts, strict=False))[share]:
                law, places = self.laws.make(kp[rows], kv[rows]), slice(start, start + len(rows))
                own = [rollouts[r] for r in rows], law, drives.rows(rows), steps[rows[0]]
                ends[places] = self._roll_out(*own, records[:, places])

        map_rows(work, len(vectors), threads)
        places = np.argsort([r for rows in vectors for r in rows]).tolist()
        return [
            self._result(rollouts[r], records[:, place], ends[place], kp[r], kv[r])
            for r, place in enumerate(places)
        ]

    def _rollout(self, plant: Plant) -> _Rollout:
        robot = self.robot if plant.robot is None else plant.robot
        check_robot(robot)
        varied = variation_of(plant, robot)
        shares = can_vary(plant, robot, varied)
        key = (
            tuple(_hashable(x) for name, x in vars(plant).items() if name not in _VARIED),
            shares or varied,
        )
        if key not in self._arms:
            self._arms[key] = TrueArm(plant, self.robot, self.move)
            if self.substeps == 0 and not self._arms[key].gears.ideal:
                raise InputError("the integrator 'thesis' is for rigid gears and instant drives.")
        return _Rollout(plant, self._arms[key], varied if shares else Variation.none(robot))

    def _own_arm(self, rollout: _Rollout) -> TrueArm:
        arm = rollout.arm
        return arm if arm.plant is rollout.plant else TrueArm(rollout.plant, self.robot, self.move)

    def _drives(
        self, rollouts: Sequence[_Rollout], kp: Floats, kv: Floats
    ) -> tuple[DriveLoop, list[Steps]]:
        """With the steps that each rollout needs."""
        drives = self.laws.drives and self.laws.drives(kp, kv)
        if (servo := self.controller.servo) is not None:
            inertia = joint_inertia(self.robot, self.move.q, servo.inertia)
            stiffness, damping = inertia * kp, inertia * kv
            for r, (plant, _, _) in enumerate(rollouts):
                if plant.servo is not None:
                    stiffness[r], damping[r] = plant.servo.gains(self.robot, self.move)
            drives = DriveLoop(stiffness, stiffness, damping)
        drives = drives or DriveLoop(np.ones(kp.shape), *np.zeros((2, *kp.shape)))
        return drives, self._steps(rollouts, drives, kp)

    def _steps(self, rollouts: Sequence[_Rollout], drives: DriveLoop, kp: Floats) -> list[Steps]:
        analogue, steps = self.controller.servo is not None, []
        # Only these promise a feedback that makes small errors fade.
        feedback = analogue or isinstance(self.controller, ComputedTorque)
        pace, least = Pace.of(self.move), (kp.min(axis=1) * feedback).tolist()
        rates = np.zeros(len(kp))
        if analogue:
            inertia = np.maximum(joint_inertia(self.robot, self.move.q), 1e-300)
            rates = np.maximum(drives.damping, np.sqrt(drives.stiffness * inertia)) / inertia
            rates = np.maximum(rates.max(axis=1), 1.0)
        for r, rollout in enumerate(rollouts):
            traits = rollout.arm.traits(rollout.variation)
            if self.substeps is None:
                own = needed_steps(traits, pace, least[r], rates[r])
            else:
                own = given_steps(traits, self.substeps)
            if analogue and not own.implicit_servo:
                stable = self._own_arm(rollout).stable_substeps(
                    drives.stiffness[r], drives.damping[r]
                )
                own = given_steps(traits, max(own.number, stable)) if stable else own
            steps.append(own)
        return steps

    def _roll_out(
        self,
        rollouts: Sequence[_Rollout],
        law: kernels.Law,
        drives: DriveLoop,
        steps: Steps,
        records: Floats,
    ) -> list[_End]:
        """One vector of rollouts. It fills `records`."""
        arm, varied = rollouts[0].arm, [rollout.variation for rollout in rollouts]
        records = records[: _signals(rollouts[:1])]
        loop = kernels.ClosedLoop(
            arm.sensing.kernel(self.laws.noise),
            law,
            kernels.Delay(self.move, self.delay, self._first_command(drives)),
            arm.kernel(drives, steps, varied[:1] if len(set(varied)) == 1 else varied),
            kernels.Recorder(self.move, records.reshape(*records.shape[:2], -1)),
        )
        ends, count = list(map(_End, loop.run())), len(self.move)
        if drives.ticks and count > 1:
            for r, sums in enumerate(loop.ticks.sums(len(ends))):
                if ends[r].length == count:  # or else they run on past its last sound sample
                    ends[r] = _End(count, InnerLoop.of(sums, count - 1, drives.ticks, self.move.dt))
        return ends

    def _first_command(self, drives: DriveLoop) -> Floats:
        """What gives the exact efforts of the move's first sample."""
        gain, stiffness, damping, _ = drives
        if not self.delayed:
            return np.zeros(gain.shape)
        q, qd, qdd = self.move.q[0], self.move.qd[0], self.move.qdd[0]
        if self.laws.first is not None:
            return self.laws.first(stiffness, damping)
        wanted = inverse_dynamics(self.robot, q, qd, qdd) + stiffness * q + damping * qd
        return np.asarray(wanted / np.where(gain, gain, np.inf))

    def _result(self, rollout: _Rollout, records: Floats, end: _End, kp: Floats, kv: Floats) -> Run:
        joint, cause, length = None, "", end.length
        if length < len(self.move):
            diagnosis = Diagnosis(self.robot, self.controller, self._own_arm(rollout), self.delay)
            joint, cause = diagnosis.explain(records[:, : length + 1], kp, kv)
        return Run(
            self.robot.joint_names,
            self.move,
            records[0, :length],
            records[1, :length],
            records[2, :length],
            delay=self.delay if self.delayed else None,
            diverged_joint=joint,
            cause=cause,
            robot=self.robot,
            motor_q=records[3 if rollout.arm.elastic else 0, :length],
            effort_limit=rollout.arm.effort_limit,
            label=getattr(self.controller, "scheme", None) or type(self.controller).__name__,
            _inner=end.inner,
        )


def _signals(rollouts: Sequence[_Rollout]) -> int:
    """q, qd, tau, and perhaps the motors' q."""
    return 3 + any(rollout.arm.elastic for rollout in rollouts)


def _hashable(value: object) -> object:
    """Equal for equal settings, though not for equal robots."""
    if isinstance(value, list | tuple | np.ndarray):
        return repr(np.asarray(value, object).tolist())
    return (type(value), value) if isinstance(value, int | float | str | None) else id(value)
