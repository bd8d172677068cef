"""Put the compiled loop together from its parts, and run it: alone, in lanes or over MPI."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats, Indices, given
from pafp._kernels import kernels
from pafp.control.compiled import laws_of, own_gains
from pafp.control.controller import Controller
from pafp.control.delay import Delay, joint_delays
from pafp.control.divergence import Diagnosis
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.control.true_arm import DriveLoop, TrueArm
from pafp.dynamics.exact import inverse_dynamics
from pafp.dynamics.joint_inertia import joint_inertia
from pafp.dynamics.threads import map_rows
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline import mpi, ranks
from pafp.pipeline.mpi import Comm

LONGEST_ELASTIC_STEP = 0.0005  # s; a mode of 25 Hz then rings within 0.1% of its frequency


class Loop:
    """A controller and a plant on one move, with all arguments checked.

    `substeps` is 0 for Mun's step. `command` holds positions for the controller to follow in
    place of the move's.
    """

    def __init__(
        self,
        robot: Robot,
        move: Trajectory,
        controller: Controller,
        plant: Plant,
        *,
        substeps: int,
        delay: Delay,
        command: ArrayLike | None,
    ) -> None:
        self.robot, self.move, self.controller, self.substeps = robot, move, controller, substeps
        self.arm = TrueArm(plant, robot, move)
        self.signals = 4 if self.arm.gears.elastic.any() else 3  # q, qd, tau, and the motors' q
        if not self.arm.gears.ideal:
            if not substeps:
                raise InputError("the integrator 'thesis' is for rigid gears and instant drives.")
            if not given(substeps=substeps):
                longest = np.diff(move.t).max(initial=0.0)
                self.substeps = max(math.ceil(longest / LONGEST_ELASTIC_STEP - 1e-6), 1)
        self.gains = own_gains(controller, robot.n_joints)
        self.delay = joint_delays(delay, robot, move, controller)
        self.delayed = bool(self.delay.any())
        target = move
        if command is not None:
            positions = _checks.finite("command", command, move.q.shape)
            target = Trajectory(move.t, positions, move.qd, move.qdd)
        self.laws = laws_of(controller, robot, target, self.delay)
        self.diagnosis = Diagnosis(robot, controller, self.arm, self.delay)

    def run(self, comm: "Comm | None") -> Run:
        """With the controller's own gains. The plant is on rank 0, and all ranks get the run."""
        kp, kv = self.gains
        records, lengths = np.zeros((self.signals, 1, *self.move.q.shape)), [0]

        def roll_out(*remote: kernels.Scheme) -> None:
            drives, (substeps,) = self._drives(kp, kv)
            lengths[:] = self._roll_out(self.laws.make(kp, kv, *remote), drives, substeps, records)

        network = self.laws.network
        if network is not None and (team := network.shared_by(comm)) is not None:
            ranks.control(network, team, roll_out)
        else:
            with mpi.together(comm):  # a user's callback may fail
                if mpi.is_root(comm):
                    roll_out()
        if comm is not None:
            lengths = comm.bcast(lengths)
            comm.Bcast(records)
        return self._result(records[:, 0], lengths[0], kp[0], kv[0])

    def run_many(self, kp: Floats, kv: Floats, threads: int) -> list[Run]:
        """With a row of gains for each rollout."""
        drives, substeps = self._drives(kp, kv)
        records = np.empty((self.signals, len(kp), *self.move.q.shape))
        # The rollouts of one vector take the same steps.
        ends = [*(np.flatnonzero(np.diff(substeps)) + 1).tolist(), len(kp)]
        vectors = [
            slice(first, min(first + kernels.WIDTH, end))
            for start, end in zip([0, *ends], ends, strict=False)
            for first in range(start, end, kernels.WIDTH)
        ]
        lengths = [0] * len(kp)

        def work(share: slice) -> None:
            for rows in vectors[share]:
                law = self.laws.make(kp[rows], kv[rows])
                own, steps = drives.rows(rows), substeps[rows.start]
                lengths[rows] = self._roll_out(law, own, steps, records[:, rows])

        map_rows(work, len(vectors), threads)
        return [self._result(records[:, r], lengths[r], kp[r], kv[r]) for r in range(len(kp))]

    def _drives(self, kp: Floats, kv: Floats) -> tuple[DriveLoop, Indices]:
        """With the steps per sample that each rollout needs."""
        drives, substeps = (
            self.laws.drives and self.laws.drives(kp, kv),
            np.full(len(kp), self.substeps),
        )
        if (servo := self.arm.plant.servo) is not None:
            kp, kv = (np.full(kp.shape, x) for x in servo.gains(self.robot, self.move))
            drives = DriveLoop(kp, kp, kv)
        elif (servo := self.controller.servo) is not None:
            inertia = joint_inertia(self.robot, self.move.q, servo.inertia)
            drives = DriveLoop(inertia * kp, inertia * kp, inertia * kv)
        if drives is None:
            return DriveLoop(np.ones(kp.shape), *np.zeros((2, *kp.shape))), substeps
        if drives.ticks:
            return drives, substeps
        needed = list(map(self.arm.stable_substeps, drives.stiffness, drives.damping))
        return drives, np.maximum(substeps, np.array(needed, np.intp))

    def _roll_out(
        self, law: kernels.Law, drives: DriveLoop, substeps: int, records: Floats
    ) -> list[int]:
        """One vector of rollouts. Fill `records`, and return how many samples of each are sound."""
        return kernels.ClosedLoop(
            self.arm.sensing.kernel(self.laws.noise),
            law,
            kernels.Delay(self.move, self.delay, self._first_command(drives)),
            self.arm.kernel(drives, substeps),
            kernels.Recorder(self.move, records.reshape(*records.shape[:2], -1)),
        ).run()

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

    def _result(self, records: Floats, length: int, kp: Floats, kv: Floats) -> Run:
        joint, cause = None, ""
        if length < len(self.move):
            joint, cause = self.diagnosis.explain(records[:, : length + 1], kp, kv)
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
            motor_q=records[3 if self.signals > 3 else 0, :length],
            effort_limit=self.arm.effort_limit,
            label=getattr(self.controller, "scheme", None) or type(self.controller).__name__,
        )
