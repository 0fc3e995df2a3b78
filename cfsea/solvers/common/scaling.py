"""Between the user's units and the normalised problem. Compiled, since in NumPy it would outlast a small solve."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import squared
from cfsea.numerics.jit import entry


@entry
def normalize_channels(h: Complex, budgets: Real, needs: Real, u: Complex, b: Real, share: Real) -> float:
    """Fill `u`, `b` and `share`, where `needs` is target × noise. Return the largest need over gain.

    That is NaN if a user's is out of any sensible range.
    """
    users, blocks, width = h.shape
    largest = 0.0
    for k in range(users):
        gain = 0.0
        for block in range(blocks):
            power = 0.0
            for i in range(width):
                power += budgets[block] * squared(h[k, block, i])
            share[k, block] = power
            gain += power
        b[k] = needs[k] / gain
        if not (gain > 1e-280 and 1e-100 < b[k] < 1e100):
            return np.nan
        largest = max(largest, b[k])
        for block in range(blocks):
            share[k, block] /= gain
            scale = np.sqrt(budgets[block] / gain)
            for i in range(width):
                u[k, block * width + i] = scale * h[k, block, i]
    for k in range(users):
        b[k] = np.sqrt(b[k] / largest)
    return largest


@entry
def normalize_each(h: Complex, budgets: Real, needs: Real, u: Complex, b: Real, share: Real, largest: Real) -> None:
    for i in range(len(h)):
        largest[i, 0] = normalize_channels(h[i], budgets[i], needs[i], u[i], b[i], share[i])
