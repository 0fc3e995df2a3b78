"""Which pair of users to branch on."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import inner_products, squared
from cfsea.numerics.jit import entry, step
from cfsea.solvers.branching.sectors import Sectors

# A user's weight in the choice grows with the multipliers that act on it, but more slowly.
WEIGHT_EXPONENT = 0.6
LEAST_WEIGHT = 0.1  # of the largest, so that a user with no multiplier yet can be chosen
PREFERENCE = 4.0  # for a pair that has a sector: halving it makes two tight children, and a first split four loose ones


@step
def _find(sectors: Sectors, i: int, j: int) -> int:
    """Return the index of the sector of users i and j, or -1."""
    for index in range(len(sectors.multipliers)):
        if sectors.users[index, 0] == i and sectors.users[index, 1] == j:
            return index
    return -1


@entry
def choose_pair(
    u: Complex,
    b: Real,
    sectors: Sectors,
    factor: Complex,
    multipliers: Real,
) -> tuple[int, int, float, int]:
    """Pick the pair whose |X_ij| falls furthest short of b_i b_j, weighted by the multipliers that act on its users.

    Return i, j, arg X_ij, and the index of their sector or -1. If no pair falls short, i is -1.
    """
    users = b.size
    x = np.empty((len(factor), users), np.complex128)
    weight = np.empty(users)
    inner_products(x, factor, u)
    for k in range(users):
        weight[k] = multipliers[k]
    for index in range(len(sectors.multipliers)):
        for side in range(2):
            weight[sectors.users[index, side]] += (
                0.5 * abs(sectors.multipliers[index]) * b[sectors.users[index, 1 - side]]
            )
    strongest = 1e-12
    for k in range(users):
        strongest = max(strongest, weight[k])
    for k in range(users):
        weight[k] = (weight[k] / strongest + LEAST_WEIGHT) ** WEIGHT_EXPONENT
    best = 0.0
    choice = (-1, -1, 0.0, -1)
    for i in range(users):
        for j in range(i):
            product = 0j
            for column in range(len(factor)):
                product += x[column, i] * x[column, j].conjugate()
            score = weight[i] * weight[j] * (b[i] * b[j] - np.sqrt(squared(product)))
            if score * PREFERENCE > best:
                index = _find(sectors, i, j)
                if index >= 0:
                    # Any shortfall beyond the chord's is the node solver's error, which no split would remove.
                    reach = weight[i] * weight[j] * b[i] * b[j] * (1 - np.cos(sectors.angles[index, 1]))
                    score = PREFERENCE * min(score, reach)
                if score > best:
                    best = score
                    choice = (i, j, np.arctan2(product.imag, product.real), index)
    return choice
