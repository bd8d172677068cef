"""Logs in other loggers' forms and with their faults, against the formula that made them."""

import warnings
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.robots import gripper_arm

import pafp
from pafp.identify import load_log
from pafp.motion.files import read_positions
from pafp.motion.logs.tables import Selection

PLANAR, PUMA = pafp.load_robot("planar2"), pafp.load_robot("puma560")
T = np.arange(41) * 0.02
Q = np.c_[2.9 + T**2 / 2, 0.4 - 0.3 * T + 0.2 * T**3]
QD = np.c_[T, 0.6 * T**2 - 0.3]
EPOCH = 1_700_000_000 * 10**9


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def load(text, robot=PLANAR, reader=pafp.load_trajectory, **options):
        path = tmp_path_factory.getbasetemp() / "log.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always", pafp.PafpWarning)
            return reader(path, robot, **options), "\n".join(str(w.message) for w in seen)

    return load


def cells(values, mark=","):
    return mark.join(map(repr, np.asarray(values).tolist()))


def table(header, *columns):
    return "".join(f"{line}\n" for line in [header, *map(cells, np.c_[columns])])


def written(form, names, t, q, qd):
    """The move as this logger writes it, with efforts of twice the speeds."""
    n, ns = len(names), [round(x * 1e9) for x in t]

    def heads(*patterns, mark=","):
        return mark.join(p.format(k=k, name=names[k]) for p in patterns for k in range(n))

    def ros(k):
        return f"{','.join(names[::-1])},{cells(np.r_[q[k, ::-1], qd[k, ::-1], 2 * qd[k, ::-1]])}"

    def plain(k):
        return cells(np.r_[q[k], qd[k], 2 * qd[k]])

    start = datetime(2025, 3, 4, 23, 59, 59, 900_000)
    header, row = {
        "ros1": (
            "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
            + heads("field.name{k}", "field.position{k}", "field.velocity{k}", "field.effort{k}"),
            lambda k: (
                f"{EPOCH + ns[k] + k % 3 * 900000},{k},{EPOCH + ns[k]},,{ros(k)}\n"
                f"{EPOCH + ns[k] + 5},0,{EPOCH},,finger,0.01"
            ),
        ),
        "ros2": ("", lambda k: f"{1700000000 + ns[k] // 10**9},{ns[k] % 10**9},,{ros(k)}"),
        "plotjuggler": (
            f"__time,{heads('/js/{name}/position', '/js/{name}/velocity', '/js/{name}/effort')},/f",
            lambda k: f"{812 + t[k]},{plain(k)},\n{812.0001 + t[k]}{',' * 3 * n},-3.2",
        ),
        "rtde": (
            "timestamp "
            + heads("target_q_{k}", "actual_q_{k}", "actual_qd_{k}", "actual_moment_{k}", mark=" "),
            lambda k: f"{5310 + t[k]},{cells(q[k] + 0.1)},{plain(k)}".replace(",", " "),
        ),
        "libfranka": (
            "Time [ms], "
            + heads("state.q_d[{k}]", "state.q[{k}]", "state.dq[{k}]", "state.tau_J[{k}]"),
            lambda k: f"{1000 * t[k]},{cells(q[k] + 0.1)},{plain(k)}",
        ),
        "arrays": (
            "time,q_d,q,dq,tau_J",
            lambda k: (
                f'{t[k]},[{cells(q[k] + 1)}],"[{cells(q[k], ", ")}]",'
                f'"[{cells(qd[k], " ")}]","({cells(2 * qd[k])})"'
            ),
        ),
        "dates": (
            "timestamp," + heads("- {name}_position", "- {name}_velocity", "- {name}_effort"),
            lambda k: f"{(start + timedelta(seconds=t[k])).isoformat()},{plain(k)}",
        ),
        **{
            f"epoch {10**power}": (
                "time," + heads("{name}", "qd_{name}", "tau_{name}"),
                lambda k, power=power: f"{(EPOCH + ns[k]) // 10**power},{plain(k)}",
            )
            for power in (0, 3, 6)
        },
    }[form]
    return "\n".join([header, *map(row, range(len(t))), ""]).lstrip()


FORMS = ["ros1", "ros2", "plotjuggler", "rtde", "libfranka", "arrays", "dates"]
FORMS += ["epoch 1", "epoch 1000", "epoch 1000000"]


