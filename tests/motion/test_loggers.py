"""Logs as pollers, other drivers and datasets write them, and the switches of the repairs."""

import json
import warnings

import numpy as np
import pyarrow as arrow
import pytest
from pyarrow import parquet

import pafp
from pafp.identify import load_log

ARM = pafp.load_robot("planar2")
T = np.arange(100) * 0.02
pytestmark = pytest.mark.filterwarnings("ignore:.*(derived the missing|resampled at)")


def positions(t):
    return np.column_stack([0.5 * np.sin(2 * t), 0.4 + 0.6 * np.sin(3 * t + 1)])


def speeds(t):
    return np.column_stack([np.cos(2 * t), 1.8 * np.cos(3 * t + 1)])


def table(folder, header, *columns, delimiter=","):
    rows = np.column_stack(columns)
    np.savetxt(folder / "a.csv", rows, "%.9g", delimiter, header=header, comments="")
    return folder / "a.csv"


def loaded(path, **options):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        move = pafp.load_trajectory(path, ARM, **options)
    return move, " ".join(str(x.message) for x in notices)


def speed_error(move):
    inner = slice(len(move) // 8, -len(move) // 8)
    return abs(move.qd - speeds(move.t))[inner].max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pace", [0.5e-3, 1e-3, 1.05e-3, 1.3e-3])
def test_a_polled_state_keeps_its_true_stamps(tmp_path, seed, pace):
    rng, k = np.random.default_rng(seed), np.arange(2000)
    t = np.cumsum(pace * (1 + 0.15 * np.sin(k / 300 + seed) + rng.uniform(-0.25, 0.25, 2000)))
    path = table(tmp_path, "t,q1,q2", t - t[0], positions((t - t[0]) // 1e-3 * 1e-3).round(6))
    move, said = loaded(path, smooth=10)
    assert "taken as" not in said or pace < 1e-3  # which sees every state
    assert speed_error(move) < 0.02


def test_a_slow_state_that_is_polled_fast_is_smooth_again(tmp_path):
    k = np.arange(2000)
    move, said = loaded(table(tmp_path, "t,q1,q2", k * 1e-3, positions(k // 8 * 8e-3)))
    assert "polled" in said
    assert speed_error(move) < 1e-3


def test_joints_that_stick_while_they_creep_are_not_stale(tmp_path):
    steps = np.r_[np.geomspace(1e-9, 1e-2, 50), [1e-2] * 200, np.geomspace(1e-2, 1e-4, 50)]
    steps = np.r_[steps, np.tile([1e-4, 0, 0, 1e-4], 20)]
    t, q = np.arange(len(steps)) * 0.01, np.outer(steps.cumsum(), [1, 0.5])
    move, said = loaded(table(tmp_path, "t,q1,q2", t, q), smooth=5)
    assert ("polled" in said, len(move)) == (False, len(t))


def test_a_coarse_encoder_and_a_rest_are_not_stale(tmp_path):
    t = np.arange(3000) * 1e-3
    move, said = loaded(
        table(tmp_path, "t,q1,q2", t, positions(t.clip(0, 2) / 5).round(3)), smooth=5
    )
    assert ("polled" in said, len(move)) == (False, 3000)


def _late(t, q):
    t[40] += 0.012


def _spike(t, q):
    q[50, 0] += 0.3


def _dropout(t, q):
    q[10:15, 1] = 0


def _wrap(t, q):
    q[:, 0] = (q[:, 0] + 3 + np.pi) % (2 * np.pi) - np.pi


def _repeats(t, q):
    q[1::2] = q[::2]


@pytest.mark.parametrize(
    ("repair", "fault", "words"),
    [
        ("stamps", _late, "stamped up to"),
        ("spikes", _spike, "has a spike"),
        ("dropouts", _dropout, "drops out"),
        ("wraps", _wrap, "unwrapped"),
        ("repeats", _repeats, "polled"),
    ],
)
def test_each_repair_can_be_switched_off(tmp_path, repair, fault, words):
    t, q = T.copy(), positions(T)
    fault(t, q)
    path = table(tmp_path, "t,q1,q2", t, q)
    assert words in loaded(path)[1]
    assert words in loaded(path, no_repair=["units"])[1]
    assert words not in loaded(path, no_repair=repair)[1]
    if repair != "stamps":
        assert loaded(path, no_repair="all")[0].q == pytest.approx(q, abs=1e-8)


def test_rates_may_be_kept_and_an_unknown_repair_is_refused(run, tmp_path):
    path = table(tmp_path, "t,q1,q2,qd1,qd2", T, positions(T), 2 * speeds(T))
    assert loaded(path, no_repair="rates,gaps")[0].qd == pytest.approx(2 * speeds(T))
    assert (
        "Did you mean 'stamps'" in run("move", "planar2", path, "--no-repair", "stamp", status=2)[1]
    )


@pytest.mark.parametrize("names", ["dq1,dq2", "q1_dot,q2_dot", "actual_vel_0,actual_vel_1"])
def test_speeds_under_another_name_beside_plain_positions(tmp_path, names):
    path = table(tmp_path, f"t,q1,q2,{names}", T, positions(T).round(3), speeds(T))
    assert speed_error(loaded(path)[0]) < 1e-8


@pytest.mark.parametrize("delimiter", [",", ";", " ", "\t"])
def test_a_table_without_a_header(tmp_path, delimiter):
    path = table(tmp_path, "", 1000 * T, positions(T), delimiter=delimiter)
    with pytest.raises(pafp.InputError, match=r"has no header row.*its 3 columns"):
        loaded(path)
    for columns in ("t=1 [ms],q=2-3", "t=1 [ms],q1=2,joint2=3"):
        assert loaded(path, columns=columns)[0].q == pytest.approx(positions(T))
    with pytest.raises(pafp.InputError, match="1-3 for 2 joints"):
        loaded(path, columns="q=1-3")


def test_universal_robots_current_as_torque(tmp_path):
    kinds = ("actual_q", "actual_current", "actual_current_as_torque", "target_moment")
    header = ",".join(["timestamp", *(f"{kind}_{j}" for kind in kinds for j in (0, 1))])
    path = table(tmp_path, header, T, *np.multiply.outer([1, 2, 3, 4], positions(T)))
    assert load_log(path, ARM).tau == pytest.approx(3 * positions(T))


def test_lerobots_state_is_read_and_not_its_action(tmp_path):
    rows = [
        f'{t:.2f},0,"{(q + 1).tolist()}","{q.tolist()}"'
        for t, q in zip(T, positions(T), strict=True)
    ]
    (tmp_path / "a.csv").write_text(
        "\n".join(["timestamp,episode_index,action,observation.state", *rows, ""])
    )
    assert loaded(tmp_path / "a.csv")[0].q == pytest.approx(positions(T))


def test_lerobots_parquet_one_episode_at_a_time(tmp_path):
    path = tmp_path / "data" / "chunk-000" / "file-000.parquet"
    path.parent.mkdir(parents=True)
    q = np.float32([*positions(T), *-positions(T)])
    columns = {"timestamp": np.float32([*T, *T]), "episode_index": np.repeat([3, 4], 100)}
    columns |= {"action": list(q + 1), "observation.state": list(q), "task": ["lift"] * 200}
    parquet.write_table(arrow.table(columns), path)
    with pytest.raises(pafp.InputError, match=r"episode with --topic. It has: 3, 4"):
        loaded(path)
    assert loaded(path, topic="4")[0].q == pytest.approx(-positions(T), abs=1e-6)
    (tmp_path / "meta").mkdir()
    features = {"observation.state": {"names": ["joint2.pos", "joint1.pos"]}}
    (tmp_path / "meta" / "info.json").write_text(json.dumps({"features": features}))
    assert loaded(path, topic="3")[0].q == pytest.approx(positions(T)[:, ::-1], abs=1e-6)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(pafp.InputError, match="cannot be read as Parquet"):
        loaded(path)


def test_an_echo_that_lost_a_message(tmp_path):
    messages = [
        f"header:\n  stamp:\n    sec: {k // 50}\n    nanosec: {k % 50 * 20_000_000}\n"
        f"name: [joint1, joint2]\nposition: {q.tolist()}\n---\n"
        for k, q in enumerate(positions(T))
    ]
    messages[9] = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
    (tmp_path / "a.yaml").write_text("".join(messages))
    move, said = loaded(tmp_path / "a.yaml")
    assert "line 64: the echo says that a message was lost" in said
    assert move.q == pytest.approx(positions(T), abs=1e-7)
