import numpy as np
import pytest
from support import SAMPLES, assert_close
from support.robots import gripper_arm

import pafp

ARM = pafp.load_robot("planar2")
TEXT = (SAMPLES / "move.csv").read_text()
CLEAN = pafp.load_trajectory(SAMPLES / "move.csv", ARM)
HEADER, *ROWS = TEXT.splitlines()


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "move.csv").write_bytes(text.encode(encoding))
        return pafp.load_trajectory(tmp_path / "move.csv", ARM, **options)

    return load


def table(header, *columns):
    return "\n".join([header, *(",".join(map(repr, row)) for row in np.c_[columns].tolist())])


def same(first, second, tolerance=0.0):
    for name in ("t", "q", "qd", "qdd"):
        assert_close(getattr(first, name), getattr(second, name), tolerance)


def test_the_sample_is_read_as_written():
    assert np.array_equal(
        np.c_[CLEAN.t, CLEAN.q, CLEAN.qd, CLEAN.qdd], np.loadtxt(ROWS, delimiter=",")
    )


VARIANTS = {
    "semicolons": TEXT.replace(",", ";").replace(".", ","),
    "tabs": TEXT.replace(",", "\t"),
    "spaces": "# " + TEXT.replace(",", "  "),
    "padded": TEXT.replace(",", " , ").replace("\n", " \r\n"),
    "capitals": TEXT.upper(),
    "title": "Run 7, t = 0, cold\n\n" + TEXT.replace("\n", "\n,,,,,,\n\n"),
    "positional": TEXT.replace("_joint1", "1").replace("_joint2", "_2"),
    "from zero": TEXT.replace("_joint1", "0").replace("_joint2", "1"),
    "reversed": "\n".join(",".join(line.split(",")[::-1]) for line in (HEADER, *ROWS)),
    "notes": "\n".join([f"note,{HEADER},", *(f'"a, b\nc",{row},' for row in ROWS)]),
    "quoted": "\n".join(",".join(f'"{c}"' for c in r.split(",")) for r in (HEADER, *ROWS)).replace(
        ".", ","
    ),
    "units row": "\n".join([HEADER, "s,rad,rad,rad/s,rad/s,rad/s\u00b2,rad/s^2", *ROWS]),
    "minus signs": TEXT.replace("-", "\u2212"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_equal_the_clean_file(load, variant, encoding):
    same(load(VARIANTS[variant], encoding), CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("0.75,", "0.3,"), "line 5: time runs backwards"),
        (TEXT.replace("\n0.75,", "\n\n\n0.5,"), "line 7: time stands still"),
        (TEXT.replace("q_joint2", "q_elbow"), "line 1: no position column for joint 'joint2'"),
        (TEXT.replace("qd_joint2", "q_joint2"), "line 1: columns 3, 5 are all called"),
        (TEXT.replace("q_joint2", "q_joint2 [mm]"), "line 1: .*does not fit the revolute joint"),
        (TEXT.replace("0.35", "oops"), "line 4: column 'q_joint1' holds 'oops'"),
        (TEXT.replace("\n0.5,", "\n#DIV/0!,"), "line 4: column 't' holds '#DIV/0!'"),
        (TEXT.replace("0.35", ""), "line 4: column 'q_joint1' is empty"),
        (TEXT.replace("0.35", "nan"), "line 4: column 'q_joint1' is empty or nan"),
        (TEXT.replace("0.35", "0,35"), "line 4: 8 values, but 7 headings"),
        (VARIANTS["semicolons"].replace("0,35", "1.234"), "line 4: .*decimal mark is ','"),
        (TEXT[:-10] + "\n", "line 6: 5 values"),
        ("\n".join(ROWS), "has no header row"),
        (HEADER, "no rows follow"),
        ("\n", "the file is empty"),
    ],
)
def test_faults_are_named(load, text, message):
    with pytest.raises(pafp.InputError, match=rf"move\.csv.*{message}"):
        load(text)


def test_positions_alone_with_units(load):
    text = table(
        "time (ms),q1 [deg],q2 [rad]", 1000 * CLEAN.t, np.degrees(CLEAN.q[:, 0]), CLEAN.q[:, 1]
    )
    with pytest.warns(pafp.PafpWarning, match="derived the missing speeds and accelerations"):
        same(load(text), CLEAN, 1e-12)


def test_degrees(load):
    text = table(HEADER, CLEAN.t, *np.degrees([CLEAN.q, CLEAN.qd, CLEAN.qdd]))
    same(load(text, degrees=True), CLEAN, 1e-15)
    with pytest.warns(pafp.PafpWarning, match="looks like degrees|far beyond") as seen:
        load(text)
    assert "looks like degrees" in str(seen[0].message)


def test_a_noisy_uneven_late_log(load):
    rng = np.random.default_rng(0)
    t = np.arange(2001) * 0.001 + np.r_[0, rng.uniform(-2e-4, 2e-4, 1999), 0]
    text = table("t,q1,q2", t + 1.7e9, np.sin(3 * t) + rng.normal(0, 1e-5, len(t)), t)
    with pytest.warns(pafp.PafpWarning) as seen:
        move = load(text, smooth=10)
    assert [
        word in str(w.message)
        for word, w in zip(("shifted", "resampled", "derived"), seen, strict=True)
    ] == [True] * 3
    assert_close(move.qdd[300:-300, 0], -9 * np.sin(3 * move.t[300:-300]), 0.01)


def test_duration_and_dt_retime_a_file(load):
    move = load(TEXT, duration=2, dt=0.1)
    assert_close(move.q[:, 0], 0.1 + (np.arange(21) / 20) ** 2, 1e-13)
    assert_close(move.qdd[:, 0], np.full(21, 0.5), 1e-13)


@pytest.mark.parametrize("name", ["move.csv", "move.npz"])
def test_a_saved_move_loads_back(name, tmp_path):
    robot = gripper_arm()
    move = pafp.load_trajectory("sweep", robot)
    pafp.save_trajectory(robot, move, tmp_path / name)
    same(pafp.load_trajectory(tmp_path / name, robot), move)


def test_npz_faults(tmp_path):
    path = tmp_path / "move.npz"
    for arrays, message in [
        ({"t": CLEAN.t, "q": CLEAN.q[:, :1]}, "q has shape"),
        ({"t": CLEAN.t[1:], "q": CLEAN.q}, "one length"),
        ({"t": CLEAN.t, "q": CLEAN.q.astype(object)}, "plain arrays"),
        ({"q": CLEAN.q}, "no time column"),
    ]:
        np.savez(path, **arrays)
        with pytest.raises(pafp.InputError, match=message):
            pafp.load_trajectory(path, ARM)


@pytest.mark.parametrize("duration", [0.3, 2, 10])
def test_sweep_is_smooth_and_within_limits(duration):
    robot = gripper_arm()
    move = pafp.load_trajectory("sweep", robot, duration=duration, dt=duration / 2000)
    assert_close(np.gradient(move.qd, move.t, axis=0), move.qdd, 1e-3)
    assert abs(np.r_[move.qd[[0, -1]], move.qdd[[0, -1]]]).max() < 1e-9
    tau = pafp.inverse_dynamics(robot, move.q, move.qd, move.qdd)
    for j, limits in enumerate(link.limits for link in robot.joints):
        assert limits.lower <= move.q[:, j].min() < move.q[:, j].max() <= limits.upper
        assert abs(move.qd[:, j]).max() <= limits.velocity
        assert abs(tau[:, j]).max() <= limits.effort
