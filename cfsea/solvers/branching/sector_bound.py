"""The proof behind every bound of a node.

For y ≥ 0 and any m, let Y be the Hermitian form Σ y_k X_kk + Σ Re(conj(m) X_ij). A beamformer in the node has
Y ≥ Σ y_k b_k² + Σ (the least of Re(conj(m) X) over each sector), and Y ≤ λ_max(Z^-½ U Y U^H Z^-½) Σz max_l ||v_l||².
"""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import eigen, outer_products
from cfsea.numerics.jit import entry, kernel, step
from cfsea.solvers.branching.sectors import Sectors


@step
def _admissible(sectors: Sectors, index: int) -> tuple[complex, float]:
    """The nearest m along the centre for which Re(conj(m) X) has a least value, and that value at radius 1."""
    centre, half = sectors.angles[index, 0], sectors.angles[index, 1]
    turn = complex(np.cos(centre), np.sin(centre))
    price = sectors.prices[index] * turn.conjugate()
    along = max(price.real, abs(price.imag) * np.tan(half))
    return complex(along, price.imag) * turn, along * np.cos(half) - abs(price.imag) * np.sin(half)


@kernel
def sector_bound(u: Complex, b: Real, y: Real, z: Real, sectors: Sectors) -> float:
    """A lower bound on the node for any multipliers with z > 0. Zero if they prove nothing."""
    users, n = u.shape
    scaled, weighted, form = (
        np.empty((users, n), np.complex128),
        np.empty((users, n), np.complex128),
        np.empty((n, n), np.complex128),
    )
    served = total = 0.0
    for block in range(z.size):
        total += z[block]
        weight, width = 1 / np.sqrt(z[block]), n // z.size
        for k in range(users):
            for i in range(block * width, (block + 1) * width):
                scaled[k, i] = weight * u[k, i]
                weighted[k, i] = max(y[k], 0.0) * scaled[k, i]
    for k in range(users):
        served += max(y[k], 0.0) * b[k] ** 2
    for index in range(len(sectors.prices)):
        if sectors.prices[index] != 0:
            price, least = _admissible(sectors, index)
            first, second = sectors.users[index, 0], sectors.users[index, 1]
            served += least * b[first] * b[second]
            for i in range(n):
                weighted[second, i] += 0.5 * price * scaled[first, i]
                weighted[first, i] += 0.5 * price.conjugate() * scaled[second, i]
    outer_products(form, scaled, weighted)
    values = eigen(form, False)
    # The form is indefinite, so rounding goes with its most negative eigenvalue too.
    gain = max(values[n - 1], 0.0) + 1e-11 * max(values[n - 1], -values[0])
    bound = served / (gain * total)
    return bound if 0 < bound < np.inf and not np.isnan(values[0]) else 0.0


@entry
def certify_node(u: Complex, b: Real, y: Real, z: Real, sectors: Sectors) -> float:
    """`sector_bound`, for callers in Python."""
    return sector_bound(u, b, y, z, sectors)