def assert_right(move):
    assert len(move) == 41
    tau = pafp.inverse_dynamics(PLANAR, move.q, move.qd, move.qdd)
    assert_allclose(tau[20], [-16.355, -3.868], atol=5e-4)
    assert_allclose(move.qdd, np.c_[np.ones(41), 1.2 * T], atol=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_serves_every_use(load, form):
    text = written(form, PLANAR.joint_names, T, Q, QD)
    move, said = load(text)
    assert_right(move)
    assert "missing accelerations" in said
    assert_allclose(load(text, reader=load_log)[0].tau, 2 * QD, atol=1e-12)
    options = {"dt": 0.02, "degrees": False, "selection": Selection()}
    assert_allclose(load(text, reader=read_positions, **options)[0], Q, atol=1e-9)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    form=st.sampled_from(FORMS),
    robot=st.sampled_from([PLANAR, PUMA]),
    rows=st.integers(3, 60),
    step=st.sampled_from([0.001, 0.008, 0.05]),
    waves=st.lists(st.floats(-2, 2), min_size=12, max_size=12),
)
def test_a_move_reads_back_from_any_form(load, form, robot, rows, step, waves):
    t, (size, pace) = np.arange(rows) * step, np.reshape(waves, (2, 6))[:, : robot.n_joints]
    q, qd = size * np.sin(pace * t[:, None]), size * pace * np.cos(pace * t[:, None])
    move, _ = load(written(form, robot.joint_names, t, q, qd), robot)
    assert_allclose(np.c_[move.t, move.q, move.qd], np.c_[t, q, qd], rtol=0, atol=1e-11)


def changed(values, where, new):
    values = values.copy()
    values[where] = new
    return values


HEAD, RATES = "t,q1,q2", "t,q1,q2,qd1,qd2"
WRAPPED = (Q + np.pi) % (2 * np.pi) - np.pi
FIXED = HEAD + "".join(f"\n{t:.2f},{a:.9f},{b:.9f}" for t, (a, b) in zip(T, Q, strict=True))
MENDED = {
    "line 37: 'q1' wraps": table(HEAD, T, WRAPPED),
    "'q1 [deg]' wraps": table("t,q1 [deg],q2 [deg]", T, np.degrees(WRAPPED)),
    "line 19: 'q1' drops out": table(HEAD, T, changed(Q, (17, 0), 0)),
    "line 37: 'q1' drops out": table(HEAD, T, changed(WRAPPED, (35, 0), 0)),
    "line 9 (and 4 more): 'q2' drops out": table(RATES, T, changed(np.c_[Q, QD], np.s_[7:12], 0)),
    "line 19: 'qd2' drops out": table(RATES, T, Q, changed(QD, (17, 1), 0)),
    "line 19: 'q2' has a spike": table(HEAD, T, changed(Q, (17, 1), 0.7)),
    "line 19: 'q2' has no value": table(HEAD, T, changed(Q, (17, 1), np.nan)),
    "line 14: the row repeats": table(HEAD, np.insert(np.c_[T, Q], 12, np.r_[T[11], Q[11]], 0)),
    "line 12: follows a gap": table(HEAD, np.delete(np.c_[T, Q], np.s_[10:16], 0)),
    "line 43: the last line is cut": FIXED + "\n0.82,3.23",
    "cut off": FIXED + "\n0.82,3.236200000,0.2",
    "are 0 while those change": table(RATES, T, Q, 0 * QD),
    "are -1 times": table(RATES, T, Q, -QD),
    "are 57 times": table(RATES, T, Q, np.degrees(QD)),
    "no values in qd1, qd2": table(RATES, T, Q, np.nan * QD),
    "line 22 (and 1 more): stamped": table(HEAD, changed(T, [20, 31], [0.415, 0.632]), Q),
    "the speeds show that 't' is in ms": table(RATES, 51200 + 1000 * T, Q, QD),
}


@pytest.mark.parametrize("words", MENDED)
def test_a_fault_is_mended_with_a_notice(load, words):
    move, said = load(MENDED[words])
    assert words in said
    assert_right(move)


def waves(t, n=6):
    pace = np.linspace(1, 2, n)
    return np.sin(pace * t[:, None] + 1), pace * np.cos(pace * t[:, None] + 1)


