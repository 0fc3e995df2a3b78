"""Beams and prices to start from."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import dot, fill, set_scaled, total
from cfsea.numerics.jit import long_entry, step
from cfsea.numerics.native import rows_at
from cfsea.solvers.multigroup.factored.lagrangian import spending
from cfsea.solvers.multigroup.factored.line import set_line
from cfsea.solvers.multigroup.factored.metric import Metric, factorize, find_reach, make_metric, precondition
from cfsea.solvers.multigroup.factored.planes import FULL, blank, is_late, multiply
from cfsea.solvers.multigroup.factored.point import Point, get_rows, locate, make_point
from cfsea.solvers.multigroup.factored.streams import CAPPED, FAIR, SUM_RATE, Streams, view

_BALANCING_STEPS = 3


@step
def _balance(streams: Streams, metric: Metric, owner: Integers, prices: Real) -> bool:
    """A few steps of uplink power control, from no interference at all. Return False if time ran out."""
    users = streams.targets.size
    for block in range(streams.costs.size):
        metric.blocks[block] = streams.costs[block] if streams.goal == CAPPED else 1 / streams.costs.size
    for step_number in range(_BALANCING_STEPS + 1):
        if step_number > 0:
            set_scaled(metric.users, 1 / total(prices, users) if streams.goal in (FAIR, SUM_RATE) else 1.0, prices)
        if not factorize(streams, metric) and is_late(metric.deadline):
            return False
        find_reach(streams, prices)
        row = 0
        for group in range(streams.first.size - 1):
            size, is_present = streams.first[group + 1] - streams.first[group], False
            while row < owner.size and owner[row] == group:
                row, is_present = row + 1, True
            for k in range(streams.first[group], streams.first[group + 1]):
                prices[k] = streams.targets[k] / prices[k] / np.sqrt(size) if is_present else 0.0
    return True


@step
def _match(streams: Streams, prices: Real) -> None:
    """The prices of users who disturb no one."""
    for cluster in range(len(streams.table)):
        part = view(streams, cluster)
        for k in range(streams.first[part.first_group], streams.first[part.last_group]):
            gain = dot(part.backward[k - part.shift], part.backward[k - part.shift])
            prices[k] = streams.targets[k] / gain if gain > 0 else 0.0


@step
def _mix(streams: Streams, point: Point, phases: Complex, prices: Real) -> None:
    """v = Σ_{k in g} phase_k weight_k h_k"""
    row = 0
    for cluster in range(len(streams.table)):
        place = locate(streams, point, cluster)
        part, owner, mixed = view(streams, cluster), place.owner, rows_at(point.x, *place.heard)
        for local in range(owner.size):
            for k in range(streams.first[owner[local]], streams.first[owner[local] + 1]):
                weight, j = phases[row, k] * (prices[k] / np.sqrt(streams.targets[k])), k - part.shift
                mixed[local, j], mixed[local, mixed.shape[1] // 2 + j] = weight.real, weight.imag
            row += 1
        multiply(rows_at(point.v, *place.sent), mixed, part.backward, FULL)


@long_entry
def begin(streams: Streams, phases: Complex, owner: Integers, rows: Complex, prices: Real, deadline: Real) -> None:
    """Fill `rows` with regularised beams, R_g⁻¹ Σ_{k in g} phase_k weight_k h_k, and `prices` to match.

    If time runs out, they are matched beams.
    """
    point, users = make_point(streams, owner), streams.targets.size
    balanced = _balance(streams, make_metric(streams, deadline), owner, prices)
    if not balanced:
        _match(streams, prices)
    _mix(streams, point, phases, prices)
    if balanced:
        precondition(streams, point, point.v, blank(4 * point.v.size))
    set_line(streams, point, point.v, point.x)  # for the powers alone
    served = total(prices, users)
    set_scaled(
        point.v, np.sqrt((1.0 if streams.goal in (FAIR, SUM_RATE) else served) / spending(streams, point)), point.v
    )
    get_rows(streams, point, point.v, rows)
    set_scaled(prices[:users], 1 / served, prices)
    fill(prices[users:], 0.0 if streams.goal == CAPPED else 1 / streams.costs.size)
