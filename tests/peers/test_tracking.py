"""Public robots in closed loop, with the friction that they declare."""

import json

import numpy as np
import pytest
from support import assert_close
from support.processes import command, succeed
from support.zoo import URDFS, XARM7

import pafp

pytestmark = pytest.mark.filterwarnings("ignore::pafp.PafpWarning")


def test_exact_tracks_the_public_robots():
    errors = {}
    for name, path in URDFS.items():
        try:
            robot = pafp.load_robot(path)
            move = pafp.load_trajectory("sweep", robot, dt=0.001)
            run = pafp.simulate(robot, move, scheme="exact")
        except pafp.InputError:  # no joint, or one that moves no inertia
            continue
        errors[name] = np.inf if run.diverged else np.nanmax(run.relative_rms_percent)
    assert len(errors) >= 64
    assert {name: error for name, error in errors.items() if error > 5} == {}


@pytest.mark.mpi
def test_the_xarm7_tracks_alone_and_on_one_rank_per_link():
    arguments = ("simulate", XARM7, "sweep", "--scheme", "exact", "--dt", 0.001, "--json")
    alone, spread = (
        json.loads(succeed(command(*arguments, *ranks))) for ranks in ((), ("--ranks", 7))
    )
    assert max(alone["relative_rms_percent"]) < 0.1
    assert_close(spread["rms"], alone["rms"], 1e-9)


@pytest.mark.parametrize("source", ["reference", "measured"])
def test_the_xarm7_has_a_margin_only_where_it_tracks(source):
    robot = pafp.load_robot(XARM7)
    move, options = pafp.load_trajectory("sweep", robot, dt=0.001), {"friction_from": source}
    margin = pafp.stability(robot, move, scheme="exact", **options).gain_margin
    scale = max(0.9 * margin, 1)
    run = pafp.simulate(robot, move, scheme="exact", kp=100 * scale, kv=20 * scale, **options)
    tracks = not run.diverged and run.relative_rms_percent.max() < 1
    assert (margin > 10, margin == 0, tracks) == (tracks, not tracks, source == "reference")
