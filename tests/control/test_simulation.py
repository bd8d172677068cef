import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import assert_close
from support.robots import ACTUAL1, ACTUAL2, random_tree, thesis_arm, wavy_move

import pafp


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


@pytest.mark.parametrize("scheme", pafp.SCHEMES)
def test_the_controller_is_the_scheme_on_the_actual_state(scheme):
    robot, move = random_tree(2, 5), wavy_move(5)
    run = pafp.simulate(robot, move, scheme=scheme, kp=30, kv=8)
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
