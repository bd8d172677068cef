import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import SAMPLES
from support.processes import read_csv
from support.robots import with_limits

import pafp
from pafp import Placement, motion
from pafp.planning import Arm, share_load
from pafp.planning.grasp import Grasp
from pafp.planning.share_file import read_share_file
from pafp.planning.sharing import force_frames

ROD = pafp.Inertia(1, (1, 0, 0), (0, 1 / 3, 1 / 3))
LINKS = [
    pafp.Link(
        f"rod{k}", joint=f"j{k}", parent=k - 1, origin=Placement((2 * (k > 0), 0, 0)), inertia=ROD
    )
    for k in range(3)
]
PLANAR = pafp.Robot("planar3", LINKS, frames=[pafp.Frame("hand", 2, Placement((2, 0, 0)))])


def thesis_example(elbows, method, robot=PLANAR):
    """Two planar arms carry a cube, with the values that the thesis omits assumed."""
    turn = np.radians(28.955)
    start, speed = [-1, 3, 0, 0, 0, 0], np.array([1, 0, 0, 0, 0, np.pi / 6])
    change = np.array([np.cos(turn) - 1, np.sin(turn), 0, 0, 0, 0]) / 2
    path = motion.coordinate_path(
        motion.boundary_law(2, [start, speed], [start + 2 * (speed + change)])
    )
    arms = [
        Arm(
            robot,
            base=Placement(base),
            grip=Placement.from_rpy((x, 0, 0), (0, 0, np.pi * (x > 0))),
            guess=[heading - 0.7 * elbow, 1.4 * elbow, np.pi * (x > 0) - heading - 0.7 * elbow],
        )
        for base, x, heading, elbow in zip(
            [(-3, 0, 0), (3, 2, 0)], (-0.5, 0.5), (1.7, 2.6), elbows, strict=True
        )
    ]
    cube = pafp.Inertia(10, tensor=[10 / 6] * 3)
    return share_load(cube, path, arms, method=method, dt=0.05, gravity=(0, -9.81, 0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("elbows", "expected"),
    [((-1, 1), [876.05, 874.51, 837.84, 221.23]), ((1, -1), [598.64, 608.80, 548.82, 257.54])],
)
def test_the_thesis_example(elbows, expected):
    """Only the direct objective is sure to beat the equal split."""
    results = [thesis_example(elbows, name) for name in ("equal", "decoupled", "general", "torque")]
    found = np.array([result.mean_effort for result in results])
    assert_allclose(found[[0, 1, 3]], np.take(expected, [0, 1, 3]), atol=0.02)
    # The general program has many optima. That figure is one, and pafp takes the cheapest.
    assert 0.97 * expected[2] < found[2] <= expected[2]
    assert max(result.residual for result in results) < 1e-9
    equal, decoupled, general, direct = (abs(np.hstack(r.tau)).sum(axis=1) for r in results)
    assert (direct <= np.minimum.reduce([equal, decoupled, general]) + 1e-9).all()
    assert (decoupled > equal).any()


@pytest.mark.slow
def test_effort_limits_hold_or_are_reported_with_sample_and_cause():
    result = thesis_example((-1, 1), "general", with_limits(PLANAR, effort=200))
    assert abs(np.hstack(result.tau)).max() == pytest.approx(200)
    with pytest.raises(pafp.InputError, match=r"sample 0, at 0 s: .* effort limits.* arm \d's 'j"):
        thesis_example((-1, 1), "general", with_limits(PLANAR, effort=20))
    with pytest.warns(pafp.PafpWarning, match="exceeds an effort limit"):
        thesis_example((-1, 1), "decoupled", with_limits(PLANAR, effort=200))


def lifting(offsets, shares, normal_limits=(np.inf, np.inf)):
    """100 N upwards, by two arms without joints."""
    wrench, up, none = np.array([0, 0, 100.0, 0, 0, 0]), np.eye(3)[[2, 2]], np.zeros(0)
    shares = np.outer(shares, np.ones(6))
    return Grasp(
        wrench,
        np.array(offsets, float),
        shares,
        up,
        np.array(normal_limits),
        none,
        np.zeros((0, 12)),
        none,
        (),
    )


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_the_lever_rule_splits_75_to_25_whatever_the_shares(share):
    split = lifting([(-1, 0, 0), (3, 0, 0)], [share, 1 - share]).split("decoupled")
    assert_allclose(split, np.outer([75, 25], np.eye(6)[2]), atol=1e-9)


@pytest.mark.parametrize(("x", "first"), [(0.5, 75), (2, 50)])
def test_the_general_split_trades_forces_against_moments(x, first):
    split = lifting([(-x, 0, 0), (x, 0, 0)], [0.75, 0.25]).split("general")
    assert_allclose(split[:, 2], [first, 100 - first])


def test_grips_beside_the_load_need_the_general_method():
    grasp = lifting([(-1, 0.2, 0), (1, 0.2, 0)], [0.5, 0.5])
    with pytest.raises(pafp.InputError, match="misses the line"):
        grasp.split("decoupled")
    assert_allclose(grasp.split("general").sum(axis=0), [0, 0, 100, -20, 0, 0], atol=1e-9)


def test_normal_force_limits():
    grips = [(-1, 0, 0), (1, 0, 0)]
    assert_allclose(lifting(grips, [0.5, 0.5], (30, np.inf)).split("general")[:, 2], [30, 70])
    with pytest.raises(pafp.InputError, match="normal forces"):
        lifting(grips, [0.5, 0.5], (30, 60)).split("general")


def test_force_frames_on_a_bend_a_line_and_at_rest():
    x, y, z = np.eye(3)
    frames = force_frames(
        np.array([0 * x, 2 * x, y, -z, 0 * x]),
        np.array([x, x + y, y, z, x]),
        np.tile(np.eye(3), (5, 1, 1)),
    )
    assert_allclose(frames.mT, [*[[y, z, x]] * 2, *[[x, -z, y]] * 3], atol=1e-15)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["general", "torque", "equal"])
