"""What pafp.jax and pafp.torch have in common."""

from functools import partial
from types import SimpleNamespace

import jax
import numpy as np
import pinocchio as pin
import pytest
import torch
from jax.test_util import check_grads
from support import assert_close
from support.robots import gripper_arm, random_tree, submerged, to_pinocchio, with_drives
from support.zoo import XARM7, panda_arm

import pafp
from pafp.dynamics import inertial_parameters

jax.config.update("jax_enable_x64", True)
FRAMEWORKS = {
    "jax": SimpleNamespace(ours=pafp.jax, array=jax.numpy.asarray, func=jax, jit=jax.jit),
    "torch": SimpleNamespace(ours=pafp.torch, array=torch.tensor, func=torch.func, jit=lambda f: f),
}
ROBOTS = {
    "xarm7": pafp.load_robot(XARM7).with_tip("link_eef"),
    "tree": with_drives(random_tree(3, 5), quadratic_friction=0.3).with_tip("body4"),
    "mimic": gripper_arm().with_tip("pad"),
    "wet": submerged(random_tree(4, 2, chain=True)),
    "coupled": pafp.load_robot("reis_v15_coupled"),
}
ARM = pafp.load_robot("puma560")
DYNAMICS = ("inverse_dynamics", "forward_dynamics")


@pytest.fixture(params=FRAMEWORKS)
def lib(request):
    return FRAMEWORKS[request.param]


def states(robot, *shape):
    return np.random.default_rng(0).uniform(-1, 1, (3, *shape, robot.n_joints))


@pytest.mark.parametrize("name", ROBOTS)
def test_values_equal_the_kernels(lib, name):
    robot, x = ROBOTS[name], states(ROBOTS[name], 19)
    parameters = np.outer(np.linspace(1, 2, 19), inertial_parameters(robot))
    for function in DYNAMICS:
        for more in ({}, {"parameters": parameters, "payload": 0.5}):
            found = getattr(lib.ours, function)(robot, *map(lib.array, x), **more)
            assert_close(np.asarray(found), getattr(pafp, function)(robot, *x, **more), 1e-10)
    for link in robot.frame_names[::2]:
        found = lib.ours.forward_kinematics(robot, lib.array(x[0]), link=link)
        assert_close(np.asarray(found), pafp.forward_kinematics(robot, x[0], link=link), 1e-12)


@pytest.mark.parametrize("mode", ["jacrev", "jacfwd"])
@pytest.mark.parametrize("robot", [panda_arm(), random_tree(1, 5)], ids=["panda", "tree"])
def test_derivatives_equal_pinocchios(lib, robot, mode):
    robot = robot.without_friction()
    model, x = to_pinocchio(robot), states(robot)
    data, arguments = model.createData(), [*map(lib.array, [*x, inertial_parameters(robot)])]
    peers = pin.computeRNEADerivatives, pin.computeABADerivatives
    for function, peer in zip(DYNAMICS, peers, strict=True):
        jacobians = getattr(lib.func, mode)(
            partial(getattr(lib.ours, function), robot), (0, 1, 2, 3)
        )
        by_q, by_qd, upper = (matrix.copy() for matrix in peer(model, data, *x))
        by_third = np.triu(upper) + np.triu(upper, 1).T
        forward = function == "forward_dynamics"
        qdd = pin.aba(model, data, *x).copy() if forward else x[2]
        regressor = pin.computeJointTorqueRegressor(model, data, x[0], x[1], qdd)
        expected = by_q, by_qd, by_third, -by_third @ regressor if forward else regressor
        for found, wanted in zip(lib.jit(jacobians)(*arguments), expected, strict=True):
            assert_close(np.asarray(found), wanted, 1e-9)


def test_the_derivative_of_a_pose_is_the_jacobian(lib):
    q = states(ARM)[0]
    found = lib.func.jacrev(lambda q: lib.ours.forward_kinematics(ARM, q)[:3, 3])(lib.array(q))
    assert_close(np.asarray(found), pafp.jacobian(ARM, q)[:3], 1e-12)


@pytest.mark.parametrize("name", ["tree", "mimic", "wet", "coupled"])
@pytest.mark.parametrize("function", DYNAMICS)
def test_the_frameworks_own_checks_pass(name, function):
    robot = ROBOTS[name]
    x = [*states(robot, 2), inertial_parameters(robot), np.array([0.3, 0.6])]

    def call(module, q, qd, third, parameters, payload):
        return getattr(module, function)(robot, q, qd, third, parameters, payload=payload)

    check_grads(jax.jit(partial(call, pafp.jax)), x, order=1, eps=1e-8, rtol=1e-4)
    tensors = [torch.tensor(value, requires_grad=True) for value in x]
    options = {"eps": 1e-8, "atol": 1e-3, "check_forward_ad": True, "fast_mode": True}
    assert torch.autograd.gradcheck(partial(call, pafp.torch), tensors, **options)


