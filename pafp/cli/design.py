import shlex
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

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
from pafp.control.controller_design import Candidate, Design
from pafp.control.named import plant_settings
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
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
        str | None, Option("--kp", metavar="K,...", help="Keep this instead of searching.")
    ] = None,
    kv: Annotated[str | None, Option("--kv", metavar="K,...", help="Likewise.")] = None,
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
    gains: dict[str, Any] = {
        name: opt.numbers(f"--{name}", text) for name, text in (("kp", kp), ("kv", kv)) if text
    }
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

    plants, best, command = plant or list(map(plant_settings, found.plants)), found.recommended, ""
    if best is not None:
        shared = as_arguments(robot_options, replace(move_options, dt=best.dt), bus_options)
        words = ["pafp", "simulate", robot, trajectory, *shared, *_settings(best, plants)]
        command = shlex.join(words)
    advice, export = "", ""
    if best is not None:
        advice, dt, settings = _export_of(arm, bus, found)
        shared = as_arguments(robot_options, replace(move_options, dt=dt), bus_options)
        words = ["pafp", "export", robot, *shared, *settings, "--move", trajectory]
        export = shlex.join([*words, "-o", "firmware", "--verify"]) if settings else ""
    if output is not None:
        report.write_design_page(output, arm, bus, found, plants, command)
    opt.save_plot(plot, found.plot)
    if as_json:
        opt.print_json(
            {
                "recommended": best and best.scheme,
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
    if command:
        print(f"\nTo simulate it on its worst plant:\n{command}")
        print(f"\n{advice}\n{export}".rstrip())


def _export_of(arm: Robot, bus: Bus, found: Design) -> tuple[str, float | None, list[str]]:
    """A sentence, and the period and options of the best sound candidate that can be exported."""
    from pafp.firmware.choice import exportable

    best, advice = found.candidates[0], "To write its firmware"
    try:
        chosen, dt = exportable(arm, Hardware.of(bus), found)
    except InputError as error:
        return f"There is no firmware for it: {error}", None, []
    if chosen is not best:
        advice = f"{best.scheme} has no firmware. To write that of {chosen.scheme}"
    if dt > chosen.dt:
        advice += ", with a longer period for its messages' counters"
    return advice + ":", dt, _law(chosen)


def _law(best: Candidate) -> list[str]:
    def listed(values: tuple[float, ...]) -> str:
        return ",".join(f"{x:.15g}" for x in (values[:1] if len(set(values)) == 1 else values))

    words = ["--scheme", best.scheme, "--delay", "schedule"]
    words += ["--kp", listed(best.kp), "--kv", listed(best.kv)]
    return [*words, "--lead", f"{best.lead:.15g}"] if best.lead else words


def _settings(best: Candidate, plants: list[str]) -> list[str]:
    worst = plants[best.plant_errors.index(best.tracking_error)]
    return [*_law(best), "--substeps", str(best.substeps), "--plant", worst]


def _candidate_json(candidate: Candidate) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return list(map(plain, value))
        return json_number(value) if isinstance(value, float) else value

    return {f.name: plain(getattr(candidate, f.name)) for f in fields(candidate) if f.name != "run"}
