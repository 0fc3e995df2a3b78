"""R_g⁻¹ for every group, where R_g = Z + Σ_k λ_k C_k + Σ_{k not in g} λ_k h_k h_k^H on its cluster.

Nulling interference is what makes the problem ill-conditioned, and this metric removes it. It also gives the bound.
A cluster's R_g come from one factorisation: where R, the sum over all listeners, is the identity,
R_g⁻¹ = I + Σ_{k in g} y_k y_k^H. A group that has its cluster to itself is left out of R, and needs no y.

Where the listeners are far fewer than the antennas, R is a diagonal D plus a term of low rank. With the rows h_k D^-½
written as T Q, where Q has orthonormal rows, R is D outside the *span* of Q. Inside, it is the metric of the small
channels T, with the identity in place of D.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import (
    add_multiple,
    add_scaled,
    copy,
    dot,
    eigen,
    fill,
    orthonormalize,
    overlap,
    set_scaled,
    squared,
    write_adjoint,
)
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import flat, now, rows_at
from cfsea.numerics.products import COLUMNS, FULL, LOWER, UPPER, multiply, update_columns
from cfsea.solvers.general.factored.errors import make_blocks, sum_errors
from cfsea.solvers.general.factored.precision import apply
from cfsea.solvers.general.factored.rows import (
    padded,
    real_zeros,
    scale_columns,
    set_factors,
    uninitialized,
)
from cfsea.solvers.general.factored.state import FactorState, locate
from cfsea.solvers.general.factored.streams import (
    FIRST_GROUP,
    LAST_GROUP,
    LISTENERS,
    METRIC_AT,
    RANK,
    SIZE,
    Streams,
    View,
    groups_of,
    largest,
    members,
    view,
)

ROUNDING = 4e-16  # of one operation, with room to spare
_SINGULAR = 1e-14  # a pivot below this is only rounding
_GRACE_S = 0.3  # a factorisation may run this far over the time limit, since a last one proves the bound


class Metric(NamedTuple):
    """The multipliers to factorise for, and scratch. The factors themselves lie in `Streams.matrices`."""

    users: Real  # λ
    blocks: Real  # z
    deadline: Real
    weights: Real  # of the listeners, for `scale_columns`
    errors: Complex
    matrix: Complex
    scratch: Complex


class _Factors(NamedTuple):
    """One cluster's factorisation. `lower` is E, with E R^T E^H = I, and `upper` is E^H."""

    lower: Complex
    upper: Complex
    white: Complex  # the whitened channels of the cluster's own users
    y: Complex
    roots: Real  # D^-½, for `scale_columns`
    basis: Complex  # Q. It has no rows if the metric is in the antennas' own coordinates
    adjoint: Complex  # Q^H
    first: int  # of its own users
    is_shared: bool


@step
def is_late(deadline: Real) -> bool:
    """Return whether even a factorisation must stop."""
    return deadline[0] < np.inf and now() > deadline[0] + _GRACE_S


@kernel
def make_metric(streams: Streams, deadline: Real) -> Metric:
    """Allocate the scratch space for the largest cluster."""
    n = largest(streams, SIZE)
    m = largest(streams, LISTENERS)
    rank = largest(streams, RANK)
    return Metric(
        users=real_zeros(streams.targets.size),
        blocks=real_zeros(streams.costs.size),
        deadline=deadline,
        weights=real_zeros(2 * m),
        errors=make_blocks(streams),
        matrix=uninitialized(rank * rank),
        scratch=uninitialized(rank * (rank + m + n)),
    )


@step
def _factors(streams: Streams, cluster: int) -> _Factors:
    """Return views of a cluster's factorisation."""
    row = streams.table[cluster]
    n = row[SIZE]
    rank = row[RANK]
    first = streams.first[row[FIRST_GROUP]]
    users = streams.first[row[LAST_GROUP]] - first
    length = padded(rank)
    lower_at = row[METRIC_AT]
    white_at = lower_at + 2 * rank * length
    span_at = white_at + 2 * users * length
    return _Factors(
        lower=rows_at(streams.matrices, lower_at, rank, length),
        upper=rows_at(streams.matrices, lower_at + rank * length, rank, length),
        white=rows_at(streams.matrices, white_at, users, length),
        y=rows_at(streams.matrices, white_at + users * length, users, length),
        roots=flat(rows_at(streams.matrices, span_at, 1, padded(n))),
        basis=rows_at(streams.matrices, span_at + padded(n), rank if rank < n else 0, padded(n)),
        adjoint=rows_at(streams.matrices, span_at + padded(n) * (1 + rank), n, length),
        first=first,
        is_shared=row[LAST_GROUP] - row[FIRST_GROUP] > 1,
    )


