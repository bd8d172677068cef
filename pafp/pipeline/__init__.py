"""The schemes, in one process or with one MPI rank per link, and their comparison."""

from pafp.pipeline import schemes as _schemes
from pafp.pipeline.bus import Bus
from pafp.pipeline.comparison import Comparison, compare
from pafp.pipeline.error_formula import predict_error
from pafp.pipeline.local import local_joints, local_torques
from pafp.pipeline.open_loop import torques
from pafp.pipeline.processors import compute_time
from pafp.pipeline.schedule import Timing
from pafp.pipeline.stopwatch import measure_timing
from pafp.pipeline.unit_timing import timing

SCHEMES = tuple(_schemes.SCHEMES)

__all__ = [
    "SCHEMES",
    "Bus",
    "Comparison",
    "Timing",
    "compare",
    "compute_time",
    "local_joints",
    "local_torques",
    "measure_timing",
    "predict_error",
    "timing",
    "torques",
]
