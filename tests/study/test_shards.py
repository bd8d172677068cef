import json
import shutil

import pytest
from support import SAMPLES
from support.processes import finish, start, succeed

import pafp
from pafp.study import runner
from pafp.study.shard import case_numbers

STUDY = SAMPLES / "study.toml"  # 72 cases, of which the 36 of planar2 fail


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = pafp.run_study(STUDY, tmp_path_factory.mktemp("serial")).folder
    return (folder / "results.csv").read_bytes()


@pytest.mark.parametrize(("cases", "count"), [(1, 1), (3, 5), (72, 3), (10_007, 7)])
def test_shards_hold_each_case_once_and_evenly(cases, count):
    shares = [list(case_numbers(cases, (k + 1, count))) for k in range(count)]
    assert sorted(n for share in shares for n in share) == list(range(cases))
    assert max(map(len, shares)) <= cases / count * 1.125 + 1


def test_the_last_shard_writes_the_serial_results(run, serial, tmp_path):
    def status(*more):
        return run("run", STUDY, "--out", tmp_path, "--status", *more)[0]

    for k in (3, 1):
        result = pafp.run_study(STUDY, tmp_path, shard=(k, 3))
        assert (result.computed, result.waiting) == (24, True)
    assert not (tmp_path / "results.csv").exists()
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert "24 failed, 24 left" in status()
    assert "24 cases in shard 2/3: 0 done" in status("--shard", "2/3")
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert "24 computed now" in run("run", STUDY, "--out", tmp_path, "--shard", "2/3")[0]
    assert (tmp_path / "results.csv").read_bytes() == serial
    assert "36 failed, 0 left\n  36 failed: mun1 is a move of 6 joints" in status()


@pytest.mark.slow
def test_shards_at_the_same_moment(serial, tmp_path):
    arguments = ("-m", "pafp", "run", STUDY, "--out", tmp_path, "--shard")
    for process in [start(*arguments, f"{k}/3") for k in (1, 2, 3)]:
        succeed(finish(process))
    assert (tmp_path / "results.csv").read_bytes() == serial
    assert json.loads((tmp_path / "manifest.json").read_text())["complete"]


def test_a_slow_shard_does_not_bring_back_a_mended_failure(serial, tmp_path, monkeypatch):
    pafp.run_study(STUDY, tmp_path)
    for path in tmp_path.glob("cases/*.json"):
        path.write_text(path.read_text().replace('"ok"', '"failed"'))
    write = runner.write_results

    def overtaken(*arguments):
        monkeypatch.undo()
        pafp.run_study(STUDY, tmp_path, shard=(2, 2))
        return write(*arguments)

    monkeypatch.setattr(runner, "write_results", overtaken)
    pafp.run_study(STUDY, tmp_path, shard=(1, 2))
    assert (tmp_path / "results.csv").read_bytes() == serial


def test_a_shard_with_a_stale_file_adds_nothing_to_the_results(tmp_path):
    study, move = tmp_path / "study.toml", tmp_path / "move.csv"
    study.write_text(
        'kind = "torque-error"\n[grid]\nrobot = "planar2"\ntrajectory = "move.csv"\nseed = [1, 2]'
    )
    move.write_text((SAMPLES / "move.csv").read_text().replace("0.35", "0.36"))
    pafp.run_study(study, tmp_path / "out", shard=(1, 2))
    shutil.copy(SAMPLES / "move.csv", move)
    assert pafp.run_study(study, tmp_path / "out", shard=(2, 2)).waiting


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--shard", "0/4"], "shards count from 1 to 4"),
        (["--shard", "5/4"], "no shard 5/4"),
        (["--shard", "/4"], "takes K/N"),
        (["--shard", "1/0"], "number of shards"),
        (["--status"], "no run has started"),
    ],
)
def test_mistakes(run, tmp_path, options, message):
    assert message in run("run", STUDY, "--out", tmp_path / "out", *options, status=2)[1]
    assert not (tmp_path / "out").exists()
