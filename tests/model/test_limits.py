"""Limits that come from a mimic, differ by direction, or are made up; and MuJoCo's actuators."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest
from support.robots import slider, to_pinocchio, with_limits

import pafp
from pafp.identify import excite
from pafp.motion import fastest_move, polynomial_law

PLANAR = pafp.load_robot("planar2")


def follower(multiplier=2.0, offset=0.0, lower=-1.0):
    lead, follow = PLANAR.links
    lead = replace(lead, limits=pafp.Limits(lower=-3, upper=3, velocity=3, effort=100))
    limits = pafp.Limits(lower=lower, upper=1, velocity=1, acceleration=8)
    follow = replace(follow, limits=limits, mimic=pafp.Mimic("joint1", multiplier, offset))
    return replace(PLANAR, links=[lead, follow])


@pytest.mark.parametrize(("multiplier", "offset"), [(2, 0), (-2, 0.4)])
def test_a_mimics_limits_bind_its_leader(multiplier, offset):
    robot = follower(multiplier, offset)
    moves = [pafp.load_trajectory("sweep", robot, **{k: True}) for k in ("fastest", "optimal")]
    for move in [*moves, pafp.load_trajectory("sweep", robot), excite(robot, harmonics=2).move]:
        assert abs(multiplier * move.q + offset).max() <= 1
        assert abs(multiplier * move.qd).max() <= 1.001
        assert abs(multiplier * move.qdd).max() <= 8.01
    assert abs(moves[1].qd).max() == pytest.approx(0.5, rel=1e-3)
    beyond = pafp.forward_kinematics(robot, [1.0])
    assert np.isnan(pafp.inverse_kinematics(robot, beyond, strict=False)).all()


def test_a_mimic_that_leaves_no_room_is_doubted():
    with pytest.warns(pafp.PafpWarning, match="no room to move"):
        assert np.ptp(pafp.load_trajectory("sweep", follower(offset=9)).q) > 0.1


def test_placeholders_get_a_notice(tmp_path):
    pafp.save_robot(with_limits(PLANAR, effort=1, velocity=1), tmp_path / "a.urdf")
    with pytest.warns(pafp.PafpWarning, match="joint1, joint2 look like placeholders"):
        pafp.load_robot(tmp_path / "a.urdf")


def test_pinocchios_weaker_direction_holds():
    model = to_pinocchio(slider())
    model.lowerEffortLimit, model.upperEffortLimit = np.array([-2.0]), np.array([10.0])
    model.lowerDryFrictionLimit, model.upperDryFrictionLimit = np.array([-0.3]), np.array([0.5])
    with pytest.warns(pafp.PafpWarning, match="effort limits of -2 and 10"):
        (link,) = pafp.load_robot(model).links
    assert (link.limits.effort, link.drive.friction, link.drive.reverse_friction) == (2, 0.5, 0.3)


def mjcf(actuators="", equalities="", option=""):
    bodies = "".join(
        f'<body><joint name="{name}" type="slide" axis="1 0 0" ref="{0.1 * k}"/>'
        '<geom size=".01" mass="1" contype="0"/></body>'
        for k, name in enumerate("abc")
    )
    return (
        f"<mujoco>{option}<worldbody>{bodies}</worldbody><equality>{equalities}</equality>"
        f"<actuator>{actuators}</actuator></mujoco>"
    )


def read(*parts, **options):
    return pafp.load_robot(mujoco.MjModel.from_xml_string(mjcf(*parts)), **options)


def efforts(robot):
    return [link.effort_limit for link in robot.joints]


def test_a_one_sided_motor_brakes_with_what_it_has():
    with pytest.warns(pafp.PafpWarning, match="-10 and 2 in its two directions"):
        robot = read('<motor joint="a" gear="-1" forcerange="-2 10"/>').with_locked(["b", "c"])
    move = fastest_move(robot, polynomial_law([0, 1], [[0], [0.5]], degree=1))
    assert move.duration == pytest.approx(1.0, abs=0.002)


@pytest.mark.skipif(mujoco.mj_version() < 4_000_000, reason="needs MuJoCo 4's actuators")
def test_actuators_with_several_controls():
    motors = (
        '<motor joint="b" ctrlrange="-3 3" gear="2"/><motor joint="c" ctrlrange="-5 5" gear="7"/>'
    )
    assert efforts(read('<pid joint="a" kp="1" forcerange="-1 1"/>' + motors)) == [1, 6, 35]
    electric = '<dcmotor name="dc" joint="a" motorconst="0.1" resistance="1" {}/>'
    assert efforts(read(motors + electric.format('saturation="3 0 0"'))) == [3, 6, 35]
    with pytest.warns(pafp.PafpWarning, match="limits of dc cannot be read"):
        assert efforts(read(electric.format('ctrlrange="-2 2"') + motors)) == [np.inf, 6, 35]


def test_what_is_switched_off_does_not_count():
    both = (
        '<motor joint="a" forcerange="-80 80"/><position joint="a" forcerange="-80 80" group="1"/>'
    )
    assert efforts(read(both))[0] == 160
    assert efforts(read(both, "", '<option actuatorgroupdisable="1"/>'))[0] == 80
    tie, off = '<joint joint1="a" joint2="b"/>', '<option><flag equality="disable"/></option>'
    assert read("", tie, off, mimic=True).n_joints == 3


@pytest.mark.parametrize("driven", "abc")
@pytest.mark.parametrize("pairs", [("ab", "bc"), ("ab", "ac"), ("cb", "ab")])
def test_the_driven_joint_leads_ties_of_any_shape(pairs, driven):
    ties = "".join(
        f'<joint joint1="{a}" joint2="{b}" polycoef="{terms} 0 0 0"/>'
        for (a, b), terms in zip(pairs, ("0.2 2", "-0.1 -0.5"), strict=True)
    )
    parts = f'<motor joint="{driven}" forcerange="-10 10"/>', ties
    robot, model = read(*parts, mimic=True), mujoco.MjModel.from_xml_string(mjcf(*parts))
    assert (robot.joint_names, efforts(robot)) == ((driven,), [10])
    data = mujoco.MjData(model)
    data.qpos = [0.7 * k.mimic.multiplier + k.mimic.offset if k.mimic else 0.7 for k in robot.links]
    mujoco.mj_forward(model, data)
    assert data.efc_pos == pytest.approx([0, 0], abs=1e-12)


def test_a_tie_that_contradicts_another_is_named():
    ties = '<joint joint1="a" joint2="b"/><joint name="odd" joint1="b" joint2="a" polycoef="0 3"/>'
    with pytest.warns(pafp.PafpWarning, match="the equalities odd"):
        read("", ties, mimic=True)


@pytest.mark.parametrize("encodings", [("utf-16", "utf-8"), ("utf-8", "utf-16"), ("utf-32",) * 2])
def test_mjcf_in_other_encodings(tmp_path, encodings):
    (tmp_path / "a.xml").write_text('<mujoco><include file="b.xml"/></mujoco>', encodings[0])
    (tmp_path / "b.xml").write_text(mjcf('<motor joint="a" forcerange="-4 4"/>'), encodings[1])
    assert efforts(pafp.load_robot(tmp_path / "a.xml"))[0] == 4
