"""Arms in MuJoCo. An elastic joint is two hinges in a row: the motor's, and then the spring's."""

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

import pafp
from pafp.control.compiled import laws_of


def to_mujoco(robot, timestep=0.001):
    spec = mujoco.MjSpec()
    spec.option.gravity, spec.option.timestep = robot.gravity, timestep
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.option.disableflags = int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    getattr(spec, "compiler", spec).balanceinertia = True  # MuJoCo 3.2 has no such part
    bodies = {-1: spec.worldbody}
    for i, link in enumerate(robot.links):
        moments, axes = np.linalg.eigh(link.inertia.tensor)
        turn, principal = (
            np.roll(Rotation.from_matrix(m).as_quat(), 1)
            for m in (link.origin.rotation, axes * np.linalg.det(axes))
        )
        bodies[i] = bodies[link.parent].add_body(
            pos=link.origin.xyz, quat=turn, mass=max(link.inertia.mass, 1e-9),
            ipos=link.inertia.center, iquat=principal, inertia=np.maximum(moments, 1e-12),
            explicitinertial=True,
        )  # fmt: skip
        kind = mujoco.mjtJoint.mjJNT_SLIDE if link.prismatic else mujoco.mjtJoint.mjJNT_HINGE
        drive = link.drive
        bodies[i].add_joint(
            name=link.joint, type=kind, axis=link.axis, armature=drive.armature,
            damping=drive.damping, frictionloss=drive.friction,
            solref_friction=(2 * timestep, 1), solimp_friction=(0.9999, 0.9999, 0.001, 0.5, 2),
        )  # fmt: skip
        if drive.elastic:
            spring = {"stiffness": drive.stiffness, "damping": drive.spring_damping}
            bodies[i].add_joint(name=f"{link.joint} spring", type=kind, axis=link.axis, **spring)
        motor = spec.add_actuator(target=link.joint, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        if drive.current_bandwidth < np.inf:
            motor.dyntype = mujoco.mjtDyn.mjDYN_FILTEREXACT
            motor.dynprm[0], motor.actearly = 1 / (2 * np.pi * drive.current_bandwidth), True
    return spec.compile()


class Arm:
    """It starts on the move, with its springs wound. Its mimic joints must be free."""

    def __init__(self, robot, move, timestep):
        self.model = to_mujoco(robot, timestep)
        self.data, self.move = mujoco.MjData(self.model), move
        self.limits = np.array([link.effort_limit for link in robot.links])
        self.motors = np.array([self.model.joint(name).id for name in robot.joint_names])
        self.elastic = np.array([link.drive.elastic for link in robot.links])
        self.springs = self.motors[self.elastic] + 1
        self.data.qpos[self.motors], self.data.qvel[self.motors] = move.q[0], move.qd[0]
        self.data.qacc[self.motors], held = move.qdd[0], np.empty(self.model.nv)
        mujoco.mj_fwdPosition(self.model, self.data)
        mujoco.mj_fwdVelocity(self.model, self.data)
        mujoco.mj_rne(self.model, self.data, 1, held)
        sag = held[self.springs] / self.model.jnt_stiffness[self.springs]
        self.data.qpos[self.springs] = -sag
        self.data.qpos[self.springs - 1] += sag
        self.counted, self.given = None, []  # the encoders' last reading; the motors' efforts
        self.first = pafp.inverse_dynamics(robot, move.q[0], move.qd[0], move.qdd[0])
        self.data.act = self.first[np.isfinite([k.drive.current_bandwidth for k in robot.links])]

    def links(self):
        q = self.data.qpos[self.motors]
        q[self.elastic] += self.data.qpos[self.springs]
        return q

    def sensed(self, counts=None, dt=None):
        """With an encoder's `counts`, the speed is the change since the call of `dt` before."""
        position, speed = self.data.qpos[self.motors], self.data.qvel[self.motors]
        if counts is not None:
            before, self.counted = self.counted, np.round(position * counts) / counts
            return self.counted, speed if before is None else (self.counted - before) / dt
        return position, speed

    def step(self, effort, count):
        self.data.ctrl = np.clip(effort, -self.limits, self.limits)
        mujoco.mj_step(self.model, self.data, count)
        return self.data.ctrl.copy()

    def ripple(self):
        """The RMS of each motor's streamed effort about its periods' means, in % of its limit."""
        given = np.reshape(self.given, (len(self.move), -1, len(self.limits)))
        return 100 * np.sqrt(given.var(axis=1).mean(axis=0)) / self.limits

    def scores(self, q, efforts):
        """The worst joint's RMS error in % of its range, and its chatter in % of its limit."""
        error = np.sqrt(((self.move.q - q) ** 2).mean(axis=0)) / np.ptp(self.move.q, axis=0)
        window = 2 * round(0.05 / self.move.dt) + 1
        means = np.lib.stride_tricks.sliding_window_view(efforts, window, axis=0).mean(axis=2)
        ripple = efforts[window // 2 : -(window // 2)] - means
        return 100 * error.max(), 100 * (np.sqrt((ripple**2).mean(axis=0)) / self.limits).max()


def track(robot, true, move, controller, delay, steps, counts=None):
    """The links' positions and the efforts under one of pafp's laws, with `steps` a sample."""
    arm, delay = Arm(true, move, move.dt / steps), np.full(robot.n_joints, delay)
    gains = (np.full((1, robot.n_joints), x, float) for x in (controller.kp, controller.kv))
    law, joints = laws_of(controller, robot, move, delay).make(*gains), np.arange(robot.n_joints)
    late = np.round(delay / move.dt * steps).astype(int)
    changes = np.unique([0, *late % steps, steps])
    q, commands, efforts = np.zeros((3, *move.q.shape))
    for k in range(len(move)):
        q[k], (position, speed) = arm.links(), arm.sensed(counts, move.dt)
        commands[k] = law(k, 0.0, position[None], speed[None], np.zeros((1, 6)))
        for first, count in zip(changes, np.diff(changes), strict=False):
            due = (k * steps + first - late) // steps
            acting = np.where(due < 0, arm.first, commands[np.maximum(due, 0), joints])
            efforts[k] += arm.step(acting, count) * count / steps
    return arm, q, efforts


def as_framed(robot, commands):
    """Cut off to the codes of each drive's MIT frame, if it has one."""
    commands, top = commands.copy(), 2.0 ** np.array([16, 12, 12, 12, 12]) - 1
    for j, most in enumerate(link.drive.ranges for link in robot.links):
        if most:
            high = np.array([most.position, most.velocity, most.kp, most.kd, most.effort])
            low = high * [-1, -1, 0, 0, -1]
            codes = np.trunc((np.clip(commands[:, j], low, high) - low) / (high - low) * top)
            commands[:, j] = low + codes / top * (high - low)
    return commands


def stream(true, move, commands, delay, steps=2, counts=None):
    """The same for drives that close their loop at 10 kHz, from p*, v*, kp, kd and effort."""
    ticks, joints = round(move.dt / 1e-4), np.arange(true.n_joints)
    arm, late = (
        Arm(true, move, move.dt / ticks / steps),
        np.ceil(np.divide(delay, move.dt / ticks) - 1e-6),
    )
    (q, efforts), commands = np.zeros((2, *move.q.shape)), as_framed(true, commands)
    for k, tick in np.ndindex(len(move), ticks):
        if not tick:
            q[k] = arm.links()
        due = np.maximum((k * ticks + tick - late) // ticks, 0).astype(int)
        p, v, kp, kd, effort = commands[due, joints].T
        position, speed = arm.sensed(counts, move.dt / ticks)
        efforts[k] += arm.step(kp * (p - position) + kd * (v - speed) + effort, steps) / ticks
        arm.given.append(arm.data.actuator_force.copy())
    return arm, q, efforts


def scores_of(candidate, robot, true, move):
    """The error and chatter of a design's candidate.

    A drive's own loop gets an encoder, and the ripple within the periods counts too.
    """
    law, delay = candidate.controller, np.array(candidate.delay)
    if not isinstance(law, pafp.control.Hosted):
        arm, *found = track(robot, true, move, law, delay, int(move.dt / 5e-5))
        return arm.scores(*found)
    arm, q, efforts = stream(true, move, law.commands(robot, move, delay=delay), delay, counts=2e5)
    return np.maximum(arm.scores(q, efforts), [0, arm.ripple().max()])
