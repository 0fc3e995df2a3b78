"""The augmented Lagrangian of the general problem, in the factors V_g of W_g = V_g V_g^H.

User k has the term c_k = log(γ_k I_k / S_k), with signal S_k and interference plus unit noise I_k, and block b has
c_b = log p_b. For max-min fairness the largest c_k is minimised under c_b ≤ 0, and for the least load the reverse. So
the multipliers of one family lie on a simplex, and those of the other are only non-negative. Under caps, both families
are constraints, and the logarithm of the total power is minimised. For a sum rate, c_k = -log(1 + S_k / I_k), and the
multipliers of each group sum to its weight. Its blocks have c_b = p_b - 1: at a low SNR a rate grows like the power,
and would outrun a penalty on the logarithm.
"""

import numpy as np

from cfsea.arrays import Real
from cfsea.numerics.dense import add_scaled, dot, fill
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import WIDTH, add_product, load, store
from cfsea.numerics.native import flat, rows_at
from cfsea.solvers.general.factored.line import set_line, square_at
from cfsea.solvers.general.factored.planes import FULL, multiply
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
from cfsea.solvers.general.factored.streams import CAPPED, FAIR, LEAST_LOAD, SUM_RATE, Streams, View, view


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
def evaluate_terms(streams: Streams, state: FactorState) -> None:
    """Bring the terms and the weights up to date with V and the multipliers."""
    receive(streams, state, state.x, state.v)
    set_line(streams, state, state.v, state.x)
    slope(streams, state, 0.0)


@step
def sum_bands(part: View, users: Real, blocks: Real, out: Real) -> None:
    """Compute out = Z + Σ_k λ_k C_k, as bands."""
    fill(flat(out), 0.0)
    if part.errors.size:
        used = flat(out)[: part.errors.shape[1]]
        for k in range(len(part.errors)):
            if users[k] > 0:
                add_scaled(used, users[k], part.errors[k])
    for i in range(part.block_of.size):
        out[0, i] += blocks[part.block_of[i]]


@step
def _add_banded_product(out: Real, bands: Real, rows: Real, n: int) -> None:
    """Add to each row of `out` the product of a Hermitian matrix, given as bands, with that row of `rows`."""
    half = out.shape[1] // 2
    for row in range(len(out)):
        v = rows[row]
        result = out[row]
        for index in range(half // WIDTH):
            for at in (index, half // WIDTH + index):
                store(result, at, add_product(load(result, at), load(bands, index), load(v, at)))
        for band in range(1, len(bands)):
            for i in range(n - band):
                real = bands[band, i]
                imag = bands[band, half + i]
                j = i + band
                result[i] += real * v[j] - imag * v[half + j]
                result[half + i] += real * v[half + j] + imag * v[j]
                result[j] += real * v[i] + imag * v[half + i]
                result[half + j] += real * v[half + i] - imag * v[i]


@step
def gradient(streams: Streams, state: FactorState, out: Real) -> None:
    """Compute half of ∇Φ where `slope` was last called: (R_g - Σ_{k in g} weight_k h_k h_k^H) v for each row v."""
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        part = view(streams, cluster)
        owner = place.owner
        if owner.size == 0:
            continue
        x = rows_at(state.x, *place.heard)
        weighted = rows_at(state.weighted, *place.heard)
        lanes = x.shape[1] // (2 * WIDTH)
        local = rows_at(state.local, 0, 2, x.shape[1] // 2)
        for j in range(part.listeners.size):
            local[0, j] = state.weights[ON_LEAK, part.listeners[j]]
            local[1, j] = state.weights[ON_SIGNAL, part.listeners[j]]
        for row in range(len(x)):
            for index in range(lanes):
                own = load(part.member, (owner[row] - part.first_group) * lanes + index)
                at = 2 * lanes * row + index
                weight = (1 - own) * load(local, index) - own * load(local, lanes + index)
                store(weighted, at, weight * load(x, at))
                store(weighted, at + lanes, weight * load(x, at + lanes))
        result = rows_at(out, *place.sent)
        multiply(result, weighted, part.backward, FULL)
        bands = rows_at(state.bands, 0, max(streams.bands, 1), result.shape[1])
        sum_bands(part, state.weights[ON_LEAK], state.weights[ON_POWER], bands)
        _add_banded_product(result, bands, rows_at(state.v, *place.sent), part.antennas.size)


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
        for k in range(streams.first[group], streams.first[group + 1]):
            least = min(least, state.signal[0, k] / (max(state.leak[0, k], 0.0) + power))
        rate += streams.targets[streams.first[group]] * np.log1p(least)
    return rate


@step
def feasible_value(streams: Streams, state: FactorState) -> float:
    """Return the value, once all beams are scaled by one factor to be feasible. It is infinite if no factor will do."""
    if streams.goal == SUM_RATE:
        rate = weighted_rate(streams, state)
        return 1 / rate if rate > 0 else np.inf
    power = largest_power(state)
    worst = 0.0
    for k in range(streams.targets.size):
        signal = state.signal[0, k] / streams.targets[k]
        leak = max(state.leak[0, k], 0.0)
        value = (leak + power) / signal if streams.goal == FAIR else power / max(signal - leak, 0.0)
        worst = max(worst, value) if not np.isnan(value) else np.inf
    if streams.goal == CAPPED:
        return worst * spending(streams, state) / power if worst <= 1 else np.inf
    return worst
