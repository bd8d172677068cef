"""Masses, mass centres and torque scales from the efforts that hold an arm still."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.dynamics.derivatives import inertial_parameters, regressor
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, PafpWarning, listing, notice
from pafp.identify.effort_scale import effort_scales, implausible, lightly_loaded, scale_problem
from pafp.identify.parameters import LINK, link_length, with_drive
from pafp.model.coupling import transmission
from pafp.model.drives import torque_scales, with_torque_scales
from pafp.model.geometry import Inertia
from pafp.model.robot import Robot, check_robot
from pafp.pipeline.comparison import rms

FEWEST_POSES = 6
_SAME_POSE = 0.02  # rad or m
_STOPS_SHORT = 0.15  # between two approaches to one pose, where soft drives stick on the way
_MASS_DOUBT, _CENTER_DOUBT = 0.2, 0.1  # shares of a link's mass, and of the links' mean length
_TOOL_DOUBT = 0.25  # share of the arm's mass
_SCALE_DOUBT, _LEAST_SCALE_DOUBT = 0.3, 0.01
_SHOWN = 0.1  # the uncertainty up to which a scale counts as found
_STRAIN = 6.0  # times its doubt, by which no link of a right model changes
_FAR = math.log(1.5)  # a wrong scale that would use up a design's gain margin
_ROUNDS, _FOLDS = 6, 10


@dataclass(frozen=True, eq=False)
class GravityFit(Plotted):
    """A robot with masses and torque scales that were fitted to still poses.

    A drive holds the fitted robot when it is asked for its effort over `torque_scale`.

    Attributes:
        robot: With the fitted masses, mass centres and torque scales.
        torque_scale: The effort that each drive really gives for each N m or N that it reports.
        uncertainty: One standard deviation of that. It is NaN for a joint whose load the
            poses hardly show, and whose scale leans on what it was.
        absolute: Whether a known payload has told the common scale from the masses. If not, the
            scales hold relative to one another, and most are taken to be as they were.
        measured: The efforts, shape ``(poses, n)``. Repeats of a pose are averaged.
        before, after: What the given robot predicts for those, and what a fit without the pose
            does.
    """

    robot: Robot
    torque_scale: Floats
    uncertainty: Floats
    absolute: bool
    measured: Floats
    before: Floats
    after: Floats


def gravity_columns(robot: Robot, q: Floats) -> Floats:
    """The drives' holding efforts by each link's mass and first moment; (poses, n, links, 4)."""
    columns = np.linalg.inv(transmission(robot)).T @ regressor(robot, q, 0 * q, 0 * q)
    return np.asarray(columns.reshape(*q.shape, -1, len(LINK))[..., :4])


def fit_gravity(
    robot: Robot,
    q: ArrayLike,
    tau: ArrayLike,
    approach: ArrayLike | None = None,
    *,
    payload: ArrayLike = 0.0,
) -> GravityFit:
    """Fit what gravity shows of the masses and their centres, and a torque scale for each joint.

    What the poses do not show stays near the given robot, and an unknown tool counts with the
    tip's link. Friction cancels where a pose was approached from both sides.

    Args:
        q, tau: Still poses and the efforts that the drives report there, shape ``(poses, n)``.
        approach: In that shape, 1 or -1 for the way in which each drive last moved, or 0. With
            it, friction is also fitted for the poses that were approached from one side.
        payload: Known kilograms at the tip, for all poses or for each. They are not part of the
            result. Only poses with different payloads tell the common scale from the masses.

    Raises:
        InputError: If there are too few poses, or an effort has the wrong sign.
    """
    check_robot(robot)
    q = _checks.finite("q", _checks.samples("q", q, robot.n_joints))
    tau = _checks.finite("tau", tau, q.shape)
    ways = 0 * q if approach is None else np.sign(_checks.finite("approach", approach, q.shape))
    loads = _checks.finite("payload", payload)
    if loads.shape not in ((), q.shape[:-1]):
        raise InputError(f"payload has shape {loads.shape}; expected () or {q.shape[:-1]}.")
    problem = _Problem(robot, np.atleast_2d(q), tau, ways, loads)
    found = problem.solve()
    _give_notices(robot, found, problem)
    return found


class _Problem:
    """Its unknowns are each link's mass and centre, and each drive's log scale and friction."""

    def __init__(self, robot: Robot, q: Floats, tau: Floats, ways: Floats, loads: Floats) -> None:
        self.robot, self.coupling = robot, transmission(robot)
        loads, to_drives = np.broadcast_to(loads, len(q)), np.linalg.inv(self.coupling)
        groups = _same_poses(np.column_stack([_met_halfway(q, ways), loads]))
        if groups.max(initial=-1) + 1 < FEWEST_POSES:
            raise InputError(
                f"it takes at least {FEWEST_POSES} different poses, not {len(set(groups))}. "
                "pafp identify excite --poses designs some."
            )

        def mean(values: Floats) -> Floats:
            totals = np.zeros((groups.max() + 1, *values.shape[1:]))
            np.add.at(totals, groups, values)
            return np.asarray((totals.T / np.bincount(groups)).T)

        self.columns, self.ways = mean(gravity_columns(robot, q)), mean(ways)
        self.measured = mean(tau @ to_drives)
        held = inverse_dynamics(robot, q, 0 * q, 0 * q, payload=loads if loads.any() else None)
        moments = inertial_parameters(robot).reshape(-1, len(LINK))[:, :4]
        self.nominal = mean(held @ to_drives)
        self.known = self.nominal - np.tensordot(self.columns, moments)  # payload, water, offsets
        self.absolute = bool(np.ptp(loads) > 0)
        self.strained: list[str] = []
        self.one_sided = abs(self.ways).mean(axis=0) > 0.5
        self.start, self.doubt, self.lowest = self._prior()

    def _prior(self) -> tuple[Floats, Floats, Floats]:
        robot, n = self.robot, self.robot.n_joints
        bodies = np.array([[k.inertia.mass, *k.inertia.center] for k in robot.links])
        length = link_length(robot)
        usual = bodies[:, 0].mean() or abs(self.measured).max() / (9.81 * length * n) or 1.0
        empty = bodies[:, 0] < 1e-6 * usual
        bodies[empty, 0] = (0.02 if bodies[:, 0].any() else 1.0) * usual
        doubt = np.full(bodies.shape, _CENTER_DOUBT * length)
        doubt[:, 0] = _MASS_DOUBT * bodies[:, 0] + 0.02 * usual
        doubt[empty] = usual, *[length] * 3
        doubt[_tool_link(robot)] = _TOOL_DOUBT * usual * len(bodies), *[length] * 3
        lowest = np.full(bodies.shape, -np.inf)
        lowest[:, 0] = 0.05 * bodies[:, 0]
        friction = np.array([link.drive.friction_terms[2] for link in robot.joints])
        spread = friction + 0.1 * abs(self.measured).max(axis=0) + 1e-9
        return (
            np.concatenate([bodies.ravel(), np.log(self._checked_scales()), friction]),
            np.concatenate([doubt.ravel(), np.full(n, _SCALE_DOUBT), spread]),
            np.concatenate([lowest.ravel(), np.full(2 * n, -np.inf)]),
        )

    def _checked_scales(self) -> Floats:
        """The robot's own, unless they are plainly off in every joint that shows."""
        own = torque_scales(self.robot)
        scales, shares = effort_scales(self.measured * own, self.nominal, self.ways[..., None])
        shares[(scales < 0) & lightly_loaded(self.nominal)] = 0.0
        wrong = implausible(scales, shares)
        if (wrong < 0).any():
            raise InputError(scale_problem(self.robot, scales, wrong))
        # A tool loads the wrist most, so it cannot make all joints too heavy by one factor.
        shown = scales[shares > 0.8]
        if not len(shown) or np.isfinite(wrong).sum() < len(shown):
            return own
        notice(scale_problem(self.robot, scales, wrong))
        alike = shown.max() < 1 or np.ptp(shown) < 0.2 * shown.min()
        return np.asarray(own / shown.min()) if alike else own

    def _parts(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        bodies, scales, friction = np.split(
            values, [-2 * self.robot.n_joints, -self.robot.n_joints]
        )
        return bodies.reshape(-1, 4), np.exp(scales), friction

    def _predicted(self, values: Floats) -> Floats:
        bodies, scales, friction = self._parts(values)
        moments = bodies[:, :1] * np.column_stack([np.ones(len(bodies)), bodies[:, 1:]])
        held = np.tensordot(self.columns, moments) + self.known + self.ways * friction
        return np.asarray(held / scales)

    def _fitted(self, values: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """With the slopes of the weighted misses by the unknowns, in units of their doubt."""
        from scipy.optimize import least_squares

        def misses(x: Floats) -> Floats:
            miss = self._predicted(self.start + self.doubt * x) - self.measured
            return np.concatenate([(miss / noise).ravel(), x])

        first, lowest = ((x - self.start) / self.doubt for x in (values, self.lowest))
        first = np.maximum(first, lowest + 1e-9)
        found: Any = least_squares(misses, first, bounds=(lowest, np.inf), ftol=1e-6, max_nfev=60)
        return self.start + self.doubt * found.x, found.jac

    def solve(self) -> GravityFit:
        n, count = self.robot.n_joints, len(self.measured)
        of_scales, values = slice(-2 * n, -n), self.start
        least_noise = 1e-4 * abs(self.measured).max() + 1e-12
        noise = 0.05 * abs(self.measured).max(axis=0) + 100 * least_noise
        for _ in range(_ROUNDS):
            values, slopes = self._fitted(values, noise)
            used = noise
            inverse: Any = np.linalg.inv(slopes.T @ slopes)
            paid = np.einsum("ij,ij->i", slopes @ inverse, slopes)[: count * n].reshape(count, n)
            misses = self._predicted(values) - self.measured
            spare = np.maximum(count - paid.sum(axis=0), 1)
            noise = np.maximum(np.sqrt((misses**2).sum(axis=0) / spare), least_noise)
            posterior = inverse * np.outer(self.doubt, self.doubt)
            if not self.absolute:  # most scales are taken to be right, and a few to be far off
                moved = (values - self.start)[of_scales]
                self.doubt[of_scales] = np.hypot(moved, _LEAST_SCALE_DOUBT).clip(max=_SCALE_DOUBT)
        doubt = self._scale_doubt(slopes, posterior, inverse)
        after = self._held_out(values, slopes, used)
        strain = abs((values - self.start) / self.doubt)[: -2 * n].reshape(-1, 4)
        self.strained = [
            k.name for k, x in zip(self.robot.links, strain, strict=True) if x.max() > _STRAIN
        ]
        before = self.nominal / torque_scales(self.robot)
        bodies, scales, friction = self._parts(values)
        efforts = (x @ self.coupling for x in (self.measured, before, after))
        robot = self._robot(bodies, scales, friction)
        return GravityFit(robot, scales, scales * doubt, self.absolute, *efforts)

    def _scale_doubt(self, slopes: Floats, posterior: Floats, inverse: Floats) -> Floats:
        """By the poses alone. Without a payload, that of each against the best known one."""
        n = self.robot.n_joints
        units = np.sqrt(np.diag(posterior) / np.diag(inverse))
        data = slopes[: -len(units)] / units
        belief = 1 / units**2
        belief[-2 * n : -n] = 1 / _SCALE_DOUBT**2
        spread = np.linalg.inv(data.T @ data + np.diag(belief))[-2 * n : -n, -2 * n : -n]
        own = np.diag(spread)
        if not self.absolute:
            apart = own[:, None] + own - 2 * spread + np.diag(np.full(n, np.inf))
            own = apart.min(axis=1)
        doubt = np.sqrt(np.maximum(own, 0.0))
        return np.where(doubt < _SHOWN, doubt, np.nan)

    def _held_out(self, values: Floats, slopes: Floats, noise: Floats) -> Floats:
        """What the linearised fit predicts for each fold of the poses, if it lacks that."""
        predicted = self._predicted(values)
        misses = (predicted - self.measured) / noise
        rows, whole = slopes[: misses.size].reshape(*misses.shape, -1), slopes.T @ slopes
        for fold in (slice(k, None, _FOLDS) for k in range(min(_FOLDS, len(misses)))):
            own = rows[fold].reshape(-1, len(values))
            step = np.linalg.solve(whole - own.T @ own, own.T @ misses[fold].ravel())
            predicted[fold] += rows[fold] @ step * noise
        return predicted

    def _robot(self, bodies: Floats, scales: Floats, friction: Floats) -> Robot:
        links = list(self.robot.links)
        for k in np.flatnonzero(abs(self.columns).max(axis=(0, 1, 3)) > 1e-9).tolist():
            old, (mass, *center) = links[k].inertia, bodies[k]
            links[k] = replace(links[k], inertia=_moved(old, mass, np.array(center)))
        for j in np.flatnonzero(
            self.one_sided & (abs(self.ways.mean(axis=0)) < 0.6) & (friction > 0)
        ):
            k = self.robot.link_index(self.robot.joint_names[j])
            links[k] = with_drive(links[k], friction=friction[j], reverse_friction=None)
        return with_torque_scales(replace(self.robot, links=links), scales)


def _moved(old: Inertia, mass: float, center: Floats) -> Inertia:
    """Gravity does not show the tensor, so it keeps its radii of gyration."""
    if old.mass > 0:
        return Inertia(mass, center, np.array(old.tensor) * mass / old.mass)
    return Inertia(mass, center, np.array(old.tensor) + 0.1 * mass * (center @ center) * np.eye(3))


def _tool_link(robot: Robot) -> int:
    with warnings.catch_warnings(action="ignore", category=PafpWarning):  # any end will do
        return robot.frame().link


def _met_halfway(q: Floats, ways: Floats) -> Floats:
    """The poses; but where two in a row are one, approached from either side, their middle."""
    ways = ways.reshape(q.shape)
    opposed = (ways[:-1] * ways[1:] < 0).mean(axis=1) >= 0.5
    first = np.flatnonzero(opposed & (abs(np.diff(q, axis=0)) < _STOPS_SHORT).all(axis=1))
    points = q.copy()
    points[first] = points[first + 1] = (q[first] + q[first + 1]) / 2
    return points


def _same_poses(points: Floats) -> Any:
    """A number for each, counted from 0, that it shares with those that repeat it."""
    from scipy.spatial import KDTree

    groups, tree = np.full(len(points), -1), KDTree(points)
    for k, point in enumerate(points):
        if groups[k] < 0:
            near = np.array(tree.query_ball_point(point, _SAME_POSE, p=np.inf))
            groups[near[groups[near] < 0]] = groups.max() + 1
    return groups


def _give_notices(robot: Robot, fit: GravityFit, problem: _Problem) -> None:
    names = np.array(robot.joint_names)
    if len(lopsided := names[abs(problem.ways.mean(axis=0)) >= 0.6]):
        notice(
            f"most poses were approached from one side in {listing(lopsided)}, so friction may "
            "pass for weight there. Approach each from both sides, as excite --poses does."
        )
    hidden = np.isnan(fit.uncertainty)
    changes = abs(np.log(fit.torque_scale / torque_scales(robot)))
    error, size = rms(fit.after - fit.measured), rms(fit.measured)
    if error.max() > 0.15 * size.max():
        notice(
            f"the fit misses held-out poses by {error.max():.3g} at {names[error.argmax()]}, so do "
            "not rely on it. Take more poses, from both sides, and check the zeros and signs."
        )
    elif problem.strained:
        notice(
            f"the fit changes {listing(problem.strained)} far beyond the usual errors of a model. "
            "Unless the robot's masses are made up, check the joints' zeros and signs."
        )
    elif (changes[~hidden] > _FAR).any() and len(kept := names[hidden & (changes < _FAR)]):
        notice(
            "some drives are far off their scale, and the poses do not show that of "
            f"{listing(kept)}. If those are alike, set their torque_scale before you use any gains."
        )
