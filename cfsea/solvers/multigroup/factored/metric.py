"""R_g⁻¹ for every group, where R_g = Z + Σ_k λ_k C_k + Σ_{k not in g} λ_k h_k h_k^H.

Nulling interference is what makes the problem ill-conditioned, and this metric removes it. It also gives the bound.
All R_g come from one factorisation: where R, the sum over all users, is the identity, R_g⁻¹ = I + Σ_{k in g} y_k y_k^H.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import copy, eigen, set_scaled
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import WIDTH, load, store
from cfsea.numerics.native import flat
from cfsea.solvers.multigroup.factored.lagrangian import Streams, sum_bands
from cfsea.solvers.multigroup.factored.planes import (
    FULL,
    LOWER,
    UPPER,
    add_row,
    blank,
    is_late,
    multiply,
    multiply_in_time,
    overlap,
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
    deadline: Real


@kernel
def make_metric(streams: Streams, deadline: Real) -> Metric:
    (n, padded_users), (users, padded_n) = streams.forward.shape, streams.backward.shape
    return Metric(
        blank(1, padded_users // 2)[0],
        blank(1, streams.blocks)[0],
        blank(max(1, streams.errors.shape[1]), padded_n),
        blank(n, padded_users),
        blank(n, padded_n),
        blank(n, padded_n),
        blank(n, padded_n),
        blank(users, padded_n),
        blank(users, padded_n),
        deadline,
    )


@step
def _form(streams: Streams, metric: Metric) -> bool:
    """The upper triangle of R^T. Return False if time ran out."""
    n, half, lanes = len(streams.forward), metric.matrix.shape[1] // 2, metric.users.size // WIDTH
    for row in range(2 * n):
        for part in range(lanes):
            store(
                metric.scaled, row * lanes + part, load(metric.users, part) * load(streams.forward, row * lanes + part)
            )
    if not multiply_in_time(metric.matrix, metric.scaled, streams.backward, FULL, metric.deadline):
        return False
    sum_bands(streams, metric.users, metric.blocks, metric.bands)
    for band in range(len(metric.bands)):
        for i in range(n - band):
            metric.matrix[i, i + band] += metric.bands[band, i]
            metric.matrix[i, half + i + band] -= metric.bands[band, half + i]
    return True


@step
def factorize(streams: Streams, metric: Metric) -> bool:
    """For the multipliers in `metric`. Return False if rounding leaves some R_g singular, or time ran out."""
    n, sound = len(streams.forward), True
    if not _form(streams, metric) or not whiten(metric.matrix, metric.lower, metric.upper, metric.deadline):
        return False
    if not multiply_in_time(metric.white, streams.backward, metric.upper, UPPER, metric.deadline):
        return False
    for group in range(streams.first.size - 1):
        for k in range(streams.first[group], streams.first[group + 1]):
            if is_late(metric.deadline):
                return False
            # Sherman and Morrison's formula takes the group's users out of R, one by one.
            copy(metric.y[k], metric.white[k])
            for j in range(streams.first[group], k if metric.users[k] > 0 else 0):
                add_row(metric.y, k, overlap(metric.y, j, metric.white, k), metric.y, j, 0, n)
            left = 1 - metric.users[k] * overlap(metric.white, k, metric.y, k).real
            sound &= left > 1e-14
            set_scaled(metric.y[k], np.sqrt(metric.users[k] / max(left, 1e-14)), metric.y[k])
    return sound


@step
def precondition(streams: Streams, metric: Metric, owner: Integers, rows: Real, scratch: Real) -> None:
    """Multiply each row by its group's R_g⁻¹, in place. `scratch` has twice as many rows."""
    white, mapped = scratch[: len(rows)], scratch[len(rows) :]
    multiply(white, rows, metric.upper, UPPER)
    copy(flat(mapped), flat(white))
    for row in range(len(rows)):
        for k in range(streams.first[owner[row]], streams.first[owner[row] + 1]):
            add_row(mapped, row, overlap(metric.y, k, white, row), metric.y, k, 0, len(streams.forward))
    multiply(rows, mapped, metric.lower, LOWER)


@step
def reach(streams: Streams, metric: Metric, group: int, k: int) -> float:
    """h_k^H R_g⁻¹ h_k"""
    result = overlap(metric.white, k, metric.white, k).real
    for j in range(streams.first[group], streams.first[group + 1]):
        part = overlap(metric.y, j, metric.white, k)
        result += part.real**2 + part.imag**2
    return result


@kernel
def largest_gain(streams: Streams, metric: Metric) -> float:
    """max_g λ_max(R_g⁻¹ A_g), with A_g = Σ_{k in g} (λ_k / γ_k) h_k h_k^H. Infinite if rounding leaves it in doubt."""
    if not factorize(streams, metric):
        return np.inf
    largest, active = 0.0, np.empty(streams.targets.size, np.int64)
    for group in range(streams.first.size - 1):
        count = 0
        for k in range(streams.first[group], streams.first[group + 1]):
            active[count] = k
            count += metric.users[k] > 0
        if count == 0:
            continue
        mapped, gram = blank(count, metric.white.shape[1]), np.empty((count, count), np.complex128)
        for i in range(count):
            k = active[i]
            copy(mapped[i], metric.white[k])
            for j in active[:count]:
                add_row(mapped, i, overlap(metric.y, j, metric.white, k), metric.y, j, 0, len(streams.forward))
            for other in range(i + 1):
                j = active[other]
                weight = np.sqrt(metric.users[k] / streams.targets[k]) * np.sqrt(metric.users[j] / streams.targets[j])
                gram[other, i] = weight * overlap(metric.white, j, mapped, i)
        value = eigen(gram, False)[count - 1]
        largest = max(largest, value) if value == value else np.inf
    return largest
