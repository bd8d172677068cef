"""Choose the compiled kernels for this processor, or those that PAFP_SIMD names."""

import importlib
import os

from pafp.errors import notice

__all__ = ["AVAILABLE", "VARIANT", "kernels"]

_WIDTHS = {"portable": 2, "avx2": 4, "avx512": 8}
_PORTABLE = importlib.import_module("pafp._kernels_portable")
AVAILABLE = tuple(name for name, width in _WIDTHS.items() if _PORTABLE.runs_here(width))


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
kernels = importlib.import_module(f"pafp._kernels_{VARIANT}")
