"""MJCF, and the models of MuJoCo and Pinocchio, against those libraries."""

import mujoco
import numpy as np
import pinocchio
import pytest
from support.zoo import PANDA, UR5, URDFS

import pafp

ARM = """<mujoco model="arm"><option gravity="0.5 0 -9.7"><flag constraint="disable"/></option>
<default><joint damping="0.3" armature="0.02"/>
  <default class="heavy"><geom density="2700"/><joint armature="0.2"/></default></default>
<worldbody><body name="mount" pos="0 0.1 0.4" euler="10 20 30"><geom size="0.1"/>
  <body name="upper" childclass="heavy" pos="0.1 0 0">
    <joint name="pan" ref="25" pos="0.02 0.03 0" range="-90 120"/>
    <joint name="tilt" axis="0 1 1" pos="0 -0.05 0.01" ref="-40"/>
    <geom type="capsule" fromto="0 0 0 0.3 0.1 0" size="0.03"/>
    <geom type="box" size="0.02 0.03 0.05" pos="0.1 0 0.1" euler="5 50 0"/>
    <body name="plate" pos="0.3 0.1 0" quat="1 2 3 4"><geom type="cylinder" size="0.04 0.01"/>
      <body name="fore" pos="0 0 0.1"><joint name="reach" type="slide" axis="1 0 1" ref="0.1"/>
        <joint name="roll" axis="1 0 0"/>
        <inertial pos="0.1 0 0.02" mass="1.2" fullinertia="0.02 0.03 0.04 0.001 0.002 0.003"/>
        <site name="tcp" pos="0.2 0 0" euler="0 90 0"/></body></body>
    <body><joint/><geom size="0.03" pos="0.1 0 0"/></body>
  </body></body></worldbody>
<actuator><motor joint="pan" gear="50" ctrlrange="-2 2"/></actuator></mujoco>"""
CONSTRAINED = ARM.replace('<flag constraint="disable"/>', "")


def load(text, **options):
    return pafp.load_robot(mujoco.MjModel.from_xml_string(text), **options)


def agrees_with_mujoco(robot, model):
    data = mujoco.MjData(model)
    for q, qd, qdd in np.random.default_rng(0).uniform(-2, 2, (10, 3, model.nv)):
        data.qpos, data.qvel, data.qacc = q, qd, qdd
        mujoco.mj_inverse(model, data)
        assert abs(pafp.inverse_dynamics(robot, q, qd, qdd) - data.qfrc_inverse).max() < 1e-9
    for name in ("upper", "plate", "fore", "tcp"):
        peer = data.site(name) if name == "tcp" else data.body(name)
        pose = pafp.forward_kinematics(robot, q, link=name)
        assert abs(pose[:3] - np.c_[peer.xmat.reshape(3, 3), peer.xpos]).max() < 1e-12


@pytest.mark.parametrize("name", ["arm.xml", "arm.mjcf", "ARM.XML"])
def test_a_file_agrees_with_mj_inverse(tmp_path, name):
    (tmp_path / "part.xml").write_text(ARM)
    (tmp_path / name).write_text('<mujoco><include file="part.xml"/></mujoco>')
    agrees_with_mujoco(pafp.load_robot(tmp_path / name), mujoco.MjModel.from_xml_string(ARM))


@pytest.mark.skipif(not hasattr(mujoco.MjModel, "actuator_armature"), reason="an older MuJoCo")
def test_an_actuators_armature_and_quadratic_damping_count():
    text = ARM.replace("<motor", '<motor armature="1e-4" damping="1e-3"')
    model = mujoco.MjModel.from_xml_string(text.replace('damping="0.3"', 'damping="0.3 0.1"'))
    agrees_with_mujoco(pafp.load_robot(model), model)


