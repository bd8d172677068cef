import csv
import json
import resource
import shutil
import signal
import time
from dataclasses import replace

import pytest
from support import SAMPLES
from support.processes import command, finish, python, start, succeed

import pafp

STUDY = SAMPLES / "study.toml"
OWN_FILES = (
    'kind = "torque-error"\n[grid]\nrobot = "arm.toml"\ntrajectory = ["move.csv", "sweep"]\n'
)


def rows(folder):
    with (folder / "results.csv").open() as stream:
        return list(csv.DictReader(stream))


def write(folder, text):
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return pafp.run_study(STUDY, tmp_path_factory.mktemp("serial"))


def test_failures_and_divergence_are_rows_in_the_grids_order(serial):
    table = rows(serial.folder)
    assert (serial.cases, serial.computed, serial.failed) == (72, 72, 36)
    assert serial.diverged == sum(row["reason"].startswith("diverged at") for row in table) / 6 > 0
    assert [(r["scheme"], r["seed"]) for r in table[:24:6]] == [
        (s, k) for s in ("pafp1", "pafp2") for k in "12"
    ]
    assert "mun1 is a move of 6 joints" in table[24]["reason"]
    assert table[0]["rms"] != table[6]["rms"]
    manifest = json.loads((serial.folder / "manifest.json").read_text())
    assert (manifest["seeds"], list(manifest["hashes"]["robot"])) == (
        {"start": 1, "stop": 2},
        ["stanford", "planar2"],
    )


