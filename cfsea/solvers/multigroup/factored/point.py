"""The factors V_g of W_g = V_g V_g^H, and all that the Lagrangian keeps about them."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import rows_at
from cfsea.solvers.multigroup.factored.planes import FULL, blank, multiply, padded
from cfsea.solvers.multigroup.factored.streams import LAST_GROUP, LISTENERS, SIZE, Streams, largest, view

VALUE, RATE, PRICE, STIFFNESS, UPDATED = range(5)
_ROW, _SENT, _HEARD = range(3)


class Point(NamedTuple):
    v: Real  # the columns of all V_g, as rows in planes, cluster after cluster
    x: Real  # h^H v, likewise
    owner: Integers  # each row's group, in order
    starts: Integers  # (clusters + 1, 3): each cluster's first row, and where it lies in v and in x
    signal: Real  # (3, K): S along a line, as a + 2 b t + c t²
    leak: Real  # (3, K): I - 1, likewise
    power: Real  # (3, B): each block's, likewise
    terms: Real  # (5, K + B), with the rows named above
    weights: Real  # (3, K or B): what the gradient weighs interference, signal and power with: λ, μ / S and z
    headroom: Real  # one entry: how far above its target a user aims, in logarithms
    weighted: Real  # like x; this and the rest are scratch
    local: Real
    bands: Real


@kernel
def make_point(streams: Streams, owner: Integers) -> Point:
    users, blocks, table = streams.targets.size, streams.costs.size, streams.table
    starts, row, sent_size, heard_size = np.empty((len(table) + 1, 3), np.int64), 0, 0, 0
    for cluster in range(len(table) + 1):
        starts[cluster, _ROW], starts[cluster, _SENT], starts[cluster, _HEARD] = row, sent_size, heard_size
        while row < owner.size and owner[row] < table[cluster, LAST_GROUP]:
            row += 1
            sent_size += 2 * padded(table[cluster, SIZE])
            heard_size += 2 * padded(table[cluster, LISTENERS])
    return Point(
        blank(sent_size),
        blank(heard_size),
        owner,
        starts,
        blank(3 * users).reshape(3, users),
        blank(3 * users).reshape(3, users),
        blank(3 * blocks).reshape(3, blocks),
        blank(5 * (users + blocks)).reshape(5, users + blocks),
        blank(3 * max(users, blocks)).reshape(3, max(users, blocks)),
        blank(1),
        blank(heard_size),
        blank(2 * largest(streams, LISTENERS)),
        blank(6 * max(streams.bands, 1) * largest(streams, SIZE)),
    )


class Place(NamedTuple):
    """Where a cluster's rows lie. The last two are arguments of `rows_at`."""

    owner: Integers
    sent: tuple[int, int, int]  # in a vector like v
    heard: tuple[int, int, int]  # in a vector like x


@step
def locate(streams: Streams, point: Point, cluster: int) -> Place:
    start, sizes = point.starts[cluster], streams.table[cluster]
    rows = point.starts[cluster + 1, _ROW] - start[_ROW]
    return Place(
        rows_at(point.owner, start[_ROW], 1, rows)[0],
        (start[_SENT], rows, 2 * padded(sizes[SIZE])),
        (start[_HEARD], rows, 2 * padded(sizes[LISTENERS])),
    )


@step
def receive(streams: Streams, point: Point, out: Real, v: Real) -> None:
    """out = h^H v"""
    for cluster in range(len(streams.table)):
        place = locate(streams, point, cluster)
        forward = view(streams, cluster).forward
        multiply(rows_at(out, *place.heard), rows_at(v, *place.sent), forward, FULL)


@step
def put_rows(streams: Streams, point: Point, rows: Complex) -> None:
    """`rows` has all antennas, and each cluster takes its own."""
    for cluster in range(len(streams.table)):
        place = locate(streams, point, cluster)
        part, antennas = rows_at(point.v, *place.sent), view(streams, cluster).antennas
        for row in range(len(part)):
            for i in range(antennas.size):
                entry = rows[point.starts[cluster, _ROW] + row, antennas[i]]
                part[row, i], part[row, part.shape[1] // 2 + i] = entry.real, entry.imag


@step
def get_rows(streams: Streams, point: Point, v: Real, rows: Complex) -> None:
    """Entries outside a row's cluster stay as they are."""
    for cluster in range(len(streams.table)):
        place = locate(streams, point, cluster)
        part, antennas = rows_at(v, *place.sent), view(streams, cluster).antennas
        for row in range(len(part)):
            for i in range(antennas.size):
                entry = complex(part[row, i], part[row, part.shape[1] // 2 + i])
                rows[point.starts[cluster, _ROW] + row, antennas[i]] = entry
