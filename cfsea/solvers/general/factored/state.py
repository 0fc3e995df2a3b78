"""The factors V_g of W_g = V_g V_g^H, and all that the Lagrangian keeps about them."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import fill
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import flat, rows_at
from cfsea.numerics.products import FULL
from cfsea.solvers.general.factored.errors import make_blocks
from cfsea.solvers.general.factored.precision import Singles, apply, make_singles
from cfsea.solvers.general.factored.rows import complex_zeros, padded, real_zeros
from cfsea.solvers.general.factored.streams import LAST_GROUP, LISTENERS, SHIFT, SIZE, Streams, largest, members, view

# The rows of `terms`: each term's value c, half its slope, its multiplier, its penalty, and its multiplier once
# updated.
TERM, SLOPE, MULTIPLIER, STIFFNESS, UPDATED = range(5)
# The rows of `weights`: the derivatives of Φ by each leak (λ), by each signal (negated), and by each block's power (z).
ON_LEAK, ON_SIGNAL, ON_POWER = range(3)
_ROW, _SENT, _HEARD = range(3)


class FactorState(NamedTuple):
    """The iterate, its multipliers, and what is derived from them."""

    v: Complex  # the columns of all V_g, as padded rows, cluster after cluster
    x: Complex  # h^H v, likewise
    disturbs: Complex  # like x: 1 in both parts where the listener is not in the row's group
    owner: Integers  # each row's group, in order
    starts: Integers  # (clusters + 1, 3): each cluster's first row, and where it lies in v and in x
    signal: Real  # (3, K): S along a line, as a + 2 b t + c t²
    leak: Real  # (3, K): I - 1, likewise
    power: Real  # (3, B): each block's, likewise
    terms: Real  # (5, K + B), with the rows named above
    weights: Real  # (3, K or B), with the rows named above
    headroom: Real  # one entry: how far above its target a user aims, in logarithms
    factors: Real  # scratch for `scale_columns`
    blocks: Complex  # scratch for the errors
    weighted: Complex  # scratch like x
    singles: Singles


@kernel
def _table(rows: int, columns: int) -> Real:
    return rows_at(real_zeros(rows * columns), 0, rows, columns)


@kernel
def make_state(streams: Streams, owner: Integers, is_single: bool) -> FactorState:
    """Allocate the state for rows of these groups. `is_single` chooses the precision of a descent's products."""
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
            sent_size += padded(table[cluster, SIZE])
            heard_size += padded(table[cluster, LISTENERS])
    state = FactorState(
        v=complex_zeros(sent_size),
        x=complex_zeros(heard_size),
        disturbs=complex_zeros(heard_size),
        owner=owner,
        starts=starts,
        signal=_table(3, users),
        leak=_table(3, users),
        power=_table(3, blocks),
        terms=_table(5, users + blocks),
        weights=_table(3, max(users, blocks)),
        headroom=real_zeros(1),
        factors=real_zeros(2 * max(largest(streams, LISTENERS), largest(streams, SIZE))),
        blocks=make_blocks(streams),
        weighted=complex_zeros(heard_size),
        singles=make_singles(streams, owner.size if is_single else 0),
    )
    _mark_disturbed(streams, state)
    return state


@step
def _mark_disturbed(streams: Streams, state: FactorState) -> None:
    fill(flat(state.disturbs), 1.0)
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        disturbs = rows_at(state.disturbs, *place.heard)
        for row in range(len(disturbs)):
            for k in members(streams, place.owner[row]):
                disturbs[row, k - streams.table[cluster, SHIFT]] = 0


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
        (start[_SENT], rows, padded(sizes[SIZE])),
        (start[_HEARD], rows, padded(sizes[LISTENERS])),
    )


@step
def receive(streams: Streams, state: FactorState, singles: Singles, out: Complex, v: Complex) -> None:
    """Compute out = h^H v, for every row and every listener of its cluster."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        forward = view(streams, cluster).forward
        apply(streams, singles, rows_at(out, *place.heard), rows_at(v, *place.sent), forward, FULL, False)


@step
def put_rows(streams: Streams, state: FactorState, rows: Complex) -> None:
    """Set V to `rows`, which have all antennas. Each cluster takes its own."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        part = rows_at(state.v, *place.sent)
        antennas = view(streams, cluster).antennas
        for row in range(len(part)):
            for i in range(antennas.size):
                part[row, i] = rows[state.starts[cluster, _ROW] + row, antennas[i]]


@step
def get_rows(streams: Streams, state: FactorState, v: Complex, rows: Complex) -> None:
    """Write a vector like `state.v` to `rows`. Entries outside a row's cluster stay as they are."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        part = rows_at(v, *place.sent)
        antennas = view(streams, cluster).antennas
        for row in range(len(part)):
            for i in range(antennas.size):
                rows[state.starts[cluster, _ROW] + row, antennas[i]] = part[row, i]
