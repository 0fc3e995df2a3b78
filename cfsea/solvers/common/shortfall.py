"""The objective of a relaxed solution that a solver's tolerance has left slightly infeasible."""

import math

from cfsea.arrays import Real
from cfsea.numerics.jit import entry


@entry
def make_up_shortfall(b: Real, share: Real, gains: Real, powers: Real) -> float:
    """Add to the blocks' `powers` a matched beam for each user whose gain is below b², and return the largest power.

    It is NaN if any gain or power is.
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
