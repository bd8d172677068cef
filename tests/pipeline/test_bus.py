import json
from dataclasses import replace

import numpy as np
import pytest
from support import assert_close
from support.robots import ACTUAL1, ACTUAL2, random_tree, thesis_arm, wavy_move

import pafp
from pafp.motion.mun import KNOTS, POINTS

PIPELINED = [name for name in pafp.SCHEMES if name != "bejczy"]
TREE, MOVE = random_tree(1, 7), wavy_move(7)
PAIR = random_tree(0, 2, chain=True)
SLIDES = replace(PAIR, links=[replace(link, type="prismatic") for link in PAIR.links])


@pytest.mark.parametrize("scheme", PIPELINED)
def test_a_harmless_bus_changes_nothing(scheme):
    plain = pafp.torques(TREE, MOVE, scheme=scheme)
    assert np.array_equal(pafp.torques(TREE, MOVE, scheme=scheme, bus="ideal"), plain)
    assert_close(pafp.torques(TREE, MOVE, scheme=scheme, bus=pafp.Bus(latency=1e-6)), plain, 1e-12)


@pytest.mark.parametrize("bus", [None, pafp.Bus(loss=0.2, jitter=0.01, speed_noise=0.01)])
@pytest.mark.parametrize("scheme", PIPELINED)
def test_causality(scheme, bus):
    later = (np.arange(len(MOVE)) > 20)[:, None]
    changed = pafp.Trajectory(MOVE.t, MOVE.q + later, MOVE.qd - later, MOVE.qdd + later)
    a, b = (pafp.torques(TREE, m, scheme=scheme, bus=bus, reference=MOVE) for m in (MOVE, changed))
    assert np.array_equal(a[:21], b[:21])
    if scheme in (
        "feedforward",
        "hosted",
    ):  # its torques are the reference's, whatever the arm does
        assert np.array_equal(a, b)
    else:
        assert not np.allclose(a[21], b[21])


@pytest.mark.parametrize(("bus", "age"), [(pafp.Bus(latency=0.009), 3), (pafp.Bus(loss=1), 60)])
def test_latency_and_loss_age_the_buffer(bus, age):
    """Two hops of 9 ms need four periods of 5 ms: this sample's, and three more."""
    t, rest = MOVE.t, np.zeros((61, 2))
    move = pafp.Trajectory(t, rest, rest, np.outer(t, [0, 1]))
    exact, late = pafp.torques(SLIDES, move, scheme="exact"), pafp.torques(SLIDES, move, bus=bus)
    assert_close(late[age:, 0], exact[:-age, 0], 1e-12)
    if not bus.loss:  # a ramp is extrapolated without error, whatever its age
        ahead = pafp.torques(SLIDES, move, scheme="compensated1", bus=bus)
        assert_close(ahead[5:], exact[5:], 1e-12)


def test_number_formats_and_presets():
    assert pafp.Bus(numbers="fixed16").encode(np.array([0.123, 1e6])) == pytest.approx(
        [0.12, 327.67]
    )
    assert pafp.Bus.preset("can").transmit_time(6) == pytest.approx(3 * 135e-6)


def test_a_users_predictor():
    def linear(history, age):
        return history[-1] + age * (history[-1] - history[max(len(history) - 2, 0)])

    held, mine = (
        pafp.compare(PAIR, wavy_move(2), schemes="pafp1", predictor=p).rms["pafp1"]
        for p in (None, linear)
    )
    assert mine.max() < held.max() / 2
    with pytest.raises(pafp.InputError, match="predictor's result has shape"):
        pafp.torques(TREE, MOVE, predictor=lambda history, age: history)


def gain_over_pafp2(move):
    errors = pafp.compare(thesis_arm(), move, schemes=["pafp2", "compensated"]).relative_rms_percent
    return errors["pafp2"].max() / errors["compensated"].max()


