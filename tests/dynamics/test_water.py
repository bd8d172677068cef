from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support import assert_close
from support.robots import (
    gripper_arm,
    random_tree,
    same_dynamics,
    submerged,
    wavy_move,
    with_limits,
)

import pafp
from pafp import dynamics
from pafp.pipeline.bus_timing import period_on_bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schemes import find_scheme

LINK = """
[[link]]
a = 0.5
mass = 10
center = [-0.25, 0, 0]
inertia = [0.0125, 0.21458333333333333, 0.21458333333333333]
hull = { radius = 0.05, length = 0.5 }
"""


@pytest.fixture
def cylinders(tmp_path):
    def load(count, old="", new=""):
        text = 'convention = "standard"\ngravity = [0, -9.81, 0]\n' + LINK.replace(old, new) * count
        (tmp_path / "wet.toml").write_text(text)
        return pafp.load_robot(tmp_path / "wet.toml")

    return load


def test_one_cylinder_in_closed_form(cylinders):
    wet = cylinders(1).with_gravity((0, 0, 0))
    assert pafp.inverse_dynamics(wet, [0.3], [2], [0])[0] == pytest.approx(3.52344, abs=5e-6)
    added = pafp.mass_matrix(wet, [0.3]) - pafp.mass_matrix(wet.with_water(0), [0.3])
    assert added[0, 0] == pytest.approx(0.335430, abs=5e-7)
    in_a_current = pafp.inverse_dynamics(wet.with_water(1025, (0, 2, 0)), [0], [0], [0])
    assert in_a_current[0] == pytest.approx(-1025 * 1.1 * 0.05 * 2**2 * 0.5**2 / 2)
    neutral = cylinders(2, "length = 0.5", f"length = 0.5, volume = {10 / 1025}")
    assert abs(pafp.inverse_dynamics(neutral, [0.3, 0.6], [0, 0], [0, 0])).max() < 1e-12


def test_two_links_effect_by_effect(cylinders):
    state = [0.3, 0.6], [1, -0.5], [0.5, 1]
    dry, wet = (pafp.inverse_dynamics(cylinders(2).with_water(rho), *state) for rho in (0, 1025))
    expected = [
        [91.0557, -34.4288, 2.5261, 6.6937, 65.8468],
        [17.726, -6.1364, 1.4638, 2.3896, 15.4431],
    ]
    found = [dry, *dynamics.water_efforts(cylinders(2), *state), wet]
    assert_allclose(np.transpose(found), expected, atol=6e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_kernels_agree_with_kane_and_with_each_other(seed):
    bare = random_tree(seed, depth_first=seed % 2) if seed else gripper_arm()
    robot = submerged(bare.without_friction(), seed)
    q, qd, qdd = np.random.default_rng(seed).uniform(-1, 1, (3, 11, robot.n_joints))
    tau = pafp.inverse_dynamics(robot, q, qd, qdd)
    assert_close(tau, dynamics.kane(robot, q, qd, qdd), 1e-12)
    assert_close(pafp.forward_dynamics(robot, q, qd, tau), qdd, 1e-9)
    mass = pafp.mass_matrix(robot, q)
    assert_close(
        (mass @ qdd[..., None])[..., 0], tau - pafp.inverse_dynamics(robot, q, qd, 0 * q), 1e-11
    )
    assert_close(
        np.einsum("ki,kij,kj->k", qd, mass, qd) / 2, dynamics.kinetic_energy(robot, q, qd), 1e-12
    )


@pytest.mark.parametrize("drag", [0, 1.1])
def test_energy_is_conserved_without_drag_and_falls_with_it(drag):
    robot = submerged(random_tree(5, 4).without_friction(), drag=drag).with_water(1000)

    def rate(t, x):
        return np.append(x[4:], pafp.forward_dynamics(robot, x[:4], x[4:], np.zeros(4)))

    q, qd = np.split(
        solve_ivp(rate, (0, 1.5), np.ones(8), "DOP853", rtol=1e-11, atol=1e-11).y.T, 2, 1
    )
    energy = dynamics.kinetic_energy(robot, q, qd) + dynamics.potential_energy(robot, q)
    assert (np.diff(energy) < 0).all() if drag else np.ptp(energy) < 1e-8 * abs(energy).max()


@pytest.mark.parametrize("scheme", [name for name in pafp.SCHEMES if name != "bejczy"])
def test_every_scheme_tends_to_the_wet_efforts(scheme):
    robot, move = submerged(random_tree(3, 6)), wavy_move(6, 20, dt=1e-6)
    exact = pafp.inverse_dynamics(robot, move.q, move.qd, move.qdd)
    assert_close(pafp.torques(robot, move, scheme=scheme), exact, 1e-4)
    move = wavy_move(6, 20)
    by_message = pafp.torques(robot, move, scheme=scheme, bus=pafp.Bus(latency=1e-9))
    assert_close(pafp.torques(robot, move, scheme=scheme), by_message, 1e-12)


def test_bejczy_the_closed_loop_and_the_bus_know_of_the_water(cylinders):
    wet, move = cylinders(2), wavy_move(2, 200)
    rest = 0 * move.q
    expected = pafp.inverse_dynamics(wet, move.q, rest, rest)
    expected += np.einsum("kii->ki", pafp.mass_matrix(wet, move.q)) * move.qdd
    assert_close(pafp.torques(wet, move, scheme="bejczy"), expected, 1e-12)
    aware, unaware = (
        pafp.simulate(m, move, scheme="exact", plant=wet) for m in (wet, wet.with_water(0))
    )
    assert (20 * aware.rms < unaware.rms).all()
    can, scheme = Hardware.of("can"), find_scheme("pafp1")
    assert period_on_bus(wet, scheme, can) > period_on_bus(wet.with_water(0), scheme, can)


def test_time_scaling_in_a_current(cylinders):
    robot = with_limits(cylinders(2).with_water(1025, (0.8, -0.5, 0)), effort=150)
    law = pafp.motion.polynomial_law([0, 1], [[0, 0], [1.5, -1]])
    move = law.sample(1e-4, duration=pafp.motion.fastest_duration(robot, law))
    assert abs(pafp.torques(robot, move, scheme="exact")).max() == pytest.approx(150, rel=1e-4)


@pytest.mark.parametrize("suffix", ["toml", "urdf"])
def test_hulls_survive_locking_and_saving(suffix, tmp_path):
    robot = submerged(random_tree(1, 5, chain=True), volume=0.002)
    locked = robot.with_locked({"j3": 0.4})
    state = np.random.default_rng(0).normal(size=(3, 4))
    whole = pafp.inverse_dynamics(robot, *np.insert(state, 3, [0.4, 0, 0], axis=1))
    assert_close(pafp.inverse_dynamics(locked, *state), np.delete(whole, 3), 1e-12)
    pafp.save_robot(locked, tmp_path / f"wet.{suffix}")
    same_dynamics(locked, pafp.load_robot(tmp_path / f"wet.{suffix}"))


def test_bad_water(cylinders):
    with pytest.raises(pafp.InputError, match="link 1: radius must be at least 0"):
        cylinders(1, "0.05", "-0.05")
    with pytest.raises(pafp.InputError, match="Did you mean 'radius'"):
        cylinders(1, "radius", "radios")
    dry = cylinders(1)
    with pytest.raises(pafp.InputError, match="has a hull"):
        replace(dry, links=[replace(dry.links[0], hulls=())]).with_water(1000)
