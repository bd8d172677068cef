"""Which tables and which plot belong to each kind of result."""

from typing import Any

from matplotlib.figure import Figure

from pafp.control.candidates import Design
from pafp.control.loop_stability import Stability
from pafp.control.run import Run
from pafp.errors import InputError
from pafp.firmware.verification import Verification
from pafp.identify.dynamics import DynamicsFit
from pafp.identify.excitation import Excitation
from pafp.identify.friction import FrictionFit
from pafp.identify.geometry import Calibration
from pafp.identify.gravity import GravityFit
from pafp.identify.validation import Validation
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.comparison import Comparison
from pafp.pipeline.schedule import Timing
from pafp.planning.bounds import EffortBounds
from pafp.planning.planner import Plan
from pafp.planning.sharing import LoadShare
from pafp.planning.sizing import Sizing
from pafp.report import design, identification, planning, plots, study, summaries
from pafp.report.bounds import bounds_tables
from pafp.report.firmware import verification_table
from pafp.report.stability import plot_radius, stability_table
from pafp.report.study_cases import read_cases
from pafp.report.study_plots import pictures
from pafp.report.study_scores import Scores, score
from pafp.report.table import Table, notebook_html
from pafp.report.timing import plot_schedules, timing_table
from pafp.study.runner import StudyResult


class _IncompleteError(InputError):
    """The result lacks what it takes to show it."""


def as_html(result: object) -> str | None:
    """None tells a notebook to show the plain repr."""
    try:
        return notebook_html(tables(result))
    except _IncompleteError:
        return None


def _robot(result: Run | Comparison | Plan | Validation | Excitation) -> Robot:
    if result.robot is None:
        raise _IncompleteError(
            f"this {type(result).__name__} was made without its robot, which gives the units. "
            "Add it with dataclasses.replace(result, robot=robot)."
        )
    return result.robot


def _scores(result: StudyResult) -> Scores:
    if result.stopped_by or result.waiting:
        raise _IncompleteError(f"{result.folder}: the study is not finished. Run it again.")
    return score(read_cases(result.folder))


def tables(result: object) -> list[Table | str]:
    match result:
        case Robot():
            return [summaries.robot_table(result)]
        case Run():
            return [summaries.run_table(_robot(result), result, result.label or "its controller")]
        case Comparison():
            return [summaries.comparison_table(_robot(result), result)]
        case Timing():
            return [timing_table(f"{len(result.joints)} links", {"model": result})]
        case Stability():
            return [stability_table(result.robot.name if result.robot else "the arm", [result])]
        case Design():
            run = result.candidates[0].run
            return [design.design_table(run.robot.name if run and run.robot else "the arm", result)]
        case Verification():
            return [verification_table(_robot(result.simulated), result)]
        case Plan():
            return [planning.plan_table(_robot(result), result, result.law.sample())]
        case EffortBounds():
            return [*bounds_tables(result)]
        case Sizing():
            return [planning.sizing_table(None, result)]
        case LoadShare():
            return [planning.share_table(result)]
        case DynamicsFit() | FrictionFit():
            return [*identification.fit_tables(result)]
        case GravityFit():
            return [identification.gravity_table(result)]
        case Validation():
            return [identification.validation_table(_robot(result), result)]
        case Calibration():
            return [identification.calibration_table(result)]
        case Excitation():
            return [identification.excitation_table(_robot(result), result)]
        case StudyResult():
            scores = _scores(result)
            reasons = study.reasons_table(scores.cases)
            return [*study.findings(scores), *([reasons] if reasons else [])]
    raise TypeError(f"{type(result).__name__} has no table.")


def plot(result: object, robot: Any = None) -> Figure:
    """Only a move needs to be given its robot."""
    match result:
        case Trajectory():
            check_move(robot, result)
            return plots.plot_move(robot, result)
        case Run():
            return plots.plot_tracking(_robot(result), result, result.label or "its controller")
        case Comparison():
            return plots.plot_errors(_robot(result), result)
        case Timing():
            return plot_schedules({result.scheme: result}, "A shade is a sample")
        case Stability():
            return plot_radius(result)
        case Design():
            return design.plot_design(result)
        case Plan():
            unit = "s" if result.objective == "time" else "J"
            return planning.plot_plan(_robot(result), result, result.law.sample(), unit)
        case LoadShare():
            return planning.plot_share(result)
        case DynamicsFit() | FrictionFit():
            fit = result.fitted if isinstance(result, FrictionFit) else result.after
            curves = {"before": result.before, "fit": fit}
            return identification.plot_validations(result.robot, curves)
        case GravityFit():
            return identification.plot_gravity(result)
        case Validation():
            return identification.plot_validations(_robot(result), {"model": result})
        case Excitation():
            return plots.plot_move(_robot(result), result.move)
        case StudyResult():
            return next(pictures(_scores(result))).figure
    raise TypeError(f"{type(result).__name__} has no plot.")