@pytest.mark.mpi
@pytest.mark.parametrize("ranks", [2, pytest.param(6, marks=pytest.mark.slow)])
def test_results_do_not_depend_on_the_ranks(serial, ranks, tmp_path):
    succeed(command("run", STUDY, "--out", tmp_path, ranks=ranks))
    assert (tmp_path / "results.csv").read_bytes() == (serial.folder / "results.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.mpi
def test_two_pipelines_and_a_spare_rank(tmp_path):
    grid = (
        'kind = "tracking"\n[grid]\nrobot = "planar2"\ntrajectory = ["sweep", "mun1"]\nkp = { '
        "start = 50, stop = 55 }"
    )
    pafp.run_study(write(tmp_path, grid), tmp_path / "alone")
    result = command(
        "run",
        write(tmp_path, "rank_per_link = true\n" + grid),
        "--out",
        tmp_path / "spread",
        ranks=5,
    )
    assert "6 failed" in succeed(result)
    assert "leave 1 of 5 idle" in result.stderr
    alone, spread = (
        [float(r["rms"] or 0) for r in rows(tmp_path / name)] for name in ("alone", "spread")
    )
    assert spread == pytest.approx(alone, rel=1e-9)


def test_only_what_changed_runs_again(tmp_path):
    arm = pafp.load_robot("planar2")
    pafp.save_robot(arm, tmp_path / "arm.toml")
    shutil.copy(SAMPLES / "move.csv", tmp_path)

    def computed(more=""):
        return pafp.run_study(write(tmp_path, OWN_FILES + more), tmp_path / "out").computed

    assert [computed(), computed(), computed('scheme = ["pafp1", "binder"]')] == [2, 0, 2]
    expected = pafp.compare(arm, pafp.load_trajectory("sweep", arm)).rms["binder"]
    assert [float(row["rms"]) for row in rows(tmp_path / "out")[-2:]] == expected.tolist()
    (tmp_path / "move.csv").write_text((SAMPLES / "move.csv").read_text().replace("0.35", "0.36"))
    assert computed() == 1
    pafp.save_robot(arm.with_payload(1), tmp_path / "arm.toml")
    assert computed() == 2
    for path in (tmp_path / "out/cases").iterdir():
        path.write_text("{")
    with pytest.warns(pafp.PafpWarning, match="damaged"):
        assert computed() == 2


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_keeps_its_cases(number, tmp_path):
    study = write(tmp_path, STUDY.read_text().replace("stop = 2 ", "stop = 400 "))
    process = start(
        "-m",
        "pafp",
        "run",
        study,
        "--out",
        tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not list(tmp_path.glob("cases/*.json")):
        time.sleep(0.01)
    process.send_signal(number)
    result = finish(process)
    assert "Traceback" not in result.stderr
    assert result.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert pafp.run_study(STUDY, tmp_path).computed < 72


@pytest.mark.mpi
def test_a_rank_with_a_stale_file_stops_the_run(tmp_path):
    pafp.save_robot(pafp.load_robot("planar2"), tmp_path / "arm.toml")
    shutil.copy(SAMPLES / "move.csv", tmp_path)
    # The file changes after rank 0 has read it, so rank 1 sees other content.
    script = """if True:
        import sys
        from mpi4py import MPI
        from pafp.errors import InputError
        from pafp.study import runner
        load = runner.load_study
        def load_and_change(path):
            study = load(path)
            path.with_name("move.csv").write_text("t,q1,q2")
            return study
        runner.load_study = load_and_change
        try:
            runner.run_study(*sys.argv[1:], comm=MPI.COMM_WORLD)
        except InputError as error:
            print(error)
    """
    said = succeed(python("-c", script, write(tmp_path, OWN_FILES), tmp_path / "out", ranks=2))
    assert said.count("move.csv differs from the file that rank 0 read") == 2
    assert not list(tmp_path.glob("out/cases/*"))


@pytest.mark.slow
def test_two_runs_share_a_folder(serial, tmp_path):
    for process in [start("-m", "pafp", "run", STUDY, "--out", tmp_path) for _ in range(2)]:
        succeed(finish(process))
    assert rows(tmp_path) == rows(serial.folder)


def test_no_room_leaves_earlier_results_whole(serial, tmp_path):
    out = shutil.copytree(serial.folder, tmp_path / "out")
    result = command(
        "run",
        STUDY,
        "--out",
        out,
        env={"PYTHONDONTWRITEBYTECODE": "1"},  # or it would leave its bytecode cut short
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert result.returncode == 1
    assert "cannot be written" in result.stderr
    assert rows(out) == rows(serial.folder)
    assert not list(out.rglob("*.tmp"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scheme =", "sceme =", "unknown grid key 'sceme'. Did you mean 'scheme'"),
        ("[grid]", "[gird]", "Did you mean 'grid'"),
        ("tracking", "traking", "Did you mean 'tracking'"),
        ("pafp2", "pafp9", "grid, scheme: unknown scheme"),
        ("planar2", "gone.urdf", "gone.urdf: no such file"),
        ("start = 20", "start = -20", "grid, kv: the value must be at least 0"),
        ("stop = 2 ", "stop = 0 ", "grid, seed: a range needs"),
    ],
)
def test_mistakes_stop_before_any_work(run, tmp_path, old, new, message):
    study = write(tmp_path, STUDY.read_text().replace(old, new))
    assert message in run("run", study, "--out", tmp_path / "out", status=2)[1]
    assert not (tmp_path / "out").exists()


def test_dry_run_timing_and_report(run, tmp_path):
    study = write(
        tmp_path,
        'kind = "timing"\n[grid]\nrobot = ["chain:2", "chain:6"]\nscheme = ["exact", "pafp1"]',
    )
    assert run("run", study, "--dry-run")[0].startswith("4 cases")
    run("run", study, "--out", tmp_path)
    assert [float(r["period"]) for r in rows(tmp_path) if r["joint"] == "joint1"] == [7, 5, 15, 5]
    assert "chain:6" in run("report", tmp_path)[0]
    assert "<img" in (tmp_path / "report.html").read_text()


def test_delay_bus_and_friction_are_axes(tmp_path):
    grid = """kind = "tracking"
        [grid]
        robot = ["puma560", { file = "puma560", name = "smooth", no_friction = true }]
        trajectory = "sweep"
        bus = { preset = "can-fd", loss = 0.01 }
        compute = 0.001
        friction_from = "none"
        delay = ["none", 0.003, "schedule"]"""
    table = rows(pafp.run_study(write(tmp_path, grid), tmp_path / "out").folder)
    puma, bus = (
        pafp.load_robot("puma560"),
        replace(pafp.Bus.preset("can-fd"), loss=0.01, compute=0.001),
    )
    expected = [
        pafp.simulate(
            arm, pafp.load_trajectory("sweep", arm), bus=bus, delay=delay, friction_from="none"
        ).rms[0]
        for arm in (puma, puma.without_friction())
        for delay in (None, 0.003, "schedule")
    ]
    assert [float(row["rms"]) for row in table[::6]] == expected
    assert [row["delay"] for row in table[:18:6]] == ["none", "0.003", "schedule"]


def test_a_programs_point_library_is_an_input(run, tmp_path):
    (tmp_path / "job.gal").write_text("LIBRARY points.csv\nINITIALISE\nMOVE A\nEND\n")
    study = write(
        tmp_path, 'kind = "torque-error"\n[grid]\nrobot = "planar2"\ntrajectory = "job.gal"'
    )

    def computed(x):
        (tmp_path / "points.csv").write_text(f"HERE HOME,J 0 0\nHERE A,J {x} 0.2\n")
        return pafp.run_study(study, tmp_path / "out").computed, rows(tmp_path / "out")[0]["rms"]

    first, again, edited = computed(0.3), computed(0.3), computed(0.6)
    assert [first[0], again[0], edited[0]] == [1, 0, 1]
    assert first[1] == again[1] != edited[1]
    said = run(
        "move", "planar2", tmp_path / "job.gal", "--output", tmp_path / "points.csv", status=2
    )
    assert "input" in said[1]
    assert (tmp_path / "points.csv").read_text().startswith("HERE")
