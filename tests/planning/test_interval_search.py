"""Interval arithmetic and Moore and Skelboe's search, on functions whose minima are known."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pafp
from pafp.planning import interval_extension, interval_minimum, interval_search

NUMBERS = st.floats(-1e3, 1e3)


def test_the_thesis_two_forms_of_one_function():
    assert interval_extension(lambda x: x - x**2, 0, 1) == pytest.approx((-1, 1))
    assert interval_extension(lambda x: x * (1 - x), 0, 1) == pytest.approx((0, 1))
    for form in (lambda x: x - x**2, lambda x: x * (1 - x)):
        least, most = interval_minimum(form, 0, 1), interval_minimum(lambda x, f=form: -f(x), 0, 1)
        assert -1e-6 <= least.lower <= 0 <= least.upper <= 1e-6
        assert 0.25 - 1e-6 <= -most.upper <= 0.25 <= -most.lower <= 0.25 + 1e-6


def test_the_thesis_single_link_in_least_time():
    """Two cubics through a free position and speed. Bang-bang is one of them."""

    def excess(x):
        position, speed, half = x[0], x[1], x[2] / 2
        ways = position, 1.57 - position
        ends = [k * (6 * way - m * speed * half) for way in ways for m in (2, 4) for k in (1, -1)]
        return [end / half**2 - 30 for end in ends]

    found = interval_minimum(
        lambda x: x[2], [0, 0, 0.1], [1.57, 20, 2], constraints=excess, tolerance=1e-3
    )
    assert found.lower <= 2 * (1.57 / 30) ** 0.5 <= found.upper <= 1.01 * found.lower
    assert max(excess(found.x)) <= 0


@settings(derandomize=True, max_examples=60, deadline=None)
@given(NUMBERS, NUMBERS, NUMBERS)
def test_rounding_is_outwards(a, b, c):
    def function(x):
        return (x[0] * x[1] + x[2]) * x[0] - x[1] / 3 + 1 / (x[2] * x[2] + 1)

    low, high = interval_extension(function, [a, b, c], [a, b, c])
    assert Fraction(low) <= function(list(map(Fraction, (a, b, c)))) <= Fraction(high)
    assert high - low <= 1e-14 * (abs(a) + 1) ** 2 * (abs(b) + abs(c) + 1)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(-50, 50), st.floats(0, 8), st.sampled_from([np.sin, np.cos, abs]))
def test_functions_of_an_interval_are_tight(start, width, function):
    values = function(np.linspace(start, start + width, 20_001))
    low, high = interval_extension(function, start, start + width)
    assert values.min() - 1e-3 < low <= values.min() <= values.max() <= high < values.max() + 1e-3


def test_huge_angles_and_poles_are_enclosed():
    assert interval_extension(np.sin, 1e18, 1e18) == (-1, 1)
    assert interval_extension(lambda x: 0.5 * np.sin(1 / x), -1, 1) == (-np.inf, np.inf)
    assert interval_minimum(lambda x: 1 / x, -1, 1, boxes=10**4).lower == -np.inf


def rastrigin(x):
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum() + np.sqrt(abs(x[0]))


def test_the_global_minimum_among_many():
    found = interval_minimum(rastrigin, [-5, -4, -3], [4, 5, 5], tolerance=0.01)
    assert found.lower <= 0 <= found.upper <= found.lower + 0.01
    assert rastrigin(found.x) <= found.upper


def flat(x):
    return np.sin(x.sum()) ** 2 + np.cos(x.sum()) ** 2


def test_a_spent_budget_leaves_wider_bounds_and_says_so():
    with pytest.warns(pafp.PafpWarning, match="only known to lie"):
        found = interval_minimum(flat, [0] * 4, [3] * 4, boxes=2000)
    assert found.spent
    assert found.boxes <= 2000
    assert found.lower < 0.999 < 1 <= found.upper


def test_boxes_beyond_the_memory_are_given_up_soundly(monkeypatch):
    monkeypatch.setattr(interval_search, "_MOST_BYTES", 0)
    monkeypatch.setattr(interval_search, "_MOST_CUTS", 64)
    with pytest.warns(pafp.PafpWarning, match="only known to lie"):
        assert interval_minimum(flat, [0] * 4, [3] * 4, boxes=20_000).lower < 0.999


def test_nothing_is_allowed():
    found = interval_minimum(lambda x: x, 0, 1, constraints=lambda x: 2 - x)
    assert (found.lower, found.upper, found.spent) == (np.inf, np.inf, False)


@pytest.mark.parametrize(
    ("function", "upper", "words"),
    [
        (np.exp, 1, "may use only"),
        (lambda x: x if x else 0, 1, "no truth value"),
        (lambda x: max(x, 0), 1, "may use only"),
        (lambda x: x**0.5, 1, "whole powers"),
        (abs, -1, "at most upper"),
        (abs, np.inf, "must be finite"),
    ],
)
def test_bad_input(function, upper, words):
    with pytest.raises(pafp.InputError, match=words):
        interval_minimum(function, 0, upper)
