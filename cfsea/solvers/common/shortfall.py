"""The objective of a relaxed solution that a solver's tolerance has left slightly infeasible."""

from cfsea.arrays import Real
from cfsea.numerics.jit import entry, step


@step
def make_up_shortfall(b: Real, share: Real, gains: Real, powers: Real) -> float:
    """Add to the blocks' `powers` a matched beam for each user whose gain is below b². Return the largest, or NaN."""
    for k in range(b.size):
        shortfall = b[k] ** 2 - gains[k]
        if shortfall > 0:
            for block in range(powers.size):
                powers[block] += shortfall * share[k, block]
    largest = 0.0
    for block in range(powers.size):
        largest = powers[block] if not powers[block] <= largest else largest
    return largest


@entry
def feasible_power(b: Real, share: Real, gains: Real, powers: Real) -> float:
    """`make_up_shortfall`, for callers in Python."""
    return make_up_shortfall(b, share, gains, powers)
