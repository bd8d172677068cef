import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.processes import command, python, succeed
from support.robots import slider, with_limits

import pafp
from pafp import motion
from pafp.planning import Task, energy_use, phase_law, plan_move

THREE = pafp.load_robot("three_link")
TASK = Task(THREE, [0, 0, 0], [0.8, 0.8, -0.8])
ARC = np.array([(0, 0), (0.1, 0.2), (0.3, 0.3), (0.5, 0.3), (0.7, 0.2), (0.8, 0)])
TABLE_9 = [ARC, ARC, -ARC]


def check(plan, task):
    """On a grid of its own."""
    move = plan.law.sample(plan.law.duration / 7001)
    use = energy_use(task.robot, move)
    assert use.feasible
    assert use.total == pytest.approx(plan.energy, rel=2e-3)
    assert_allclose(move.q[[0, -1]], np.reshape([task.start, task.goal], (2, -1)), atol=1e-9)
    assert (plan.history[1:] <= plan.history[:-1]).all()
    return move


def test_eight_passes_of_dynamic_programming():
    plan = plan_move(TASK, method="mdp", passes=8)
    check(plan, TASK)
    assert plan.evaluations == 13_176
    assert plan.energy <= 156.5
    assert plan.history[2] == plan.history[3] > plan.history[4]  # a flat pass is not the end


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"passes": 8, "method": "combined"},
        {"passes": 6, "spline": "c1", "most_knots": 5},
        {"passes": 6, "spline": "quartic", "most_knots": 5},
        {"passes": 3, "method": "phase", "timing": "hold"},
        *({"method": name} for name in ("powell", "slsqp", "annealing", "evolution")),
    ],
    ids=str,
)
def test_every_method_beats_the_cubic_and_the_quintic(options):
    plan = plan_move(TASK, **options)
    check(plan, TASK)
    assert plan.energy < 0.9 * min(plan.history[0], plan.quintic_energy)


@pytest.mark.slow
@pytest.mark.parametrize(("timing", "joules"), [("stretch", 143.6), ("hold", 121.8)])
def test_nine_passes_in_phase_space(timing, joules):
    """The thesis has 237 J and 135 J, with a construction that it does not give in full."""
    plan = plan_move(TASK, method="phase", initial=TABLE_9, passes=9, timing=timing)
    check(plan, TASK)
    assert plan.evaluations == 9 * 60
    assert_allclose([plan.history[0], plan.energy], [210.18, joules], rtol=2e-3)


def test_a_phase_curve_leaves_the_axis_with_a_finite_acceleration():
    law = phase_law([ARC, [(0.3, 0)]])
    assert law.duration == pytest.approx(4.724, abs=1e-3)
    assert_allclose(law(0, 2), [0.2**2 / (3 * 0.1), 0], rtol=0.01)
    assert law.metrics().peak_acceleration[0] < 0.3
    with pytest.raises(pafp.InputError, match="joint 1: between two stops"):
        phase_law([ARC * [1, -1]])


@pytest.mark.parametrize(
    ("spline", "knots", "optimum", "printed"),
    [
        ("c1", 3, 0.45753, 0.4577),
        ("c2", 3, 0.56036, 0.5606),
        ("c2", 5, 0.4779, 0.5606),
        ("quartic", 3, 0.5073, 0.5209),
        ("quartic", 5, 0.4661, 0.4766),
        ("quartic", 9, 0.4596, 0.4755),
    ],
)
def test_the_minimum_times_of_table_5(spline, knots, optimum, printed):
    task = Task(with_limits(slider(1.0), effort=30), 0, 1.57, objective="time")
    plan = plan_move(task, spline=spline, knots=knots)
    check(plan, task)
    assert optimum - 1e-4 <= plan.law.duration <= printed
    assert plan.law.duration <= optimum * 1.005  # SLSQP may stay 1% below the effort limit


def test_the_single_links_least_energy_lies_between_its_bounds():
    plan = plan_move(Task(slider(1.0), 0, 1.57, duration=2), most_knots=5)
    assert plan.energy / (1.125 * (1.57 / 2) ** 2) == pytest.approx(0.64, abs=0.01)


