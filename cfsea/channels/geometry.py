"""Positions in a square area, in metres."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Real
from cfsea.errors import InputError, warn

# As a share of the area's side. Positions that are centred this well, such as a ring around the area, are deliberate.
_CENTRING_TOLERANCE = 0.1


def grid(count: int, side: float) -> Real:
    """Return the centres of the cells of a square grid, (count, 2).

    A count that is no square number fills evenly spaced rows, whose lengths differ by at most one.
    """
    rows = round(math.sqrt(count))
    points = []
    for row in range(rows):
        columns = count * (row + 1) // rows - count * row // rows
        points += [((column + 0.5) * side / columns, (row + 0.5) * side / rows) for column in range(columns)]
    return np.array(points)


def offsets(points: Real, origins: Real, period: float | None) -> Real:
    """Return the vectors from each origin to each point, (..., points, origins, 2).

    `period` is the side of an area that wraps around. Each vector then starts at the nearest copy of its origin.
    """
    difference = points[..., :, None, :] - origins[..., None, :, :]
    if period is None:
        return difference
    return difference - period * np.round(difference / period)


def checked_positions(name: str, value: ArrayLike) -> Real:
    """Return a user's positions as an array (count, 2)."""
    points = checks.numeric(name, value, "iuf")
    if points.ndim != 2 or points.shape[1] != 2 or not points.size:
        raise InputError(f"{name} must be a list of (x, y) pairs in metres, not shape {points.shape}.")
    checks.finite(name, points)
    return points.astype(float)


def check_inside(name: str, points: Real, side: float, wrap_around: bool) -> None:
    """Refuse positions outside an area that wraps around. Otherwise, warn if they lie outside it and off its centre."""
    if 0 <= points.min() <= points.max() <= side:
        return
    shift = (side - points.min(axis=0) - points.max(axis=0)) / 2
    outside = f"{name} lie outside the square from (0, 0) to ({side:g}, {side:g})"
    remedy = (
        f"To centre them in it, add ({shift[0]:g}, {shift[1]:g}) to every position. "
        "If the area has another size, set area_side_m."
    )
    if wrap_around:
        raise InputError(f"{outside}, which wraps around. {remedy}")
    if np.abs(shift).max() > _CENTRING_TOLERANCE * side:
        warn(f"{outside}, in which cfsea places the rest of the network. {remedy}")
