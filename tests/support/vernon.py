"""Invented stand-ins for the hardware of Vernon's thesis: servo S, arm R and the test move."""

import numpy as np

import pafp
from pafp import motion

COUNTS = np.array([977.8, 3911, 5375])
ENDS = np.array([(-0.3927, 1.4399, 0.8), (0.3927, 1.7017, 1.0)])
STIFF = pafp.control.Servo(kp=48000, kv=2400, inertia=1)


def stroke(duration=1.5, dt=0.001):
    return motion.polynomial_law([0, duration], ENDS).sample(dt)


def stroke_in_counts(duration=1.5):
    ends = [(1663, 1535, 1676), (2431, 2559, 2751)]
    return motion.polynomial_law([0, duration], ends).sample(0.01).q


def arm_r():
    """The Little Giant's geometry, with 20 kg at the tip and 10 more on each joint."""
    turns = [(0, 0, 0), (np.pi / 2, 0, 0), (np.pi / 2, 0, 0)]
    links = [
        pafp.Link(
            f"link{k}",
            joint=f"joint{k}",
            parent=k - 1,
            type="prismatic" if k == 2 else "revolute",
            origin=pafp.Placement.from_rpy((-0.085 * (k == 2), 0, 0), turns[k]),
            drive=pafp.Drive(rotor_inertia=10),
        )
        for k in range(3)
    ]
    return pafp.Robot("R", links).with_payload(20)


def servo_s(top_speed=np.inf, noise=0.0):
    """A saturating velocity demand, a lag of 13 Hz and an integrator; in counts, every 10 ms."""
    rng, w = np.random.default_rng(0), 2 * np.pi * 13

    def run(command):
        y, v, a, log = np.array([1663.0, 1535, 1676]), 0.0, 0.0, []
        for r in command.round():
            log.append(y)
            for _ in range(5):
                a = a + 0.002 * (w * w * (np.clip(20 * (r - y), -top_speed, top_speed) - v) - w * a)
                v = v + 0.002 * a
                y = y + 0.002 * v
        return (log + noise * rng.normal(size=command.shape)).round()

    return run
