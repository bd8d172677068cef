"""predictive, feedforward and reference lead. Fixed figures are an independent program's."""

import csv

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import assert_close
from support.robots import random_tree, standing, wavy_move
from support.tracking import best_with_lead, scheduled_error

import pafp

BOTH = ["predictive", "feedforward"]
ARM, DT = random_tree(3, 3, chain=True).without_friction(), 0.005


def reference(t):
    """Quadratics, which every interpolation gets right."""
    t, qd, qdd = np.asarray(t)[..., None], np.array([0.9, -0.4, 0.6]), np.array([-3.0, 5.0, 2.0])
    return 0.3 + qd * t + qdd * t**2 / 2, qd + qdd * t, qdd + 0 * t


def held(state, tau, seconds):
    def slope(t, x):
        return np.r_[x[3:], pafp.forward_dynamics(ARM.with_payload(0.2), x[:3], x[3:], tau)]

    return solve_ivp(slope, (0, seconds), state, rtol=1e-11, atol=1e-12).y[:, -1]


def compare_with(positions, **options):
    """All but the last samples, whose reference lies beyond the move."""
    t = DT * np.arange(len(positions) + 6)
    move = pafp.Trajectory(t, *reference(t))
    run = pafp.simulate(ARM, move, plant=pafp.Plant(payload=0.2), **options)
    assert_close(run.error[:-6], move.q[:-6] - positions, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("lag", "delay"), [(0, None), (1, 0.005), (3, [0.002, 0.0101, 0.007])])
def test_predictive_agrees_with_a_plain_loop(lag, delay):
    state, positions = np.concatenate(reference(0)[:2]), []
    demands, torques = [reference(0)[2]] * lag, [pafp.inverse_dynamics(ARM, *reference(0))] * lag
    for k in range(20):
        x, v = np.split(state, 2)
        positions.append(x)
        for a in demands[k:]:
            x, v = x + v * DT + a * DT**2 / 2, v + a * DT
        q, qd, _ = reference((k + lag) * DT)
        a = reference((k + lag + 0.5) * DT)[2] + 100 * (q - x) + 20 * (qd - v)
        demands.append(a)
        middle = x + v * DT / 2 + a * DT**2 / 8, v + a * DT / 2, a
        torques.append(pafp.inverse_dynamics(ARM, *middle))
        state = held(state, torques[k], DT)
    compare_with(positions, scheme="predictive", delay=delay)


def test_feedforward_agrees_with_a_plain_loop():
    state, positions, delay = np.concatenate(reference(0)[:2]), [], 0.001
    tau = pafp.inverse_dynamics(ARM, *reference(0))
    for k in range(20):
        positions.append(state[:3])
        q, qd, _ = reference(k * DT)
        # The inertia is exact every 10 ms, and linear between.
        around = reference(DT * np.array([k - k % 2, k + k % 2]))[0]
        inertia = 1 / np.einsum("kii->ki", np.linalg.inv(pafp.mass_matrix(ARM, around)))
        feedback = inertia.mean(axis=0) * (100 * (q - state[:3]) + 20 * (qd - state[3:]))
        state = held(state, tau, delay)
        tau = pafp.inverse_dynamics(ARM, *reference((k + 0.5) * DT + delay)) + feedback
        state = held(state, tau, DT - delay)
    compare_with(positions, scheme="feedforward", delay=delay)


@pytest.mark.parametrize("scheme", BOTH)
def test_in_open_loop_they_are_exact(scheme):
    robot, move = random_tree(1, 7), wavy_move(7)
    expected = pafp.inverse_dynamics(robot, move.q, move.qd, move.qdd)
    assert_close(pafp.torques(robot, move, scheme=scheme), expected, 1e-12)


