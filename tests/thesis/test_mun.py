import csv
from dataclasses import replace

import numpy as np
import pytest
from support import assert_close
from support.robots import gripper_arm, random_tree, wavy_move

import pafp
from pafp.dynamics import lagrange_euler, stanford_inverse_kinematics
from pafp.study.axes import Gains
from pafp.thesis.delayed import DelaySettings, track
from pafp.thesis.interpolation import interpolation
from pafp.thesis.printed import recompute


@pytest.mark.parametrize("scheme", ["pafp1", "pafp2"])
@pytest.mark.parametrize("chain", [True, False])
def test_error_formulas_are_exact_without_rotation(scheme, chain):
    robot, move = random_tree(1, 6, chain=chain), wavy_move(6, dt=0.05)
    robot = replace(robot, links=[replace(link, type="prismatic") for link in robot.links])
    error = pafp.torques(robot, move, scheme=scheme) - pafp.torques(robot, move, scheme="exact")
    assert_close(pafp.predict_error(robot, move, scheme=scheme), error, 1e-12)


def test_forecast_learns_a_steady_trend():
    robot = random_tree(0, 3, chain=True)
    robot = replace(robot, links=[replace(link, type="prismatic") for link in robot.links])
    t = np.arange(100.0)
    move = pafp.Trajectory(t, *np.zeros((2, 100, 3)), np.outer(t, [1, 2, 3]))
    result = pafp.compare(robot, move, schemes=["pafp1", "forecast"])
    held, forecast = (abs(tau - result.exact)[-1].max() for tau in result.torques.values())
    assert forecast < held / 100


@pytest.mark.parametrize(
    "robot", [pafp.load_robot("stanford"), gripper_arm(), random_tree(0), random_tree(1)]
)
def test_lagrange_euler_matches_newton_euler(robot):
    q, qd, qdd = np.random.default_rng(0).uniform(-2, 2, (3, 5, robot.n_joints))
    D, H, C = lagrange_euler(robot, q, qd)
    expected = pafp.inverse_dynamics(robot.without_friction(), q, qd, qdd)
    assert_close(np.einsum("kij,kj->ki", D, qdd) + H + C, expected, 1e-9)
    assert_close(lagrange_euler(robot, q[0], qd[0]).D, pafp.mass_matrix(robot, q[0]), 1e-9)


@pytest.mark.parametrize(("shoulder", "wrist"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_stanford_inverse_kinematics(stanford, shoulder, wrist):
    q = np.random.default_rng(0).uniform(-3, 3, (20, 6))
    q[:2, 4] = 0  # a straight wrist
    poses = pafp.forward_kinematics(stanford, q)
    found = stanford_inverse_kinematics(poses, shoulder=shoulder, wrist=wrist)
    assert_close(pafp.forward_kinematics(stanford, found), poses, 1e-10)
    assert (np.sin(found[:, 1]) * shoulder >= 0).all()


def test_tables_6_1_and_6_2():
    found = interpolation()
    for row in found.points:
        assert (abs(row.computed - row.printed) <= [0.3, 0.3, 0.05, 0.3, 0.3, 0.3]).all()
    assert [(m.segment, m.joint, m.power) for m in found.misprints] == [(1, 6, 5)]


@pytest.mark.parametrize("table", ["6_3", "6_4"])
def test_binder_reproduces(table):
    (row,) = (row for row in recompute(f"mun/table_{table}")[1] if row.where["scheme"] == "binder")
    assert row.computed == pytest.approx(row.printed, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "without_lead", "with_lead"),
    [("exact", 8.67, 0.68), ("pafp1", 4.91, 0.89), ("pafp2", 4.18, 0.25)],
)
def test_delayed_tracking_matches_a_numpy_prototype(stanford, scheme, without_lead, with_lead):
    """The prototype tried fewer leads, so its best may be a little worse."""
    settings = DelaySettings(stage=1e-3, duration=2, longest_lead=0.04, trajectories=[], gains=[])
    found = track(stanford, "sweep", Gains(kp=100, kv=20), scheme, settings)
    assert found.without_lead == pytest.approx(without_lead, rel=0.02)
    assert 0.8 * with_lead < found.with_lead < 1.02 * with_lead


@pytest.mark.slow
def test_reproduce_writes_the_report(run, tmp_path):
    out, err = run("reproduce", "--out", tmp_path)
    assert "Table 6.7" in out
    assert "Table 6.3" in err
    page, text = (tmp_path / "report.html").read_text(), (tmp_path / "report.md").read_text()
    for claim, verdict in (
        ("PAFP1's errors are as printed", "does not hold"),
        ("PAFP2 stays under 1.2%", "does not hold"),
        ("PAFP2 always improves on PAFP1", "holds"),
        ("without lead", "holds"),
        ("each with its best lead", "does not hold"),
    ):
        assert f"{claim} | {verdict} |" in text
    for number in ("4.2", "4.3", "5.2", "6.1", "6.2", *(f"6.{k}" for k in range(4, 19))):
        assert f"Figure {number}:" in page
        assert f"figures/figure_{number.replace('.', '_')}.png" in text
    assert page.count("<img") == page.count('src="data:') == len(list(tmp_path.glob("figures/*")))
    with (tmp_path / "table_6_4.csv").open() as stream:
        stored = [float(row["computed"]) for row in csv.DictReader(stream)]
    assert (
        stored
        == np.ravel([row.computed for row in recompute("mun/table_6_4")[1]]).round(6).tolist()
    )
