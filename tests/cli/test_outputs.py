"""No output replaces an input or another output, and a bad one is refused before the work."""

from pathlib import Path

import pytest
from support.processes import finish, start

from pafp import cli

XACRO = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    run("move", "planar2", "sweep", "-o", "move.csv")
    run("info", "planar2", "-o", "arm.toml")


def refused(run, victim, *arguments):
    before = Path(victim).read_bytes()
    assert "would replace the input" in run(*arguments, status=2)[1]
    assert Path(victim).read_bytes() == before


@pytest.mark.parametrize(
    "name", ["move.csv", "sub/../move.csv", "soft.csv", "hard.csv", "up/move.csv"]
)
def test_by_any_spelling(run, name):
    Path("sub").mkdir()
    Path("up").symlink_to(".")
    Path("soft.csv").symlink_to("move.csv")
    Path("hard.csv").hardlink_to("move.csv")
    refused(run, "move.csv", "torques", "planar2", "move.csv", "-o", name)
    refused(run, "move.csv", "move", "planar2", name, "-o", "move.csv")


def test_inputs_that_options_name(run):
    Path("plot.png").symlink_to("arm.toml")
    plant = "--plant", "robot=arm.toml"
    refused(run, "arm.toml", "simulate", "planar2", "sweep", *plant, "--plot", "plot.png")
    refused(
        run, "move.csv", "learn", "planar2", "sweep", "--response", "move.csv", "-o", "move.csv"
    )
    refused(run, "arm.toml", "info", "arm.toml", "-o", "arm.toml")


def test_an_included_file(run):
    run("info", "planar2", "-o", "part.urdf")
    Path("a.xacro").write_text(
        f'<robot name="a" {XACRO}><xacro:include filename="part.urdf"/></robot>'
    )
    refused(run, "part.urdf", "info", "a.xacro", "-o", "part.urdf")


def test_an_input_of_a_study(run):
    Path("move.csv").rename("results.csv")
    Path("study.toml").write_text(
        'kind = "torque-error"\n[grid]\nrobot = ["planar2"]\ntrajectory = ["results.csv"]\n'
    )
    refused(run, "results.csv", "run", "study.toml", "--out", ".")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o a.csv --plot link.png", "are one file"),
        ("-o absent/a.csv", "absent does not exist"),
        ("-o move.csv/a.csv", "cannot be written"),
        ("-o .", "it is a folder"),
        ("-o a.xlsx", "must end in .csv"),
        ("--plot a.doc", "picture format"),
    ],
)
def test_outputs_are_checked_before_the_robot_is_read(run, arguments, message):
    Path("link.png").symlink_to("a.csv")
    assert message in run("torques", "nothing.urdf", "sweep", *arguments.split(), status=2)[1]


def test_an_old_output_and_a_device_may_be_written(run):
    run("torques", "planar2", "sweep", "-o", "move.csv")
    assert Path("move.csv").read_text().startswith("t,tau_")
    run("torques", "planar2", "sweep", "-o", "/dev/null")


def test_every_output_option_is_declared():
    apps = [cli.app, *(group.typer_instance for group in cli.app.registered_groups)]
    for command in (x.callback for app in apps for x in app.registered_commands):
        for name, hint in command.__annotations__.items():
            if name in ("output", "out", "plot"):
                assert "Writes" in type(hint.__metadata__[-1]).__name__, (command, name)


@pytest.mark.mpi
@pytest.mark.parametrize(("output", "message"), [("move.csv", "replace"), ("no/a.csv", "exist")])
@pytest.mark.slow
def test_under_mpiexec(output, message):
    done = finish(start("-m", "pafp", "torques", "planar2", "move.csv", "-o", output, ranks=2))
    assert done.returncode == 2
    assert done.stderr.count(message) == 1
    assert Path("move.csv").read_text().startswith("t,q_")
