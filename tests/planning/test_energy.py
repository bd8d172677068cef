"""Energy models and the Reis loop, against Field's thesis."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.robots import same_dynamics, slider, standing, with_drives, with_limits

import pafp
from pafp import motion, planning

START, GOAL = [0.7853, -0.7853, -0.524], [-2.356, -0.7853, -0.524]
TABLE_13 = [
    [(0.7853, 0), (0, -0.2), (-0.7853, -0.1), (-1.5708, -0.2), (-2.356, 0)],
    [
        *[(-0.7853, 0), (-0.9116, -0.286), (-1.178, -0.1), (-1.3427, -0.1143), (-1.4708, 0)],
        *[(-1.3497, 0.0031), (-1.2223, 0.1897), (-0.9323, 0.2938), (-0.7853, 0)],
    ],
    [(-0.524, 0), (-0.527, -0.001), (-0.52703, 0), (-0.527, 0.101), (-0.524, 0)],
]
REIS_MOVES = {
    "cubic": motion.polynomial_law([0, 20], [START, GOAL], degree=3),
    "table 11": motion.spline_law(
        [0, 10, 20], [START, [-0.764987, -1.582175, -0.53025], GOAL], degree=3
    ),
    "table 13": planning.phase_law(TABLE_13, duration=20),
}


def test_the_three_link_cubic_under_each_amplifier():
    robot = pafp.load_robot("three_link")
    move = motion.polynomial_law([0, 10], [[0, 0, 0], [0.8, 0.8, -0.8]], degree=3).sample()
    assert planning.energy_use(robot, move).total == pytest.approx(210.5, rel=0.02)
    for amplifier, joules in [("linear", 207.2), ("linear-supply", 183), ("pwm", 29)]:
        motor = pafp.Motor(amplifier=amplifier, torque_constant=0.4, resistance=2, supply=24)
        use = planning.energy_use(with_drives(robot, motor=motor), move)
        assert use.total == pytest.approx(joules, abs=0.5)


@pytest.mark.parametrize(
    ("name", "printed", "slack", "table_4"),
    [("cubic", 3302, 0.03, 1936), ("table 11", 1734, 0.03, 2226), ("table 13", 844, 0.2, 1172)],
)
def test_the_energies_of_table_14(name, printed, slack, table_4):
    robot, move = pafp.load_robot("reis_v15"), REIS_MOVES[name].sample(0.01)
    run, use = planning.reis_loop(robot, move)
    assert_allclose([planning.energy_use(robot, move).total, use.total], printed, rtol=slack)
    assert use.feasible
    assert run.peak.max() < 0.06
    other = planning.reis_loop(pafp.load_robot("reis_v15_table4"), move)[1]
    assert other.total == pytest.approx(table_4, rel=0.01)


def test_a_move_that_saturates_the_current_is_not_feasible():
    robot, move = pafp.load_robot("reis_v15"), REIS_MOVES["cubic"].sample(duration=0.5)
    use = planning.reis_loop(robot, move)[1]
    assert not use.feasible
    assert not planning.energy_use(robot, move).feasible
    assert abs(use.current).max() == pytest.approx(18.2)


def test_closed_forms():
    move = motion.polynomial_law([0, 2], [0, 1.57], degree=3).sample(1e-4)
    use = planning.energy_use(slider(1.0), move)
    assert use.total == pytest.approx(1.125 * (1.57 / 2) ** 2, rel=1e-6)
    assert np.isnan(use.current).all()
    held = slider(gear_ratio=-10, motor=pafp.Motor(torque_constant=0.5, resistance=3))
    use = planning.energy_use(held, standing([0], 2, 0.1), tau=np.full((21, 1), 10))
    assert_allclose([use.current[0, 0], use.total], [-2, 3 * 4 * 2])


def test_quadratic_friction_opposes_both_directions():
    cart, qd = slider(2.0, quadratic_friction=5), np.array([[2.0], [-3.0]])
    assert_allclose(pafp.inverse_dynamics(cart, qd, qd, 0 * qd), [[20], [-45]])
    assert_allclose(pafp.forward_dynamics(cart, qd, qd, 0 * qd), [[-10], [22.5]])
    assert not pafp.inverse_dynamics(cart.without_friction(), qd, qd, 0 * qd).any()


@pytest.mark.parametrize("suffix", ["toml", "urdf"])
@pytest.mark.parametrize("name", ["three_link", "reis_v15_table4", "little_giant"])
def test_drives_survive_saving(name, suffix, tmp_path):
    robot = pafp.load_robot(name)
    pafp.save_robot(robot, tmp_path / f"arm.{suffix}")
    again = pafp.load_robot(tmp_path / f"arm.{suffix}")
    assert [link.drive for link in again.links] == [link.drive for link in robot.links]
    same_dynamics(robot, again)


def test_sizing_against_a_quintics_closed_form(run):
    move = motion.polynomial_law([0, 1], [0, 1]).sample(1e-4)
    found = planning.actuator_sizing(with_limits(slider(2.0), effort=10), move)
    figures = [found.peak_velocity, found.peak_effort, found.rms_effort, found.joules]
    assert_allclose(np.ravel(figures), [1.875, 2 * 5.7735, 2 * 4.1404, 1.875**2], rtol=1e-4)
    assert not found.fits
    assert "EXCEEDS" not in run("plan", "size", "reis_v15", "sweep", "--fastest")[0]
