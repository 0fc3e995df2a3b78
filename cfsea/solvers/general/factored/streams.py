"""The problem as the kernels read it.

A *cluster* is a run of groups whose streams share their antennas and their *listeners*, the users who hear them. Each
works in its own coordinates, so the matrices differ in size, and lie one after another in flat buffers.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import step
from cfsea.numerics.native import rows_at
from cfsea.solvers.general.factored.rows import complex_zeros, padded

# What is minimised: the worst user's term, the largest block power, the total power under caps, or minus the sum rate.
FAIR, LEAST_LOAD, CAPPED, SUM_RATE = range(4)
# The columns of `Streams.table`. SIZE counts antennas, and the last four say where a cluster's arrays start.
FIRST_GROUP, LAST_GROUP, SIZE, LISTENERS, RANK, SHIFT, CHANNELS_AT, METRIC_AT, ERRORS_AT, INDICES_AT = range(10)
# RANK is the size of a cluster's metric. It is that of the listeners' span if the antennas are so many times more.
_SPAN_FROM = 3
_padded = cast(Any, padded).py_func  # for Python


class Cluster(NamedTuple):
    """One cluster, as Python holds it."""

    groups: range
    antennas: Integers
    listeners: Integers
    """In order. The cluster's own users are among them."""
    h: Complex
    """(listeners, antennas)"""
    errors: Complex | None
    """(K, antennas / m, m, m): the diagonal blocks of each C_k. The error reaches every user."""


class Streams(NamedTuple):
    """All clusters, as the kernels hold them. Users are sorted by group."""

    table: Integers  # a row for each cluster
    matrices: Complex  # the channels of every `View`, and room for its metric, which lasts from call to call
    errors: Real  # of every `View`
    indices: Integers  # of every `View`
    first: Integers  # (G + 1): where each group's users start
    targets: Real  # for a sum rate, the weight of each user's group
    costs: Real  # each block's watts
    error_size: int  # of the diagonal blocks of the error covariances, or 0 if there are none
    goal: int
    rate_unit: float  # the factor on a sum rate, which keeps a small one from vanishing beside the budgets


class View(NamedTuple):
    """One cluster, with n antennas and m listeners."""

    forward: Complex  # (n, m), padded: conj(h)^T
    backward: Complex  # (m, n), padded: h
    errors: Real  # (K, n error_size): each user's blocks, packed as `errors.py` says
    listeners: Integers
    antennas: Integers
    block_of: Integers  # for each antenna
    shift: int  # its own user k is listener k - shift


@step
def view(streams: Streams, cluster: int) -> View:
    """Return views of one cluster's arrays."""
    row = streams.table[cluster]
    n = row[SIZE]
    m = row[LISTENERS]
    of_antennas = rows_at(streams.indices, row[INDICES_AT] + m, 2, n)
    return View(
        forward=rows_at(streams.matrices, row[CHANNELS_AT], n, padded(m)),
        backward=rows_at(streams.matrices, row[CHANNELS_AT] + n * padded(m), m, padded(n)),
        errors=rows_at(streams.errors, row[ERRORS_AT], streams.targets.size, n * streams.error_size),
        listeners=rows_at(streams.indices, row[INDICES_AT], 1, m)[0],
        antennas=of_antennas[0],
        block_of=of_antennas[1],
        shift=row[SHIFT],
    )


@step
def groups_of(streams: Streams, cluster: int) -> range:
    """Return a cluster's groups."""
    return range(streams.table[cluster, FIRST_GROUP], streams.table[cluster, LAST_GROUP])


@step
def members(streams: Streams, group: int) -> range:
    """Return a group's users."""
    return range(streams.first[group], streams.first[group + 1])


@step
def largest(streams: Streams, column: int) -> int:
    """Return the largest entry in a column of the table, padded."""
    most = 0
    for cluster in range(len(streams.table)):
        most = max(most, streams.table[cluster, column])
    return padded(most)


def _write_padded(buffer: Complex, start: int, matrix: Complex) -> int:
    """Write a matrix with padded rows to a buffer of zeros, and return where it ends."""
    rows, columns = matrix.shape
    stop = start + rows * _padded(columns)
    buffer[start:stop].reshape(rows, -1)[:, :columns] = matrix
    return stop


def pack(
    clusters: list[Cluster], group: Integers, width: int, targets: Real, costs: Real, goal: int, rate_unit: float
) -> Streams:
    """Lay clusters out for the kernels. `width` is the number of antennas in a block."""
    first = group.searchsorted(np.arange(clusters[-1].groups.stop + 1))
    error_size = 0 if clusters[0].errors is None else clusters[0].errors.shape[-1]
    table = []
    errors = []
    indices = []
    matrices_at = errors_at = indices_at = 0
    for groups, antennas, listeners, h, own_errors in clusters:
        m, n = h.shape
        start = first.item(groups.start)
        own_users = first.item(groups.stop) - start
        shift = start - int(listeners.searchsorted(start))
        rank = m if error_size <= 1 and _SPAN_FROM * m <= n else n
        channels_size = n * _padded(m) + m * _padded(n)
        places = (matrices_at, matrices_at + channels_size, errors_at, indices_at)
        table.append((groups.start, groups.stop, n, m, rank, shift, *places))
        # The metric keeps two triangles, two rows for each own user, and any `Span`.
        matrices_at += channels_size + 2 * (rank + own_users) * _padded(rank)
        if rank < n:
            matrices_at += channels_size + _padded(n)
        if own_errors is not None:
            errors.append((own_errors.real - own_errors.imag).ravel())
            errors_at += own_errors.size
        indices += [listeners, antennas, antennas // width]
        indices_at += m + 2 * n
    matrices = complex_zeros(matrices_at)
    for cluster, row in zip(clusters, table, strict=True):
        backward_at = _write_padded(matrices, row[CHANNELS_AT], cluster.h.conj().T)
        _write_padded(matrices, backward_at, cluster.h)
    return Streams(
        table=np.array(table),
        matrices=matrices,
        errors=np.concatenate(errors) if errors else np.empty(0),
        indices=np.concatenate(indices),
        first=first,
        targets=targets,
        costs=np.array(costs),
        error_size=error_size,
        goal=goal,
        rate_unit=rate_unit,
    )
