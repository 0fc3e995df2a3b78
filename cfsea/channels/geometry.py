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


def _inside(points: Real, side: float) -> bool:
    return bool(0 <= points.min() <= points.max() <= side)


def _centre(points: Real) -> Real:
    return (points.min(axis=0) + points.max(axis=0)) / 2


def _how_to_centre(points: Real, side: float) -> str:
    span = float(np.ptp(points, axis=0).max())
    x, y = max(side, span) / 2 - _centre(points)
    if span > side:
        return (
            f"They span {span:g} m: to centre them, set area_side_m={span:g} and add ({x:g}, {y:g}) to every position."
        )
    return f"To centre them in it, add ({x:g}, {y:g}) to every position. If the area has another size, set area_side_m."


def misplacement(name: str, given: ArrayLike, side: float, wrap_around: bool) -> str | None:
    """Why these positions, with the other side's left to cfsea, were probably meant for another area."""
    points, are_aps = np.array(given), name == "ap_positions"
    others = "users are drawn" if are_aps else "APs are placed"
    area = f"{others} in the square from (0, 0) to ({side:g}, {side:g})"
    x, y = centre = _centre(points)
    # A ring around the area is deliberate, and so is a crowd of users in one corner of it.
    is_shifted = not _inside(points, side) and np.abs(centre - side / 2).max() > side / 10
    if is_shifted or (are_aps and not wrap_around and not centre.any()):
        return f"{name} are centred on ({x:g}, {y:g}), but {area}. {_how_to_centre(points, side)}"
    if are_aps and len(points) > 1 and points.max() < side / 4:
        return f"{name} reach only {points.max():g} m, but {area}. If your area is smaller, set area_side_m."
    return None


def positions(name: str, value: ArrayLike, side: float, wrap_around: bool) -> Positions:
    """Check given positions, and return them in a form that can be hashed."""
    array = checks.numeric(name, value, "iuf")
    if array.ndim != 2 or array.shape[1] != 2 or not array.size:
        raise InputError(f"{name} must be a list of (x, y) pairs in metres, not shape {array.shape}.")
    checks.integer(f"The length of {name}", len(array), 1, checks.MAX_USERS)
    checks.finite(name, array)
    if wrap_around and not _inside(array, side):
        raise InputError(
            f"{name} must lie between 0 and area_side_m = {side:g}, where the area wraps around. "
            f"{_how_to_centre(array, side)}"
        )
    return tuple((float(x), float(y)) for x, y in array)