@pytest.mark.parametrize("noise", [0, 1e-5])
def test_faults_in_combination_on_another_arm(load, noise):
    t = np.arange(1000) * 0.004
    q, qd = waves(t)
    logged = (q + np.random.default_rng(0).normal(0, noise, q.shape)) % (2 * np.pi)
    logged[100], logged[300, 2], logged[400, 4] = 0, 2.5, np.nan
    rows = np.delete(np.r_[:600, 599:1000], np.s_[700:720])
    stamps = changed(t, [50, 200, 800], t[[50, 200, 800]] + 0.003)
    text = written("ros1", PUMA.joint_names, stamps[rows], logged[rows], 0 * qd[rows])
    move, said = load(text[:-60], PUMA)
    for words in ("wraps", "drops out", "spike", "gap", "repeats", "stamped", "cut off", "are 0"):
        assert words in said
    assert_allclose(move.q, q[:-1], atol=1e-7 + 20 * noise)


def test_sound_logs_are_left_alone(load):
    rng, t = np.random.default_rng(1), np.arange(2000) * 0.001
    q, qd = waves(t, 2)
    stairs = np.c_[(t > 0.5) * 1.0 - (t > 1) + (t > 1.5), t == t[700]]
    for header, columns in [
        (RATES, np.c_[q + rng.normal(0, 3e-3, q.shape), qd + rng.normal(0, 0.2, q.shape)]),
        (RATES, np.c_[q, waves(t - 0.02, 2)[1]]),  # speeds from a filter that lags
        (HEAD, q.round(2)),
        (HEAD, 3 * waves(60 * t, 2)[0]),
        (RATES + ",qdd1,qdd2", np.c_[stairs, 0 * q, 0 * q]),
    ]:
        move, _ = load(table(header, t, columns))
        assert np.array_equal(np.c_[move.q, move.qd, move.qdd][:, : columns.shape[1]], columns)


def test_uneven_samples_keep_their_stamps(load):
    t = changed(T, [20, 31], [0.415, 0.632])
    assert_right(load(table(HEAD, t, 2.9 + t**2 / 2, 0.4 - 0.3 * t + 0.2 * t**3))[0])


def test_a_slide_in_millimetres(load):
    robot = gripper_arm()
    move = pafp.load_trajectory("sweep", robot)
    factors = [1000 if link.prismatic else 1 for link in robot.joints]
    read, said = load(written("ros2", robot.joint_names, move.t, move.q * factors, move.qd), robot)
    assert "taken as millimetres" in said
    assert_allclose(np.c_[read.q, read.qd], np.c_[move.q, move.qd], atol=1e-4)


def test_doubts(load):
    ticks = table("time,q1,q2", 51200 + 1000 * T, Q)
    assert "--columns 't=time [ms]'" in load(ticks)[1]
    assert_right(load(ticks, columns="t=time [ms]")[0])
    links = [replace(k, limits=replace(k.limits, effort=2.0)) for k in PLANAR.links]
    assert "far beyond its limit of 2" in load(FIXED, replace(PLANAR, links=tuple(links)))[1]


def test_columns_topic_and_dt(load):
    assert_right(load(table("q1,q2", Q), dt=0.02)[0])
    text = "Lauf 7\n" + table("Zeit,Achse 1,Achse 2", 1000 * T, np.degrees(Q))
    assert_right(load(text, columns="t=Zeit [ms],q=Achse * [deg]")[0])
    assert_right(load(table(HEAD, T, Q[:, ::-1]), columns={"joint1": "q2", "q2": "q1"})[0])
    assert_right(load(TWO_ARMS, topic="/right")[0])


TWO_ARMS = table(
    "t,/left/joint1/pos,/left/joint2/pos,/right/joint1/pos,/right/joint2/pos", T, -Q, Q
)
REFUSED = {
    "several sets of positions.*--topic": TWO_ARMS,
    "--lock joint2": table("t,joint1_position", T, Q[:, 0]),
    "no time column.*--dt": table("q1,q2", Q),
    "line 22: 'q2' jumps by 0.9998": table(HEAD, T, Q[:, 0], Q[:, 1] + (T > 0.39)),
    "line 12: 'q1' has a gap of 0.32 s": table(HEAD, np.delete(np.c_[T, Q], np.s_[10:25], 0)),
    "seems to be in degrees": table(RATES, T, np.degrees(Q), QD),
    "this is a binary file": np.random.default_rng(0).bytes(5000),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_certain_is_refused(load, message):
    with pytest.raises(pafp.InputError, match=message):
        load(REFUSED[message])
