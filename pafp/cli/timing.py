from typing import Annotated, Any

from typer import Option

import pafp
from pafp._checks import given
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import InputError, no_effect
from pafp.pipeline import mpi
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schedule import Timing
from pafp.pipeline.schemes import scheduled
from pafp.report.table import print_table
from pafp.report.timing import plot_schedules, timing_json, timing_table


def timing(
    robot: RobotArg,
    bus_options: BusOptions,
    robot_options: RobotOptions,
    scheme: opt.Scheme = "pafp1",
    costs: Annotated[
        str,
        Option(metavar="C,...", help="The time of each of a link's five stages, or one for all."),
    ] = "1",
    latency: Annotated[
        float, Option(metavar="TIME", help="The time of a message, in the unit of --costs.")
    ] = 0,
    measure: Annotated[
        bool, Option("--measure", help="Also measure the schedule, on one MPI rank per link.")
    ] = False,
    unit: Annotated[float, opt.Seconds(help="With --measure: how long a cost of 1 lasts.")] = 0.01,
    ranks: opt.Ranks = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Schedule a scheme: period, latency and processor use."""
    arm = robot_options.load(robot)
    if not measure:
        no_effect("without --measure", **given(unit=unit, ranks=ranks))
    settings: dict[str, Any] = {"costs": opt.numbers("--costs", costs), "latency": latency}
    hardware = Hardware.of(bus_options.load_bus())
    bus = None if hardware.ideal else hardware
    if bus is not None and (measure or given(costs=costs, latency=latency)):
        raise InputError("--bus and --compute replace --costs, --latency and --measure.")

    def model(name: str) -> Timing:
        if bus:
            rule = scheduled(name)
            return rule.site.timing(arm, rule, bus, rule.site.period(arm, rule, bus))
        return pafp.timing(arm, scheme=name, samples=8, **settings)

    # Without a compute time, only a host has a schedule.
    baseline = "central" if bus and not bus.compute else "exact"
    results, exact = {"model": model(scheme)}, {"model": model(baseline)}
    comm = mpi.world()
    if measure:
        wanted = ranks or (None if comm else len(arm.links))
        comm = job.communicator(wanted) or mpi.import_mpi().COMM_SELF
        settings |= {"comm": comm, "unit": unit}
        results["measured"] = pafp.measure_timing(arm, scheme=scheme, **settings)
        exact["measured"] = pafp.measure_timing(arm, scheme="exact", **settings)
    if not mpi.is_root(comm):
        return
    speedup = {source: exact[source].period / found.period for source, found in results.items()}
    rule = scheduled(scheme)
    load = rule.site.load(arm, rule, bus, results["model"].period) if bus else None
    title = f"{scheme} on {arm.name}; a shade is a sample"
    opt.save_plot(plot, lambda: plot_schedules(results, title, in_seconds=bool(bus)))
    if as_json:
        parts = {k: timing_json(found) | {"speedup": speedup[k]} for k, found in results.items()}
        opt.print_json(parts.pop("model") | {"bus_load": load} | parts)
        return
    print_table(timing_table(arm.name, results))
    for source, found in results.items():
        print(
            f"{source}: period {found.period:.4g}, "
            f"{speedup[source]:.3g} times the rate of {baseline}"
        )
    if load is not None:
        print(f"Times are in seconds. The busiest wire is {load:.0%} loaded.")
