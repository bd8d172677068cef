"""Stone's method: a joint's axis from what a target draws while only that joint moves."""

import numpy as np

from pafp._checks import Floats


def circle_axis(q: Floats, points: Floats) -> tuple[Floats, Floats, float]:
    """The axis's direction, the circle's centre and its radius."""
    mean = points.mean(axis=0)
    plane = np.linalg.svd(points - mean, full_matrices=False)[2]
    flat = (points - mean) @ plane[:2].T
    rows = np.column_stack([2 * flat, np.ones(len(flat))])
    center = np.linalg.lstsq(rows, (flat**2).sum(axis=1), rcond=None)[0][:2]
    spokes, normal = (flat - center) @ plane[:2], plane[2]
    turning = np.cross(spokes[:-1], spokes[1:]) @ normal @ np.sin(np.diff(q))
    radius = float(np.linalg.norm(spokes, axis=1).mean())
    return np.copysign(1.0, turning) * normal, mean + center @ plane[:2], radius


def line_axis(q: Floats, points: Floats) -> Floats:
    direction = (q - q.mean()) @ points
    return np.asarray(direction / max(np.linalg.norm(direction), 1e-300))


def moved(points: Floats, q: Floats, direction: Floats, center: Floats, prismatic: bool) -> Floats:
    """Each point after the joint has moved by its own q."""
    if prismatic:
        return points + q[:, None] * direction
    spoke = points - center
    side = np.cross(direction, spoke)
    turned = np.sin(q)[:, None] * side + (1 - np.cos(q))[:, None] * np.cross(direction, side)
    return np.asarray(points + turned)
