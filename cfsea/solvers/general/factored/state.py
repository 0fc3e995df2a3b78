"""The factors V_g of W_g = V_g V_g^H, and all that the Lagrangian keeps about them."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import rows_at
from cfsea.solvers.general.factored.planes import FULL, blank, multiply, padded
from cfsea.solvers.general.factored.streams import LAST_GROUP, LISTENERS, SIZE, Streams, largest, view

# The rows of `terms`: each term's value c, half its slope, its multiplier, its penalty, and its multiplier once
# updated.
TERM, SLOPE, MULTIPLIER, STIFFNESS, UPDATED = range(5)
# The rows of `weights`: the derivatives of Φ by each leak (λ), by each signal (negated), and by each block's power (z).
ON_LEAK, ON_SIGNAL, ON_POWER = range(3)
_ROW, _SENT, _HEARD = range(3)


class FactorState(NamedTuple):
    """The iterate, its multipliers, and what is derived from them."""

    v: Real  # the columns of all V_g, as rows in planes, cluster after cluster
    x: Real  # h^H v, likewise
    owner: Integers  # each row's group, in order
    starts: Integers  # (clusters + 1, 3): each cluster's first row, and where it lies in v and in x
    signal: Real  # (3, K): S along a line, as a + 2 b t + c t²
    leak: Real  # (3, K): I - 1, likewise
    power: Real  # (3, B): each block's, likewise
    terms: Real  # (5, K + B), with the rows named above
    weights: Real  # (3, K or B), with the rows named above
    headroom: Real  # one entry: how far above its target a user aims, in logarithms
    weighted: Real  # like x; this and the rest are scratch
    local: Real
    bands: Real


@kernel
def make_state(streams: Streams, owner: Integers) -> FactorState:
    """Allocate the state for rows of these groups."""
    users = streams.targets.size
    blocks = streams.costs.size
    table = streams.table
    starts = np.empty((len(table) + 1, 3), np.int64)
    row = 0
    sent_size = 0
    heard_size = 0
    for cluster in range(len(table) + 1):
        starts[cluster, _ROW] = row
        starts[cluster, _SENT] = sent_size
        starts[cluster, _HEARD] = heard_size
        while row < owner.size and owner[row] < table[cluster, LAST_GROUP]:
            row += 1
            sent_size += 2 * padded(table[cluster, SIZE])
            heard_size += 2 * padded(table[cluster, LISTENERS])
    return FactorState(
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
def locate(streams: Streams, state: FactorState, cluster: int) -> Place:
    """Return where a cluster's rows lie."""
    start = state.starts[cluster]
    sizes = streams.table[cluster]
    rows = state.starts[cluster + 1, _ROW] - start[_ROW]
    return Place(
        rows_at(state.owner, start[_ROW], 1, rows)[0],
        (start[_SENT], rows, 2 * padded(sizes[SIZE])),
        (start[_HEARD], rows, 2 * padded(sizes[LISTENERS])),
    )


@step
def receive(streams: Streams, state: FactorState, out: Real, v: Real) -> None:
    """Compute out = h^H v, for every row and every listener of its cluster."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        forward = view(streams, cluster).forward
        multiply(rows_at(out, *place.heard), rows_at(v, *place.sent), forward, FULL)


@step
def put_rows(streams: Streams, state: FactorState, rows: Complex) -> None:
    """Set V to `rows`, which have all antennas. Each cluster takes its own."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        part = rows_at(state.v, *place.sent)
        antennas = view(streams, cluster).antennas
        for row in range(len(part)):
            for i in range(antennas.size):
                entry = rows[state.starts[cluster, _ROW] + row, antennas[i]]
                part[row, i] = entry.real
                part[row, part.shape[1] // 2 + i] = entry.imag


@step
def get_rows(streams: Streams, state: FactorState, v: Real, rows: Complex) -> None:
    """Write a vector like `state.v` to `rows`. Entries outside a row's cluster stay as they are."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        part = rows_at(v, *place.sent)
        antennas = view(streams, cluster).antennas
        for row in range(len(part)):
            for i in range(antennas.size):
                entry = complex(part[row, i], part[row, part.shape[1] // 2 + i])
                rows[state.starts[cluster, _ROW] + row, antennas[i]] = entry
