"""One sample of load sharing: the linear programs that split a wrench between grips."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.errors import InputError

METHODS = ("general", "decoupled", "torque", "equal")


@dataclass(frozen=True, eq=False)
class Grasp:
    """Vectors are in one frame. The unknowns are each grip's force and moment, in a row.

    Attributes:
        wrench: What the object needs, about its mass centre.
        offsets: From there to the grips, shape (arms, 3).
        shares: Of each component of the wrench, shape (arms, 6).
        normals, normal_limits: Per grip.
        free, response, effort_limits: The efforts of all arms' joints are free + response @ x.
        joints: Their names, for errors.
    """

    wrench: Floats
    offsets: Floats
    shares: Floats
    normals: Floats
    normal_limits: Floats
    free: Floats
    response: Floats
    effort_limits: Floats
    joints: tuple[str, ...]
    moment_weight: float = 1.0

    @cached_property
    def resultant(self) -> Floats:
        """The matrix that gives the net wrench."""
        blocks = np.tile(np.eye(6), (len(self.offsets), 1, 1))
        blocks[:, 3:, :3] = np.cross(np.eye(3), self.offsets[:, None])
        return np.hstack(list(blocks))

    def split(self, method: str) -> Floats:
        """Each grip's wrench, shape (arms, 6)."""
        arms = len(self.offsets)
        if method == "equal":
            force = self.wrench[:3] / arms
            moment = self.wrench[3:] / arms - np.cross(self.offsets.mean(axis=0), force)
            return np.tile([*force, *moment], (arms, 1))
        grasp = self
        if method == "decoupled":
            grasp = replace(self, effort_limits=np.full(len(self.free), np.inf))
        if (x := grasp._solve(method)) is None:
            raise InputError(grasp._cause(method))
        # HiGHS meets equalities to its tolerance only.
        x += np.linalg.pinv(self.resultant) @ (self.wrench - self.resultant @ x)
        return x.reshape(arms, 6)

    def _solve(self, method: str) -> Floats | None:
        """Minimise one sum of absolute values, and among its optima the other."""
        from scipy.linalg import block_diag
        from scipy.optimize import linprog

        wanted, size, joints = (self.shares * self.wrench).ravel(), self.shares.size, len(self.free)
        # Variables: the deviations from the shares, then the efforts, each as two positive parts.
        deviation = np.hstack([np.eye(size), -np.eye(size), np.zeros((size, 2 * joints))])
        effort = np.hstack([np.zeros((joints, 2 * size)), np.eye(joints), -np.eye(joints)])
        is_moment = np.tile(np.arange(6) >= 3, 2 * len(self.offsets))
        upper = np.where(is_moment & (method == "decoupled"), 0.0, np.inf)
        upper = np.concatenate([upper, self.effort_limits, self.effort_limits])
        pressing = block_diag(*np.pad(self.normals, ((0, 0), (0, 3))))[self.normal_limits < np.inf]
        limits = self.normal_limits[self.normal_limits < np.inf]
        rows = np.vstack([pressing @ deviation, -pressing @ deviation])
        room = np.concatenate([limits - pressing @ wanted, limits + pressing @ wanted])
        common: dict[str, Any] = {
            "A_eq": np.vstack([self.resultant @ deviation, effort - self.response @ deviation]),
            "b_eq": np.append(
                self.wrench - self.resultant @ wanted, self.free + self.response @ wanted
            ),
            "bounds": np.column_stack([np.zeros(len(upper)), upper]),
        }
        straying = np.append(np.where(is_moment, self.moment_weight, 1.0), np.zeros(2 * joints))
        exertion = np.append(np.zeros(2 * size), np.ones(2 * joints))
        aim, tie_break = (exertion, straying) if method == "torque" else (straying, exertion)
        first = linprog(aim, A_ub=rows, b_ub=room, **common)
        if first.x is None or first.fun is None or first.status:
            return None
        second = linprog(
            tie_break, A_ub=np.vstack([rows, aim]), b_ub=np.append(room, first.fun), **common
        )
        return np.asarray(wanted + deviation @ (first.x if second.x is None else second.x))

    def _cause(self, method: str) -> str:
        strong = replace(self, effort_limits=np.full(len(self.free), np.inf))
        if (x := strong._solve("torque" if method != "decoupled" else method)) is not None:
            efforts = abs(self.free + self.response @ x)
            j = int(np.argmax(efforts / self.effort_limits))
            return (
                f"no split keeps the effort limits; in the one of least effort, {self.joints[j]} "
                f"needs {efforts[j]:.4g} against its limit of {self.effort_limits[j]:.4g}."
            )
        if replace(strong, normal_limits=self.normal_limits * np.inf)._solve(method) is not None:
            return "no split keeps the limits on the grips' normal forces."
        return (
            "forces at the grips cannot carry the load without a moment, as its line of action "
            "misses the line or point of the grips. The method 'general' adds that moment."
        )
