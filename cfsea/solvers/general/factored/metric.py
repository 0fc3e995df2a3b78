"""R_g⁻¹ for every group, where R_g = Z + Σ_k λ_k C_k + Σ_{k not in g} λ_k h_k h_k^H on its cluster.

Nulling interference is what makes the problem ill-conditioned, and this metric removes it. It also gives the bound.
A cluster's R_g come from one factorisation: where R, the sum over all listeners, is the identity,
R_g⁻¹ = I + Σ_{k in g} y_k y_k^H. A group that has its cluster to itself is left out of R, and needs no y.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import add_scaled, copy, eigen, fill, set_scaled
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import flat, rows_at
from cfsea.solvers.general.factored.lagrangian import sum_bands
from cfsea.solvers.general.factored.planes import (
    FULL,
    LOWER,
    UPPER,
    add_row,
    blank,
    is_late,
    multiply,
    multiply_in_time,
    overlap,
    padded,
    uninitialized,
    whiten,
)
from cfsea.solvers.general.factored.span import Span, find_span, scale_columns, write_adjoint
from cfsea.solvers.general.factored.state import FactorState, locate
from cfsea.solvers.general.factored.streams import (
    FIRST_GROUP,
    LAST_GROUP,
    LISTENERS,
    RANK,
    ROOM_AT,
    SIZE,
    Streams,
    View,
    largest,
    view,
)

ROUNDING = 4e-16  # of one operation, with room to spare
_SINGULAR = 1e-14  # a pivot below this is only rounding


class Metric(NamedTuple):
    """The multipliers to factorise for, and scratch. The factors themselves lie in `Streams.room`."""

    users: Real  # λ
    blocks: Real  # z
    deadline: Real
    local: Real
    bands: Real
    scaled: Real
    matrix: Real
    small: Real


class _Factors(NamedTuple):
    """One cluster's factorisation. `lower` is E, with E R E^H = I, and `upper` is E^H."""

    lower: Real
    upper: Real
    white: Real  # the whitened channels of the cluster's own users
    y: Real
    first: int  # of those users
    is_shared: bool
    span: Span  # without rows, if the metric is in the antennas' own coordinates


@kernel
def make_metric(streams: Streams, deadline: Real) -> Metric:
    """Allocate the scratch space for the largest cluster."""
    n = largest(streams, SIZE)
    m = largest(streams, LISTENERS)
    rank = largest(streams, RANK)
    return Metric(
        blank(streams.targets.size),
        blank(streams.costs.size),
        deadline,
        blank(m),
        blank(2 * max(1, streams.bands) * n),
        uninitialized(2 * rank * m),
        uninitialized(2 * rank * rank),
        uninitialized(4 * rank * rank),
    )


@step
def _factors(streams: Streams, cluster: int) -> _Factors:
    """Return views of a cluster's factorisation in `Streams.room`."""
    row = streams.table[cluster]
    n = row[SIZE]
    rank = row[RANK]
    at = row[ROOM_AT]
    first = streams.first[row[FIRST_GROUP]]
    length = 2 * padded(rank)
    users = streams.first[row[LAST_GROUP]] - first
    after = at + 2 * (rank + users) * length
    spanned = rank if rank < n else 0
    span = Span(
        rows_at(streams.room, after, 1, padded(n)),
        rows_at(streams.room, after + 2 * padded(n), spanned, 2 * padded(n)),
        rows_at(streams.room, after + 2 * padded(n) * (1 + spanned), n, length),
    )
    return _Factors(
        rows_at(streams.room, at, rank, length),
        rows_at(streams.room, at + rank * length, rank, length),
        rows_at(streams.room, at + 2 * rank * length, users, length),
        rows_at(streams.room, at + (2 * rank + users) * length, users, length),
        first,
        row[LAST_GROUP] - row[FIRST_GROUP] > 1,
        span,
    )


