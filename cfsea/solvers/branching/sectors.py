"""Sectors for the relative phases of pairs of users, and the proof behind every bound of a node.

Every beamformer has |X_ij| ≥ b_i b_j, where X_ij = (u_i^H w) conj(u_j^H w). If also arg X_ij is within d < π/2 of c,
then X_ij lies in a convex set: the sector, less the triangle that its chord at radius b_i b_j cuts off.

For y ≥ 0 and any m, let Y be the Hermitian form Σ y_k X_kk + Σ Re(conj(m) X_ij). A beamformer in the node has
Y ≥ Σ y_k b_k² + Σ (the least of Re(conj(m) X) over each sector), and Y ≤ λ_max(Z^-½ U Y U^H Z^-½) Σz max_l ||v_l||².
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import eigen, outer_products
from cfsea.numerics.jit import entry, step


class Sectors(NamedTuple):
    """The sectors of one node."""

    users: Integers  # (count, 2): i and j, with i > j
    angles: Real  # (count, 2): c and d
    multipliers: Complex  # the multiplier of each X_ij


def no_sectors() -> Sectors:
    return Sectors(np.zeros((0, 2), np.int64), np.zeros((0, 2)), np.zeros(0, complex))


@step
def _admissible(sectors: Sectors, index: int) -> tuple[complex, float]:
    """Return the nearest m along the centre for which Re(conj(m) X) has a least value, and that value at radius 1."""
    centre = sectors.angles[index, 0]
    half = sectors.angles[index, 1]
    turn = complex(np.cos(centre), np.sin(centre))
    multiplier = sectors.multipliers[index] * turn.conjugate()
    along = max(multiplier.real, abs(multiplier.imag) * np.tan(half))
    return complex(along, multiplier.imag) * turn, along * np.cos(half) - abs(multiplier.imag) * np.sin(half)


@entry
def sector_bound(u: Complex, b: Real, y: Real, z: Real, sectors: Sectors) -> float:
    """Return a lower bound on the node's value, for any multipliers with z > 0. It is zero if they prove nothing."""
    users, n = u.shape
    scaled = np.empty((users, n), np.complex128)
    weighted = np.empty((users, n), np.complex128)
    form = np.empty((n, n), np.complex128)
    served = total = 0.0
    for block in range(z.size):
        total += z[block]
        weight = 1 / np.sqrt(z[block])
        width = n // z.size
        for k in range(users):
            for i in range(block * width, (block + 1) * width):
                scaled[k, i] = weight * u[k, i]
                weighted[k, i] = max(y[k], 0.0) * scaled[k, i]
    for k in range(users):
        served += max(y[k], 0.0) * b[k] ** 2
    for index in range(len(sectors.multipliers)):
        if sectors.multipliers[index] != 0:
            multiplier, least = _admissible(sectors, index)
            first = sectors.users[index, 0]
            second = sectors.users[index, 1]
            served += least * b[first] * b[second]
            for i in range(n):
                weighted[second, i] += 0.5 * multiplier * scaled[first, i]
                weighted[first, i] += 0.5 * multiplier.conjugate() * scaled[second, i]
    outer_products(form, scaled, weighted)
    values = eigen(form, False)
    # The form is indefinite, so rounding goes with its most negative eigenvalue too.
    gain = max(values[n - 1], 0.0) + 1e-11 * max(values[n - 1], -values[0])
    bound = served / (gain * total)
    return bound if 0 < bound < np.inf and not np.isnan(values[0]) else 0.0
