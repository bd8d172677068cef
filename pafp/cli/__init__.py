"""The ``pafp`` command. Each subcommand has a file, and imports what is slow only when run."""

from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from pafp import __version__
from pafp.cli import identify, job, plan
from pafp.cli.bench import bench
from pafp.cli.bounds import bounds
from pafp.cli.compare import compare
from pafp.cli.design import design
from pafp.cli.export import export
from pafp.cli.groups import with_option_groups
from pafp.cli.info import info
from pafp.cli.learn import learn
from pafp.cli.move import move
from pafp.cli.outputs import guarding_files
from pafp.cli.report import report
from pafp.cli.reproduce import reproduce
from pafp.cli.run import run
from pafp.cli.simulate import simulate
from pafp.cli.stability import stability
from pafp.cli.timing import timing
from pafp.cli.torques import torques

__all__ = ["main"]

_BY_JOB = {
    "Model an arm and its moves": ("info", "identify", "move", "plan", "bounds", "torques"),
    "Choose a controller, and build it": (
        "compare",
        "timing",
        "stability",
        "simulate",
        "learn",
        "design",
        "export",
    ),
    "Run experiments": ("run", "report", "reproduce", "bench"),
}


class _Overview(TyperGroup):
    """The first help: the commands by job, on one screen of 24 lines."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        flags = (" | ".join(sorted(option.opts, key=len)) for option in self.get_params(ctx))
        options = " ".join(f"[{flag}]" for flag in flags)
        formatter.write_usage(ctx.command_path, f"{options} {self.subcommand_metavar}")
        formatter.write_text(self.help)
        width = max(map(len, self.commands))
        room = formatter.width - width - 4
        for title, names in _BY_JOB.items():
            rows = [(k.ljust(width), self.commands[k].get_short_help_str(room)) for k in names]
            formatter.write("\n" * (title != next(iter(_BY_JOB))))
            formatter.write_heading(title)
            with formatter.indentation():
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_Overview,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pafp {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fast robot-arm dynamics, and the way from a URDF to gains and C code."""


def _add(group: typer.Typer, *commands: Callable[..., None]) -> None:
    for command in commands:
        wrapped = job.on_its_ranks(guarding_files(with_option_groups(command)))
        group.command(cls=job.Command)(wrapped)


def _group(name: str, summary: str) -> typer.Typer:
    group = typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(group, name=name)
    return group


_plan = _group("plan", "Least energy, load sharing, and sizing the drives.")
_fit = _group("identify", "Fit a robot to measurements, or validate it.")
_add(app, compare, torques, simulate, learn, move, timing, stability, design, export)
_add(app, run, report, reproduce, info, bench, bounds)
_add(_plan, plan.energy, plan.share, plan.size)
_add(_fit, identify.excite, identify.gravity, identify.dynamics, identify.friction)
_add(_fit, identify.geometry, identify.validate)


def main() -> NoReturn:
    job.run(lambda: app(prog_name="pafp"))