@pytest.mark.parametrize("bus", [None, pafp.Bus(loss=0.2, numbers="float32", speed_noise=0.01)])
@pytest.mark.parametrize(("scheme", "lag"), [("predictive", 3), ("feedforward", 1)])
def test_a_push_reaches_the_efforts_only_after_the_delay(scheme, lag, bus):
    """The push acts from sample 20 on, so sample 21 is the first to show it."""
    move = wavy_move(3, 40)

    def run(force):
        plant = pafp.Plant(external=lambda t, q, qd: np.full(6, force * (t > 19.5 * DT)))
        return pafp.simulate(ARM, move, scheme=scheme, bus=bus, plant=plant, delay=lag * DT).tau

    differs = (run(0.0) != run(1.0)).any(axis=1)
    assert np.argmax(differs) == 21 + lag


@pytest.mark.parametrize(
    ("scheme", "expected"), [("exact", 0.68), ("pafp1", 0.89), ("pafp2", 0.25), ("binder", 2.1)]
)
def test_the_best_lead_matches_an_independent_program(stanford, scheme, expected):
    assert best_with_lead(stanford, scheme) == pytest.approx(expected, rel=0.1)


def test_predictive_is_far_closer_than_pafp2(stanford):
    ours = scheduled_error(stanford, "predictive")
    assert 100 * ours <= scheduled_error(stanford, "pafp2")
    assert 10 * ours <= best_with_lead(stanford, "pafp2")


@pytest.mark.parametrize(
    ("scheme", "delay", "expected"), [("predictive", 0.015, 0.012), ("feedforward", 0.001, 0.003)]
)
def test_tracking_matches_an_independent_program(stanford, scheme, delay, expected):
    """To the digits that it gave."""
    run = pafp.simulate(
        stanford, pafp.load_trajectory("sweep", stanford), scheme=scheme, delay=delay
    )
    assert run.relative_rms_percent.max() == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("scheme", "delay"),
    [("predictive", 0), ("predictive", 0.015), ("feedforward", 0.001), ("feedforward", 0.007)],
)
def test_the_margin_is_where_the_loop_starts_to_ring(scheme, delay):
    robot, move = pafp.load_robot("planar2"), standing([0.3, 1.0], 20, DT)
    options = {"scheme": scheme, "delay": delay}
    scales = pafp.stability(robot, move, points=1, **options).gain_margin * np.array([0.98, 1.04])
    runs = pafp.simulate_many(
        robot, move, kp=100 * scales, kv=20 * scales, command=move.q + 1e-6, **options
    )
    assert [run.diverged or abs(run.qd).max() > 0.01 for run in runs] == [False, True]


def test_studies_take_the_schemes_and_a_lead(stanford, mun1, tmp_path):
    (tmp_path / "study.toml").write_text(
        'kind = "tracking"\n[grid]\nrobot = "stanford"\ntrajectory = "mun1"\n'
        'scheme = ["pafp2", "predictive", "feedforward"]\ncompute = 0.004\ndelay = "schedule"\n'
        'lead = ["none", "auto", 0.004]\nkv = [20, 30]\n'
    )
    pafp.run_study(tmp_path / "study.toml", tmp_path / "out")
    rows = csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines())
    rows = [row for row in rows if row["joint"] == "joint2"]
    assert len(rows) == 18
    for row in rows:
        lead = {"none": 0, "auto": "auto", "0.004": 0.004}[row["lead"]]
        options = {"scheme": row["scheme"], "kv": float(row["kv"]), "lead": lead}
        run = pafp.simulate(
            stanford, mun1, bus=pafp.Bus(compute=0.004), delay="schedule", **options
        )
        assert float(row["rms"]) == pytest.approx(run.rms[1], rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--lead -1e-3", "lead"),
        ("--lead 5", "lead is in seconds"),
        ("--lead soon", "not 'soon'"),
        ("--lead 0.01 --controller pid", "lead is for computed torque"),
    ],
)
def test_a_bad_lead(run, options, message):
    assert message in run("simulate", "planar2", "sweep", *options.split(), status=2)[1]
