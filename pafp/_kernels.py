"""Choose the compiled kernels for this processor, or those that PAFP_SIMD names."""

import importlib
import os
from typing import TYPE_CHECKING

from pafp import _kernels_portable
from pafp.errors import notice

__all__ = ["AVAILABLE", "VARIANT", "kernels"]

_WIDTHS = {"portable": 2, "avx2": 4, "avx512": 8}
AVAILABLE = tuple(name for name, width in _WIDTHS.items() if _kernels_portable.runs_here(width))


def _choose() -> str:
    wanted = os.environ.get("PAFP_SIMD", "").strip().lower()
    if wanted in AVAILABLE:
        return wanted
    if wanted not in ("", "auto"):
        notice(
            f"PAFP_SIMD={wanted!r} is not among the variants that this machine runs "
            f"({', '.join(AVAILABLE)}); using {AVAILABLE[-1]}."
        )
    return AVAILABLE[-1]


VARIANT = _choose()

if TYPE_CHECKING:
    from pafp import _kernels_portable as kernels
else:
    kernels = importlib.import_module(f"pafp._kernels_{VARIANT}")
