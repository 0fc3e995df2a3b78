"""Beams and multipliers to start from."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import dot, fill, set_scaled, total
from cfsea.numerics.jit import long_entry, step
from cfsea.numerics.native import flat, rows_at
from cfsea.numerics.products import FULL, multiply
from cfsea.solvers.general.factored.lagrangian import spending
from cfsea.solvers.general.factored.line import set_line
from cfsea.solvers.general.factored.metric import (
    Metric,
    factorize,
    find_uplink_gains,
    is_late,
    make_metric,
    precondition,
)
from cfsea.solvers.general.factored.rows import uninitialized
from cfsea.solvers.general.factored.state import FactorState, get_rows, locate, make_state
from cfsea.solvers.general.factored.streams import CAPPED, FAIR, SUM_RATE, Streams, groups_of, members, view

_BALANCING_STEPS = 3  # more give no better start


@step
def _balance(streams: Streams, metric: Metric, owner: Integers, multipliers: Real) -> bool:
    """Find multipliers by a few steps of uplink power control, from no interference at all.

    Return False if time ran out.
    """
    users = streams.targets.size
    for block in range(streams.costs.size):
        metric.blocks[block] = streams.costs[block] if streams.goal == CAPPED else 1 / streams.costs.size
    for step_number in range(_BALANCING_STEPS + 1):
        if step_number > 0:
            set_scaled(
                metric.users, 1 / total(multipliers, users) if streams.goal in (FAIR, SUM_RATE) else 1.0, multipliers
            )
        if not factorize(streams, metric) and is_late(metric.deadline):
            return False
        find_uplink_gains(streams, multipliers)
        row = 0
        for group in range(streams.first.size - 1):
            size = len(members(streams, group))
            is_present = False
            while row < owner.size and owner[row] == group:
                row = row + 1
                is_present = True
            for k in members(streams, group):
                multipliers[k] = streams.targets[k] / multipliers[k] / np.sqrt(size) if is_present else 0.0
    return True


@step
def _match(streams: Streams, multipliers: Real) -> None:
    """Fill in the multipliers that the users would have if they disturbed no one."""
    for cluster in range(len(streams.table)):
        part = view(streams, cluster)
        for group in groups_of(streams, cluster):
            for k in members(streams, group):
                channel = flat(part.backward[k - part.shift])
                gain = dot(channel, channel)
                multipliers[k] = streams.targets[k] / gain if gain > 0 else 0.0


@step
def _mix(streams: Streams, state: FactorState, phases: Complex, multipliers: Real) -> None:
    """Set each row of group g to v = Σ_{k in g} phase_k weight_k h_k, with weights that follow from the multipliers."""
    row = 0
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        part = view(streams, cluster)
        owner = place.owner
        mixed = rows_at(state.x, *place.heard)
        for local in range(owner.size):
            for k in members(streams, owner[local]):
                mixed[local, k - part.shift] = phases[row, k] * (multipliers[k] / np.sqrt(streams.targets[k]))
            row += 1
        multiply(rows_at(state.v, *place.sent), mixed, part.backward, FULL)


@long_entry
def begin(streams: Streams, phases: Complex, owner: Integers, rows: Complex, multipliers: Real, deadline: Real) -> None:
    """Fill `rows` with regularised beams, R_g⁻¹ Σ_{k in g} phase_k weight_k h_k, and `multipliers` to match.

    If time runs out, they are matched beams.
    """
    state = make_state(streams, owner, False)
    users = streams.targets.size
    balanced = _balance(streams, make_metric(streams, deadline), owner, multipliers)
    if not balanced:
        _match(streams, multipliers)
    _mix(streams, state, phases, multipliers)
    if balanced:
        precondition(streams, state, state.v, uninitialized(4 * state.v.size))
    set_line(streams, state, state.v, state.x)  # for the powers alone
    served = total(multipliers, users)
    power = 1.0 if streams.goal in (FAIR, SUM_RATE) else served  # by duality, targets need about Σλ
    set_scaled(flat(state.v), np.sqrt(power / spending(streams, state)), flat(state.v))
    get_rows(streams, state, state.v, rows)
    set_scaled(multipliers[:users], 1 / served, multipliers)
    fill(multipliers[users:], 0.0 if streams.goal == CAPPED else 1 / streams.costs.size)
