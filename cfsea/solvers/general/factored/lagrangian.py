"""The augmented Lagrangian of the general problem, in the factors V_g of W_g = V_g V_g^H.

User k has the term c_k = log(γ_k I_k / S_k), with signal S_k and interference plus unit noise I_k, and block b has
c_b = log p_b. For max-min fairness the largest c_k is minimised under c_b ≤ 0, and for the least load the reverse. So
the multipliers of one family lie on a simplex, and those of the other are only non-negative. Under caps, both families
are constraints, and the logarithm of the total power is minimised. For a sum rate, c_k = -log(1 + S_k / I_k), and the
multipliers of each group sum to its weight. Its blocks have c_b = p_b - 1: at a low SNR a rate grows like the power,
and would outrun a penalty on the logarithm.
"""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import dot
from cfsea.numerics.jit import step
from cfsea.numerics.native import rows_at
from cfsea.numerics.products import FULL
from cfsea.solvers.general.factored.errors import add_block_products, sum_errors
from cfsea.solvers.general.factored.line import set_line, square_at
from cfsea.solvers.general.factored.precision import apply
from cfsea.solvers.general.factored.rows import scale_columns, set_factors
from cfsea.solvers.general.factored.state import (
    MULTIPLIER,
    ON_LEAK,
    ON_POWER,
    ON_SIGNAL,
    SLOPE,
    STIFFNESS,
    TERM,
    UPDATED,
    FactorState,
    locate,
    receive,
)
from cfsea.solvers.general.factored.streams import CAPPED, FAIR, LEAST_LOAD, SUM_RATE, Streams, members, view

_CAP_ROUNDING = 1e-11  # by which a power may pass its cap


@step
def _onto_simplex(terms: Real, start: int, stop: int, mass: float) -> None:
    """Lower the updated multipliers by stiffness × θ until their positive parts sum to `mass`, as Michelot does."""
    level = -np.inf
    for _ in range(stop - start):
        above = weight = 0.0
        for i in range(start, stop):
            kept = terms[UPDATED, i] > terms[STIFFNESS, i] * level
            above = above + kept * terms[UPDATED, i]
            weight = weight + kept * terms[STIFFNESS, i]
        previous = level
        level = (above - mass) / weight
        if not level > previous:
            break
    for i in range(start, stop):
        terms[UPDATED, i] -= terms[STIFFNESS, i] * level


@step
def _set_terms(streams: Streams, state: FactorState, t: float) -> None:
    """Set each term's value and half its slope at t on the line, and its weights for a multiplier of 1."""
    users = streams.targets.size
    terms = state.terms
    weights = state.weights
    for k in range(users):
        signal, signal_slope = square_at(state.signal, k, t)
        leak, leak_slope = square_at(state.leak, k, t)
        if streams.goal == SUM_RATE:
            sinr = signal / (1 + leak)
            over_total = 1 / (1 + leak + signal)
            terms[TERM, k] = -np.log1p(sinr) * streams.rate_unit
            weights[ON_LEAK, k] = sinr * over_total * streams.rate_unit
            weights[ON_SIGNAL, k] = over_total * streams.rate_unit
        else:
            weights[ON_LEAK, k] = 1 / (1 + leak)
            weights[ON_SIGNAL, k] = 1 / signal
            terms[TERM, k] = np.log(streams.targets[k] * (1 + leak) * weights[ON_SIGNAL, k]) + state.headroom[0]
        terms[SLOPE, k] = leak_slope * weights[ON_LEAK, k] - signal_slope * weights[ON_SIGNAL, k]
    for block in range(streams.costs.size):
        power, power_slope = square_at(state.power, block, t)
        if streams.goal == SUM_RATE:
            terms[TERM, users + block] = power - 1
            weights[ON_POWER, block] = 1.0
        else:
            terms[TERM, users + block] = np.log(power)
            weights[ON_POWER, block] = 1 / power
        terms[SLOPE, users + block] = power_slope * weights[ON_POWER, block]


@step
def _add_total_power(streams: Streams, state: FactorState, t: float) -> tuple[float, float]:
    """Add the total power's part to the weights, and return its logarithm and half the slope of that."""
    watts = watts_rate = 0.0
    for block in range(streams.costs.size):
        power, rate = square_at(state.power, block, t)
        watts = watts + streams.costs[block] * power
        watts_rate = watts_rate + streams.costs[block] * rate
    for block in range(streams.costs.size):
        state.weights[ON_POWER, block] += streams.costs[block] / watts
    return np.log(watts), watts_rate / watts


