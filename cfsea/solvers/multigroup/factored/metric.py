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
from cfsea.solvers.multigroup.factored.lagrangian import sum_bands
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
    padded,
    uninitialized,
    whiten,
)
from cfsea.solvers.multigroup.factored.point import Point, locate
from cfsea.solvers.multigroup.factored.span import Span, find_span, scale_columns, write_adjoint
from cfsea.solvers.multigroup.factored.streams import (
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

ROUNDING = 4e-16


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
    lower: Real
    upper: Real
    white: Real  # the whitened channels of the cluster's own users
    y: Real
    first: int  # of those users
    is_shared: bool
    span: Span  # without rows, if the metric is in the antennas' own coordinates


@kernel
def make_metric(streams: Streams, deadline: Real) -> Metric:
    n, m, rank = largest(streams, SIZE), largest(streams, LISTENERS), largest(streams, RANK)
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
    row = streams.table[cluster]
    n, rank, at, first = row[SIZE], row[RANK], row[ROOM_AT], streams.first[row[FIRST_GROUP]]
    length, users = 2 * padded(rank), streams.first[row[LAST_GROUP]] - first
    after, spanned = at + 2 * (rank + users) * length, rank if rank < n else 0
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
def _form(metric: Metric, forward: Real, backward: Real, matrix: Real) -> bool:
    """(Σ_k λ_k h_k h_k^H)^T, with the listeners' λ in `metric.local`. Return False if time ran out."""
    scaled = rows_at(metric.scaled, 0, *forward.shape)
    scale_columns(scaled, forward, rows_at(metric.local, 0, 1, forward.shape[1] // 2))
    return multiply_in_time(matrix, scaled, backward, FULL, metric.deadline)


@step
def _factorize_cluster(streams: Streams, metric: Metric, part: View, factors: _Factors) -> bool:
    (rank, length), own = factors.lower.shape, factors.first - part.shift
    matrix, backward = rows_at(metric.matrix, 0, rank, length), rows_at(flat(part.backward), 0, *part.backward.shape)
    for j in range(part.listeners.size):
        metric.local[j] = metric.users[part.listeners[j]]
    if not factors.is_shared:
        fill(metric.local[own : own + len(factors.white)], 0.0)
    bands = rows_at(metric.bands, 0, max(1, streams.bands), part.backward.shape[1])
    sum_bands(part, metric.users, metric.blocks, bands)
    if len(factors.span.basis):
        backward, forward = rows_at(metric.small, 0, rank, length), rows_at(metric.small, rank * length, rank, length)
        if not find_span(factors.span, part.backward, bands[0], backward, metric.deadline):
            return False
        fill(flat(forward), 0.0)
        write_adjoint(forward, backward)
        formed = _form(metric, forward, backward, matrix)
        for i in range(rank):  # a proof's allowance for rounding holds only in the antennas' coordinates
            matrix[i, i] = 1 + matrix[i, i] * (1 - ROUNDING * (rank + 8))
    else:
        formed = _form(metric, part.forward, backward, matrix)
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
    """Sherman and Morrison's formula takes these own users out of R, one by one."""
    white, y, n, sound = factors.white, factors.y, len(factors.lower), True
    for k in range(start, stop):
        price = metric.users[factors.first + k]
        if is_late(metric.deadline):
            return False
        copy(y[k], white[k])
        for j in range(start, k if price > 0 else 0):
            add_row(y, k, overlap(y, j, white, k), y, j, 0, n)
        left = 1 - price * overlap(white, k, y, k).real
        sound &= left > 1e-14
        set_scaled(y[k], np.sqrt(price / max(left, 1e-14)), y[k])
    return sound


@step
def factorize(streams: Streams, metric: Metric) -> bool:
    """For the multipliers in `metric`. Return False if rounding leaves some R_g singular, or time ran out."""
    sound = True
    for cluster in range(len(streams.table)):
        part, factors = view(streams, cluster), _factors(streams, cluster)
        sound &= _factorize_cluster(streams, metric, part, factors)
        if factors.is_shared:
            for group in range(part.first_group, part.last_group):
                start, stop = streams.first[group] - factors.first, streams.first[group + 1] - factors.first
                sound &= _take_out(metric, factors, start, stop)
    return sound


@step
def _add_own(streams: Streams, factors: _Factors, group: int, out: Real, row: int, white: Real, source: int) -> None:
    """out_row += Σ_{k in g} y_k y_k^H white_source"""
    if factors.is_shared:
        for k in range(streams.first[group] - factors.first, streams.first[group + 1] - factors.first):
            add_row(out, row, overlap(factors.y, k, white, source), factors.y, k, 0, len(factors.lower))


@step
def _apply_inverse(streams: Streams, factors: _Factors, owner: Integers, rows: Real, scratch: Real) -> None:
    white, mapped = rows_at(scratch, 0, *rows.shape), rows_at(scratch, rows.size, *rows.shape)
    multiply(white, rows, factors.upper, UPPER)
    copy(flat(mapped), flat(white))
    for row in range(len(rows)):
        _add_own(streams, factors, owner[row], mapped, row, white, row)
    multiply(rows, mapped, factors.lower, LOWER)


@step
def _precondition_cluster(streams: Streams, cluster: int, owner: Integers, rows: Real, scratch: Real) -> None:
    factors = _factors(streams, cluster)
    span, shape = factors.span, (len(rows), factors.lower.shape[1])
    if len(span.basis) == 0:
        _apply_inverse(streams, factors, owner, rows, scratch)
        return
    inside, change = rows_at(scratch, 2 * rows.size, *shape), rows_at(scratch, 3 * rows.size, *shape)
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
def precondition(streams: Streams, point: Point, v: Real, scratch: Real) -> None:
    """Multiply each row of a vector like `point.v` by its group's R_g⁻¹, in place. `scratch` is four times as large."""
    for cluster in range(len(streams.table)):
        place = locate(streams, point, cluster)
        _precondition_cluster(streams, cluster, place.owner, rows_at(v, *place.sent), scratch)


@step
def find_reach(streams: Streams, out: Real) -> None:
    """h_k^H R_g⁻¹ h_k for each user, and its own group."""
    for cluster in range(len(streams.table)):
        factors = _factors(streams, cluster)
        for group in range(streams.table[cluster, FIRST_GROUP], streams.table[cluster, LAST_GROUP]):
            start, stop = streams.first[group] - factors.first, streams.first[group + 1] - factors.first
            for k in range(start, stop):
                reach = overlap(factors.white, k, factors.white, k).real
                for j in range(start, stop if factors.is_shared else 0):
                    along = overlap(factors.y, j, factors.white, k)
                    reach += along.real**2 + along.imag**2
                out[factors.first + k] = reach


@kernel
def _gain(streams: Streams, metric: Metric, factors: _Factors, group: int) -> float:
    """λ_max(R_g⁻¹ A_g), from the Gram matrix of the users who have a price."""
    count, active = 0, np.empty(streams.first[group + 1] - streams.first[group], np.int64)
    for k in range(streams.first[group], streams.first[group + 1]):
        if metric.users[k] > 0:
            active[count] = k
            count += 1
    if count == 0:
        return 0.0
    gram, mapped = np.empty((count, count), np.complex128), rows_at(metric.matrix, 0, 1, factors.white.shape[1])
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
    """max_g λ_max(R_g⁻¹ A_g), with A_g = Σ_{k in g} (λ_k / γ_k) h_k h_k^H. Infinite if rounding leaves it in doubt."""
    if not factorize(streams, metric):
        return np.inf
    most = 0.0
    for cluster in range(len(streams.table)):
        for group in range(streams.table[cluster, FIRST_GROUP], streams.table[cluster, LAST_GROUP]):
            value = _gain(streams, metric, _factors(streams, cluster), group)
            most = max(most, value) if value == value else np.inf
    return most