def test_shared_parameters_get_the_sum_and_under_vmap_each_ones_own(lib):
    x, parameters = states(ARM, 3, 11), lib.array(inertial_parameters(ARM))
    regressor = pafp.dynamics.regressor(ARM, *x.reshape(3, 33, 6)).reshape(3, 11, 6, 60)

    def total(parameters, *x):
        return lib.ours.inverse_dynamics(ARM, *x, parameters).sum()

    gradient, x = lib.func.grad(total), list(map(lib.array, x))
    assert_close(np.asarray(gradient(parameters, *x)), regressor.sum((0, 1, 2)), 1e-12)
    for axis in (0, 1):
        each = lib.jit(lib.func.vmap(gradient, (None, axis, axis, axis)))(parameters, *x)
        assert_close(np.asarray(each), regressor.sum((1 - axis, 2)), 1e-12)


def test_float32_stays_float32(lib):
    x = states(ARM, 9).astype(np.float32)
    q, qd, qdd = map(lib.array, x)
    gradient = lib.func.grad(
        lambda q: lib.ours.inverse_dynamics(ARM, q, qd, qdd, payload=0.0).sum()
    )
    found = np.asarray(lib.jit(gradient)(q))
    assert found.dtype == np.float32
    assert_close(found, pafp.dynamics.inverse_dynamics_derivatives(ARM, *x)[0].sum(1), 1e-6)


def test_nan_stays_in_its_sample_and_no_samples_give_none(lib):
    x = states(ARM, 3)
    x[1, 1, 2] = np.nan
    found = np.asarray(lib.jit(partial(lib.ours.forward_dynamics, ARM))(*map(lib.array, x)))
    assert np.isnan(found).any(axis=1).tolist() == [False, True, False]
    assert lib.ours.inverse_dynamics(ARM, *map(lib.array, x[:, :0])).shape == (0, 6)


def test_drag_has_a_gradient_at_rest(lib):
    robot, rest = ROBOTS["wet"], lib.array(np.zeros(2))
    robot = robot.with_water(1000.0)
    found = lib.func.grad(lambda qd: lib.ours.inverse_dynamics(robot, rest, qd, rest).sum())(rest)
    assert np.isfinite(np.asarray(found)).all()


@pytest.mark.parametrize("outer", ["jacrev", "jacfwd"])
@pytest.mark.parametrize("inner", ["jacrev", "jacfwd"])
def test_second_derivatives_are_refused(lib, outer, inner):
    first = getattr(lib.func, inner)(partial(lib.ours.forward_kinematics, ARM))
    with pytest.raises(pafp.InputError, match="first derivatives only"):
        getattr(lib.func, outer)(first)(lib.array(np.zeros(6)))


def test_bad_arrays_are_named(lib):
    q = lib.array(np.zeros((4, 6)))
    for arguments, words in [
        ((q, q, q[:, :5]), r"qdd has shape \(4, 5\)"),
        ((q, q, q[:3]), "samples do not match"),
        ((q, q, q, q), r"parameters has shape \(4, 6\); expected \(..., 60\)"),
        ((q, q, q * 1j), "float32 or float64"),
        ((q, None, q), "qd must be"),
    ]:
        with pytest.raises(pafp.InputError, match=words):
            lib.ours.inverse_dynamics(ARM, *arguments)


def test_other_devices_are_refused():
    with pytest.raises(pafp.InputError, match="on the CPU, not on meta"):
        pafp.torch.forward_kinematics(ARM, torch.zeros(6, device="meta"))
    traced = jax.jit(partial(pafp.jax.forward_kinematics, ARM)).trace(np.zeros(6))
    with pytest.raises(pafp.InputError, match="on the CPU, not on cuda"):
        traced.lower(lowering_platforms=("cuda",))


def test_gradients_pass_through_a_scan_and_torchs_compiler():
    q, qd, tau = states(ARM)

    def final(module, tau):
        speed = qd
        for _ in range(3):
            speed = module.forward_dynamics(ARM, q, speed, tau) * 0.01
        return speed.sum()

    def scanned(tau):
        def step(speed, _):
            return pafp.jax.forward_dynamics(ARM, q, speed, tau) * 0.01, None

        return jax.lax.scan(step, qd, length=3)[0].sum()

    given = torch.tensor(tau, requires_grad=True)
    torch.compile(partial(final, pafp.torch), backend="eager")(given).backward()
    assert_close(given.grad.numpy(), np.asarray(jax.grad(scanned)(tau)), 1e-12)