def test_friction_and_limits():
    text = ARM.replace('constraint="disable"', "").replace(
        '"pan" ref', '"pan" frictionloss="2" ref'
    )
    pan = load(text).links[0]
    assert (pan.drive.friction, pan.limits.effort) == (2, 100)
    assert (pan.limits.lower, pan.limits.upper) == pytest.approx(np.radians([-90, 120]))


def test_an_equality_couples_joints_about_their_refs():
    tie = '<equality><joint joint1="tilt" joint2="pan" polycoef="0.1 2 0 0 0"/></equality>'
    text = CONSTRAINED.replace("<actuator>", f"{tie}<actuator>")
    mimic = load(text, mimic=True).links[1].mimic
    assert (mimic.multiplier, mimic.offset) == pytest.approx((2, 0.1 - np.radians(90)))
    with pytest.warns(pafp.PafpWarning, match="independently: tilt"):
        load(text)


TENDON = '<tendon><fixed name="t" stiffness="1"><joint joint="pan" coef="1"/></fixed></tendon>'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('name="roll"', 'name="roll" stiffness="3"', "springs of roll"),
        ('name="fore"', 'name="fore" gravcomp="1"', "compensation of fore"),
        ("<option", '<option density="1000"', "fluid"),
        ("<actuator>", f"{TENDON}<actuator>", "tendons t"),
        ("<actuator>", '<equality><weld name="w" body1="fore"/></equality><actuator>', "ities w"),
        ("<worldbody>", '<worldbody><body name="cube"><freejoint/><geom size="1"/></body>', "cube"),
    ],
)
def test_what_cannot_carry_over_is_named(old, new, words):
    with pytest.warns(pafp.PafpWarning, match=f"leaves out .*{words}"):
        assert load(CONSTRAINED.replace(old, new)).n_joints == 5


REPLICAS = '<replicate count="999"><replicate count="999"><site/></replicate></replicate>'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<joint/>", '<joint type="ball"/>', "ball joint"),
        ('<geom size="0.1"/>', '<freejoint/><geom size="0.1"/>', "'mount' is on a free joint"),
        ("<joint/>", '<joint colour="red"/>', "MuJoCo cannot compile.*colour"),
        ("<joint/>", REPLICAS, "limit of 50,000 elements"),
        ("<option", '<include file="arm.xml"/><option', "nested more than 200"),
    ],
)
def test_refusals(tmp_path, old, new, words):
    (tmp_path / "arm.xml").write_text(ARM.replace(old, new))
    with pytest.raises(pafp.InputError, match=rf"arm\.xml: .*{words}"):
        pafp.load_robot(tmp_path / "arm.xml")


@pytest.mark.parametrize("file", [PANDA, UR5, URDFS["kinova_description/robots/kinova.urdf"]])
def test_a_pinocchio_model_agrees_with_rnea(file):
    model = pinocchio.buildModelFromUrdf(str(file))
    model.armature = np.linspace(0.1, 0.2, model.nv)
    robot, data = pafp.load_robot(model), model.createData()
    q, qd, qdd = np.random.default_rng(0).uniform(-2, 2, (3, model.nv))
    own = pinocchio.integrate(model, pinocchio.neutral(model), q)
    rigid = pinocchio.rnea(model, data, own, qd, qdd)
    expected = rigid + model.damping * qd + model.friction * np.sign(qd)
    assert abs(pafp.inverse_dynamics(robot, q, qd, qdd) - expected).max() < 1e-9
    pinocchio.framesForwardKinematics(model, data, own)
    pose = pafp.forward_kinematics(robot, q, link=model.frames[-1].name)
    assert np.allclose(pose, data.oMf[model.nframes - 1].homogeneous, rtol=0, atol=1e-12)


def test_a_floating_pinocchio_model_is_refused():
    with pytest.raises(pafp.InputError, match="'root_joint' is a JointModelFreeFlyer"):
        pafp.load_robot(pinocchio.buildModelFromUrdf(str(UR5), pinocchio.JointModelFreeFlyer()))
