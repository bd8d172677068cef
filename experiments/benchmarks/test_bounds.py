"""How long proven bounds take, and how tight a given effort makes them."""

import time
import tracemalloc
from functools import partial

import numpy as np
import pytest
from support.zoo import UR5, XARM7, panda_arm

import pafp
from pafp.planning import effort_bounds, interval_minimum

pytestmark = pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
each_arm = pytest.mark.parametrize("name", ["ur5", "xarm7", "panda"])


def arm(name):
    return panda_arm() if name == "panda" else pafp.load_robot({"ur5": UR5, "xarm7": XARM7}[name])


@each_arm
def test_holding_efforts(race, name):
    call = partial(effort_bounds, arm(name))
    assert not call().spent.any()
    race("Bounds on all holding efforts, to 1% of the limits", name, {"pafp": call}, rounds=3)


@pytest.mark.slow
@each_arm
def test_a_minute_with_speeds(record, name):
    call = partial(effort_bounds, arm(name), None, 1.0, 5.0)

    def measure():
        start = time.perf_counter()
        call(boxes=100_000)
        tracemalloc.start()
        found = call(boxes=int(100_000 * 60 / (time.perf_counter() - start)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1 << 30
        widths = 100 * (found.bound - found.reached) / found.limit
        return {"pafp": widths.max(), "median joint": np.median(widths)}

    work = "Percent of the limit between bound and reached after a minute, at 1 rad/s and 5 rad/s²"
    record(work, name, measure)


@pytest.mark.parametrize("knots", [1, 2, 4, 6, 8])
def test_least_energy_of_one_link(record, knots):
    """Positive work, over 1.57 rad in 1 s, on C2 cubics through free positions."""
    from scipy.interpolate import CubicSpline

    t = (np.arange(60) + 0.5) / 60
    basis = CubicSpline(np.linspace(0, 1, knots + 2), np.eye(knots + 2), bc_type="clamped")

    def work(x):
        power = (basis(t, 1) @ [0, *x, 1.57]) * (basis(t, 2) @ [0, *x, 1.57])
        return (power + abs(power)).sum() / 2 / len(t)

    def measure():
        found = interval_minimum(work, [0] * knots, [1.57] * knots, tolerance=0.01)
        return {"pafp": found.upper, "proven least": max(found.lower, 0.0)}

    record("Joules of one link, from a million boxes", f"{knots} free knots", measure)
