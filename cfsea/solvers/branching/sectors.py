"""Sectors for the relative phases of pairs of users.

Every beamformer has |X_ij| ≥ b_i b_j, where X_ij = (u_i^H w) conj(u_j^H w). If also arg X_ij is within d < π/2 of c,
then X_ij lies in a convex set: the sector, less the triangle that its chord at radius b_i b_j cuts off.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real


class Sectors(NamedTuple):
    users: Integers  # (count, 2): i and j, with i > j
    angles: Real  # (count, 2): c and d
    prices: Complex  # the multiplier of each X_ij


def no_sectors() -> Sectors:
    return Sectors(np.zeros((0, 2), np.int64), np.zeros((0, 2)), np.zeros(0, complex))
