"""Energy, minimum-energy moves, and sharing a load between arms."""

from pafp.planning.energy import EnergyUse, energy_use
from pafp.planning.phase_splines import phase_law
from pafp.planning.planner import Plan, plan_move
from pafp.planning.reis import reis_loop
from pafp.planning.sharing import Arm, LoadShare, share_load
from pafp.planning.sizing import Sizing, actuator_sizing
from pafp.planning.task import Task

__all__ = [
    "Arm",
    "EnergyUse",
    "LoadShare",
    "Plan",
    "Sizing",
    "Task",
    "actuator_sizing",
    "energy_use",
    "phase_law",
    "plan_move",
    "reis_loop",
    "share_load",
]
