"""Energy, minimum-energy moves, proven bounds, and sharing a load between arms."""

from pafp.planning.bounds import EffortBounds, effort_bounds
from pafp.planning.energy import EnergyUse, energy_use
from pafp.planning.interval_search import IntervalMinimum, interval_extension, interval_minimum
from pafp.planning.phase_splines import phase_law
from pafp.planning.planner import Plan, plan_move
from pafp.planning.reis import reis_loop
from pafp.planning.sharing import Arm, LoadShare, share_load
from pafp.planning.sizing import Sizing, actuator_sizing
from pafp.planning.task import Task

__all__ = [
    "Arm",
    "EffortBounds",
    "EnergyUse",
    "IntervalMinimum",
    "LoadShare",
    "Plan",
    "Sizing",
    "Task",
    "actuator_sizing",
    "effort_bounds",
    "energy_use",
    "interval_extension",
    "interval_minimum",
    "phase_law",
    "plan_move",
    "reis_loop",
    "share_load",
]
