"""A Robot as the kernels' objects, each made once."""

import numpy as np

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.model.link import Frame
from pafp.model.regrouping import regrouped_table
from pafp.model.robot import SPECIALIZED, Robot, once_per_robot
from pafp.model.table import kernel_model, link_table, model_of
from pafp.model.variation import variation_plan


@once_per_robot
def exact_model(robot: Robot) -> kernels.Model:
    """For exact joint efforts and accelerations, with the robot's own kernels if it has any."""
    model = model_of(robot, regrouped_table(robot))
    if SPECIALIZED in vars(robot):
        from pafp.codegen.jit import compile_dynamics

        model.specialize(compile_dynamics(robot, vars(robot)[SPECIALIZED]))
    return model


@once_per_robot
def _model_for_any_links(robot: Robot) -> kernels.Model:
    model = exact_model(robot)
    if SPECIALIZED in vars(robot):
        from pafp.codegen.jit import compile_dynamics

        model.specialize(compile_dynamics(robot, "float64", varied=True), varied=True)
    return model


def varied_solver(
    robot: Robot, parameters: Floats, payload: Floats | None, armatures: Floats | None = None
) -> kernels.Solver:
    """New working memory. Each argument has a row for every lane, or one for all."""
    model = _model_for_any_links(robot)
    variation = kernels.Variation(model, variation_plan(robot, payload is not None))
    inputs = np.zeros(
        (max(len(parameters), 0 if payload is None else len(payload)), parameters.shape[1] + 1)
    )
    inputs[:, :-1], inputs[:, -1:] = parameters, 0.0 if payload is None else payload
    variation.set(inputs, armatures)
    return kernels.Solver(model, variation)


def as_specialized(robot: Robot, like: Robot) -> Robot:
    """A changed copy, which is to get kernels of its own when it is used, if `like` has."""
    if SPECIALIZED in vars(like):
        vars(robot)[SPECIALIZED] = "float64"
    return robot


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
