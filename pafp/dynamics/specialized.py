"""Kernels that are compiled for one arm."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from pafp.dynamics.compiled import shared_solver
from pafp.errors import InputError
from pafp.model.robot import SPECIALIZED, Robot, check_robot

MOST_LINKS = 48


def specialize(robot: Robot, *, dtype: DTypeLike = np.float64) -> Robot:
    """Return the same robot with inverse and forward dynamics compiled for it and this processor.

    This needs the extra ``jit``, but no compiler. Every function takes the result. It pickles,
    and is compiled again where it is next used. A changed copy is a plain robot again.

    Args:
        dtype: With ``np.float32``, `inverse_dynamics` and `forward_dynamics` of float32 arrays
            are computed and returned in float32. All else stays in float64.

    Raises:
        InputError: For a robot of more than 48 links.
        PafpError: Without the extra.
    """
    check_robot(robot)
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = repr(dtype)
    if name not in ("float64", "float32"):
        raise InputError(f"dtype must be float64 or float32, not {name}.")
    if len(robot.links) > MOST_LINKS:
        raise InputError(
            f"{robot.name!r} has {len(robot.links)} links, and up to {MOST_LINKS} can be "
            "specialized. Use it as it is, or lock some joints."
        )
    result = replace(robot)
    vars(result)[SPECIALIZED] = name
    shared_solver(result)
    return result
