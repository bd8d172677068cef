import shlex
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

import pafp
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions
from pafp.cli.groups import as_arguments
from pafp.cli.loop import PLANT_KEYS, load_plant
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.outputs import Writes
from pafp.cli.progress import counting
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.control.candidates import Candidate, Design
from pafp.control.compiled import gain_names
from pafp.control.design_plants import notice_of_geared, states_drives
from pafp.control.named import plant_settings
from pafp.errors import InputError, no_effect
from pafp.model.drives import assumptions
from pafp.model.robot import Robot
from pafp.pipeline.bus import TRAILER, Bus
from pafp.pipeline.mpi import is_root
from pafp.report.summaries import json_number
from pafp.report.table import print_table


def design(
    robot: RobotArg,
    trajectory: MoveArg,
    bus_options: BusOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    budget: Annotated[float, Option(metavar="PERCENT", help="The RMS torque error allowed.")] = 1.0,
    tracking_budget: Annotated[
        float | None, Option(metavar="PERCENT", help="The RMS tracking error allowed; default 1.")
    ] = None,
    schemes: opt.Schemes = None,
    kp: Annotated[
        str | None, Option("--kp", metavar="K,...", help="Keep this position gain, in 1/s^2.")
    ] = None,
    kv: Annotated[
        str | None, Option("--kv", metavar="K,...", help="Keep this speed gain, in 1/s.")
    ] = None,
    lead: opt.Lead = None,
    bandwidth: Annotated[
        float | None, Option(metavar="HZ", help="The most that the search may give the loop.")
    ] = None,
    plant: Annotated[
        list[str] | None,
        Option(metavar="KEY[=VALUE],...", help=f"Repeatable: a true arm to try, by {PLANT_KEYS}."),
    ] = None,
    ranks: opt.Ranks = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE.html", help="Write a report page."),
        Writes((".html", ".htm")),
    ] = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Recommend a scheme, rate and gains for an arm and a bus."""
    comm = job.communicator(ranks)
    arm, bus = robot_options.load(robot), bus_options.load_bus()
    if not states_drives(arm):  # here, so that the move and the printed commands have them too
        notice_of_geared(arm)
        robot_options = replace(robot_options, drives="geared")
        arm = robot_options.load(robot)
    gains: dict[str, Any] = {
        name: opt.numbers(f"--{name}", text) for name, text in (("kp", kp), ("kv", kv)) if text
    }
    no_effect("as each scheme gets its own period", dt=move_options.dt)
    if len(gains) == 2:
        no_effect("as --kp and --kv leave nothing to search", bandwidth=bandwidth)
    with counting("schemes", every=2) as progress:
        found = pafp.design(
            arm,
            move_options.load(trajectory, arm),
            bus=bus,
            budget=budget,
            tracking_budget=tracking_budget,
            schemes=schemes,
            bandwidth=bandwidth,
            plants=[load_plant(text, robot_options.no_friction) for text in plant]
            if plant
            else None,
            resample=lambda dt: replace(move_options, dt=dt).load(trajectory, arm),
            comm=comm,
            progress=progress,
            **gains,
            **opt.lead_option(lead),
        )
    if not is_root(comm):
        return
    from pafp.report import design as report

    # The user's plants come first, and the corners that follow them are made from the first.
    named = list(map(plant_settings, found.plants))
    plants = [*(plant or ()), *(_with_robot(plant, text) for text in named[len(plant or ()) :])]
    best, command, advice, export = found.recommended, "", "", ""
    if best is not None:
        shared = partial(_shared, robot_options, move_options, bus_options)
        words = ["pafp", "simulate", robot, trajectory, *shared(best), *_settings(best, plants)]
        command, (advice, chosen) = shlex.join(words), _export_of(arm, bus, found)
        if chosen is not None:
            words = ["pafp", "export", robot, *shared(chosen), *_law(chosen), "--move", trajectory]
            words += ["--precision", "double"] if bus.bit_rate and bus.numbers == "float64" else []
            export = shlex.join([*words, "-o", "firmware", "--verify"])
    if output is not None:
        report.write_design_page(output, arm, bus, found, plants, command)
    opt.save_plot(plot, found.plot)
    if as_json:
        opt.print_json(
            {
                "recommended": best and best.scheme,
                "simplest": found.simplest and found.simplest.scheme,
                "assumed": assumptions(arm) or None,
                "verdict": report.verdict(found),
                "command": command or None,
                "export": export or None,
                "limit": found.limit or None,
                "remedies": {k: json_number(v) for k, v in found.remedies.items()},
                "plants": plants,
                "candidates": list(map(_candidate_json, found.candidates)),
            }
        )
        return
    print_table(report.design_table(arm.name, found))
    for table in report.drive_gains(arm, found.simplest):
        print()
        print_table(table)
    if command:
        print(f"\nTo simulate it on its worst plant:\n{command}")
        print(f"\n{advice}\n{export}".rstrip())


def _with_robot(given: list[str] | None, settings: str) -> str:
    robots = [word for word in (given or [""])[0].split(",") if word.strip().startswith("robot")]
    return ",".join([*robots, settings])


def _shared(robot: RobotOptions, move: MoveOptions, bus: BusOptions, best: Candidate) -> list[str]:
    """A trailer gives a bus without a bit rate the firmware's schedule too."""
    if bus.load_bus().trailer < TRAILER:
        bus = replace(bus, bus=f"{bus.bus},trailer={TRAILER}")
    return as_arguments(robot, replace(move, dt=best.dt), bus)


def _export_of(arm: Robot, bus: Bus, found: Design) -> tuple[str, Candidate | None]:
    """A sentence, and the best sound candidate that can be exported."""
    from pafp.firmware.choice import exportable

    try:
        best, chosen = found.candidates[0], exportable(arm, bus, found)
    except InputError as error:
        return f"There is no firmware for it: {error}", None
    if chosen is not best:
        return f"{best.scheme} has no firmware. To write that of {chosen.scheme}:", chosen
    return "To write its firmware:", chosen


def _own_settings(best: Candidate) -> dict[str, list[float]]:
    """In its controller's units."""
    names = [*gain_names(best.controller)]
    names += ["compliance"] if getattr(best.controller, "compliance", 1.0) != 1.0 else []
    return {name: np.atleast_1d(getattr(best.controller, name)).tolist() for name in names}


def _law(best: Candidate) -> list[str]:
    words = ["--scheme", best.scheme, "--delay", "schedule"]
    for name, values in _own_settings(best).items():
        shown = values[:1] if len(set(values)) == 1 else values
        words += [f"--{name}", ",".join(f"{x:.15g}" for x in shown)]
    return [*words, "--lead", f"{best.lead:.15g}"] if best.lead else words


def _settings(best: Candidate, plants: list[str]) -> list[str]:
    worst = plants[best.plant_errors.index(best.tracking_error)]
    return [*_law(best), "--substeps", str(best.substeps), "--plant", worst]


def _candidate_json(candidate: Candidate) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return list(map(plain, value))
        return json_number(value) if isinstance(value, float) else value

    gains = {"controller": _own_settings(candidate)}
    return gains | {
        f.name: plain(getattr(candidate, f.name)) for f in fields(candidate) if f.compare
    }
