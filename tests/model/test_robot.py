import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from support import assert_close
from support.robots import random_tree

import pafp


def test_a_used_robot_pickles_and_stays_equal(stanford):
    tau = pafp.inverse_dynamics(stanford, *np.ones((3, 6)))
    copy = pickle.loads(pickle.dumps(stanford))
    assert copy == stanford
    assert hash(copy) == hash(stanford)
    assert np.array_equal(pafp.inverse_dynamics(copy, *np.ones((3, 6))), tau)


def test_changes_make_copies(stanford):
    rest = np.ones(6), np.zeros(6), np.zeros(6)
    assert pafp.inverse_dynamics(stanford, *rest).any()
    assert not pafp.inverse_dynamics(stanford.with_gravity((0, 0, 0)), *rest).any()
    assert stanford.gravity == (0, 0, -9.81)
    with pytest.raises(FrozenInstanceError):
        stanford.gravity = (0, 0, 0)


def test_without_friction_keeps_the_rotors():
    robot = random_tree(1)
    for before, after in zip(robot.links, robot.without_friction().links, strict=True):
        assert (after.drive.damping, after.drive.friction) == (0, 0)
        assert after.drive.armature == before.drive.armature > 0


LINK = pafp.Link("a", joint="j", parent=-1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pafp.load_robot("stanfort"), "Did you mean 'stanford'"),
        (lambda: pafp.Robot("r", []), "no movable joint"),
        (lambda: pafp.Robot("r", [replace(LINK, parent=0)]), "after its parent"),
        (lambda: pafp.Robot("r", [LINK, replace(LINK, name="b")]), "'j' is used 2 times"),
        (lambda: pafp.Robot("r", [LINK], gravity=(0, np.nan, 0)), "finite"),
        (lambda: pafp.Robot("r", [LINK]).with_gravity(9.81), "gravity has shape"),
        (lambda: pafp.Robot("r", [LINK]).with_bejczy_couplings([("j", "k")]), "unknown joint 'k'"),
        (lambda: replace(LINK, axis=(0, 0, 0)), "joint 'j': its axis has zero length"),
        (lambda: replace(LINK, type="ball"), "unknown joint type"),
        (lambda: pafp.Inertia(-1), "mass must be at least 0"),
        (lambda: pafp.Drive(damping=-1), "damping"),
        (lambda: pafp.Limits(lower=1, upper=0), "lower limit"),
        (lambda: pafp.Placement(rotation=2 * np.eye(3)), "orthonormal"),
    ],
)
def test_bad_models_are_refused(make, message):
    with pytest.raises(pafp.InputError, match=message):
        make()


@pytest.mark.parametrize("pitch", [0.4, np.pi / 2, -np.pi / 2, np.pi / 2 - 1e-9])
def test_rpy_round_trip(pitch):
    placement = pafp.Placement.from_rpy(rpy=(0.3, pitch, -2))
    assert_close(pafp.Placement.from_rpy(rpy=placement.rpy).rotation, placement.rotation, 1e-15)


def test_two_point_masses_make_a_dumbbell():
    both = pafp.Inertia(1, (3, 0, 0)) + pafp.Inertia(2, (0, 0, 0))
    assert_close(both.center, (1, 0, 0), 1e-15)
    assert_close(both.tensor, np.diag([0, 6, 6]), 1e-15)
