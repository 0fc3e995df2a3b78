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
from cfsea.solvers.multigroup.factored.line import set_line, square_at
from cfsea.solvers.multigroup.factored.planes import FULL, multiply
from cfsea.solvers.multigroup.factored.point import PRICE, RATE, STIFFNESS, UPDATED, VALUE, Point, locate, receive
from cfsea.solvers.multigroup.factored.streams import CAPPED, FAIR, LEAST_LOAD, SUM_RATE, Streams, View, view


@step
def _onto_simplex(terms: Real, start: int, stop: int, mass: float) -> None:
    """Lower `updated` by stiffness × θ, such that its positive parts sum to `mass`. This is Michelot's iteration."""
    level = -np.inf
    for _ in range(stop - start):
        above = weight = 0.0
        for i in range(start, stop):
            kept = terms[UPDATED, i] > terms[STIFFNESS, i] * level
            above, weight = above + kept * terms[UPDATED, i], weight + kept * terms[STIFFNESS, i]
        previous, level = level, (above - mass) / weight
        if not level > previous:
            break
    for i in range(start, stop):
        terms[UPDATED, i] -= terms[STIFFNESS, i] * level


@step
def _set_terms(streams: Streams, point: Point, t: float) -> None:
    """Each term's value and rate, and its weights for a multiplier of 1."""
    users, terms, weights = streams.targets.size, point.terms, point.weights
    for k in range(users):
        (signal, signal_rate), (leak, leak_rate) = square_at(point.signal, k, t), square_at(point.leak, k, t)
        if streams.goal == SUM_RATE:
            sinr, weights[1, k] = signal / (1 + leak), 1 / (1 + leak + signal)
            weights[0, k], terms[VALUE, k] = sinr * weights[1, k], -np.log1p(sinr) * streams.rate_unit
            weights[0, k], weights[1, k] = weights[0, k] * streams.rate_unit, weights[1, k] * streams.rate_unit
        else:
            weights[0, k], weights[1, k] = 1 / (1 + leak), 1 / signal
            terms[VALUE, k] = np.log(streams.targets[k] * (1 + leak) * weights[1, k]) + point.headroom[0]
        terms[RATE, k] = leak_rate * weights[0, k] - signal_rate * weights[1, k]
    for block in range(streams.costs.size):
        power, rate = square_at(point.power, block, t)
        if streams.goal == SUM_RATE:
            terms[VALUE, users + block], weights[2, block] = power - 1, 1.0
        else:
            terms[VALUE, users + block], weights[2, block] = np.log(power), 1 / power
        terms[RATE, users + block] = rate * weights[2, block]


@step
def _add_total_power(streams: Streams, point: Point, t: float) -> tuple[float, float]:
    """Add its weights, and return its logarithm with half the derivative."""
    watts = watts_rate = 0.0
    for block in range(streams.costs.size):
        power, rate = square_at(point.power, block, t)
        watts, watts_rate = watts + streams.costs[block] * power, watts_rate + streams.costs[block] * rate
    for block in range(streams.costs.size):
        point.weights[2, block] += streams.costs[block] / watts
    return np.log(watts), watts_rate / watts


@step
def slope(streams: Streams, point: Point, t: float) -> tuple[float, float]:
    """Half of Φ and of dΦ/dt on the line, leaving the terms and the weights as they are at t."""
    users, terms, weights = streams.targets.size, point.terms, point.weights
    _set_terms(streams, point, t)
    for i in range(terms.shape[1]):
        terms[UPDATED, i] = terms[PRICE, i] + terms[STIFFNESS, i] * terms[VALUE, i]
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
        rate += updated * terms[RATE, i]
        value += updated * terms[VALUE, i] - (updated - terms[PRICE, i]) ** 2 / (2 * terms[STIFFNESS, i])
    for k in range(users):
        weights[0, k] *= terms[UPDATED, k]
        weights[1, k] *= terms[UPDATED, k]
    for block in range(streams.costs.size):
        weights[2, block] *= terms[UPDATED, users + block]
    if streams.goal == CAPPED:
        cost, cost_rate = _add_total_power(streams, point, t)
        value, rate = value + cost, rate + cost_rate
    return value / 2, rate


