import json

import numpy as np
import pinocchio as pin
import pytest
from support import assert_close
from support.processes import command, succeed
from support.zoo import PANDA, URDFS

import pafp

pytestmark = pytest.mark.filterwarnings("ignore::pafp.PafpWarning")


@pytest.mark.parametrize("name", URDFS)
def test_every_urdf_agrees_with_pinocchio(name):
    try:
        model = pin.buildModelFromUrdf(str(URDFS[name]))
    except ValueError:
        pytest.skip("Pinocchio does not load it")
    if model.nv == 0:
        pytest.skip("no movable joint")
    robot = pafp.load_robot(URDFS[name]).without_friction()
    assert robot.joint_names == tuple(model.names)[1:]
    data = model.createData()
    q, qd, qdd = np.random.default_rng(0).uniform(-1, 1, (3, 5, model.nv))
    # A continuous joint is a cosine and a sine there.
    positions = [pin.integrate(model, pin.neutral(model), row) for row in q]
    expected = [
        pin.rnea(model, data, *state).copy() for state in zip(positions, qd, qdd, strict=True)
    ]
    assert_close(pafp.inverse_dynamics(robot, q, qd, qdd), expected, 1e-10)
    if len(robot.links) <= 20:
        assert_close(pafp.inverse_dynamics(pafp.specialize(robot), q, qd, qdd), expected, 1e-10)
    state = positions[0], qd[0], qdd[0]
    ours = pafp.dynamics.inverse_dynamics_derivatives(robot, q[0], qd[0], qdd[0])
    by_q, by_qd, _ = (x.copy() for x in pin.computeRNEADerivatives(model, data, *state))
    assert_close(ours, [by_q, by_qd, pin.crba(model, data, state[0])], 1e-10)
    assert_close(pafp.mass_matrix(robot, q[0]), ours[2], 1e-10)
    tip, frame = robot.links[-1].name, model.getFrameId(robot.links[-1].name, pin.BODY)
    jacobian = pin.computeFrameJacobian(model, data, state[0], frame, pin.LOCAL_WORLD_ALIGNED)
    assert_close(pafp.jacobian(robot, q[0], link=tip), jacobian, 1e-10)

    move = pafp.load_trajectory("sweep", robot)
    for link, column, speed in zip(robot.joints, move.q.T, move.qd.T, strict=True):
        assert link.limits.lower <= column.min() <= column.max() <= link.limits.upper
        assert abs(speed).max() <= link.limits.velocity


@pytest.mark.mpi
@pytest.mark.parametrize("options", [[], ["--mimic"]])
def test_panda_with_gripper_on_one_rank_per_link(options):
    arguments = ("compare", PANDA, "sweep", "--json", *options)
    serial, spread = (json.loads(succeed(command(*arguments, ranks=n))) for n in (None, 9))
    assert len(serial["joints"]) == 9 - len(options)
    assert_close(list(spread["rms"].values()), list(serial["rms"].values()), 1e-12)


def test_puma560_agrees_with_the_robotics_toolbox():
    import roboticstoolbox

    theirs = roboticstoolbox.models.DH.Puma560().nofriction(coulomb=True, viscous=True)
    ours = pafp.load_robot("puma560").without_friction()
    q, qd, qdd = np.random.default_rng(0).uniform(-1, 1, (3, 6))
    assert_close(pafp.inverse_dynamics(ours, q, qd, qdd), theirs.rne(q, qd, qdd), 1e-10)
    assert_close(pafp.forward_kinematics(ours, q), theirs.fkine(q).A, 1e-12)
