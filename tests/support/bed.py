"""Compiled firmware, with its supervisors and its bus, around an arm in MuJoCo."""

import ctypes
from types import SimpleNamespace

import numpy as np

from pafp.firmware.rig import REPORT, Rig
from pafp.firmware.verification import library_of, rig_delay
from support import two_mass

OFF, HOLD, RUN, RESET = range(4)
DISABLED, ENABLING, RUNNING, STOPPING, FAULTED = range(5)
CAUSES = ["none", "position", "speed", "following", "frozen", "jump", "saturation", "stale", "loss"]
CAUSES += ["silence", "number", "start", "export", "drive", "other"]
_KINDS = ("sync", "status", "wrench", "motion", "set point", "command", "reply")
KINDS = {name: 1 << bit for bit, name in enumerate(_KINDS)}
TICK = 1e-4


def compile_firmware(firmware):
    return firmware, library_of(firmware._settings, firmware.files)


class Bed:
    """The arm starts at rest on its move, with the firmware disabled.

    Without `brakes` it rests on a support until the firmware first gives an effort.
    """

    def __init__(self, compiled, true=None, brakes=True, move=None):
        firmware, library = compiled
        settings = firmware._settings
        self.move, self.dt, self.brakes = move or settings.move, settings.dt, brakes
        self.rig = Rig(library, settings, self.move, firmware.supervision.enable_time.max())
        self.ticks = round(self.dt / TICK)
        self.arm = two_mass.Arm(true or settings.robot, self.move, self.dt / self.ticks)
        self.late = np.ceil(rig_delay(settings) / self.dt * self.ticks - 1e-6)
        self.friction = self.arm.model.dof_frictionloss[self.arm.motors].copy()
        self.acting, self.effort = np.zeros((len(self.late), 5)), np.zeros(len(self.late))
        self.supported, self.log = True, []

    def __getattr__(self, name):
        """One of REPORT for each joint, now."""
        return self.rig.report[:, REPORT.index(name)].copy()

    @property
    def causes(self):
        return {CAUSES[int(x)] for x in self.cause}

    def run(self, seconds, mode=RUN, sensors=None, until=None):
        """Return the log of that time. `sensors` may change q and qd in place."""
        first, self.rig.mode = len(self.log), mode
        for _ in range(max(round(seconds / self.dt), 1)):
            self._period(sensors)
            if until and until():
                break
        columns = zip(*self.log[first:], strict=True)
        names = ("q", "motor_q", "effort", "state", "brake")
        return SimpleNamespace(**dict(zip(names, map(np.array, columns), strict=True)))

    def enable(self):
        """Up to the move's first sample."""
        self.run(10 * self.dt, OFF)
        return self.run((self.rig.start - self.rig.period) * self.dt)

    def _period(self, sensors):
        arm, rig = self.arm, self.rig
        q, qd = (x.copy() for x in arm.sensed())
        if sensors:
            sensors(q, qd)
        pointers = (ctypes.c_void_p(x.ctypes.data) for x in (q, qd, self.effort))
        rig.library.rig_period(ctypes.byref(rig), *pointers)
        self.supported &= abs(self.acting[:, 4]).max() < 0.1  # a frame has no code for 0
        held = self.brake * self.brakes + self.supported
        arm.model.dof_frictionloss[arm.motors] = self.friction + 1e4 * (held > 0)
        links, motors, total = arm.links(), arm.sensed()[0], 0.0
        for tick in range(self.ticks):
            due = self.late == tick
            self.acting[due] = rig.commands[due]
            (p, v, kp, kd, effort), (position, speed) = self.acting.T, arm.sensed()
            total += arm.step(kp * (p - position) + kd * (v - speed) + effort, 1)
        self.acting[:] = rig.commands
        self.effort[:] = total / self.ticks
        self.log.append((links, motors, self.effort.copy(), self.state, self.brake))
