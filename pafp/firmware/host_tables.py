"""The host's gains as YAML, and the files for ros2_control."""

from typing import Any

import numpy as np
import yaml

from pafp.firmware.host import HostSettings
from pafp.firmware.supervision import Thresholds
from pafp.firmware.text import MARK
from pafp.motion.trajectory import Trajectory


def yaml_files(settings: HostSettings, thresholds: Thresholds) -> dict[str, str]:
    documents = {
        "gains.yaml": _gains(settings, thresholds),
        "ros2_controllers.yaml": _controllers(settings),
    }
    if settings.given_move is not None:
        documents["ros2_trajectory.yaml"] = _trajectory(settings, settings.given_move)
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    style: Any = {"Dumper": dumper, "sort_keys": False, "default_flow_style": None, "width": 200}
    return {name: f"# {MARK}\n{yaml.dump(x, **style)}" for name, x in documents.items()}


def _gains(settings: HostSettings, thresholds: Thresholds) -> dict[str, Any]:
    columns = settings.mounting._asdict()
    if settings.in_drives:  # as the drives take them
        kp, kd = settings.drive_gains / settings.mounting.torque_scale
        columns |= {"kp": kp, "kd": kd}
    else:
        columns |= {"kp": settings.kp, "kv": settings.kv}
    columns["delay"] = settings.delay
    joints = {
        name: {"id": settings.first_id + j}
        | {key: float(x[j]) for key, x in columns.items()}
        | {"supervisor": {key: float(x[j]) for key, x in thresholds.joints.items()}}
        for j, name in enumerate(settings.robot.joint_names)
    }
    return {"version": 1, "scheme": settings.scheme.name, "period": settings.dt, "joints": joints}


def _controllers(settings: HostSettings) -> dict[str, Any]:
    """Under central, a node of the user's runs the module and publishes its efforts."""
    kind = "forward_command_controller/ForwardCommandController"
    own: dict[str, Any] = {"interface_name": "effort"}
    if settings.in_drives:
        kind = "joint_trajectory_controller/JointTrajectoryController"
        own = {
            "command_interfaces": ["position", "effort"],
            "state_interfaces": ["position", "velocity"],
        }
    manager = {
        "update_rate": int(1 / settings.dt + 1e-6),
        "joint_state_broadcaster": {"type": "joint_state_broadcaster/JointStateBroadcaster"},
        "arm_controller": {"type": kind},
    }
    return {
        "controller_manager": {"ros__parameters": manager},
        "arm_controller": {"ros__parameters": {"joints": list(settings.robot.joint_names), **own}},
    }


def _trajectory(settings: HostSettings, move: Trajectory) -> dict[str, Any]:
    """A JointTrajectory. Its controller sends no speed, so the effort makes up for kd's drag."""
    columns = {"positions": move.q, "velocities": move.qd, "accelerations": move.qdd}
    if settings.in_drives:
        commands = settings.in_drives.commands(settings.robot, move, delay=settings.delay)
        p, v, _, kd, effort = np.moveaxis(commands, 2, 0)
        columns = {
            "positions": p,
            "velocities": v,
            "effort": (effort + kd * v) / settings.mounting.torque_scale,
        }
        columns["velocities"] = (
            v * (np.arange(len(move)) < len(move) - 1)[:, None]
        )  # or it is refused
    times = np.divmod(np.rint((move.t - move.t[0]) * 1e9).astype(np.int64), 10**9)
    rows = zip(
        *(x.round(9).tolist() for x in columns.values()), *(x.tolist() for x in times), strict=True
    )
    points = [
        dict(zip(columns, values, strict=True))
        | {"time_from_start": {"sec": sec, "nanosec": nanosec}}
        for *values, sec, nanosec in rows
    ]
    return {"joint_names": list(settings.robot.joint_names), "points": points}
