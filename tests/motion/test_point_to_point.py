import numpy as np
import pytest
import ruckig
from numpy.testing import assert_allclose

import pafp
from pafp import motion
from pafp.motion.law import piece_ends

# Tables 2.1 to 2.3 of the thesis on motion and load sharing, with two digits of 2.3 corrected.
LIMITS = {
    "velocity": [0.515, 0.4365, 0.7895, 1.257, 1.24, 1.22],
    "acceleration": [1.5575, 1.6725, 1.896, 3.728, 4.00, 3.961],
}
MOVES = [
    ([0, 0, 0, 0, 0, 0], [30, 45, 45, 20, 50, 40], 70),
    ([10, 25, 30, 45, 60, 75], [80, 45, 45, 45, 45, 45], 50),
    ([10, 10, 10, 10, 10, 10], [60, 60, 60, 60, 60, 60], 70),
    ([10, 10, 10, 10, 10, 10], [60, 70, 100, 60, 60, 60], 40),
    ([10, 20, 30, 45, 45, 45], [-20, -20, -60, -40, -40, -40], 30),
    ([10, 20, 30, 45, 45, 45], [-100, -45, -45, 70, 70, 70], 100),
    ([10, 20, 30, 45, 45, 45], [10, 30, 40, -45, -45, -45], 60),
    ([60, 30, 40, -45, 10, 50], [-10, 50, -20, -10, 50, 70], 80),
    ([50, 10, -45, 60, 30, 40], [70, 50, -10, -20, 50, -10], 60),
    ([-45, -45, -45, 60, 60, 60], [30, 50, 60, -30, -30, -30], 70),
]
TABLE_2_2 = [
    [0.183, 2.321, 2.686, 0.716, 1, 0.882, 0.199, 0.464, 0.375],
    [0.165, 4.456, 4.787, 1, 0.266, 0.176, 0, 0.083, 0.168],
    [0.183, 2.599, 2.965, 1.073, 1, 0.882, 0.448, 0.418, 0.422],
    [0.104, 5.737, 5.945, 0.894, 1, 1.121, 0.373, 0.348, 0.351],
    [0.125, 6.335, 6.585, 0.406, 0.504, 1, 0.48, 0.447, 0.452],
    [0.33, 3.3, 3.962, 1, 0.55, 0.56, 0.094, 0.088, 0.089],
    [0.185, 1.905, 2.275, 0, 0.263, 0.232, 1.062, 0.99, 1],
    [0.264, 2.624, 3.153, 1, 0.266, 0.704, 0.208, 0.222, 0.112],
    [0.156, 2.439, 2.753, 0.537, 1, 0.772, 0.897, 0.209, 0.527],
    [0.183, 5.103, 5.468, 0.847, 1, 0.975, 0.425, 0.396, 0.4],
]


def table_row(start, goal, percent, degree=0.017):  # the thesis's degree
    move = motion.joint_move(*np.multiply([start, goal], degree), **LIMITS, speed=percent / 100)
    total = move.law.duration
    return [move.ramp_time, total - 2 * move.ramp_time, total, *move.acceleration_factors]


def test_89_of_the_90_entries_of_table_2_2():
    computed = np.array([table_row(*move) for move in MOVES])
    assert np.argwhere(abs(computed - TABLE_2_2) > 0.0015).tolist() == [[3, 5]]
    assert computed[3, 5] == pytest.approx(1.323, abs=5e-4)
    assert table_row(*MOVES[0], np.pi / 180)[2] == pytest.approx(2.7531, abs=5e-5)


def random_case(seed, n):
    rng = np.random.default_rng(seed)
    start = rng.normal(size=n)
    goal = start + rng.normal(size=n) * 10 ** rng.uniform(-2, 0.5, n)
    limits = {
        "velocity": rng.uniform(0.3, 2, n),
        "acceleration": rng.uniform(0.5, 6, n),
        "jerk": 10 ** rng.uniform(0, 2, n) if seed % 3 else np.full(n, np.inf),
    }
    return start, goal, limits


def optimal_duration(start, goal, limits):
    task, result = ruckig.InputParameter(len(start)), ruckig.Trajectory(len(start))
    task.current_position, task.target_position = start.tolist(), goal.tolist()
    for name, values in limits.items():
        setattr(task, f"max_{name}", values.tolist())
    assert ruckig.Ruckig(len(start)).calculate(task, result) == ruckig.Result.Working
    return result.duration


def test_limits_hold_ends_are_met_and_ruckig_is_never_slower():
    """Taken literally, the thesis's rule gives overlapping ramps and excess speed here."""
    out_of_phase = 0
    for seed in range(150):
        start, goal, limits = random_case(seed, 6 if seed % 2 else 1)
        move = motion.joint_move(start, goal, **limits)
        law, out_of_phase = move.law, out_of_phase + (not all(move.in_phase))
        metrics, ends = law.metrics(), law.knots[[0, -1]]
        for name, limit in limits.items():
            assert (getattr(metrics, f"peak_{name}") <= limit * (1 + 1e-9)).all()
        assert_allclose([law(ends), law(ends, 1)], [[start, goal], [0 * start] * 2], atol=1e-11)
        assert metrics.overshoot.max() < 1e-12
        if seed % 3:
            assert max(*metrics.acceleration_jump, abs(law(ends, 2)).max()) < 1e-9
        best = optimal_duration(start, goal, limits)
        assert law.duration >= best * (1 - 1e-9)
        assert len(start) > 1 or law.duration == pytest.approx(best, rel=1e-9)
    assert out_of_phase > 10


def test_joints_in_phase_move_on_a_straight_line_and_a_still_one_stays():
    move = motion.joint_move([0, 1, 2], [1, 1.25, 2], velocity=1, acceleration=2)
    q = move.law.sample().q
    assert (move.pacing_joint, move.in_phase) == (0, (True,) * 3)
    assert_allclose(q - [0, 1, 2], q[:, :1] * [1, 0.25, 0], atol=1e-14)


def test_the_shortest_cubic_from_rest_to_rest():
    law = motion.cubic_transition(0, 1, acceleration=3.728)
    assert law.duration == pytest.approx(1.268638, abs=1e-6)


def test_cubic_transitions_use_one_limit_fully_and_step_over_gaps():
    limit, past_every_joints_own = np.array([3.728, 4.0, 3.961]), 0
    for step, v0, v1 in np.random.default_rng(0).uniform(-1.2, 1.2, (60, 3, 3)):
        law = motion.cubic_transition(
            0 * step, step, acceleration=limit, start_velocity=v0, end_velocity=v1
        )
        assert (abs(np.array(piece_ends(law, 2))) / limit).max() == pytest.approx(1)
        assert_allclose([law(law.duration), law(law.duration, 1)], [step, v1], atol=1e-12)
        t = np.linspace(0, law.duration, 200)[1:-1, None]
        ends = [6 * step - (4 * v0 + 2 * v1) * t, 6 * step - (2 * v0 + 4 * v1) * t]
        fits = (np.abs(ends) <= limit * t**2).all(axis=0)
        assert not fits.all(axis=1).any()
        past_every_joints_own += fits.any(axis=0).all()
    assert past_every_joints_own


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal": [0, 0]}, "no move"),
        ({"goal": [1]}, "shape"),
        ({"velocity": 0}, "above 0"),
        ({"acceleration": np.inf}, "finite"),
        ({"speed": 50}, "at most 1"),
    ],
)
def test_bad_input(changes, message):
    good = {"start": [0, 0], "goal": [1, 1], "velocity": 1, "acceleration": 1}
    with pytest.raises(pafp.InputError, match=message):
        motion.joint_move(**good | changes)