@step
def _whiten(matrix: Complex, lower: Complex, upper: Complex, deadline: Real) -> bool:
    """Find E with E matrix E^H = I, by Cholesky's elimination on the upper triangle of `matrix`, which it destroys.

    Write E and E^H. Return False if the matrix is not positive definite, or if time ran out.
    """
    n = len(matrix)
    fill(flat(lower), 0.0)
    for top in range(0, n, COLUMNS):
        # A few rows at once lose what the rows above explain, and then one by one what they explain of each other.
        bottom = min(top + COLUMNS, n)
        factors = upper[: bottom - top]
        for i in range(top, bottom):
            for j in range(top):
                factors[i - top, j] = -matrix[j, i].conjugate()
        update_columns(matrix[top:bottom], factors, matrix[:top], FULL, top, True)
        update_columns(lower[top:bottom], factors, lower[:top], LOWER, 0, True)
        for i in range(top, bottom):
            rest = matrix[i, top:]
            row = lower[i, : top + COLUMNS]
            row[i] = 1.0
            for j in range(top, i):
                add_multiple(rest, -matrix[j, i].conjugate(), matrix[j, top:])
                add_multiple(row, -matrix[j, i].conjugate(), lower[j])
            if not matrix[i, i].real > 0:
                return False
            scale = 1 / np.sqrt(matrix[i, i].real)
            set_scaled(flat(rest), scale, flat(rest))
            set_scaled(flat(row), scale, flat(row))
        if is_late(deadline):
            return False
    fill(flat(upper), 0.0)
    write_adjoint(upper, lower)
    return True


@step
def _find_span(metric: Metric, part: View, factors: _Factors, small: Complex) -> None:
    """Find the span for the current D, and write the channels T to `small`."""
    errors = metric.errors
    for i in range(part.antennas.size):
        diagonal = metric.blocks[part.block_of[i]] + (errors[i, 0].real if errors.size else 0.0)
        factors.roots[2 * i] = factors.roots[2 * i + 1] = 1 / np.sqrt(diagonal)
    scaled = rows_at(metric.scratch, 2 * small.size, *factors.basis.shape)
    scale_columns(scaled, part.backward, factors.roots)
    copy(flat(factors.basis), flat(scaled))
    orthonormalize(factors.basis)
    write_adjoint(factors.adjoint, factors.basis)
    multiply(small, scaled, factors.adjoint, FULL)


@step
def _factorize_cluster(metric: Metric, part: View, factors: _Factors) -> bool:
    """Factorise a cluster's R, and whiten its own users' channels. Return False if that fails."""
    rank = len(factors.lower)
    own = factors.first - part.shift
    set_factors(metric.weights, metric.users, part.listeners)
    if not factors.is_shared:
        fill(metric.weights[2 * own : 2 * (own + len(factors.white))], 0.0)
    errors = metric.errors
    sum_errors(errors, part, metric.users)
    channels = part.backward
    weighted = rows_at(metric.scratch, 0, rank, part.forward.shape[1])
    if len(factors.basis):
        channels = rows_at(metric.scratch, weighted.size, *weighted.shape)
        _find_span(metric, part, factors, channels)
        write_adjoint(weighted, channels)
        scale_columns(weighted, weighted, metric.weights)
    else:
        scale_columns(weighted, part.forward, metric.weights)

    matrix = rows_at(metric.matrix, 0, *factors.lower.shape)
    for top in range(0, rank, COLUMNS):
        if is_late(metric.deadline):
            return False
        update_columns(matrix[top : top + COLUMNS], weighted[top:], channels, FULL, top, False)
    size = errors.shape[1]
    for i in range(rank):
        if len(factors.basis):  # a proof's allowance for rounding holds only in the antennas' coordinates
            matrix[i, i] = 1 + matrix[i, i] * (1 - ROUNDING * (rank + 8))
        else:
            matrix[i, i] += metric.blocks[part.block_of[i]]
            for j in range(size):
                matrix[i, i - i % size + j] += errors[i, j]
    if not _whiten(matrix, factors.lower, factors.upper, metric.deadline):
        return False
    multiply(factors.white, channels[own:], factors.upper, UPPER)
    return True


@step
def _take_out(metric: Metric, factors: _Factors, users: range) -> bool:
    """Take a group's users out of R, one by one, by Sherman and Morrison's formula. Return False if that fails."""
    is_regular = True
    for k in users:
        multiplier = metric.users[k]
        white = factors.white[k - factors.first :][:1]
        y = factors.y[k - factors.first :][:1]
        copy(flat(y), flat(white))
        _add_own(factors, range(users.start, k), y, white, metric.scratch)
        left = 1 - multiplier * dot(flat(white), flat(y))
        is_regular &= left > _SINGULAR
        set_scaled(flat(y), np.sqrt(multiplier / max(left, _SINGULAR)), flat(y))
    return is_regular