def test_in_space_the_arms_do_the_work_that_the_object_gains(method):
    task = read_share_file(SAMPLES / "carry.toml")
    task["body"] = pafp.Inertia(8, (0.03, 0.02, -0.05), (0.05, 0.1, 0.12, 0.01, 0, 0))
    task["arms"][0] = replace(task["arms"][0], capacity=2)
    result = share_load(**task, method=method, dt=0.02)
    power = sum(
        ((tau - pafp.inverse_dynamics(robot, move.q, move.qd, move.qdd)) * move.qd).sum(axis=1)
        for robot, move, tau in zip(result.robots, result.moves, result.tau, strict=True)
    )

    def energy(t):
        pose, twist, _ = task["path"](t)
        axes, w = pose[:, :3, :3], twist[:, 3:]
        lever, own = axes @ task["body"].center, np.einsum("kij,ki->kj", axes, w)
        speed = twist[:, :3] + np.cross(w, lever)
        turning = np.einsum("ki,ij,kj->k", own, task["body"].tensor, own)
        return (8 * (speed**2).sum(axis=1) + turning) / 2 + 8 * 9.81 * (pose[:, 2, 3] + lever[:, 2])

    t = result.moves[0].t
    assert_allclose(power, (energy(t + 1e-5) - energy(t - 1e-5)) / 2e-5, atol=1e-5)
    assert result.residual < 1e-9
    assert_allclose(result.shares.sum(axis=1), 1)


@pytest.mark.slow
def test_the_command_writes_moves_that_other_commands_read(run, tmp_path):
    files = ["--out", tmp_path, "--plot", tmp_path / "share.png"]
    found = json.loads(
        run("plan", "share", SAMPLES / "carry.toml", "--dt=0.05", "--json", *files)[0]
    )
    header, rows = read_csv((tmp_path / "arm2.csv").read_text())
    assert_allclose(
        abs(rows[:, header.index("tau_joint1") :]).max(axis=0), found["arms"][1]["peak"]
    )
    assert len(read_csv(run("torques", "puma560", tmp_path / "arm2.csv")[0])[1]) == 21
    (tmp_path / "far.toml").write_text((SAMPLES / "carry.toml").read_text().replace("0.9", "9"))
    error = run("plan", "share", tmp_path / "far.toml", status=2)[1]
    assert "far.toml: arm 2: waypoint 1: the target is out of reach" in error


def test_efforts_do_not_jump_at_the_resting_ends():
    """The PUMA's first joint alone has 26 N m of Coulomb friction."""
    result = share_load(**read_share_file(SAMPLES / "carry.toml", False), dt=0.02)
    steps = abs(np.diff(np.hstack(result.tau), axis=0))
    assert steps[[0, -1]].max() < 4
