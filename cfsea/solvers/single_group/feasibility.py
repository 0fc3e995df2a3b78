"""Compiled ways to make a beamformer, or a relaxed W, meet the users' constraints, and what that costs."""

import math

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import add_multiple, copy, dot, overlap, squared
from cfsea.numerics.jit import entry, step
from cfsea.numerics.native import flat

MAX_PASSES = 100  # over all users, in a projection
SHORTFALL = 1e-6  # of a user's amplitude, which the final scaling makes up at no cost
_MOST_WORK = 2 * 10**8  # about half a second, since no time limit reaches in here


@step
def _value(u: Complex, b: Real, blocks: int, v: Complex) -> float:
    """Return the largest block power of `v` over its weakest user's margin."""
    margin = np.inf
    for k in range(b.size):
        margin = min(margin, squared(overlap(u[k], v)) / b[k] ** 2)
    parts = flat(v)
    width = parts.size // blocks
    largest = 0.0
    for block in range(blocks):
        part = parts[block * width : (block + 1) * width]
        largest = max(largest, dot(part, part))
    return largest / margin if margin > 1e-300 and dot(parts, parts) < np.inf else np.inf


@entry
def make_up_shortfall(b: Real, share: Real, gains: Real, powers: Real) -> float:
    """Add to the blocks' `powers` a matched beam for each user whose gain is below b², and return the largest power.

    That is the value of a relaxed W which a solver's tolerance left slightly infeasible. It is NaN if any input is.
    """
    for k in range(b.size):
        shortfall = b[k] ** 2 - gains[k]
        if shortfall > 0 or math.isnan(shortfall):
            for block in range(powers.size):
                powers[block] += shortfall * share[k, block]
    largest = 0.0
    for block in range(powers.size):
        if powers[block] > largest or math.isnan(powers[block]):
            largest = powers[block]
    return largest


@step
def _project(u: Complex, b: Real, v: Complex) -> None:
    """Add to `v` the least multiple of u_k that gives |u_k^H v| = b_k, for each user in turn who falls short."""
    for _ in range(min(MAX_PASSES, 1 + _MOST_WORK // u.size)):
        feasible = True
        for k in range(b.size):
            signal = overlap(u[k], v)
            amplitude = np.sqrt(squared(signal))
            if amplitude < b[k] * (1 - SHORTFALL):
                feasible = False
                # Phases that no symmetric problem shares keep one user's beam from cancelling another's.
                phase = signal / amplitude if amplitude > 1e-9 * b[k] else complex(np.cos(k + 1.0), np.sin(k + 1.0))
                add_multiple(v, (b[k] - amplitude) * phase, u[k])
        if feasible:
            return


@entry
def value_of(u: Complex, b: Real, blocks: int, v: Complex, repair: bool) -> float:
    """Return the value of `v`, once it is scaled to meet the constraints. It is infinite if no scale will do.

    With `repair`, `v` is first replaced by its projection if that is better.
    """
    value = _value(u, b, blocks, v)
    if repair:
        projected = np.empty(v.size, np.complex128)
        copy(flat(projected), flat(v))
        _project(u, b, projected)
        projected_value = _value(u, b, blocks, projected)
        if projected_value <= value:
            copy(flat(v), flat(projected))
            return projected_value
    return value