def test_compensated_beats_pafp2(stanford):
    assert gain_over_pafp2(pafp.load_trajectory("mun1", stanford, dt=0.001)) >= 5
    assert gain_over_pafp2(pafp.motion.spline_law(2 * KNOTS, POINTS, degree=7).sample()) >= 10


def test_lookahead_is_exact_on_the_reference_and_tracks_like_exact(mun1):
    robot = thesis_arm()
    assert_close(*(pafp.torques(robot, mun1, scheme=s) for s in ("lookahead", "exact")), 1e-10)
    ahead, exact = (
        pafp.simulate(robot, mun1, scheme=s, **ACTUAL1).rms for s in ("lookahead", "exact")
    )
    assert (ahead <= 1.5 * exact).all()


@pytest.mark.parametrize("scheme", ["exact", "pafp1", "pafp2", "binder"])
def test_the_predicted_gain_limit_is_the_simulated_one(scheme):
    """On a slow move; a fast one can leave its worst pose before an instability has grown."""
    robot, scales = thesis_arm(), np.geomspace(0.3, 5, 100)
    mun1 = pafp.load_trajectory("mun1", robot, duration=20)
    found = pafp.stability(robot, mun1, scheme=scheme, **ACTUAL2)
    runs = pafp.simulate_many(
        robot, mun1, scheme=scheme, **{k: np.outer(scales, g) for k, g in ACTUAL2.items()}
    )
    # Below the limit, higher gains only shrink the error; at it, the loop starts to ring.
    ringing = np.array([abs(run.qd - mun1.qd[: len(run.t)]).max() for run in runs])
    simulated = scales[np.argmax(ringing > 2 * np.minimum.accumulate(ringing))]
    assert found.gain_margin == pytest.approx(simulated, rel=0.15)
    assert found.stable == (scheme in ("exact", "pafp1"))


def timing(run, robot, scheme, bus, compute):
    options = ("--scheme", scheme, "--bus", bus, "--compute", compute, "--json")
    return json.loads(run("timing", robot, *options)[0])


def test_can_is_one_wire(run):
    """With trailers, five edges carry 40 bytes outward and 28 inward. Six joints each send a status
    of 8 and get a set point of 32, and there is a sync. Frames of 8 and 4 bytes take 135 and 95 us.
    """
    shared = timing(run, "puma560", "pafp1", "can", 0.001)
    wire = (5 * (8 * 135 + 95) + 6 * 5 * 135 + 135) * 1e-6
    assert shared["period"] == pytest.approx(wire / 0.8)
    assert shared["bus_load"] == pytest.approx(0.8)
    assert timing(run, "puma560", "pafp1", "can,max_load=1", 0.001)["period"] == pytest.approx(wire)
    assert shared["speedup"] <= 1.6
    assert timing(run, "puma560", "pafp1", "can,shared=false", 0.001)["speedup"] > 5


@pytest.mark.parametrize(
    ("values", "padded"), [(2, 8), (3, 12), (6, 24), (7, 32), (9, 48), (13, 64)]
)
def test_can_fd_pads_its_payload(values, padded):
    """34 bits at 1 Mbit/s; 38, and 10 for each stuffed byte, at 5 Mbit/s."""
    bus = pafp.Bus.preset("can-fd")
    assert bus.transmit_time(values) == pytest.approx(34e-6 + (38 + 10 * padded) / 5e6)
    assert bus.transmit_time(9) == pytest.approx(137.6e-6)
    assert bus.transmit_time(16 + values) == pytest.approx(169.6e-6 + bus.transmit_time(values))


def test_an_ethercat_hop_takes_a_cycle(run):
    assert timing(run, "puma560", "exact", "ethercat", 1e-6)["period"] >= 10 * 125e-6
    assert min(timing(run, "puma560", "predictive", "ethercat", 1e-6)["latency"]) >= 10 * 125e-6
    cycles = timing(run, "puma560", "pafp1", "ethercat", 2e-4)["period"] / 125e-6
    assert cycles == pytest.approx(round(cycles))
