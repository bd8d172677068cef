"""Calibrate a robot's geometry from measured positions of a target on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Tabulated
from pafp.dynamics.kinematics import checked_positions, forward_kinematics, path_to
from pafp.errors import InputError, listing, notice
from pafp.files.text import FilePath
from pafp.identify.axes import circle_axis, line_axis, moved
from pafp.identify.placing import place_target, place_tracker, rms_distance
from pafp.identify.refinement import (
    Axes,
    fit_axes,
    held_out_squares,
    open_axes,
    posture_means,
    postures_of,
)
from pafp.model.coupling import coupled
from pafp.model.geometry import Placement, placement_of, vector
from pafp.model.link import Frame
from pafp.model.robot import Robot, check_robot
from pafp.motion.columns import OTHER, Headings, Signal, length_factor, position_signals
from pafp.motion.logs.headings import column_pairs
from pafp.motion.logs.plausibility import suspect_degrees
from pafp.motion.logs.tables import Selection, read_samples

TARGET = "target"
_STILL = 1e-3  # rad or m: an encoder's dither, for a joint that is not being swept
_SHORT_ARC, _SHORT_SLIDE, _SMALL_RADIUS = np.radians(60), 0.05, 0.02
_MARGIN = 1.1  # times the measured range, within which a pose counts as inside it
_NEAR = 0.02  # m: a measuring frame that agrees this well with the base is the base


@dataclass(frozen=True, eq=False)
class Calibration(Tabulated):
    """A robot with corrected joint axes, and its RMS distances from the given poses, in m.

    Attributes:
        robot: With corrected joint placements, and the measured point as its tip "target".
        tracker: The measuring frame in the robot's base. It is taken to be the base if the points
            fit that within 20 mm, or a corrected robot puts it within 2 degrees and 20 mm.
        nominal_error: Of the given robot, with the tracker and the target placed as well as can be.
        sweep_error, error: After Stone's method, and after the refinement.
        shifts, tilts: How far each joint's axis moved (m) and turned (rad).
        held_out_error, held_out_nominal_error: Of the refined and the given robot, at poses that
            were left out of their fits in turn. None without the refinement.
        kept_nominal: The corrections were not clearly better, so `robot` has none of them.
        freed: How many independent corrections the refinement made, placing aside.
        measured_range: Each joint's least and greatest position among the poses, shape ``(2, n)``.
    """

    robot: Robot
    tracker: Placement
    nominal_error: float
    sweep_error: float
    error: float
    shifts: Floats
    tilts: Floats
    _: KW_ONLY
    held_out_error: float | None = None
    held_out_nominal_error: float | None = None
    kept_nominal: bool = False
    freed: int = 0
    measured_range: Floats | None = None

    def outside(self, q: ArrayLike) -> Any:
        """Say for each pose whether a joint is beyond what was measured, with a notice if any is.

        There the corrected robot may be worse than the nominal one. Whole turns do not count.
        """
        if self.measured_range is None:
            raise InputError("this Calibration was made without its measured_range.")
        poses, (lower, upper) = checked_positions(self.robot, q), self.measured_range
        away = poses - (lower + upper) / 2
        turns = [not link.prismatic for link in self.robot.joints]
        away = np.where(turns, (away + np.pi) % (2 * np.pi) - np.pi, away)
        excess = abs(away) - _MARGIN * (upper - lower) / 2 - 1e-6
        excess[
            ..., np.setdiff1d(range(len(turns)), path_to(self.robot, self.robot.frame().link))
        ] = 0
        if (beyond := (excess > 0).any(axis=-1)).any():
            j = int(np.atleast_2d(excess).max(axis=0).argmax())
            notice(
                f"{beyond.sum():,} of {beyond.size:,} poses lie outside what was measured, most of "
                f"all in {self.robot.joint_names[j]!r}, which was measured from {lower[j]:.3g} to "
                f"{upper[j]:.3g}. The calibration may not hold there."
            )
        return beyond


def load_poses(
    paths: FilePath | Sequence[FilePath],
    robot: Robot,
    *,
    degrees: bool = False,
    columns: str | Mapping[str, str] | None = None,
) -> tuple[Floats, Floats]:
    """Read joint positions and the target's ``x``, ``y`` and ``z`` from one CSV file or several.

    ``columns`` gives the file's own headings for those, as for ``load_trajectory``.
    """
    check_robot(robot)
    joints = column_pairs(columns)
    coordinates = [str(joints.pop(name, name)) for name in "xyz"]

    def pick(headings: Headings) -> list[Signal]:
        place = [headings.find(name) for name in coordinates]
        if not all(place):
            raise InputError("expected the columns {}, {} and {}".format(*coordinates))
        target = (Signal(c, length_factor(c), OTHER, k) for k, c in enumerate(place) if c)
        return [*position_signals(headings, robot, degrees), *target]

    files = paths if isinstance(paths, Sequence) and not isinstance(paths, str) else [paths]
    tables = []
    for path in map(Path, files):
        log = read_samples(path, robot, pick, Selection(joints), timed=False)
        for signal, values in log.values.items():
            if np.isnan(values).any():
                raise log.no_value(signal, int(np.argmax(np.isnan(values))))
        tables.append(log.table())
        suspect_degrees(robot, enumerate(tables[-1].T[:-3]), path)
    table = np.vstack(tables)
    return table[:, :-3], table[:, -3:]


def calibrate(
    robot: Robot, q: ArrayLike, points: ArrayLike, *, link: str | None = None, refine: bool = True
) -> Calibration:
    """Correct the joints' axes as far as the poses determine them, if that beats the given robot.

    Both are scored by cross-validation. Unless the corrections clearly win, the robot keeps its
    geometry, with a notice; only the tracker and the target are then placed.

    Args:
        q, points: Poses ``(samples, n)`` of any kind, and where the target was in any one frame.
            Rows that differ from the commonest posture in one joint are that joint's sweep.
        link: The one that carries the target; by default the tip.
        refine: False gives Stone's method alone, which needs a sweep of every joint and is
            scored at the given poses only.
    """
    poses = np.atleast_2d(checked_positions(robot, q))
    measured = _checks.finite("points", points, (len(poses), 3))
    carrier = robot.frame(link)
    chain = path_to(robot, carrier.link)
    if not chain or coupled(robot):
        raise InputError("the target must be on a moving link, and no joint may mimic another.")
    distinct = len(set(postures_of(poses[:, chain])))
    if distinct < 2 * len(chain) + 2:
        raise InputError(f"{distinct} different poses are too few for {len(chain)} joints.")
    home = np.array([_commonest(column) for column in poses.T])
    tips = forward_kinematics(robot, poses, link=carrier.name)
    base, tool, nominal_error = place_tracker(tips, measured)
    # Placing a tracker that is not there would fit noise too, which shows far from the poses.
    tool_from_base, error_from_base = place_target(tips, measured)
    if anchored := refine and error_from_base < _NEAR:
        base, tool, nominal_error = np.eye(4), tool_from_base, error_from_base
    frames = np.array([base @ forward_kinematics(robot, home, link=k.name) for k in robot.links])
    directions = np.array([frames[i, :3, :3] @ robot.links[i].axis for i in chain])
    target = base @ forward_kinematics(robot, home, link=carrier.name) @ [*tool, 1]
    sliding = [robot.links[i].prismatic for i in chain]
    nominal = Axes(directions, frames[chain, :3, 3], target[:3], sliding)
    names, steps = [robot.joint_names[i] for i in chain], (poses - home)[:, chain]
    found = swept = _from_sweeps(nominal, names, steps, measured, not refine)
    sweep_error = rms_distance(swept.predict(steps) - measured)
    scores: list[float | None] = [None, None]
    better, freed, motion = sweep_error < nominal_error, 0, np.eye(4)
    if refine:
        first, x, freed = _refined(nominal, swept, steps, measured, anchored)
        found = first.changed(x)
        if not anchored:
            motion = Placement(*first.motion(x)[::-1]).matrix
        fitted = held_out_squares(first, steps, measured, anchored=anchored, start=x)
        given = held_out_squares(nominal, steps, measured, anchored=anchored, rigid=True)
        untouched = posture_means(steps, ((tips[:, :3, 3] - measured) ** 2).sum(axis=1))
        if anchored and not _clearly_less(given, untouched):
            given, tool = untouched, np.zeros(3)
            nominal_error = rms_distance(tips[:, :3, 3] - measured)
        scores = [float(np.sqrt(squares.mean())) for squares in (fitted, given)]
        better = _clearly_less(fitted, given)
    shifts, tilts = np.zeros((2, robot.n_joints))
    if not better:
        notice(
            "the corrections are not clearly better than the nominal model, so it is kept. "
            "More poses, further apart, can show smaller errors."
        )
        result = _with_target(robot, chain[-1], carrier.placement.matrix @ [*tool, 1])
        error, freed = nominal_error, 0
    else:
        error = rms_distance(found.predict(steps) - measured)
        if refine and (loose := open_axes(found, steps, error / np.sqrt(3))):
            joints = listing(names[j] for j in loose)
            notice(
                f"the poses do not fully determine the axes of: {joints}. What is open stays put."
            )
        base, frames, directions = motion @ base, motion @ frames, directions @ motion[:3, :3].T
        angle = np.arccos(np.clip((np.trace(base[:3, :3]) - 1) / 2, -1, 1))
        if angle < np.radians(2) and np.linalg.norm(base[:3, 3]) < _NEAR:
            base = np.eye(4)
        corrected = _onto_axes(frames, chain, directions, found)
        shifts[chain] = np.linalg.norm((corrected - frames)[chain, :3, 3], axis=1)
        tilts[chain] = np.arccos(np.minimum((directions * found.directions).sum(axis=1), 1))
        result = _rebuilt(robot, home, chain, [*corrected, base], found.target)
    return Calibration(
        result,
        placement_of(np.linalg.inv(base)),
        nominal_error,
        sweep_error,
        error,
        shifts,
        tilts,
        held_out_error=scores[0],
        held_out_nominal_error=scores[1],
        kept_nominal=not better,
        freed=freed,
        measured_range=np.array([poses.min(axis=0), poses.max(axis=0)]),
    )


def _commonest(values: Floats) -> float:
    ordered = np.sort(values)
    ends = np.searchsorted(ordered, ordered + _STILL)
    first = int(np.argmax(ends - np.arange(len(values))))
    return float(np.median(ordered[first : ends[first]]))


def _from_sweeps(
    nominal: Axes, names: list[str], steps: Floats, measured: Floats, needed: bool
) -> Axes:
    """A joint without a usable sweep keeps its nominal axis."""
    directions, centers, homes = nominal.directions.copy(), nominal.centers.copy(), []
    away = abs(steps) > _STILL
    for j, (name, sliding) in enumerate(zip(names, nominal.sliding, strict=True)):
        (rows,) = np.nonzero(~np.delete(away, j, axis=1).any(axis=1))
        rows = rows[np.argsort(steps[rows, j])]
        q, points = steps[rows, j], measured[rows]
        if np.count_nonzero(np.diff(q) > _STILL) < 2:
            if needed:
                raise InputError(f"there is no sweep of joint {name!r}: three rows or more.")
            continue
        if (way := np.ptp(q)) < (_SHORT_SLIDE if sliding else _SHORT_ARC):
            size = f"{1000 * way:.0f} mm" if sliding else f"{np.degrees(way):.0f} degrees"
            notice(f"the sweep of {name!r} is short ({size}), which magnifies noise.")
        if sliding:
            directions[j] = line_axis(q, points)
        elif (circle := circle_axis(q, points))[2] < _SMALL_RADIUS:
            notice(
                f"the target circles {name!r} at a radius of only {1000 * circle[2]:.1f} mm, so "
                "that axis starts from its nominal place. Mount the target further out."
            )
        else:
            directions[j], centers[j] = circle[:2]
        homes.append(moved(points, -q, directions[j], centers[j], sliding))
    target = np.vstack(homes).mean(axis=0) if homes else nominal.target
    return Axes(directions, centers, target, nominal.sliding)


def _refined(
    nominal: Axes, swept: Axes, steps: Floats, measured: Floats, anchored: bool
) -> tuple[Axes, Floats, int]:
    """The axes that the fit starts from, its change of them, and the corrections that it frees."""
    x, freed = fit_axes(nominal, steps, measured, anchored=anchored)
    fitted = rms_distance(nominal.changed(x).predict(steps) - measured)
    if 2 * rms_distance(swept.predict(steps) - measured) < fitted:
        # The arm is too far from its model to be found from there.
        return swept, *fit_axes(swept, steps, measured, anchored=anchored)
    return nominal, x, freed


def _clearly_less(squares: Floats, others: Floats) -> bool:
    """By two standard errors of the paired differences, and by more than rounding."""
    gains = others - squares
    return bool(gains.mean() > 2 * gains.std(ddof=1) / np.sqrt(len(gains)) + 1e-16)


def _onto_axes(frames: Floats, chain: list[int], directions: Floats, found: Axes) -> Floats:
    """Move each link's frame onto its measured axis by the shortest way."""
    from scipy.spatial.transform import Rotation

    corrected = frames.copy()
    for j, i in enumerate(chain):
        direction, gap = found.directions[j], found.centers[j] - frames[i, :3, 3]
        turn = Rotation.align_vectors([direction], [directions[j]])[0]
        corrected[i, :3, :3] = turn.as_matrix() @ frames[i, :3, :3]
        if not found.sliding[j]:
            corrected[i, :3, 3] += gap - (gap @ direction) * direction
    return corrected


def _rebuilt(
    robot: Robot, home: Floats, chain: list[int], frames: list[Floats], target: Floats
) -> Robot:
    """`frames` are the links' at the home posture, and last the base's."""
    links = list(robot.links)
    for i in chain:
        joint = replace(links[i], origin=Placement()).placement_at(-home[i]).matrix
        origin = np.linalg.inv(frames[links[i].parent]) @ frames[i] @ joint
        links[i] = replace(links[i], origin=placement_of(origin))
    place = np.linalg.inv(frames[chain[-1]]) @ [*target, 1]
    return _with_target(replace(robot, links=links), chain[-1], place)


def _with_target(robot: Robot, link: int, place: Floats) -> Robot:
    others = [frame for frame in robot.frames if frame.name != TARGET]
    named = [*others, Frame(TARGET, link, Placement(vector("the target", place[:3])))]
    return replace(robot, frames=named, tip=robot.tip and TARGET)
