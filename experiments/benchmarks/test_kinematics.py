"""Kinematics, single calls and derivatives, beside their peers. Answers are compared first."""

import numpy as np
import pinocchio as pin
import pytest
import roboticstoolbox as rtb
from support import assert_close
from support.racing import agreeing, robot_named, states
from support.robots import to_pinocchio

import pafp
from pafp import dynamics
from pafp.model.ranges import joint_bounds

ROBOT = robot_named("panda")
LINK = ROBOT.links[-1].name
MODEL = to_pinocchio(ROBOT)
FRAME = MODEL.addFrame(pin.Frame(LINK, 7, pin.SE3.Identity(), pin.FrameType.OP_FRAME))
DATA = MODEL.createData()
ALIGNED = pin.LOCAL_WORLD_ALIGNED


def their_pose(q):
    pin.forwardKinematics(MODEL, DATA, q)
    return pin.updateFramePlacement(MODEL, DATA, FRAME).homogeneous


def their_jacobian(q):
    return pin.computeFrameJacobian(MODEL, DATA, q, FRAME, ALIGNED)


@pytest.mark.parametrize("case", ["pose", "Jacobian", "mass matrix", "external="])
def test_one_call(race, case):
    """Pinocchio is given its wrench in the joint's axes, which spares it the kinematics."""
    q, qd, qdd = states(ROBOT, 1)[:, 0]
    wrench, forces = np.arange(6.0), pin.StdVec_Force()
    forces.extend([pin.Force.Zero()] * 7)
    forces.append(pin.Force((wrench.reshape(2, 3) @ their_pose(q)[:3, :3]).ravel()))
    external = {LINK: wrench}
    ours, theirs = {
        "pose": (lambda: pafp.forward_kinematics(ROBOT, q, link=LINK), lambda: their_pose(q)),
        "Jacobian": (
            lambda: pafp.jacobian(ROBOT, q, link=LINK),
            lambda: pin.computeFrameJacobian(MODEL, DATA, q, FRAME, ALIGNED),
        ),
        "mass matrix": (lambda: pafp.mass_matrix(ROBOT, q), lambda: pin.crba(MODEL, DATA, q)),
        "external=": (
            lambda: pafp.inverse_dynamics(ROBOT, q, qd, qdd, external=external),
            lambda: pin.rnea(MODEL, DATA, q, qd, qdd, forces),
        ),
    }[case]
    calls = agreeing({"pafp": ours, "pinocchio": theirs})
    race("One call (panda)", case, calls, loops=3000, rounds=15)


@pytest.mark.parametrize("case", ["poses", "Jacobians"])
def test_batched_kinematics(race, case):
    q = states(ROBOT, 10_000)[0]
    ours, theirs = (
        (pafp.forward_kinematics, their_pose)
        if case == "poses"
        else (pafp.jacobian, their_jacobian)
    )
    calls = {
        "pafp": lambda: ours(ROBOT, q, link=LINK),
        "pinocchio": lambda: [theirs(row) for row in q],
    }
    race("Batched kinematics (panda)", case, agreeing(calls), count=len(q))


@pytest.mark.parametrize("case", ["inverse dynamics", "forward dynamics", "regressor"])
def test_derivatives(race, case):
    """Pinocchio's results are left where it computes them, and so not even copied."""
    x = states(ROBOT, 4096)
    ours, theirs = {
        "inverse dynamics": (dynamics.inverse_dynamics_derivatives, pin.computeRNEADerivatives),
        "forward dynamics": (dynamics.forward_dynamics_derivatives, pin.computeABADerivatives),
        "regressor": (dynamics.regressor, pin.computeJointTorqueRegressor),
    }[case]
    assert_close(ours(ROBOT, *x[:, 0]), theirs(MODEL, DATA, *x[:, 0]), 1e-8)
    rows, options = list(zip(*x, strict=True)), {} if case == "regressor" else {"threads": 1}

    def loop():
        for q, qd, given in rows:
            theirs(MODEL, DATA, q, qd, given)

    calls = {"pafp": lambda: ours(ROBOT, *x, **options), "pinocchio": loop}
    race("Batched derivatives (panda)", case, calls, count=len(rows))


@pytest.mark.parametrize("case", ["one by one", "batched"])
@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_inverse_kinematics(race, name, case):
    """To 1e-9 m and rad, within the limits; the toolbox's tolerance is half the square."""
    robot = robot_named(name)
    bounds, link = joint_bounds(robot), robot.links[-1].name
    steps = rtb.ETS()
    for k, low, high in zip(robot.links, *bounds, strict=True):
        joint = {(0, 0, 1): rtb.ET.Rz, (0, 1, 0): rtb.ET.Ry}[k.axis]
        steps = steps * rtb.ET.SE3(k.origin.matrix) * joint(qlim=[low, high])
    q = np.random.default_rng(0).uniform(*bounds, (300, robot.n_joints))
    poses = pafp.forward_kinematics(robot, q, link=link)

    def ours():
        if case == "batched":
            return pafp.inverse_kinematics(robot, poses, link=link, strict=False)
        return [pafp.inverse_kinematics(robot, p, link=link, strict=False) for p in poses]

    def theirs():
        return [steps.ik_LM(p, tol=5e-19, k=0.1, method="chan")[0] for p in poses]

    def reached(found):
        misses = pafp.forward_kinematics(robot, np.nan_to_num(found), link=link) - poses
        return (abs(misses).max(axis=(1, 2)) < 1e-6).mean()

    assert reached(ours()) >= reached(theirs())
    race(
        "Inverse kinematics",
        f"{name}, {case}",
        {"pafp": ours, "ik_LM": theirs},
        count=len(q),
        rounds=3,
    )