@step
def slope(streams: Streams, state: FactorState, t: float) -> tuple[float, float]:
    """Return half of Φ and of dΦ/dt at t on the line, and leave the terms and the weights as they are there."""
    users = streams.targets.size
    terms = state.terms
    weights = state.weights
    _set_terms(streams, state, t)
    for i in range(terms.shape[1]):
        terms[UPDATED, i] = terms[MULTIPLIER, i] + terms[STIFFNESS, i] * terms[TERM, i]
    if streams.goal == FAIR:
        _onto_simplex(terms, 0, users, 1.0)
    if streams.goal == LEAST_LOAD:
        _onto_simplex(terms, users, terms.shape[1], 1.0)
    if streams.goal == SUM_RATE:
        for group in range(streams.first.size - 1):
            _onto_simplex(terms, streams.first[group], streams.first[group + 1], streams.targets[streams.first[group]])
    value = rate = 0.0
    for i in range(terms.shape[1]):
        updated = terms[UPDATED, i] = max(terms[UPDATED, i], 0.0)
        rate += updated * terms[SLOPE, i]
        value += updated * terms[TERM, i] - (updated - terms[MULTIPLIER, i]) ** 2 / (2 * terms[STIFFNESS, i])
    for k in range(users):
        weights[ON_LEAK, k] *= terms[UPDATED, k]
        weights[ON_SIGNAL, k] *= terms[UPDATED, k]
    for block in range(streams.costs.size):
        weights[ON_POWER, block] *= terms[UPDATED, users + block]
    if streams.goal == CAPPED:
        cost, cost_rate = _add_total_power(streams, state, t)
        value = value + cost
        rate = rate + cost_rate
    return value / 2, rate


@step
def listen(streams: Streams, state: FactorState) -> None:
    """Bring the signals, the leaks and the powers up to date with V, in double precision."""
    receive(streams, state, state.singles[:0], state.x, state.v)
    set_line(streams, state, state.v, state.x)


@step
def gradient(streams: Streams, state: FactorState, out: Complex) -> None:
    """Compute half of ∇Φ where `slope` was last called: (R_g - Σ_{k in g} weight_k h_k h_k^H) v for each row v."""
    weights = state.weights
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        if place.owner.size == 0:
            continue
        part = view(streams, cluster)
        v = rows_at(state.v, *place.sent)
        result = rows_at(out, *place.sent)
        set_factors(state.factors, weights[ON_POWER], part.block_of)
        scale_columns(result, v, state.factors)
        if streams.error_size:
            sum_errors(state.blocks, part, weights[ON_LEAK])
            add_block_products(result, v, state.blocks[: part.antennas.size])

        x = rows_at(state.x, *place.heard)
        weighted = rows_at(state.weighted, 0, *x.shape)
        set_factors(state.factors, weights[ON_LEAK], part.listeners)
        scale_columns(weighted, x, state.factors)
        for row in range(len(x)):
            for k in members(streams, place.owner[row]):
                signal = x[row, k - part.shift]
                weight = -weights[ON_SIGNAL, k]
                weighted[row, k - part.shift] = complex(weight * signal.real, weight * signal.imag)
        apply(streams, state.singles, result, weighted, part.backward, FULL, True)


@step
def largest_power(state: FactorState) -> float:
    """Return the largest block power."""
    power = 0.0
    for block in range(state.power.shape[1]):
        power = max(power, state.power[0, block])
    return power


@step
def spending(streams: Streams, state: FactorState) -> float:
    """Return the power that counts: the total under caps, and otherwise the largest."""
    return dot(streams.costs, state.power[0]) if streams.goal == CAPPED else largest_power(state)


@step
def weighted_rate(streams: Streams, state: FactorState) -> float:
    """Return the weighted sum rate in nats, with the budgets just met."""
    power = largest_power(state)
    rate = 0.0
    for group in range(streams.first.size - 1):
        least = np.inf
        for k in members(streams, group):
            least = min(least, state.signal[0, k] / (max(state.leak[0, k], 0.0) + power))
        rate += streams.targets[streams.first[group]] * np.log1p(least)
    return rate


@step
def feasible_value(streams: Streams, state: FactorState) -> tuple[float, float]:
    """Return the value once all beams are scaled by one factor to be just feasible, and the factor on their powers.

    If no factor will do, the value is infinite and the factor 1.
    """
    power = largest_power(state)
    if streams.goal == SUM_RATE:
        rate = weighted_rate(streams, state)
        return 1 / rate if rate > 0 else np.inf, 1 / power if power > 0 else 1.0
    worst = 0.0
    for k in range(streams.targets.size):
        signal = state.signal[0, k] / streams.targets[k]
        leak = max(state.leak[0, k], 0.0)
        value = (leak + power) / signal if streams.goal == FAIR else power / max(signal - leak, 0.0)
        worst = max(worst, value) if not np.isnan(value) else np.inf
    if not worst < (1 + _CAP_ROUNDING if streams.goal == CAPPED else np.inf):
        return np.inf, 1.0
    if streams.goal == FAIR:
        return worst, 1 / power
    return worst * spending(streams, state) / power, worst / power
