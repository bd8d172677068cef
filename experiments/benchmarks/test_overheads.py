"""Messages, start-up, reading and memory, each beside its yardstick."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support.processes import command, python, succeed

import pafp

ROBOT = pafp.load_robot("stanford")


def on_ranks(ranks, links, samples, block):
    program = Path(__file__).with_name("ranks.py")
    return lambda: json.loads(succeed(python(program, links, samples, block, ranks=ranks)))


@pytest.mark.parametrize(("ranks", "links"), [(6, 6), (2, 6), (2, 32), (2, 64), (2, 128), (2, 256)])
def test_sample_by_sample(record, ranks, links):
    record(
        "MPI sample by sample", f"{links} links, {ranks} ranks", on_ranks(ranks, links, 10_000, 1)
    )


def test_streaming(record):
    record("MPI streaming, rank-local", "64 links, 2 ranks", on_ranks(2, 64, 100_000, 512))


def test_measured_schedule(record):
    def measure():
        found = json.loads(succeed(command("timing", "stanford", "--measure", "--json")))[
            "measured"
        ]
        return {"pafp": 0.01 * found["period"], "exact": 0.01 * found["period"] * found["speedup"]}

    record("Measured period, stages of 10 ms", "pafp1, 6 ranks", measure)


@pytest.mark.parametrize("case", ["import pafp", "pafp --help"])
def test_start_up(race, case):
    ours = ("-c", case) if "import" in case else ("-m", *case.split())
    calls = {
        "pafp": lambda: succeed(python(*ours)),
        "import numpy": lambda: succeed(python("-c", "import numpy")),
    }
    race("Start-up", case, calls)


@pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
@pytest.mark.parametrize(
    "rows", [250_000, *(pytest.param(n, marks=pytest.mark.slow) for n in (10**6, 10**7))]
)
@pytest.mark.parametrize("case", ["with rates", "positions alone", "with faults"])
def test_reading(race, case, rows, tmp_path):
    move, path = (
        pafp.load_trajectory("sweep", ROBOT, duration=rows / 1000, dt=0.001),
        tmp_path / "move.csv",
    )
    if case == "with rates":
        pafp.save_trajectory(ROBOT, move, path)
    else:
        table = np.c_[move.t, move.q]
        if case == "with faults":  # late stamps, spikes and gaps
            table[100::1000, 0] += 0.0007
            table[300::1000, 1] += 0.5
            table = np.delete(table, np.arange(500, rows, 1000)[:, None] + np.arange(5), axis=0)
        np.savetxt(path, table, "%.17g", ",", header="t,q1,q2,q3,q4,q5,q6")
        del table
    del move
    calls = {
        "pafp": lambda: pafp.load_trajectory(path, ROBOT),
        "loadtxt": lambda: np.loadtxt(path, delimiter=",", skiprows=1),
    }
    race("Reading CSV, per row", f"{rows:,} rows, {case}", calls, count=rows, rounds=2)
    tracemalloc.start()
    calls["pafp"]()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert peak / rows < 600  # bytes, of which the result takes 152


@pytest.mark.parametrize("samples", [10**4, 10**6])
def test_memory(record, samples):
    move = pafp.Trajectory(np.arange(samples), *np.ones((3, samples, 6)))

    def extra(call):
        kept = [call(), call()]  # or the memory of a freed result would be used again
        tracemalloc.start()
        kept.append(call())
        size = kept[-1].nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - size

    calls = {
        "pafp": lambda: pafp.inverse_dynamics(ROBOT, move.q, move.qd, move.qdd, threads=1),
        "pafp2": lambda: pafp.torques(ROBOT, move, scheme="pafp2"),
    }
    record(
        "Bytes beyond inputs and outputs",
        f"{samples:,} samples",
        lambda: {k: extra(c) for k, c in calls.items()},
    )


def study(tmp_path, grid, ranks=None):
    """Seconds and peak bytes of a fresh run, without Python's start."""
    path = tmp_path / "study.toml"
    path.write_text(f'{grid}\nrobot = "stanford"\ntrajectory = "mun1"\n')
    out = tmp_path / str(len(list(tmp_path.iterdir())))
    return json.loads(succeed(python(Path(__file__).with_name("study.py"), path, out, ranks=ranks)))


def test_study_on_two_ranks(record, tmp_path):
    grid = 'kind = "tracking"\n[grid]\ndt = 0.001\nkp = { start = 1, stop = 4000 }'

    def measure():
        return {
            k: study(tmp_path, grid, n)["seconds"] / 4000
            for k, n in (("pafp", 2), ("one rank", None))
        }

    record("Study on two ranks, per case", "4,000 rollouts", measure)


@pytest.mark.parametrize(
    ("figure", "cases"), [("seconds", 10_000), ("bytes", 10_000), ("bytes", 100_000)]
)
def test_study_overhead(record, tmp_path, figure, cases):
    grid = f'kind = "torque-error"\n[grid]\ndt = 1\nseed = {{ start = 1, stop = {cases} }}'
    work = "Study of trivial cases, per case" if figure == "seconds" else "Bytes at a study's peak"
    record(
        work,
        f"{cases:,} cases",
        lambda: {"pafp": study(tmp_path, grid)[figure] / (cases if figure == "seconds" else 1)},
    )
