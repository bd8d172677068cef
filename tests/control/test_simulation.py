from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import assert_close
from support.pushing import Push
from support.robots import ACTUAL1, ACTUAL2, random_tree, slider, standing, thesis_arm, wavy_move

import pafp
from pafp.control import MRAC, PID, CommandTuning, ComputedTorque, Impedance


@pytest.mark.parametrize(
    ("gains", "expected"),
    [
        (ACTUAL1, [0.047, 0.575, 0.279, 0.149, 0.669, 0.070]),
        (ACTUAL2, [0.016, 0.191, 0.102, 0.075, 0.222, 0.023]),
    ],
)
def test_tracking_matches_an_independent_program(mun1, gains, expected):
    run = pafp.simulate(thesis_arm(), mun1, integrator="thesis", **gains)
    assert run.relative_rms_percent == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("integrator", ["thesis", "rk4"])
@pytest.mark.parametrize("scheme", ["exact", "pafp1", "pafp2", "binder"])
def test_high_gains_make_some_schemes_diverge(mun1, scheme, integrator):
    run = pafp.simulate(thesis_arm(), mun1, scheme=scheme, integrator=integrator, **ACTUAL2)
    assert run.diverged == (scheme in ("pafp2", "binder"))
    assert run.diverged_at == (mun1.t[len(run.t)] if run.diverged else None)
    assert np.isfinite([run.q, run.qd, run.tau]).all()


def test_absurd_gains_give_no_nan(stanford, mun1):
    run = pafp.simulate(stanford, mun1, kp=1e308, kv=1e308)
    assert run.diverged
    assert np.isfinite([run.q, run.qd, run.tau]).all()


@pytest.mark.parametrize(
    "scheme", [s for s in pafp.SCHEMES if s not in ("predictive", "feedforward", "hosted")]
)
def test_the_controller_is_the_scheme_on_the_actual_state(scheme):
    robot, move = random_tree(2, 5), wavy_move(5)
    run = pafp.simulate(robot, move, scheme=scheme, kp=30, kv=8, friction_from="measured")
    demand = move.qdd + 30 * (move.q - run.q) + 8 * (move.qd - run.qd)
    seen = pafp.Trajectory(run.t, run.q, run.qd, demand)
    assert_close(
        run.tau,
        pafp.torques(
            robot,
            seen,
            scheme=scheme,
            reference=pafp.Trajectory(*(x[: len(seen)] for x in vars(move).values())),
        ),
        1e-10,
    )


def test_rk4_follows_the_plant_under_a_held_torque():
    robot, move = random_tree(4, 4).without_friction(), wavy_move(4, samples=2, dt=0.02)
    run = pafp.simulate(robot, move, substeps=8)

    def slope(t, x):
        return np.r_[x[4:], pafp.forward_dynamics(robot, x[:4], x[4:], run.tau[0])]

    end = solve_ivp(slope, (0, 0.02), np.r_[run.q[0], run.qd[0]], rtol=1e-12, atol=1e-13).y[:, -1]
    assert_close(np.r_[run.q[1], run.qd[1]], end, 1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kp": [1, 2]}, "kp has 2 values; expected one number, or 6"),
        ({"kv": -1}, "kv must not be negative"),
        ({"kp": np.nan}, "finite"),
        ({"integrator": "euler"}, "unknown integrator"),
        ({"substeps": 0}, "substeps"),
        ({"scheme": "none"}, "unknown scheme"),
    ],
)
def test_bad_options_are_refused(stanford, mun1, options, message):
    with pytest.raises(pafp.InputError, match=message):
        pafp.simulate(stanford, mun1, **options)


@pytest.mark.parametrize("scheme", ["pafp2", "forecast", "bejczy"])
def test_rollouts_in_lanes_equal_single_runs(stanford, mun1, scheme):
    kv = np.linspace(10, 500, 11)
    runs = pafp.simulate_many(stanford, mun1, scheme=scheme, kp=kv, kv=kv, substeps=1, threads=2)
    assert {run.diverged for run in runs} == {True, False}
    for run, gain in zip(runs, kv, strict=True):
        alone = pafp.simulate(stanford, mun1, scheme=scheme, kp=gain, kv=gain, substeps=1)
        assert np.array_equal([run.q, run.tau], [alone.q, alone.tau])


