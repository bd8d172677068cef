import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import assert_close
from support.processes import ENVIRONMENT, MPIEXEC, command, python, read_csv, succeed

import pafp

pytestmark = pytest.mark.mpi

PROGRAMS = Path(__file__).parent / "programs"
WITHOUT_MPI = {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}


@pytest.mark.parametrize(
    "ranks", [2, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 3, 6, 7))]
)
def test_ranks_give_the_serial_result(ranks):
    assert succeed(python(PROGRAMS / "equal_to_serial.py", ranks=ranks)).count("checked") == ranks


@pytest.mark.parametrize(("scheme", "patience", "ahead"), [("pafp1", 20, 3), ("exact", 0.2, 0)])
def test_only_exact_waits_for_the_current_sample(scheme, patience, ahead):
    result = python(PROGRAMS / "parent_runs_ahead.py", scheme, patience, ranks=2)
    assert int(succeed(result)) == ahead


@pytest.mark.slow
def test_the_command_prints_once_and_notes_spare_ranks(stanford, mun1):
    result = command("torques", "stanford", "mun1", "--scheme", "pafp2", ranks=7)
    _, table = read_csv(succeed(result))
    assert_close(table[:, 1:], pafp.torques(stanford, mun1, scheme="pafp2"), 1e-12)
    assert result.stderr.count("1 of them will idle") == 1


def test_ranks_option_starts_the_launcher(stanford, mun1):
    found = json.loads(succeed(command("simulate", "stanford", "mun1", "--ranks", 3, "--json")))
    assert_close(found["rms"], pafp.simulate(stanford, mun1).rms, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "failing"), [("cli", "0"), ("cli", "1,2"), ("script", "2")])
def test_a_failing_rank_ends_the_job_with_one_message(mode, failing):
    result = python(PROGRAMS / "failing_ranks.py", mode, failing, ranks=4, timeout=60)
    assert result.returncode != 0
    assert result.stderr.count("RuntimeError: the wrist fell off") == 1
    assert ("Traceback" in result.stderr) == (mode == "script")