@step
def factorize(streams: Streams, metric: Metric) -> bool:
    """Factorise every R_g for the multipliers in `metric`. Return False if one is singular, or time ran out."""
    is_regular = True
    for cluster in range(len(streams.table)):
        factors = _factors(streams, cluster)
        is_regular &= _factorize_cluster(metric, view(streams, cluster), factors)
        for group in groups_of(streams, cluster):
            if factors.is_shared:
                is_regular &= not is_late(metric.deadline) and _take_out(metric, factors, members(streams, group))
    return is_regular


@step
def _add_own(factors: _Factors, users: range, out: Complex, white: Complex, scratch: Complex) -> None:
    """Compute out += Σ_k y_k y_k^H white for each row, over these users."""
    if factors.is_shared:
        y = factors.y[users.start - factors.first : users.stop - factors.first]
        overlaps = rows_at(scratch, 0, len(out), len(y))
        for j in range(len(y)):
            for row in range(len(out)):
                overlaps[row, j] = overlap(y[j], white[row])
        update_columns(out, overlaps, y, FULL, 0, True)


@step
def _apply_inverse(
    streams: Streams, state: FactorState, factors: _Factors, owner: Integers, rows: Complex, scratch: Complex
) -> None:
    """Multiply each row by its group's R_g⁻¹, in place, in the factorisation's coordinates."""
    white = rows_at(scratch, 0, *rows.shape)
    mapped = rows_at(scratch, rows.size, *rows.shape)
    apply(streams, state.singles, white, rows, factors.upper, UPPER, False)
    copy(flat(mapped), flat(white))
    start = 0
    for stop in range(1, len(rows) + 1):
        if stop == len(rows) or owner[stop] != owner[start]:
            _add_own(factors, members(streams, owner[start]), mapped[start:stop], white[start:stop], state.weighted)
            start = stop
    apply(streams, state.singles, rows, mapped, factors.lower, LOWER, False)


@step
def precondition(streams: Streams, state: FactorState, v: Complex, scratch: Complex) -> None:
    """Multiply each row of a vector like `state.v` by its group's R_g⁻¹, in place. `scratch` is four times as large."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        factors = _factors(streams, cluster)
        rows = rows_at(v, *place.sent)
        if len(factors.basis) == 0:
            _apply_inverse(streams, state, factors, place.owner, rows, scratch)
            continue
        # Outside the span, R_g⁻¹ is D⁻¹. So only the change inside it is added.
        inside = rows_at(scratch, 2 * rows.size, len(rows), factors.lower.shape[1])
        change = rows_at(scratch, 3 * rows.size, *inside.shape)
        scale_columns(rows, rows, factors.roots)
        multiply(inside, rows, factors.adjoint, FULL)
        copy(flat(change), flat(inside))
        _apply_inverse(streams, state, factors, place.owner, change, scratch)
        add_scaled(flat(change), -1.0, flat(inside))
        update_columns(rows, change, factors.basis, FULL, 0, True)
        scale_columns(rows, rows, factors.roots)


@step
def find_uplink_gains(streams: Streams, out: Real) -> None:
    """Write h_k^H R_g⁻¹ h_k to `out`, for each user and its own group. That is its uplink SINR per unit of power."""
    for cluster in range(len(streams.table)):
        factors = _factors(streams, cluster)
        for group in groups_of(streams, cluster):
            for k in members(streams, group):
                white = factors.white[k - factors.first]
                out[k] = overlap(white, white).real
                if factors.is_shared:
                    for j in members(streams, group):
                        out[k] += squared(overlap(factors.y[j - factors.first], white))


@kernel
def _gain(streams: Streams, metric: Metric, factors: _Factors, group: int) -> float:
    """Return λ_max(R_g⁻¹ A_g) for one group, from the Gram matrix of its users with λ > 0."""
    users = members(streams, group)
    count = 0
    active = np.empty(len(users), np.int64)
    for k in users:
        if metric.users[k] > 0:
            active[count] = k
            count += 1
    if count == 0:
        return 0.0
    gram = np.empty((count, count), np.complex128)
    mapped = rows_at(metric.matrix, 0, 1, factors.white.shape[1])
    for i in range(count):
        k = active[i]
        copy(flat(mapped), flat(factors.white[k - factors.first]))
        _add_own(factors, users, mapped, factors.white[k - factors.first :], metric.scratch)
        for other in range(i + 1):
            j = active[other]
            weight = np.sqrt(metric.users[k] / streams.targets[k]) * np.sqrt(metric.users[j] / streams.targets[j])
            gram[other, i] = weight * overlap(factors.white[j - factors.first], mapped[0])
    return eigen(gram, False)[count - 1]


@step
def largest_gain(streams: Streams, metric: Metric) -> float:
    """Return the gain of `bound.py`, max_g λ_max(R_g⁻¹ A_g), or infinity if rounding leaves it in doubt."""
    if not factorize(streams, metric):
        return np.inf
    most = 0.0
    for cluster in range(len(streams.table)):
        for group in groups_of(streams, cluster):
            value = _gain(streams, metric, _factors(streams, cluster), group)
            most = max(most, value) if not np.isnan(value) else np.inf
    return most