FAULTY = pafp.Bus(loss=0.1, jitter=0.004, numbers="float32", position_noise=1e-5)
LIMITED = pafp.Plant(velocity_limit=1.6, effort_limit=40, encoder=1e5, payload=0.2)


@pytest.mark.parametrize("friction", [True, False])
@pytest.mark.parametrize(
    ("controller", "options"),
    [
        (ComputedTorque(scheme="compensated", bus=FAULTY), {"delay": [0, 0.002, 0.007]}),
        (ComputedTorque(scheme="lookahead"), {"plant": LIMITED}),
        (ComputedTorque(predictor=lambda history, age: history[-2:].mean(axis=0)), {}),
        (ComputedTorque(scheme="predictive", bus=FAULTY), {"delay": 0.012}),
        (ComputedTorque(scheme="feedforward", lead=0.002), {"delay": 0.001}),
        (PID(ki=50), {"plant": pafp.Plant(external=lambda t, q, qd: np.r_[-qd, q])}),
        (MRAC(adaptation=10), {}),
        (CommandTuning(), {"delay": 0.001}),
        (Impedance(), {"plant": pafp.Plant(external=[20, 0, 0, 0, 0, 0])}),
    ],
    ids=[
        "bus",
        "limits",
        "predictor",
        "predictive",
        "feedforward",
        "pid",
        "mrac",
        "tuned",
        "impedance",
    ],
)
def test_every_part_runs_in_lanes(controller, options, friction):
    robot, move = random_tree(1, 3, chain=True), wavy_move(3, 30)
    robot, kv = robot if friction else robot.without_friction(), np.geomspace(5, 2000, 9)
    runs = pafp.simulate_many(robot, move, kp=5 * kv, kv=kv, controller=controller, **options)
    for run, gain in zip(runs, kv, strict=True):
        gains = {"kp": 5 * gain, "kv": gain}
        gains = {"servo": replace(controller.servo, **gains)} if controller.servo else gains
        alone = pafp.simulate(robot, move, controller=replace(controller, **gains), **options)
        assert np.array_equal([run.q, run.tau], [alone.q, alone.tau])
        assert run.cause == alone.cause


def test_rollouts_need_a_built_in_controller():
    with pytest.raises(pafp.InputError, match="call simulate for each"):
        pafp.simulate_many(slider(), standing([0], 1, 0.1), kp=[1], kv=[1], controller=Push(abs))


@pytest.mark.parametrize(
    ("options", "joint", "cause"),
    [
        ({"kv": [20, 20, 20, 20, 900, 20], "scheme": "exact"}, "joint5", "too high for a period"),
        ({"kv": 100, "delay": 0.03, "scheme": "exact"}, None, "a delay of 30 ms"),
        ({"scheme": "pafp2", **ACTUAL2}, None, "stale messages of pafp2"),
        ({"plant": pafp.Plant(effort_limit=[99, 99, 1e-3, 99, 99, 99])}, None, "saturated"),
        ({"controller": Push(lambda t: [0, np.inf, 0, 0, 0, 0])}, "joint2", "not finite"),
    ],
)
def test_a_run_that_diverges_names_the_joint_and_the_cause(mun1, options, joint, cause):
    run = pafp.simulate(thesis_arm(), mun1, **options)
    assert run.diverged_joint in ([joint] if joint else run.joints)
    assert cause in run.cause


def test_what_a_callback_raises_reaches_the_caller(stanford, mun1):
    def broken(*arguments):
        raise ZeroDivisionError

    for options in ({"predictor": broken}, {"plant": pafp.Plant(external=broken)}):
        with pytest.raises(ZeroDivisionError):
            pafp.simulate(stanford, mun1, **options)
