"""The proof behind every bound of the relaxation."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import eigen, inner_products, outer_products
from cfsea.numerics.jit import entry, kernel

# Covers the rounding of the eigenvalue, here and in a user's own check.
ROUNDING_MARGIN = 1 + 1e-11


@kernel
def _all_below(gram: Complex, ceiling: float) -> bool:
    """Whether Cholesky's elimination of ceiling I - gram goes through. That costs a tenth of the eigenvalues."""
    size = len(gram)
    lower = np.empty((size, size), np.complex128)
    for i in range(size):
        for j in range(i + 1):
            entry = ceiling * (i == j) - gram[i, j]
            for k in range(j):
                entry -= lower[i, k] * lower[j, k].conjugate()
            if j < i:
                lower[i, j] = entry * lower[j, j].real
            elif entry.real > 0:
                lower[i, i] = 1 / np.sqrt(entry.real)
            else:
                return False
    return True


@kernel
def largest_gain(u: Complex, y: Real, z: Real, ceiling: float) -> float:
    """λ_max(Z^-½ (Σ_k y_k u_k u_k^H) Z^-½), from the smaller of the two Gram matrices. Infinite if above `ceiling`."""
    users, n = u.shape
    width = n // z.size
    weighted = np.empty((users, n), np.complex128)
    active = 0
    for k in range(users):
        if y[k] > 0:
            for block in range(z.size):
                weight = np.sqrt(y[k] / z[block])
                for i in range(block * width, (block + 1) * width):
                    weighted[active, i] = weight * u[k, i]
            active += 1
    if active == 0:
        return np.nan
    size = min(active, n)
    gram = np.empty((size, size), np.complex128)
    if active < n:
        inner_products(gram, weighted[:active], weighted[:active])
    else:
        outer_products(gram, weighted[:active], weighted[:active])
    if ceiling < np.inf and not _all_below(gram, ceiling):
        return np.inf
    return eigen(gram, False)[size - 1] * ROUNDING_MARGIN


@kernel
def improve_bound(
    u: Complex, b: Real, y: Real, z: Real, best_y: Real, best_z: Real, best: float, wanted: float
) -> float:
    """Scale any y ≥ 0 and z > 0 to Σz = 1 and Z ⪰ Σ_k y_k u_k u_k^H, which proves the bound Σ_k y_k b_k².

    Store them if that beats `best`, and return the better bound. A bound below `wanted` is not worked out.
    """
    total = served = 0.0
    for block in range(z.size):
        if not z[block] > 0:
            return best
        total += z[block]
    for k in range(y.size):
        served += max(y[k], 0.0) * b[k] ** 2
    scale = 1 / (largest_gain(u, y, z, served / (total * wanted)) * total)
    if not best < scale * served < np.inf:
        return best
    for k in range(y.size):
        best_y[k] = max(y[k], 0.0) * scale
    for block in range(z.size):
        best_z[block] = z[block] / total
    return scale * served


@entry
def certify(u: Complex, b: Real, y: Real, z: Real, best_y: Real, best_z: Real, best: float) -> float:
    """`improve_bound`, for callers in Python."""
    return improve_bound(u, b, y, z, best_y, best_z, best, 0.0)


@entry
def serve_weakest(b: Real, share: Real, y: Real, z: Real) -> float:
    """Fill in the multipliers of the weakest user alone, who needs every block's full power, and return their bound."""
    weakest, total = 0, 0.0
    for k in range(b.size):
        weakest = k if b[k] > b[weakest] else weakest
    for block in range(z.size):
        z[block] = np.sqrt(share[weakest, block]) + 1e-12
        total += z[block]
    for block in range(z.size):
        z[block] /= total
    y[weakest] = 1 / (total**2 * ROUNDING_MARGIN)
    return y[weakest] * b[weakest] ** 2
