"""Stream a move to drives on CAN: python stream_move.py ROBOT MOVE GAINS.yaml

It needs the extra ``can``, and takes the bus from python-can's own configuration. ROBOT must
state its drives, and GAINS.yaml comes from ``pafp export --scheme hosted``. This shows the frames
at work; only the exported C has the whole supervisor.
"""

import sys
import time
from pathlib import Path

import can
import numpy as np
import yaml

import pafp
from pafp.firmware import decode_replies, encode_commands, encode_switch


def exchange(bus, ids, frames, timeout):
    """Send each drive its frame, and return all replies in the joints' order."""
    for identifier, data in zip(ids, frames, strict=True):
        bus.send(can.Message(arbitration_id=identifier, data=bytes(data), is_extended_id=False))
    replies, end = {}, time.monotonic() + timeout
    while any(k % 16 not in replies for k in ids):
        if (reply := bus.recv(max(end - time.monotonic(), 0))) is None:
            raise RuntimeError("a drive does not reply")
        replies[reply.data[0] % 16] = reply.data
    return [replies[k % 16] for k in ids]


def stream(bus, robot, move, table, timeout=0.02):
    joints, dt = [table["joints"][name] for name in robot.joint_names], table["period"]
    ids, sign, zero, scale, kp, kd, delay = (
        np.array([joint[key] for joint in joints])
        for key in ("id", "sign", "zero", "torque_scale", "kp", "kd", "delay")
    )
    ids, allowed = ids.tolist(), [joint["supervisor"]["following"] for joint in joints]
    planned = pafp.control.Hosted(kp=kp * scale, kd=kd * scale).commands(robot, move, delay=delay)

    def send(command):
        frames = encode_commands(robot, command, sign=sign, zero=zero)
        return decode_replies(robot, exchange(bus, ids, frames, timeout), sign=sign, zero=zero)

    def at_rest(q):
        weight = pafp.inverse_dynamics(robot.without_friction(), q, 0 * q, 0 * q)
        return np.column_stack([q, 0 * q, planned[0, :, 2:4], weight])

    exchange(bus, ids, [encode_switch(on=True)] * len(ids), timeout)
    held = at_rest(send(0 * planned[0]).q)
    if (abs(held[:, 0] - planned[0, :, 0]) > allowed).any():
        raise RuntimeError("the arm is not at the start of the move")
    # Bear gravity at once, let the gains rise, and then glide to the move's start.
    shares = np.linspace(0, 1, round(0.3 / dt))
    rising = [held * [1, 1, share, share, 1] for share in shares]
    gliding = [held + share * (planned[0] - held) for share in shares]
    start = time.monotonic()
    for k, command in enumerate([*rising, *gliding, *planned]):
        time.sleep(max(start + k * dt - time.monotonic(), 0))
        now = send(command)
        if (abs(now.q - command[:, 0]) > allowed).any() or (now.state > 1).any():
            send(at_rest(now.q))
            raise RuntimeError(f"stopped after {k * dt:.2f} s, as a joint does not follow")


def disable(bus, table):
    for joint in table["joints"].values():
        bus.send(
            can.Message(
                arbitration_id=joint["id"], data=encode_switch(on=False), is_extended_id=False
            )
        )


if __name__ == "__main__":
    arm, gains = pafp.load_robot(sys.argv[1]), yaml.safe_load(Path(sys.argv[3]).read_text())
    wanted = pafp.load_trajectory(sys.argv[2], arm, dt=gains["period"])
    with can.Bus() as can_bus:
        try:
            stream(can_bus, arm, wanted, gains)
        finally:
            input("The drives keep their last command. Support the arm, and press Enter. ")
            disable(can_bus, gains)