@step
def _sum_outer_products(metric: Metric, forward: Real, backward: Real, matrix: Real) -> bool:
    """Compute matrix = (Σ_k λ_k h_k h_k^H)^T, with the listeners' λ in `metric.local`. Return False if time ran out."""
    scaled = rows_at(metric.scaled, 0, *forward.shape)
    scale_columns(scaled, forward, rows_at(metric.local, 0, 1, forward.shape[1] // 2))
    return multiply_in_time(matrix, scaled, backward, FULL, metric.deadline)


@step
def _factorize_cluster(streams: Streams, metric: Metric, part: View, factors: _Factors) -> bool:
    """Factorise a cluster's R, and whiten its own users' channels. Return False if that fails."""
    (rank, length) = factors.lower.shape
    own = factors.first - part.shift
    matrix = rows_at(metric.matrix, 0, rank, length)
    backward = rows_at(flat(part.backward), 0, *part.backward.shape)
    for j in range(part.listeners.size):
        metric.local[j] = metric.users[part.listeners[j]]
    if not factors.is_shared:
        fill(metric.local[own : own + len(factors.white)], 0.0)
    bands = rows_at(metric.bands, 0, max(1, streams.bands), part.backward.shape[1])
    sum_bands(part, metric.users, metric.blocks, bands)
    if len(factors.span.basis):
        backward = rows_at(metric.small, 0, rank, length)
        forward = rows_at(metric.small, rank * length, rank, length)
        if not find_span(factors.span, part.backward, bands[0], backward, metric.deadline):
            return False
        fill(flat(forward), 0.0)
        write_adjoint(forward, backward)
        formed = _sum_outer_products(metric, forward, backward, matrix)
        for i in range(rank):  # a proof's allowance for rounding holds only in the antennas' coordinates
            matrix[i, i] = 1 + matrix[i, i] * (1 - ROUNDING * (rank + 8))
    else:
        formed = _sum_outer_products(metric, part.forward, backward, matrix)
        for band in range(len(bands)):
            for i in range(rank - band):
                matrix[i, i + band] += bands[band, i]
                matrix[i, length // 2 + i + band] -= bands[band, length // 2 + i]
    own_channels = rows_at(flat(backward), own * length, *factors.white.shape)
    return (
        formed
        and whiten(matrix, factors.lower, factors.upper, metric.deadline)
        and multiply_in_time(factors.white, own_channels, factors.upper, UPPER, metric.deadline)
    )


@step
def _take_out(metric: Metric, factors: _Factors, start: int, stop: int) -> bool:
    """Take these own users out of R, one by one, by Sherman and Morrison's formula. Return False if that fails."""
    white = factors.white
    y = factors.y
    n = len(factors.lower)
    is_regular = True
    for k in range(start, stop):
        multiplier = metric.users[factors.first + k]
        if is_late(metric.deadline):
            return False
        copy(y[k], white[k])
        for j in range(start, k if multiplier > 0 else 0):
            add_row(y, k, overlap(y, j, white, k), y, j, 0, n)
        left = 1 - multiplier * overlap(white, k, y, k).real
        is_regular &= left > _SINGULAR
        set_scaled(y[k], np.sqrt(multiplier / max(left, _SINGULAR)), y[k])
    return is_regular


@step
def factorize(streams: Streams, metric: Metric) -> bool:
    """Factorise every R_g for the multipliers in `metric`.

    Return False if rounding leaves one singular, or time ran out.
    """
    is_regular = True
    for cluster in range(len(streams.table)):
        part = view(streams, cluster)
        factors = _factors(streams, cluster)
        is_regular &= _factorize_cluster(streams, metric, part, factors)
        if factors.is_shared:
            for group in range(part.first_group, part.last_group):
                start = streams.first[group] - factors.first
                stop = streams.first[group + 1] - factors.first
                is_regular &= _take_out(metric, factors, start, stop)
    return is_regular


@step
def _add_own(streams: Streams, factors: _Factors, group: int, out: Real, row: int, white: Real, source: int) -> None:
    """Compute out_row += Σ_{k in g} y_k y_k^H white_source."""
    if factors.is_shared:
        for k in range(streams.first[group] - factors.first, streams.first[group + 1] - factors.first):
            add_row(out, row, overlap(factors.y, k, white, source), factors.y, k, 0, len(factors.lower))


@step
def _apply_inverse(streams: Streams, factors: _Factors, owner: Integers, rows: Real, scratch: Real) -> None:
    """Multiply each row by its group's R_g⁻¹, in place, in the factorisation's coordinates."""
    white = rows_at(scratch, 0, *rows.shape)
    mapped = rows_at(scratch, rows.size, *rows.shape)
    multiply(white, rows, factors.upper, UPPER)
    copy(flat(mapped), flat(white))
    for row in range(len(rows)):
        _add_own(streams, factors, owner[row], mapped, row, white, row)
    multiply(rows, mapped, factors.lower, LOWER)


@step
def _precondition_cluster(streams: Streams, cluster: int, owner: Integers, rows: Real, scratch: Real) -> None:
    """Multiply one cluster's rows by their groups' R_g⁻¹, in place."""
    factors = _factors(streams, cluster)
    span = factors.span
    shape = (len(rows), factors.lower.shape[1])
    if len(span.basis) == 0:
        _apply_inverse(streams, factors, owner, rows, scratch)
        return
    inside = rows_at(scratch, 2 * rows.size, *shape)
    change = rows_at(scratch, 3 * rows.size, *shape)
    scale_columns(rows, rows, span.roots)
    multiply(inside, rows, span.adjoint, FULL)
    copy(flat(change), flat(inside))
    _apply_inverse(streams, factors, owner, change, scratch)
    add_scaled(flat(change), -1.0, flat(inside))
    spread = rows_at(scratch, 0, *rows.shape)
    multiply(spread, change, span.basis, FULL)
    add_scaled(flat(rows), 1.0, flat(spread))
    scale_columns(rows, rows, span.roots)


@step
def precondition(streams: Streams, state: FactorState, v: Real, scratch: Real) -> None:
    """Multiply each row of a vector like `point.v` by its group's R_g⁻¹, in place. `scratch` is four times as large."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        _precondition_cluster(streams, cluster, place.owner, rows_at(v, *place.sent), scratch)


@step
def find_uplink_gains(streams: Streams, out: Real) -> None:
    """Write h_k^H R_g⁻¹ h_k to `out`, for each user and its own group. That is its uplink SINR per unit of power."""
    for cluster in range(len(streams.table)):
        factors = _factors(streams, cluster)
        for group in range(streams.table[cluster, FIRST_GROUP], streams.table[cluster, LAST_GROUP]):
            start = streams.first[group] - factors.first
            stop = streams.first[group + 1] - factors.first
            for k in range(start, stop):
                reach = overlap(factors.white, k, factors.white, k).real
                for j in range(start, stop if factors.is_shared else 0):
                    along = overlap(factors.y, j, factors.white, k)
                    reach += along.real**2 + along.imag**2
                out[factors.first + k] = reach


@kernel
def _gain(streams: Streams, metric: Metric, factors: _Factors, group: int) -> float:
    """Return λ_max(R_g⁻¹ A_g) for one group, from the Gram matrix of its users with λ > 0."""
    count = 0
    active = np.empty(streams.first[group + 1] - streams.first[group], np.int64)
    for k in range(streams.first[group], streams.first[group + 1]):
        if metric.users[k] > 0:
            active[count] = k
            count += 1
    if count == 0:
        return 0.0
    gram = np.empty((count, count), np.complex128)
    mapped = rows_at(metric.matrix, 0, 1, factors.white.shape[1])
    for i in range(count):
        k = active[i]
        copy(mapped[0], factors.white[k - factors.first])
        _add_own(streams, factors, group, mapped, 0, factors.white, k - factors.first)
        for other in range(i + 1):
            j = active[other]
            weight = np.sqrt(metric.users[k] / streams.targets[k]) * np.sqrt(metric.users[j] / streams.targets[j])
            gram[other, i] = weight * overlap(factors.white, j - factors.first, mapped, 0)
    return eigen(gram, False)[count - 1]


@step
def largest_gain(streams: Streams, metric: Metric) -> float:
    """Return the gain of `bound.py`, max_g λ_max(R_g⁻¹ A_g), or infinity if rounding leaves it in doubt."""
    if not factorize(streams, metric):
        return np.inf
    most = 0.0
    for cluster in range(len(streams.table)):
        for group in range(streams.table[cluster, FIRST_GROUP], streams.table[cluster, LAST_GROUP]):
            value = _gain(streams, metric, _factors(streams, cluster), group)
            most = max(most, value) if not np.isnan(value) else np.inf
    return most
