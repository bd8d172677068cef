"""Polynomial laws and splines, against Vernon (1988) and the thesis on motion and load sharing."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BPoly, CubicSpline

import pafp
from pafp import motion
from pafp.motion.law import piece_ends


def waypoints(seed, count=6, n=3):
    rng = np.random.default_rng(seed)
    return np.cumsum(rng.uniform(0.3, 1.2, count)), rng.normal(size=(count, n))


@pytest.mark.parametrize(("first", "last"), list(itertools.product(range(1, 6), repeat=2)))
def test_every_set_of_boundary_conditions(first, last):
    rng = np.random.default_rng(10 * first + last)
    start, end = rng.normal(size=(first, 2)), rng.normal(size=(last, 2))
    law, t = motion.boundary_law(1.7, start, end), np.linspace(0, 1.7, 9)
    assert len(law.coefficients) == first + last
    assert_allclose(law(t), BPoly.from_derivatives([0, 1.7], [start, end])(t), atol=1e-11)
    assert_allclose([law(1.7, k) for k in range(last)], end, atol=1e-8)


def test_closed_forms_of_appendix_a1():
    d1, v1, a1, j1, d2, v2, a2, span = 0.3, -0.7, 1.1, 0.4, 1.9, 0.2, -0.6, 1.3
    quintic = motion.boundary_law(span, [d1, v1, a1], [d2, v2, a2]).coefficients.ravel()
    c5 = (12 * (d2 - d1) - 6 * (v1 + v2) * span + (a2 - a1) * span**2) / (2 * span**5)
    quartic = motion.boundary_law(span, [d1, v1, a1, j1], [d2]).coefficients.ravel()
    c4 = (6 * (d2 - d1) - 6 * v1 * span - 3 * a1 * span**2 - j1 * span**3) / (6 * span**4)
    assert_allclose([quintic[0], quartic[0]], [c5, c4], rtol=1e-12)


@pytest.mark.parametrize(
    ("degree", "expected"),
    [(3, [1.5, 6, 3.464, 12]), (5, [1.875, 5.774, 4.140, 60]), (7, [2.1875, 7.513, 5.045, 52.5])],
)
def test_metrics_of_table_5_15(degree, expected):
    """For degree 7 the thesis prints 7.500 and 42."""
    m = motion.polynomial_law([0, 1], [0, 1], degree=degree).metrics()
    found = [m.peak_velocity, m.peak_acceleration, m.rms_acceleration, m.peak_jerk]
    assert_allclose(np.ravel(found), expected, atol=6e-4)


def test_the_double_quadratic_has_rms_acceleration_4_not_2():
    m = motion.joint_move(0, 1, velocity=np.inf, acceleration=4).law.metrics()
    assert_allclose([m.rms_acceleration, m.acceleration_jump], [[4], [8]])


@pytest.mark.parametrize(
    ("span", "start", "end", "coefficients", "root"),
    [
        (1.55, 1.145, (1.225, 0.168), [-0.0648786, 0.1079, -0.0336663], 0.58396),
        (1.45, 1.45, (0.1, -3.25862), [1.77129, -2.90125, 0.94778], 0.60968),  # printed 0.7326
    ],
)
def test_vernons_wandering_segments(span, start, end, coefficients, root):
    law = motion.boundary_law(span, [start, 0, 0], [*end, 0])
    assert_allclose(law.coefficients.ravel()[2::-1], coefficients, rtol=2e-5)
    assert_allclose(law.turning_points()[0], [root], atol=1e-5)
    assert_allclose(law.metrics().overshoot, abs(law(root) - start), rtol=1e-6)


@pytest.mark.parametrize("ratio", [-0.2, 0, 1, 2, 2.5, 2.6])
def test_a_starting_quintic_is_monotonic_up_to_2_5_times_its_mean_speed(ratio):
    law = motion.boundary_law(2, [0, 0, 0], [2, ratio, 0])
    assert (law.metrics().overshoot[0] < 1e-12) == (0 <= ratio <= 2.5)
    assert (len(law.turning_points()[0]) == 0) == (0 <= ratio <= 2.5)


def test_a_quintic_has_one_inflexion():
    assert_allclose(motion.polynomial_law([0, 3], [0, 1]).turning_points(1)[0], [1.5])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("maker", "options", "smooth", "at_rest"),
    [
        *((motion.polynomial_law, {"degree": d}, d // 2, d // 2) for d in (3, 5, 7, 9)),
        *((motion.spline_law, {"degree": d}, d - 1, d // 2) for d in (3, 5, 7)),
        (motion.spline_434, {}, 2, 2),
        (motion.online_law, {"look_ahead": 2}, 1, 1),
        (motion.online_law, {"look_ahead": 1, "end_rule": "chord"}, 1, 1),
    ],
)
def test_waypoints_ends_and_continuity(maker, options, smooth, at_rest, seed):
    t, q = waypoints(seed, 3 + seed)
    law = maker(t, q, **options)
    assert_allclose(law(t), q, atol=1e-9)
    for order in range(smooth + 1):
        starts, ends = piece_ends(law, order)
        size = abs(law(np.linspace(t[0], t[-1], 99), order)).max()
        assert abs(starts[1:] - ends[:-1]).max() < 1e-9 * size
        assert not 1 <= order <= at_rest or abs(law(t[[0, -1]], order)).max() < 1e-9 * size
    move, metrics = law.sample(1e-3), law.metrics()
    assert_allclose(move.q[[0, -1]], q[[0, -1]], atol=1e-9)
    assert_allclose(abs(move.qd).max(axis=0), metrics.peak_velocity, rtol=2e-3)
    assert_allclose(np.sqrt(np.mean(move.qdd**2, axis=0)), metrics.rms_acceleration, rtol=0.01)


def test_the_434_spline_has_cubics_inside():
    law = motion.spline_434(*waypoints(0))
    assert abs(law.coefficients[0]).max(axis=1).astype(bool).tolist() == [1, 0, 0, 0, 1]


def test_laws_follow_one_another_and_stretch():
    law = motion.boundary_law(1, [0, 0], [1, 2]).then(motion.boundary_law(0.5, [1], [2]))
    assert_allclose(law([1.25], 1), [[2]])
    slow = law.sample(0.01, duration=3)
    assert_allclose([slow.t[-1], slow.q[-1, 0], slow.qd[-1, 0]], [3, 2, 1])


def stream(t, f, slope, *, told=False, **options):
    spline = motion.OnlineSpline(t[0], f(t[0]), slope(t[0]), **options)
    made = [spline.push(x, f(x), slope(x) if told else None) for x in t[1:-1]]
    first, *rest = *filter(None, made), spline.finish(t[-1], f(t[-1]), slope(t[-1]))
    return first.then(*rest)


SINE = (lambda t: np.sin(np.pi * t), lambda t: np.pi * np.cos(np.pi * t))
CHORD = {"look_ahead": 2, "advance": 2, "end_rule": "chord"}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (CHORD, 9.21e-3),
        ({"look_ahead": 2, "advance": 2}, 1.72e-3),
        ({"look_ahead": 2}, 2.28e-4),
        ({"look_ahead": 3}, 7.49e-5),
        ({"look_ahead": 4}, 2.99e-5),
        ({"look_ahead": 2, "advance": 2, "told": True}, 2.50e-5),
        ({"look_ahead": 99}, 2.57e-5),
    ],
)
def test_online_errors_on_a_sine(options, expected):
    law, t = stream(np.linspace(0, 2, 21), *SINE, **options), np.linspace(0, 2, 4001)
    assert abs(law(t)[:, 0] - SINE[0](t)).max() == pytest.approx(expected, rel=0.005)


def test_online_splines_are_only_c1_and_the_chord_rule_never_gets_smoother():
    def jumps(**options):
        laws = [stream(np.linspace(0, 2, count), *SINE, **options) for count in (21, 41)]
        return [law.metrics().acceleration_jump[0] for law in laws]

    assert_allclose(jumps(**CHORD), [29.8, 29.8], rtol=0.02)
    assert_allclose(jumps(look_ahead=2), [1.54, 0.77], rtol=0.01)


def test_scheme_2_in_closed_form_on_uneven_knots():
    t, q = waypoints(3, 4, 1)
    (t1, t2, t3), (d1, d2, d3), v0 = np.diff(t), np.diff(q[:, 0]) / np.diff(t), 0.4
    g = t2 + 2 * t3
    expected = {
        2: (t2 * (3 * d1 - v0) + t1 * d2) / (t1 + 2 * t2),
        3: (g * (3 * t2 * d1 + 3 * t1 * d2 - t2 * v0) - t1 * (3 * t3 * d2 + t2 * d3))
        / (2 * (t1 + t2) * g - t1 * t3),
    }
    for depth, velocity in expected.items():
        spline = motion.OnlineSpline(t[0], q[0], v0, look_ahead=depth)
        *waiting, piece = map(spline.push, t[1 : depth + 1], q[1:])
        assert not any(waiting)
        assert_allclose(piece(t[1], 1), velocity, rtol=1e-12)


@pytest.mark.parametrize(
    ("depths", "expected"),
    [((1, 2), (-10 / 9, -1 / 3)), ((2, 2), (14 / 27, 8 / 9)), ((2, 3), (38 / 99, 17 / 33))],
    ids=["no overlap", "one point", "two points"],
)
def test_acceleration_jump_coefficients(depths, expected):
    def piece(start, velocity, depth):
        t = start + np.arange(depth + 1.0)
        q = np.column_stack([t**3 / 6, t**4 / 24])
        spline = motion.OnlineSpline(t[0], q[0], velocity, look_ahead=depth)
        return [*map(spline.push, t[1:], q[1:])][-1]

    left = piece(0, 0, depths[0])
    right = piece(1, left(1, 1), depths[1])
    assert_allclose(left(1, 2) - right(1, 2), expected, rtol=1e-10)


def test_memory_factors_of_table_2_4():
    """The thesis prints 0.00136 for the third, and says that four knots give under 0.5%."""
    expected = [0.267949, 0.071797, 0.019238, 0.005155, 0.001381, 0.000370, 0.000099, 0.000025]
    assert_allclose(motion.memory_factors(np.ones(9))[::-1], expected, atol=6e-7)
    assert motion.look_ahead_depth(np.ones(9)) == 5


def test_memory_factors_are_the_splines_sensitivities():
    t = waypoints(1, 8)[0]
    nudged = CubicSpline(t, 0 * t, bc_type=((1, 0), (1, 1)))
    assert_allclose(motion.memory_factors(np.diff(t)), abs(nudged(t[1:-1], 1)), rtol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: motion.spline_law([0, 1, 1], [0, 1, 2]), "waypoint 3: its time"),
        (lambda: motion.spline_law([0, 1], [0, 1], degree=4), "3, 5, 7"),
        (lambda: motion.polynomial_law([0, 1], [0, 1], jerk=[0, 0]), "degree 7"),
        (lambda: motion.polynomial_law([0, 1], [0, 1, 2]), "shape"),
        (lambda: motion.spline_434([0, 1], [0, 1]), "three waypoints"),
        (lambda: motion.boundary_law(1, [], [1]), "1 to 5"),
        (lambda: motion.OnlineSpline(1, [0]).push(1, [1]), "must come after"),
        (lambda: motion.OnlineSpline(0, [0], end_rule="cord"), "chord"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pafp.InputError, match=message):
        call()
