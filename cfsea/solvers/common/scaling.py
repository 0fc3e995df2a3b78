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
    users, aps, antennas = h.shape
    largest = 0.0
    for k in range(users):
        gain = 0.0
        for ap in range(aps):
            power = 0.0
            for i in range(antennas):
                power += budgets[ap] * squared(h[k, ap, i])
            share[k, ap % share.shape[1]] += power
            gain += power
        b[k] = needs[k] / gain
        if not (gain > 1e-280 and 1e-100 < b[k] < 1e100):
            return np.nan
        largest = max(largest, b[k])
        for block in range(share.shape[1]):
            share[k, block] /= gain
        for ap in range(aps):
            scale = np.sqrt(budgets[ap] / gain)
            for i in range(antennas):
                u[k, ap * antennas + i] = scale * h[k, ap, i]
    for k in range(users):
        b[k] = np.sqrt(b[k] / largest)
    return largest
