"""The proof behind every bound with interference. It holds for any λ ≥ 0 and z > 0, converged or not.

If t R_g ⪰ A_g for every group, then no beamformers have SINR_k ≥ t γ_k for all k unless Σ_b z_b p_b ≥ Σ_k λ_k. Max-min
fairness takes Σz = Σλ and finds t. The other problems take t = 1 and find the scale of z. Under caps,
z is then scaled until its cheapest watt costs 1, and what the others cost above that is the price of the caps.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Real
from cfsea.numerics.dense import add_scaled, copy, set_scaled, total
from cfsea.numerics.jit import entry, kernel, step
from cfsea.solvers.multigroup.factored.metric import ROUNDING, Metric, largest_gain, make_metric
from cfsea.solvers.multigroup.factored.planes import blank
from cfsea.solvers.multigroup.factored.streams import CAPPED, FAIR, Streams, view

FLOOR = 1e-6
_SECANT_STEPS = 12


class Proof(NamedTuple):
    """The best so far."""

    users: Real
    blocks: Real
    bound: Real  # one entry: no feasible value is below it


@step
def _rounding_margin(streams: Streams, users: Real, margin: Real) -> None:
    """Rounding acts like a small change in R. The proof adds this much to z, which outweighs it."""
    for cluster in range(len(streams.table)):
        part = view(streams, cluster)
        n, half = len(part.forward), part.forward.shape[1] // 2
        for i in range(n):
            diagonal = 0.0
            for j in range(part.listeners.size):
                diagonal += users[part.listeners[j]] * (part.forward[i, j] ** 2 + part.forward[i, half + j] ** 2)
            if streams.bands:
                for k in range(len(part.errors)):
                    diagonal += users[k] * abs(part.errors[k, i])
            margin[part.block_of[i]] = max(margin[part.block_of[i]], ROUNDING * (n + 8) * diagonal)


@kernel
def _gain_at(streams: Streams, metric: Metric, shares: Real, scale: float) -> float:
    set_scaled(metric.blocks, scale, shares)
    return largest_gain(streams, metric) * (1 + 1e-12)


@step
def _capped_bound(costs: Real, served: float, margin: Real, z: Real) -> float:
    """On the total power. All of `z` is first raised by one factor, which keeps the cheapest watts equal."""
    lift, unit = 0.0, np.inf
    for block in range(z.size):
        lift = max(lift, margin[block] / z[block])
    set_scaled(z, 1 + lift, z)
    for block in range(z.size):
        unit = min(unit, z[block] / costs[block])
    bound = served / unit * (1 - 1e-12)
    for block in range(z.size):
        bound -= z[block] / unit - costs[block] * (1 - 4 * ROUNDING)
    return bound if served < total(z, z.size) else 0.0  # more would prove the caps too low, which the least load does


@kernel
def _least_scale(streams: Streams, metric: Metric, shares: Real, scale: float, steepness: float, limit: float) -> float:
    """The least Σz with a gain of at most 1, by secants in logarithms. Give up if it seems to be above `limit`."""
    low, high, at = -np.inf, np.inf, np.log(scale)
    value = np.log(_gain_at(streams, metric, shares, scale))
    for _ in range(_SECANT_STEPS):
        low, high = (low, at) if value <= 0 else (at, high)
        move = min(max(value * steepness, -3.0), 3.0)
        if not np.isfinite(value) or at + move > np.log(limit) or (value <= 0 and move > -6e-9):
            break
        last, last_value, at = at, value, at + move + 2e-9
        at = at if low < at < high or not np.isfinite(low + high) else (low + high) / 2
        value = np.log(_gain_at(streams, metric, shares, np.exp(at)))
        steepness = max((at - last) / (last_value - value), 1.0) if value != last_value else 2 * steepness
    return np.exp(min(high, at) if value <= 0 else high)


@kernel
def improve(
    streams: Streams,
    metric: Metric,
    users: Real,
    blocks: Real,
    floor: float,
    steepness: float,
    wanted: float,
    proof: Proof,
) -> None:
    """Keep these multipliers if they prove more, once z is raised by `floor` times its mean. `metric` is scratch.

    `steepness` estimates -d log Σz / d log t. Effort is spared where the bound would stay below `wanted`.
    """
    count, served = streams.costs.size, total(users, streams.targets.size)
    scale, shares, margin, z = total(blocks, count), blank(count), blank(count), blank(count)
    lift = 0.0 if streams.goal == CAPPED else floor  # where every watt has a price
    for block in range(count):
        shares[block] = (blocks[block] / scale + lift / count) / (1 + lift) if scale > 0 else 1 / count
    copy(metric.users, users)
    _rounding_margin(streams, users, margin)
    extra = total(margin, count)
    if streams.goal == FAIR:
        scale = served - extra
        bound = 1 / _gain_at(streams, metric, shares, scale) if scale > 0 else 0.0
    else:
        limit = np.inf if streams.goal == CAPPED else served / wanted
        scale = _least_scale(streams, metric, shares, scale, steepness, limit)
        bound = served / (scale + extra)
        for block in range(count):  # a user's check divides by z, and must come out no lower
            bound /= 1 + margin[block] / (count * (scale * shares[block] + margin[block]))
    set_scaled(z, scale, shares)
    if streams.goal == CAPPED:
        bound = _capped_bound(streams.costs, served, margin, z)
    else:
        add_scaled(z, 1.0, margin)
    if proof.bound[0] < bound < np.inf:
        proof.bound[0] = bound
        copy(proof.users, users)
        copy(proof.blocks, z)


@entry
def offer(
    streams: Streams, users: Real, blocks: Real, floor: float, steepness: float, proof: Proof, deadline: Real
) -> None:
    """`improve`, for callers in Python."""
    improve(streams, make_metric(streams, deadline), users, blocks, floor, steepness, 0.0, proof)
