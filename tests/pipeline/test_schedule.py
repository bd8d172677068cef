import json

import numpy as np
import pytest
from support import assert_close
from support.processes import command, succeed
from support.robots import random_tree

import pafp
from pafp.pipeline.schedule import tree_of, waits
from pafp.pipeline.schemes import scheduled


@pytest.mark.parametrize("n", [2, 3, 6, 25])
def test_chains(n):
    robot = pafp.load_robot(f"chain:{n}")
    expected = {
        "exact": (2 * n + 3, 2 * n + 3, n + 4),
        "pafp1": (5, 5, n + 4),
        "pafp2": (5, 5, n + 4),
        "case3": (5, n + 4, 5),
        "binder": (5, 5, 5),
    }
    for scheme, values in expected.items():
        found = pafp.timing(robot, scheme=scheme)
        assert (found.period, found.latency[0], found.latency[-1]) == values
        assert found.utilization == pytest.approx(5 / values[0])


def test_latency_is_paid_on_every_hop_or_spread_over_the_buffers(stanford):
    assert pafp.timing(stanford, scheme="exact", latency=0.5).period == 15 + 10 * 0.5
    assert pafp.timing(stanford, latency=1.5).period == 5
    assert pafp.timing(stanford, latency=4).period == pytest.approx((15 + 10 * 4) / 6)


@pytest.mark.parametrize("scheme", ["exact", "pafp1", "case3", "binder"])
@pytest.mark.parametrize("seed", range(3))
def test_a_free_running_tree_settles_at_the_period(seed, scheme):
    robot, costs = random_tree(seed, 7), np.random.default_rng(seed).uniform(0.1, 2, 5)
    graph, start = list(waits(tree_of(robot), scheduled(scheme))), np.zeros((401, 7, 5))
    for k in range(401):
        for wait in sorted(graph, key=lambda wait: -wait.age):
            if wait.age <= k:
                ready = start[k - wait.age][wait.before] + costs[wait.before[1]] + 3 * wait.hops
                start[k][wait.after] = max(start[k][wait.after], ready)
    period = pafp.timing(robot, scheme=scheme, costs=costs, latency=3).period
    assert_close((start[400] - start[50]).max() / 350, period, 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_predictive_never_runs_two_stages_at_once_nor_one_too_early(seed):
    robot = random_tree(seed, 7, chain=not seed)
    costs = np.random.default_rng(seed).uniform(0.1, 2, 5)
    found = pafp.timing(robot, scheme="predictive", costs=costs, latency=0.3, samples=20)
    start, end = found.start, found.end
    assert found.period == pytest.approx(costs.sum())
    assert (start[:, :, 1:] >= end[:, :, :-1] - 1e-9).all()
    assert (end[:, :, -1] <= found.period * np.arange(20)[:, None] + found.latency + 1e-9).all()
    for i, link in enumerate(robot.links):
        order = np.argsort(start[:, i], axis=None)
        assert (start[:, i].flat[order[1:]] >= end[:, i].flat[order[:-1]] - 1e-9).all()
        if link.parent >= 0:
            assert (start[:, i, :3] >= end[:, link.parent, :3] + 0.3 - 1e-9).all()
            assert (start[:, link.parent, 3:] >= end[:, i, 3:] + 0.3 - 1e-9).all()


def test_the_overlapped_schemes_have_pafps_period(stanford):
    for scheme, latency in (("predictive", 25), ("feedforward", 1)):
        found = pafp.timing(stanford, scheme=scheme)
        assert (found.period, found.latency.tolist()) == (5, [latency] * 6)


@pytest.mark.slow
@pytest.mark.mpi
def test_predictive_keeps_that_period_on_six_ranks():
    options = ("--scheme", "predictive", "--unit", 0.005, "--json")
    runs = (command("timing", "stanford", "--measure", *options) for _ in range(3))
    # A busy machine can only lengthen the sleeps, so one good run of three is proof.
    periods = (json.loads(succeed(run))["measured"]["period"] for run in runs)
    assert any(5 <= period < 6.5 for period in periods)  # exact takes 15


def test_bad_settings_are_refused(stanford):
    for options in ({"scheme": "bejczy"}, {"costs": [1, 2]}, {"costs": 0}, {"latency": -1}):
        with pytest.raises(pafp.InputError):
            pafp.timing(stanford, **options)


@pytest.mark.slow
@pytest.mark.mpi
def test_measuring_starts_its_ranks_and_cannot_beat_the_model(tmp_path):
    options = ("--scheme", "exact", "--unit", 0.002, "--json", "--plot", tmp_path / "gantt.png")
    found = json.loads(succeed(command("timing", "chain:3", "--measure", *options)))
    assert found["measured"]["latency"][0] >= found["latency"][0] == found["period"] == 9
    assert (tmp_path / "gantt.png").exists()
