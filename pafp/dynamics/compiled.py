"""A Robot as the kernels' objects, each made once."""

import numpy as np

from pafp._kernels import kernels
from pafp.model.link import Frame
from pafp.model.regrouping import regrouped_table
from pafp.model.robot import SPECIALIZED, Robot, once_per_robot
from pafp.model.table import kernel_model, link_table, model_of


@once_per_robot
def exact_model(robot: Robot) -> kernels.Model:
    """For exact joint efforts and accelerations, with the robot's own kernels if it has any."""
    model = model_of(robot, regrouped_table(robot))
    if SPECIALIZED in vars(robot):
        from pafp.codegen.jit import compile_dynamics

        model.specialize(compile_dynamics(robot, vars(robot)[SPECIALIZED]))
    return model


@once_per_robot
def shared_solver(robot: Robot) -> kernels.Solver:
    """The solver for calls that keep the GIL."""
    return kernels.Solver(exact_model(robot))


def frame_kinematics(robot: Robot, frame: Frame) -> kernels.Kinematics:
    """New working memory for a frame's pose and Jacobian."""
    axes = link_table(robot).axes
    base, placement = np.eye(4), frame.placement.matrix.copy()
    base[:3, :3], placement[:3] = axes[-1], axes[frame.link].T @ placement[:3]
    return kernels.Kinematics(kernel_model(robot), base, frame.link, placement)


@once_per_robot
def shared_frames(robot: Robot) -> dict[str | None, kernels.Kinematics]:
    """Those of the frames that have been asked for, for calls that keep the GIL."""
    return {}


def shared_frame(robot: Robot, link: str | None) -> kernels.Kinematics:
    frames, frame = shared_frames(robot), robot.frame(link)
    if link not in frames:
        frames[link] = frame_kinematics(robot, frame)
    return frames[link]
