"""The problem as the kernels read it.

A *cluster* is a run of groups whose streams share their antennas and their *listeners*, the users who hear them. Each
works in its own coordinates, so the matrices differ in size, and lie one after another in flat buffers.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import step
from cfsea.numerics.native import rows_at
from cfsea.solvers.general.factored.planes import aligned_zeros, padded, to_planes

# What is minimised: the worst user's term, the largest block power, the total power under caps, or minus the sum rate.
FAIR, LEAST_LOAD, CAPPED, SUM_RATE = range(4)
# The columns of `Streams.table`. SIZE counts antennas, and the last three say where a cluster starts in each buffer.
FIRST_GROUP, LAST_GROUP, SIZE, LISTENERS, RANK, SHIFT, NUMBERS_AT, INDICES_AT, ROOM_AT = range(9)
# RANK is the size of a cluster's metric. It is that of the listeners' span if the antennas are so many times more.
_SPAN_FROM = 3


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
    numbers: Real  # the matrices of every `View`
    indices: Integers  # the indices of every `View`
    room: Real  # for the metric, which keeps it from call to call
    first: Integers  # (G + 1): where each group's users start
    targets: Real  # for a sum rate, the weight of each user's group
    costs: Real  # each block's watts
    bands: int  # of the error covariances: band d holds the entries (i, i + d)
    goal: int
    rate_unit: float  # the factor on a sum rate, which keeps a small one from vanishing beside the budgets


class View(NamedTuple):
    """One cluster, with n antennas and m listeners."""

    forward: Real  # (n, m) in planes: conj(h)^T
    backward: Real  # (m, n) in planes: h
    member: Real  # (groups, m), padded: 1 where the listener is in the group
    errors: Real  # a row for each user, with its bands in planes. A diagonal alone has no imaginary plane
    listeners: Integers
    antennas: Integers
    block_of: Integers  # for each antenna
    first_group: int
    last_group: int  # one past it
    shift: int  # its own user k is listener k - shift


@step
def view(streams: Streams, cluster: int) -> View:
    """Return views of one cluster's arrays."""
    row = streams.table[cluster]
    numbers = streams.numbers
    bands = streams.bands
    n = row[SIZE]
    m = row[LISTENERS]
    at = row[INDICES_AT]
    forward = rows_at(numbers, row[NUMBERS_AT], n, 2 * padded(m))
    backward = rows_at(numbers, row[NUMBERS_AT] + forward.size, m, 2 * padded(n))
    after = row[NUMBERS_AT] + forward.size + backward.size
    member = rows_at(numbers, after, row[LAST_GROUP] - row[FIRST_GROUP], padded(m))
    errors = rows_at(numbers, after + member.size, streams.targets.size, (1 if bands == 1 else 2 * bands) * padded(n))
    indices = rows_at(streams.indices, at + m, 2, n)
    listeners = rows_at(streams.indices, at, 1, m)[0]
    return View(
        forward,
        backward,
        member,
        errors,
        listeners,
        indices[0],
        indices[1],
        row[FIRST_GROUP],
        row[LAST_GROUP],
        row[SHIFT],
    )


@step
def largest(streams: Streams, column: int) -> int:
    """Return the largest entry in a column of the table, padded."""
    most = 0
    for cluster in range(len(streams.table)):
        most = max(most, streams.table[cluster, column])
    return padded(most)


def _bands(errors: Complex) -> Real:
    """Return block-diagonal error covariances as bands, in planes."""
    users, count, size, _ = errors.shape
    bands = np.zeros((users, size, count, size), complex)
    for band in range(size):
        bands[:, band, :, : size - band] = np.diagonal(errors, band, 2, 3)
    planes = to_planes(bands.reshape(users, size, -1))
    return planes[..., : planes.shape[-1] // 2] if size == 1 else planes


def _matrices(cluster: Cluster, group: Integers) -> list[Real]:
    """Return a cluster's matrices, in the order of `View`."""
    forward = to_planes(cluster.h.conj().T)
    member = np.zeros((len(cluster.groups), forward.shape[1] // 2))
    member[:, : len(cluster.h)] = group[cluster.listeners] == np.array(cluster.groups)[:, None]
    matrices = [forward, to_planes(cluster.h), member]
    return matrices if cluster.errors is None else [*matrices, _bands(cluster.errors)]


def pack(
    clusters: list[Cluster], group: Integers, width: int, targets: Real, costs: Real, goal: int, rate_unit: float
) -> Streams:
    """Lay clusters out for the kernels. `width` is the number of antennas in a block."""
    first = np.searchsorted(group, np.arange(group[-1] + 2))
    bands = 0 if clusters[0].errors is None else clusters[0].errors.shape[-1]
    table = []
    matrices = []
    indices = []
    numbers_at = indices_at = room_at = 0
    for cluster in clusters:
        m, n = cluster.h.shape
        start = first[cluster.groups.start]
        own_users = first[cluster.groups.stop] - start
        shift = start - np.searchsorted(cluster.listeners, start)
        rank = m if bands <= 1 and _SPAN_FROM * m <= n else n
        table.append([cluster.groups.start, cluster.groups.stop, n, m, rank, shift, numbers_at, indices_at, room_at])
        own = _matrices(cluster, group)
        forward, backward = own[:2]
        matrices += [matrix.ravel() for matrix in own]
        indices += [cluster.listeners, cluster.antennas, cluster.antennas // width]
        numbers_at += sum(matrix.size for matrix in own)
        indices_at += m + 2 * n
        # The metric keeps two triangles, two rows for each own user, and any `Span`.
        room_at += 2 * (rank + own_users) * (backward if rank == n else forward).shape[1]
        if rank < n:
            room_at += forward.size + backward.size + backward.shape[1]
    return Streams(
        table=np.array(table),
        numbers=np.concatenate(matrices, out=aligned_zeros(numbers_at)),
        indices=np.concatenate(indices),
        room=aligned_zeros(room_at),
        first=first,
        targets=targets,
        costs=np.array(costs),
        bands=bands,
        goal=goal,
        rate_unit=rate_unit,
    )