@pytest.mark.slow
def test_the_reis_energy_falls_with_each_refinement():
    ends = [0.7853, -0.7853, -0.524], [-2.356, -0.7853, -0.524]
    task = Task(pafp.load_robot("reis_v15"), *ends, duration=20)
    three = plan_move(task, method="mdp", knots=3, points=5, passes=8)
    five = plan_move(task, method="mdp", initial=three.law, passes=8)
    phase = plan_move(task, method="phase", initial=five.law, passes=4)
    check(phase, task)
    assert 1734 * 1.03 > three.energy > five.energy > phase.energy


def clear(t, q, qd, qdd):
    return np.linalg.norm(q[:, :2] - 0.4, axis=1) > 0.15


@pytest.mark.slow
def test_an_obstacle_on_the_first_path_is_cleared_also_between_the_samples():
    task = Task(THREE, TASK.start, TASK.goal, allowed=clear, deadline=6)
    plan = plan_move(task, passes=10, most_knots=5)
    move = check(plan, task)
    assert np.isinf(plan.history[0])
    assert np.linalg.norm(move.q[:, :2] - 0.4, axis=1).min() > 0.15 - 1e-5
    assert plan.law.duration <= 6 + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("method", ["combined", "slsqp", "gradient"])
def test_range_speed_and_end_velocities_on_a_longer_arm(method):
    robot = with_limits(pafp.load_robot("chain:4"), lower=-0.1, upper=1, velocity=0.8)
    task = Task(robot, [0, 0, 1, 0], [1, 0.5, 0, 0], duration=1.6, end_velocity=[0, 0.3, 0, 0])
    move = check(plan_move(task, method=method, passes=6, most_knots=5), task)
    assert -0.1 - 1e-6 <= move.q.min() < move.q.max() <= 1 + 1e-6
    assert abs(move.qd).max() <= 0.8
    assert_allclose(move.qd[-1], [0, 0.3, 0, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"duration": 0.5}, {"passes": 2, "method": "mdp"}, "exceeds its effort or current limit"),
        ({"allowed": lambda t, *_: t < 0}, {"passes": 1, "method": "mdp"}, "not allowed"),
        ({"allowed": lambda *_: True}, {}, "allowed gave shape"),
        ({"duration": 2, "objective": "time"}, {}, "leave the duration free"),
        ({}, {"method": "powel"}, "Did you mean 'powell'"),
        ({}, {"initial": motion.polynomial_law([0, 1], np.eye(2, 3))}, "from the task's start"),
    ],
)
def test_bad_tasks(changes, options, message):
    with pytest.raises(pafp.InputError, match=message):
        plan_move(Task(THREE, TASK.start, TASK.goal, **changes), **options)


@pytest.mark.mpi
@pytest.mark.slow
def test_plans_are_identical_on_one_and_two_ranks(run, tmp_path):
    words = ["plan", "energy", "three_link", "--start=0,0,0", "--goal=0.8,0.8,-0.8", "--passes=6"]
    alone = run(*words, "--json", "-o", tmp_path / "1.csv", "--plot", tmp_path / "plan.png")[0]
    assert succeed(command(*words, "--json", "-o", tmp_path / "2.csv", ranks=2)) == alone
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "2.csv").read_bytes()
    move = pafp.load_trajectory(tmp_path / "1.csv", THREE)
    assert energy_use(THREE, move).total == pytest.approx(json.loads(alone)["energy"], rel=2e-3)


@pytest.mark.mpi
@pytest.mark.slow
def test_a_predicate_that_fails_on_one_rank_stops_all():
    program = """
import pafp, pytest
from mpi4py.MPI import COMM_WORLD as comm
task = pafp.planning.Task(
    pafp.load_robot("three_link"), [0] * 3, [1] * 3, allowed=lambda t, *_: t >= 0 / (1 - comm.rank)
)
with pytest.raises((ZeroDivisionError, pafp.MpiError), match="division"):
    pafp.planning.plan_move(task, comm=comm)
print("ended")
"""
    assert succeed(python("-c", program, ranks=2)).count("ended") == 2
