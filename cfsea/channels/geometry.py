"""Positions in a square area, in metres."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Real
from cfsea.errors import InputError

Positions = tuple[tuple[float, float], ...]


def grid(count: int, side: float) -> Real:
    """Cell centres of a square grid. Any other count fills rows that differ by at most one, each evenly spaced."""
    rows = max(1, round(math.sqrt(count)))
    points = []
    for row in range(rows):
        columns = count * (row + 1) // rows - count * row // rows
        points += [((column + 0.5) * side / columns, (row + 0.5) * side / rows) for column in range(columns)]
    return np.array(points)


def offsets(points: Real, origins: Real, side: float, wrap_around: bool) -> Real:
    """(..., points, origins, 2): from each origin, or its nearest wrapped copy, to each point."""
    difference = points[..., :, None, :] - origins[..., None, :, :]
    return difference - side * np.round(difference / side) if wrap_around else difference


def positions(name: str, value: ArrayLike, side: float, wrap_around: bool) -> Positions:
    """Check given positions, and return them in a form that can be hashed."""
    array = checks.numeric(name, value, "iuf")
    if array.ndim != 2 or array.shape[1] != 2 or not array.size:
        raise InputError(f"{name} must be a list of (x, y) pairs in metres, not shape {array.shape}.")
    checks.integer(f"The length of {name}", len(array), 1, checks.MAX_USERS)
    checks.finite(name, array)
    if wrap_around and not 0 <= array.min() <= array.max() <= side:
        raise InputError(
            f"{name} must lie between 0 and area_side_m = {side:g}, where the area wraps around. "
            "Shift them, raise area_side_m, or turn wrap_around off."
        )
    return tuple((float(x), float(y)) for x, y in array)
