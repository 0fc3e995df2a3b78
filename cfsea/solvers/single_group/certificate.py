"""The proof behind every bound for one group.

If y ≥ 0, Σ_l z_l = 1 and Z = blockdiag(z_l I) ⪰ Σ_k y_k u_k u_k^H, then every feasible v has

    max_l ||v_l||²  ≥  v^H Z v  ≥  Σ_k y_k |u_k^H v|²  ≥  Σ_k y_k b_k².

Any y ≥ 0 and z > 0 can be scaled to meet these conditions, so a bound never rests on a solver's convergence.
"""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import eigen, inner_products, outer_products
from cfsea.numerics.jit import entry, kernel

# Covers the rounding of the eigenvalue, here and in a user's own check.
ROUNDING_MARGIN = 1 + 1e-11
# An AP with power to spare has z near zero, where the least error in y would ruin the bound. Then z is also tried
# raised by each of the shifts. Both are shares of its mean.
_NEAR_ZERO = 0.01
_SHIFTS = (1e-12, 1e-7, 1e-5, 1e-3)


@kernel
def _all_below(gram: Complex, ceiling: float) -> bool:
    """Return whether all eigenvalues of `gram` are below `ceiling`. Cholesky's test costs a tenth of computing them."""
    size = len(gram)
    lower = np.empty((size, size), np.complex128)
    for i in range(size):
        for j in range(i + 1):
            pivot = ceiling * (i == j) - gram[i, j]
            for k in range(j):
                pivot -= lower[i, k] * lower[j, k].conjugate()
            if j < i:
                lower[i, j] = pivot * lower[j, j].real
            elif pivot.real > 0:
                lower[i, i] = 1 / np.sqrt(pivot.real)
            else:
                return False
    return True


@kernel
def largest_gain(u: Complex, y: Real, z: Real, ceiling: float) -> float:
    """Return λ_max(Z^-½ (Σ_k y_k u_k u_k^H) Z^-½), or infinity if it is above `ceiling`."""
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
    if active < n:  # the smaller of the two Gram matrices
        inner_products(gram, weighted[:active], weighted[:active])
    else:
        outer_products(gram, weighted[:active], weighted[:active])
    if ceiling < np.inf and not _all_below(gram, ceiling):
        return np.inf
    return eigen(gram, False)[size - 1] * ROUNDING_MARGIN


@entry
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
def serve_weakest(b: Real, share: Real, y: Real, z: Real) -> float:
    """Fill in the multipliers of the weakest user alone, who needs every block's full power, and return their bound."""
    weakest = 0
    for k in range(b.size):
        weakest = k if b[k] > b[weakest] else weakest
    total = 0.0
    for block in range(z.size):
        z[block] = np.sqrt(share[weakest, block]) + 1e-12
        total += z[block]
    for block in range(z.size):
        z[block] /= total
    y[weakest] = 1 / (total**2 * ROUNDING_MARGIN)
    return y[weakest] * b[weakest] ** 2


class Certificate:
    """The best lower bound on the value so far, with the multipliers y and z that prove it.

    It starts from the weakest user alone, so there is a bound however early a solver is stopped.
    """

    def __init__(self, u: Complex, b: Real, share: Real) -> None:
        self._u = u
        self._b = b
        self.y = np.zeros(b.size)
        self.z = np.empty(share.shape[1])
        self.bound = serve_weakest(b, share, self.y, self.z)

    def offer(self, y: Real, z: Real) -> None:
        """Keep these multipliers if they prove more. They need not be feasible, converged or even finite."""
        y = np.maximum(y, 0.0)
        z = np.maximum(z, 0.0)
        if np.isfinite(y).all() and np.isfinite(z).all():
            has_spare_power = z.min() <= _NEAR_ZERO * z.mean()
            for shift in _SHIFTS if has_spare_power else _SHIFTS[:1]:
                self.bound = improve_bound(self._u, self._b, y, z + shift * z.mean(), self.y, self.z, self.bound, 0.0)
