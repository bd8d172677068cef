"""The check of a log's efforts against the model: their scale and their sign."""

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats
from pafp.errors import listing, notice
from pafp.model.robot import Robot

_SHOWN, _CERTAIN = 0.5, 0.8  # shares of what friction leaves, that the model must explain
_LIGHT = 0.1  # share of the greatest load
_PLAUSIBLE = 1.6  # the factor by which a model's masses may be off


def effort_scales(measured: Floats, modelled: Floats, others: Floats) -> tuple[Floats, Floats]:
    """Each column of `measured` over that of `modelled`, and the share of it that this explains.

    `others`, of shape (samples, n, terms), may act too. A scale that does not show is NaN.
    """
    scales, shares = np.full(measured.shape[1], np.nan), np.zeros(measured.shape[1])
    for j in range(len(scales)):
        pair = np.column_stack([measured[:, j], modelled[:, j]])
        effort, model = (pair - others[:, j] @ np.linalg.lstsq(others[:, j], pair)[0]).T
        size = np.linalg.norm(model)
        varies = pair[:, 1].std() > 0.02 * abs(pair[:, 1]).max()  # or friction could hold it all
        if (
            varies
            and size > 1e-6 * np.linalg.norm(modelled)
            and size > 0.05 * np.linalg.norm(pair[:, 1])
        ):
            shares[j] = (effort @ model / size) ** 2 / max(effort @ effort, 1e-300)
            scales[j] = effort @ model / size**2 if shares[j] > _SHOWN else np.nan
    return scales, shares


def implausible(scales: Floats, shares: Floats) -> Floats:
    """The scales that no error of the masses explains, and NaN for the others."""
    wrong = (shares > _CERTAIN) & ((scales < 1 / _PLAUSIBLE) | (scales > _PLAUSIBLE))
    return np.where(wrong, scales, np.nan)


def lightly_loaded(modelled: Floats) -> NDArray[np.bool_]:
    """The joints whose load a tool can multiply or reverse."""
    sizes = abs(modelled).mean(axis=0)
    return np.asarray(sizes < _LIGHT * sizes.max())


def scale_problem(robot: Robot, scales: Floats, wrong: Floats) -> str:
    """A sentence on the `wrong` ones, if there is any."""
    if not (flagged := np.isfinite(wrong)).any():
        return ""
    signs, sizes = np.where(wrong < 0, -1.0, 1.0), np.where(flagged, 1 / abs(wrong), 1.0)
    sizes[(sizes > 1 / _PLAUSIBLE) & (sizes < _PLAUSIBLE)] = 1.0
    if (sizes[np.isfinite(scales)] != 1).all():  # the joints that do not show are then alike
        sizes[~flagged] = np.median(sizes[flagged])
    findings = [
        f"{name!r} has {'the other sign' if sign < 0 else ''}"
        + (
            f"{' and ' if sign < 0 else ''}{1 / size:.3g} times the model's size"
            if size != 1
            else ""
        )
        for name, sign, size, shown in zip(robot.joint_names, signs, sizes, flagged, strict=True)
        if shown
    ]
    factors = ",".join(f"{x:.3g}" for x in signs * sizes)
    return (
        f"the logged effort of {listing(findings)}. If the log holds amperes or motor-side values, "
        f"or has its signs wrong, multiply it by --torque-constant {factors} (torque_constant=). "
        "Otherwise the robot's masses or its payload are far off."
    )


def check_moving_efforts(
    robot: Robot, measured: Floats, modelled: Floats, speed: Floats, change: Floats
) -> Floats:
    """Give a notice of what is wrong, and return the scales. All is in the drives' coordinates.

    A resting drive has a `speed` of 0.
    """
    moving = (speed != 0) | ~speed.any(axis=0)  # at rest, friction may hold any effort
    others = np.stack([change, speed, np.sign(speed)], axis=-1) * moving[..., None]
    scales, shares = effort_scales(measured * moving, modelled * moving, others)
    wrong, light = implausible(scales, shares), lightly_loaded(modelled)
    if np.isnan(wrong[~light]).all():  # then a tool is the likelier cause
        wrong[light & (abs(wrong) > _PLAUSIBLE)] = np.nan
    # Where the model does not show, friction must still take energy out.
    for j in np.flatnonzero(np.isnan(scales) & (speed > 0).any(axis=0) & (speed < 0).any(axis=0)):
        effort, way = measured[moving[:, j], j], np.sign(speed[moving[:, j], j])
        explained = abs(modelled[moving[:, j], j]).mean() > 0.3 * abs(effort).mean()
        if not explained and np.ptp(effort) > 0 and np.corrcoef(effort, way)[0, 1] < -_CERTAIN:
            wrong[j] = -1.0
    if problem := scale_problem(robot, scales, wrong):
        notice(problem)
    return scales
