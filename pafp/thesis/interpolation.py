"""Tables 6.1 and 6.2 of Mun's thesis, from its four poses."""

from dataclasses import dataclass

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.stanford import stanford_inverse_kinematics
from pafp.files.toml import Section, load
from pafp.motion.mun import TO_SI, via_law
from pafp.thesis.printed import PrintedRow, experiment

_DURATION = 2.0
_POINTS = ("start", "via 1", "via 2", "end")


class _Printed(Section):
    rotation: list[list[float]]
    positions: list[list[float]]
    points: list[list[float]]
    last_digit: list[float]
    coefficients: list[list[list[float]]]


@dataclass(frozen=True)
class Misprint:
    segment: int
    power: int
    joint: int
    printed: float
    computed: float


@dataclass(frozen=True)
class Interpolation:
    points: list[PrintedRow]
    coefficients: list[PrintedRow]
    misprints: list[Misprint]


def interpolation() -> Interpolation:
    printed = load(experiment("mun/interpolation"), _Printed)
    poses = np.tile(np.eye(4), (len(printed.positions), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = printed.rotation, printed.positions
    solved, table = stanford_inverse_kinematics(poses) / TO_SI, np.array(printed.points)
    # Table 6.2 follows from Table 6.1, but for joint 3, of which that shows one digit.
    points = np.where(TO_SI == 1, solved, table)
    computed, given = _coefficients(points), np.array(printed.coefficients).mT
    # The coefficients are linear in the points, each of which may be off by its last digit.
    gain = abs(_coefficients(np.eye(len(points)))).sum(axis=2, keepdims=True)
    slack = gain * np.where(TO_SI == 1, 1e-3, 0.1) + np.array(printed.last_digit)[:, None, None]
    postures = [PrintedRow({"point": name}, solved[k], table[k]) for k, name in enumerate(_POINTS)]
    terms = [
        PrintedRow({"segment": f"segment {s + 1}", "term": f"p{p}"}, computed[s, p], given[s, p])
        for s, p in np.ndindex(given.shape[:2])
        if given[s, p].any() or abs(computed[s, p]).max() > 1e-6
    ]
    misprints = [
        Misprint(s + 1, p, j + 1, given[s, p, j], computed[s, p, j])
        for s, p, j in np.argwhere(abs(computed - given) > slack).tolist()
    ]
    return Interpolation(postures, terms, misprints)


def _coefficients(points: Floats) -> Floats:
    """In absolute time, shape (segments, powers, joints)."""
    law = via_law(points, _DURATION).polynomial
    result = np.zeros((len(law.x) - 1, len(law.c), points.shape[1]))
    for segment, joint in np.ndindex(len(result), points.shape[1]):
        local = np.polynomial.Polynomial(law.c[::-1, segment, joint])
        terms = local(np.polynomial.Polynomial([-law.x[segment], 1.0])).coef
        result[segment, : len(terms), joint] = terms
    return result.round(9)