def test_bad_input_on_all_ranks_is_one_message():
    result = command("compare", "stanford", "mun1", "--dt", 0, ranks=3)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.count("dt must be above 0") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "copy",
    [
        {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"},
        {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"},
    ],
)
def test_a_foreign_launcher_is_explained(copy):
    result = command("torques", "stanford", "mun1", env=copy)
    assert (result.returncode, result.stdout) == (1, "")
    assert "started 4 copies, but each believes that it is alone" in result.stderr


@pytest.mark.slow
def test_a_batch_script_is_not_a_launcher():
    assert "joint1" in succeed(
        command("info", "stanford", env={"SLURM_NTASKS": "4", "SLURM_PROCID": "0"})
    )


@pytest.mark.slow
def test_without_mpi_serial_commands_work_and_ranks_says_what_to_do():
    assert "pafp1" in succeed(command("compare", "stanford", "mun1", env=WITHOUT_MPI))
    assert "pip install mpich" in succeed(command("info", env=WITHOUT_MPI))
    result = command("compare", "stanford", "mun1", "--ranks", 2, env=WITHOUT_MPI)
    assert result.returncode == 1
    assert result.stderr.count("pip install mpich") == 1


def in_two_shells(script, folder, **env):
    """`mpiexec -n 2 sh -c SCRIPT`, with this Python's pafp and $RANK under either launcher."""
    start = f'pafp() {{ "{sys.executable}" -m pafp "$@"; }}; '
    if "RANK" in script:
        start += "RANK=${PMI_RANK:-$OMPI_COMM_WORLD_RANK}; "
    return subprocess.run(
        [MPIEXEC, "-n", "2", "sh", "-c", start + script],
        env=os.environ | ENVIRONMENT | env,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )


@pytest.mark.slow
def test_serial_commands_leave_mpi_to_the_one_that_needs_it(tmp_path):
    script = "pafp --version; pafp info planar2; pafp compare planar2 sweep"
    alone = [["--version"], ["info", "planar2"], ["compare", "planar2", "sweep"]]
    expected = "".join(succeed(command(*words)) for words in alone)
    # Open MPI gives its ranks a terminal, on which tables have bold type.
    assert re.sub(r"\x1b\[\d+m", "", succeed(in_two_shells(script, tmp_path))) == expected


@pytest.mark.slow
def test_one_task_alone_runs_serial_commands(tmp_path):
    script = "if [ $RANK = 1 ]; then pafp --help; pafp timing planar2; fi"
    out = succeed(in_two_shells(script, tmp_path))
    assert (out.count("Usage: pafp"), out.count("times the rate of exact")) == (1, 1)


@pytest.mark.slow
def test_a_second_mpi_command_works_or_says_what_to_do(tmp_path):
    result = in_two_shells("pafp compare planar2 sweep; pafp compare planar2 sweep", tmp_path)
    counts = result.stdout.count("RMS torque error"), result.stderr.count("PAFP_INDEPENDENT=1")
    assert counts == ((1, 1) if result.returncode else (2, 0))


@pytest.mark.slow
def test_commands_from_a_ranks_script(tmp_path):
    succeed(python(PROGRAMS / "calls_the_command.py", tmp_path, ranks=2))
    for rank in (0, 1):
        info, shared, alone = json.loads((tmp_path / f"{rank}.json").read_text())
        assert (info[0], shared[0], alone[0]) == (0, 1, 0)
        assert "joint1" in info[1]
        assert shared[1].count("PAFP_INDEPENDENT=1") == 1
        assert "RMS torque error" in alone[1]


@pytest.mark.slow
def test_a_task_farm_needs_the_switch(tmp_path):
    script = "pafp torques planar2 sweep --payload $((1+5*RANK)) -o t$RANK.csv"
    result = in_two_shells(script, tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    for part in ("payload is 1", "t0.csv on rank 0 but t1.csv on rank 1", "PAFP_INDEPENDENT=1"):
        assert result.stderr.count(part) == 1
    succeed(in_two_shells(script, tmp_path, PAFP_INDEPENDENT="1"))
    for rank, payload in enumerate((1.0, 6.0)):
        arm = pafp.load_robot("planar2").with_payload(payload)
        _, table = read_csv((tmp_path / f"t{rank}.csv").read_text())
        assert_close(table[:, 1:], pafp.torques(arm, pafp.load_trajectory("sweep", arm)), 1e-12)


@pytest.mark.slow
def test_a_bad_command_line_on_one_rank_ends_the_job(tmp_path):
    script = "pafp compare planar2 sweep $([ $RANK = 1 ] && echo --bogus)"
    result = in_two_shells(script, tmp_path)
    assert (result.returncode, result.stderr.count("No such option")) == (2, 1)


def test_every_rank_is_told_what_differs(tmp_path):
    succeed(python(PROGRAMS / "unlike_ranks.py", tmp_path, ranks=2))
    told, other = (json.loads((tmp_path / f"{rank}.json").read_text()) for rank in (0, 1))
    assert told == other
    assert told.pop("rounding") == ""
    for name, place in {
        "robot": "robot.links[1].inertia.mass is",
        "sample": "move.q[200, 1] is",
        "gain": "controller.kp is 100 on rank 0 but 101 on rank 1",
        "plant": "plant.payload is 0",
        "budget": "budget is 1 on rank 0 but 2 on rank 1",
        "costs": "costs[0] is 1.0 on rank 0 but 2.0 on rank 1",
        "task": "task.duration is 2.0 on rank 0 but 3.0 on rank 1",
    }.items():
        assert place in told[name]


@pytest.mark.slow
def test_the_shell_of_an_interactive_step_is_one_process(tmp_path):
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "40000"}
    typed = f"'{sys.executable}' -m pafp compare planar2 sweep; exit $?"
    shell = f"import pty; pty.spawn(['sh', '-c', {typed!r}])"
    assert "RMS torque error" in succeed(python("-c", shell, env=step))
    # A step started from that shell has the variable, but no terminal.
    assert "started 4 copies" in command("compare", "planar2", "sweep", env=step).stderr


@pytest.mark.slow
def test_a_batch_script_that_inherits_a_steps_variables_is_one_process():
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_STEP_TASKS_PER_NODE": "4", "SLURM_PROCID": "0"}
    step |= {"PMI_SIZE": "4", "PMI_RANK": "0", "SLURM_GTIDS": "0"}
    assert "RMS torque error" in succeed(command("compare", "planar2", "sweep", env=step))


@pytest.mark.slow
def test_copies_that_reach_their_launcher_by_a_port_work_together():
    if not pafp.pipeline.mpi.library_name().startswith("MPICH"):
        pytest.skip("-pmi-port is MPICH's")
    words = [MPIEXEC, "-pmi-port", "-hosts", "127.0.0.1", "-n", "2", sys.executable, "-m", "pafp"]
    options = {"env": os.environ | ENVIRONMENT, "stdin": subprocess.DEVNULL, "timeout": 60}
    for line, text in (("compare planar2 sweep", "RMS torque"), ("info planar2", "2 joints")):
        assert subprocess.check_output(words + line.split(), text=True, **options).count(text) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("other", "cause"), [("true", "another has ended"), ("sleep 50", "not within 3 s")]
)
def test_a_command_that_only_one_task_starts_gives_up(tmp_path, other, cause):
    script = f"if [ $RANK = 0 ]; then pafp compare planar2 sweep; else {other}; fi"
    result = in_two_shells(script, tmp_path, PAFP_START_TIMEOUT="3")
    assert result.returncode
    assert result.stderr.count(cause) == 1