@step
def look(streams: Streams, point: Point) -> None:
    """Bring the terms and the weights up to date with V and the prices."""
    receive(streams, point, point.x, point.v)
    set_line(streams, point, point.v, point.x)
    slope(streams, point, 0.0)


@step
def sum_bands(part: View, users: Real, blocks: Real, out: Real) -> None:
    """out = Z + Σ_k λ_k C_k"""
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
    half = out.shape[1] // 2
    for row in range(len(out)):
        v, result = rows[row], out[row]
        for index in range(half // WIDTH):
            for at in (index, half // WIDTH + index):
                store(result, at, add_product(load(result, at), load(bands, index), load(v, at)))
        for band in range(1, len(bands)):
            for i in range(n - band):
                real, imag, j = bands[band, i], bands[band, half + i], i + band
                result[i] += real * v[j] - imag * v[half + j]
                result[half + i] += real * v[half + j] + imag * v[j]
                result[j] += real * v[i] + imag * v[half + i]
                result[half + j] += real * v[half + i] - imag * v[i]


@step
def gradient(streams: Streams, point: Point, out: Real) -> None:
    """Half of ∇Φ at the last slope's t: (Z + Σ λ_k C_k + Σ_others λ_k h_k h_k^H - Σ_own μ_k/S_k h_k h_k^H) v"""
    for cluster in range(len(streams.table)):
        place = locate(streams, point, cluster)
        part, owner = view(streams, cluster), place.owner
        if owner.size == 0:
            continue
        x, weighted = rows_at(point.x, *place.heard), rows_at(point.weighted, *place.heard)
        lanes, local = x.shape[1] // (2 * WIDTH), rows_at(point.local, 0, 2, x.shape[1] // 2)
        for j in range(part.listeners.size):
            local[0, j], local[1, j] = point.weights[0, part.listeners[j]], point.weights[1, part.listeners[j]]
        for row in range(len(x)):
            for index in range(lanes):
                own, at = load(part.member, (owner[row] - part.first_group) * lanes + index), 2 * lanes * row + index
                weight = (1 - own) * load(local, index) - own * load(local, lanes + index)
                store(weighted, at, weight * load(x, at))
                store(weighted, at + lanes, weight * load(x, at + lanes))
        result = rows_at(out, *place.sent)
        multiply(result, weighted, part.backward, FULL)
        bands = rows_at(point.bands, 0, max(streams.bands, 1), result.shape[1])
        sum_bands(part, point.weights[0], point.weights[2], bands)
        _add_banded_product(result, bands, rows_at(point.v, *place.sent), part.antennas.size)


@step
def largest_power(point: Point) -> float:
    power = 0.0
    for block in range(point.power.shape[1]):
        power = max(power, point.power[0, block])
    return power


@step
def spending(streams: Streams, point: Point) -> float:
    """The power that counts: the total under caps, and otherwise the largest."""
    return dot(streams.costs, point.power[0]) if streams.goal == CAPPED else largest_power(point)


@step
def weighted_rate(streams: Streams, point: Point) -> float:
    """In nats, with the budgets just met."""
    power, rate = largest_power(point), 0.0
    for group in range(streams.first.size - 1):
        least = np.inf
        for k in range(streams.first[group], streams.first[group + 1]):
            least = min(least, point.signal[0, k] / (max(point.leak[0, k], 0.0) + power))
        rate += streams.targets[streams.first[group]] * np.log1p(least)
    return rate


@step
def feasible_value(streams: Streams, point: Point) -> float:
    """The value, once all beams are scaled by one factor to be feasible. Infinite if no factor will do."""
    if streams.goal == SUM_RATE:
        rate = weighted_rate(streams, point)
        return 1 / rate if rate > 0 else np.inf
    power, worst = largest_power(point), 0.0
    for k in range(streams.targets.size):
        signal, leak = point.signal[0, k] / streams.targets[k], max(point.leak[0, k], 0.0)
        value = (leak + power) / signal if streams.goal == FAIR else power / max(signal - leak, 0.0)
        worst = max(worst, value) if value == value else np.inf
    if streams.goal == CAPPED:
        return worst * spending(streams, point) / power if worst <= 1 else np.inf
    return worst
