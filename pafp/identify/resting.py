"""The poses at which an arm stood still, from a table of them or from a log."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, located, notice
from pafp.files.text import FilePath
from pafp.identify.logs import Log, read_log
from pafp.identify.parameters import is_direct
from pafp.model.coupling import transmission
from pafp.model.robot import Robot
from pafp.motion.logs.tables import Selection

DEFAULT_REST = 0.5
_DRIFT = 2e-3  # rad or m, in a still stretch
_APPROACH = 5  # times the drift; a joint that has moved this far has taken up its friction


class StillPoses(NamedTuple):
    """Poses at rest, with their efforts and sides of approach; each of shape ``(poses, n)``.

    Attributes:
        approach: 1 or -1 for the way in which each drive last moved, and 0 if that is not known.
    """

    q: Floats
    tau: Floats
    approach: Floats


def still_poses(log: Log, *, rest: float = DEFAULT_REST) -> StillPoses:
    """Average the later half of each stretch in which no joint moves for ``rest`` seconds."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

    _checks.instance("log", log, Log, "pafp.identify.load_log")
    width = max(round(_checks.positive("rest", rest) / log.dt), 2)
    q = uniform_filter1d(log.q, max(width // 6, 1), axis=0, mode="nearest")
    spread = maximum_filter1d(q, width, axis=0) - minimum_filter1d(q, width, axis=0)
    # One count of a coarse encoder, or its noise, is no movement.
    drift = _DRIFT + 2 * np.quantile(spread, 0.02, axis=0).clip(max=2 * _DRIFT)
    still = (spread <= drift).all(axis=1)
    still[: width // 2] = still[len(still) - width // 2 :] = False
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        raise InputError(f"the arm never stands still for {rest:g} s. Let it rest at each pose.")
    drives, rows, before = q @ log.coupling.T, [], 0
    approach, columns = np.zeros(q.shape[1]), np.arange(q.shape[1])
    for first, end in edges.tolist():
        calm = slice((first + end) // 2, end + width // 6)
        # Back from the pose, to where each drive was last clearly elsewhere
        way = drives[calm].mean(axis=0) - drives[before : first + 1][::-1]
        far = abs(way) > _APPROACH * drift
        approach = np.where(far.any(axis=0), np.sign(way[far.argmax(axis=0), columns]), approach)
        rows.append([log.q[calm].mean(axis=0), log.tau[calm].mean(axis=0), approach])
        before = first
    return StillPoses(*np.swapaxes(rows, 0, 1))


def load_still_poses(
    path: FilePath,
    robot: Robot,
    *,
    rest: float = DEFAULT_REST,
    efforts: FilePath | None = None,
    dt: float | None = None,
    columns: Any = None,
    topic: str | None = None,
    no_repair: str | Sequence[str] | None = None,
    **options: Any,
) -> StillPoses:
    """Read a table with one pose in each row, or take the `still_poses` of a log.

    A table has no times, or over 0.4 s between its rows. The options are those of `load_log`.
    """
    selection = Selection(columns, topic, dt, efforts is not None, no_repair)
    log, listed = read_log(path, robot, efforts, selection, poses=True, **options)
    if not (is_direct(log.coupling) or np.allclose(log.coupling, transmission(robot))):
        notice(f"{path}: the robot does not have the log's coupling, so its scales are by joint.")
    with located(path):
        return StillPoses(log.q, log.tau, 0 * log.q) if listed else still_poses(log, rest=rest)
