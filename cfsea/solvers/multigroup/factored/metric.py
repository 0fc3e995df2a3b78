"""R_g⁻¹ for every group, where R_g = Z + Σ_k λ_k C_k + Σ_{k not in g} λ_k h_k h_k^H.

Nulling interference is what makes the problem ill-conditioned, and this metric removes it. It also gives the bound.
All R_g come from one factorisation: where R, the sum over all users, is the identity, R_g⁻¹ = I + Σ_{k in g} y_k y_k^H.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import eigen
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import WIDTH, load, store
from cfsea.numerics.native import flat
from cfsea.solvers.multigroup.factored.lagrangian import Model, sum_bands
from cfsea.solvers.multigroup.factored.planes import (
    FULL,
    LOWER,
    UPPER,
    add_row,
    blank,
    multiply,
    overlap,
    set_scaled,
    whiten,
)


class Metric(NamedTuple):
    users: Real  # λ
    blocks: Real  # z
    bands: Real
    scaled: Real
    matrix: Real
    lower: Real
    upper: Real
    white: Real  # the whitened channels
    y: Real


@kernel
def make_metric(model: Model) -> Metric:
    (n, padded_users), (users, padded_n) = model.forward.shape, model.backward.shape
    return Metric(
        blank(1, padded_users // 2)[0],
        blank(1, model.blocks)[0],
        blank(max(1, model.errors.shape[1]), padded_n),
        blank(n, padded_users),
        blank(n, padded_n),
        blank(n, padded_n),
        blank(n, padded_n),
        blank(users, padded_n),
        blank(users, padded_n),
    )


@step
def _form(model: Model, metric: Metric) -> None:
    """The upper triangle of R^T."""
    n, half, lanes = len(model.forward), metric.matrix.shape[1] // 2, metric.users.size // WIDTH
    for row in range(2 * n):
        for part in range(lanes):
            store(metric.scaled, row * lanes + part, load(metric.users, part) * load(model.forward, row * lanes + part))
    multiply(metric.matrix, metric.scaled, model.backward, FULL)
    sum_bands(model, metric.users, metric.blocks, metric.bands)
    for band in range(len(metric.bands)):
        for i in range(n - band):
            metric.matrix[i, i + band] += metric.bands[band, i]
            metric.matrix[i, half + i + band] -= metric.bands[band, half + i]


@step
def factorize(model: Model, metric: Metric) -> bool:
    """For the multipliers in `metric`. Return False if rounding leaves some R_g singular."""
    _form(model, metric)
    n, sound = len(model.forward), True
    if not whiten(metric.matrix, metric.lower, metric.upper):
        return False
    multiply(metric.white, model.backward, metric.upper, UPPER)
    for group in range(model.first.size - 1):
        for k in range(model.first[group], model.first[group + 1]):
            # Sherman and Morrison's formula takes the group's users out of R, one by one.
            set_scaled(metric.y[k], 1.0, metric.white[k])
            for j in range(model.first[group], k if metric.users[k] > 0 else 0):
                add_row(metric.y, k, overlap(metric.y, j, metric.white, k), metric.y, j, 0, n)
            left = 1 - metric.users[k] * overlap(metric.white, k, metric.y, k).real
            sound &= left > 1e-14
            set_scaled(metric.y[k], np.sqrt(metric.users[k] / max(left, 1e-14)), metric.y[k])
    return sound


@step
def precondition(model: Model, metric: Metric, owner: Integers, rows: Real, scratch: Real) -> None:
    """Multiply each row by its group's R_g⁻¹, in place. `scratch` has twice as many rows."""
    white, mapped = scratch[: len(rows)], scratch[len(rows) :]
    multiply(white, rows, metric.upper, UPPER)
    set_scaled(flat(mapped), 1.0, flat(white))
    for row in range(len(rows)):
        for k in range(model.first[owner[row]], model.first[owner[row] + 1]):
            add_row(mapped, row, overlap(metric.y, k, white, row), metric.y, k, 0, len(model.forward))
    multiply(rows, mapped, metric.lower, LOWER)


@step
def reach(model: Model, metric: Metric, group: int, k: int) -> float:
    """h_k^H R_g⁻¹ h_k"""
    total = overlap(metric.white, k, metric.white, k).real
    for j in range(model.first[group], model.first[group + 1]):
        part = overlap(metric.y, j, metric.white, k)
        total += part.real**2 + part.imag**2
    return total


@kernel
def largest_gain(model: Model, metric: Metric) -> float:
    """max_g λ_max(R_g⁻¹ A_g), with A_g = Σ_{k in g} (λ_k / γ_k) h_k h_k^H. Infinite if rounding leaves it in doubt."""
    if not factorize(model, metric):
        return np.inf
    largest, active = 0.0, np.empty(model.targets.size, np.int64)
    for group in range(model.first.size - 1):
        count = 0
        for k in range(model.first[group], model.first[group + 1]):
            active[count] = k
            count += metric.users[k] > 0
        if count == 0:
            continue
        mapped, gram = blank(count, metric.white.shape[1]), np.empty((count, count), np.complex128)
        for i in range(count):
            k = active[i]
            set_scaled(mapped[i], 1.0, metric.white[k])
            for j in active[:count]:
                add_row(mapped, i, overlap(metric.y, j, metric.white, k), metric.y, j, 0, len(model.forward))
            for other in range(i + 1):
                j = active[other]
                weight = np.sqrt(metric.users[k] / model.targets[k]) * np.sqrt(metric.users[j] / model.targets[j])
                gram[other, i] = weight * overlap(metric.white, j, mapped, i)
        value = eigen(gram, False)[count - 1]
        largest = max(largest, value) if value == value else np.inf
    return largest
