"""Kane, the trolley pendulums and exported equations."""

import ctypes
import runpy
import subprocess
import sys

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support import assert_close
from support.robots import gripper_arm, random_tree, submerged

import pafp
from pafp import dynamics


@pytest.mark.parametrize("seed", range(5))
def test_kane_lagrange_and_the_kernels_agree(seed):
    robot = random_tree(seed).without_friction()
    q, qd, qdd = np.random.default_rng(seed).normal(size=(3, robot.n_joints))
    mass, speed_terms, weight = dynamics.lagrange_euler(robot, q, qd)
    assert_close(dynamics.kane(robot, q, qd, qdd), mass @ qdd + speed_terms + weight, 1e-12)
    assert_close(dynamics.kane(robot, q, qd, qdd), pafp.inverse_dynamics(robot, q, qd, qdd), 1e-12)
    up, down = (dynamics.potential_energy(robot, q + h * np.eye(len(q))) for h in (1e-6, -1e-6))
    assert_close((up - down) / 2e-6, weight, 1e-7)


def test_the_trolley_against_its_closed_form():
    robot = pafp.load_robot("trolley1")
    tau = pafp.inverse_dynamics(robot, [0, 0.3], [0.2, 1], [0.5, -1])
    assert_allclose(tau, [0.937286, -0.772013], atol=5e-7)
    (_, angle), (_, rate), mass, bias = dynamics.symbolic_dynamics(robot)
    c, s = sympy.cos(angle) / 4, sympy.sin(angle) / 4
    closed = sympy.Matrix([[2.5, c, -s * rate**2], [c, 0.5 / 3, -9.81 * s]])
    assert (mass.row_join(bias) - closed).applyfunc(sympy.simplify).evalf(chop=1e-12).is_zero_matrix


def test_the_double_pendulum_keeps_its_energy_and_momentum():
    robot = pafp.load_robot("trolley2")

    def rate(t, x):
        return np.append(x[3:], pafp.forward_dynamics(robot, x[:3], x[3:], np.zeros(3)))

    found = solve_ivp(
        rate, (0, 5), [0, 0.1, 0, 0, 0, 0], "DOP853", range(6), rtol=1e-11, atol=1e-11
    )
    q, qd = np.split(found.y.T, 2, axis=1)
    assert_allclose(q[1], [-0.048217, 2.796757, -2.832952], atol=1e-6)
    energy = dynamics.kinetic_energy(robot, q, qd) + dynamics.potential_energy(robot, q)
    assert_allclose(energy, 9.760991, atol=1e-6)
    assert abs((pafp.mass_matrix(robot, q)[:, 0] * qd).sum(axis=1)).max() < 1e-8


ROBOTS = {
    "stanford": pafp.load_robot("stanford"),
    "quadratic friction": pafp.load_robot("reis_v15_table4"),
    "mimic": gripper_arm(),
    "wet tree": submerged(random_tree(7, 5)),
}


@pytest.mark.parametrize("name", ROBOTS)
def test_exported_python_equals_the_kernels(name, tmp_path):
    robot = ROBOTS[name]
    dynamics.export_dynamics(robot, tmp_path / "model.py")
    module = runpy.run_path(str(tmp_path / "model.py"))
    q, qd, tau = np.random.default_rng(0).normal(size=(3, robot.n_joints))
    mass, bias = module["dynamics"](q, qd)
    assert_close(mass, pafp.mass_matrix(robot, q), 1e-13)
    assert_close(bias, pafp.inverse_dynamics(robot, q, qd, 0 * q), 1e-13)
    rate = module["state_derivative"](np.append(q, qd), tau)
    assert_close(rate, np.append(qd, pafp.forward_dynamics(robot, q, qd, tau)), 1e-10)


def test_exported_c_equals_the_kernels(run, tmp_path):
    run("info", "reis_v15_table4", "-o", tmp_path / "model.c")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "model.c", "-o", "model.so", "-lm"], cwd=tmp_path, check=True
    )
    q, qd, bias, *_ = rows = np.random.default_rng(0).normal(size=(6, 3))
    ctypes.CDLL(tmp_path / "model.so").dynamics(*(x.ctypes for x in (q, qd, rows[3:], bias)))
    assert_close(rows[3:], pafp.mass_matrix(ROBOTS["quadratic friction"], q), 1e-13)
    assert_close(bias, pafp.inverse_dynamics(ROBOTS["quadratic friction"], q, qd, 0 * q), 1e-13)


def test_without_sympy_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(pafp.PafpError, match="extra 'sympy'"):
        dynamics.symbolic_dynamics(ROBOTS["stanford"])
