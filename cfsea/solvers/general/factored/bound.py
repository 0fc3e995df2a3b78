"""The proof behind every bound with interference. It holds for any λ ≥ 0 and z > 0, converged or not.

For each group, let A_g = Σ_{k in g} (λ_k / γ_k) h_k h_k^H and R_g = Z + Σ_k λ_k C_k + Σ_{k not in g} λ_k h_k h_k^H,
with Z = blockdiag(z_b I). The *gain* is max_g λ_max(R_g⁻¹ A_g), so that A_g ⪯ gain R_g. Suppose that some beams reach
S_k / γ_k ≥ t I_k for every user, with t ≥ gain. Weigh each of these by λ_k, and add them up:

    t Σ_k λ_k I_k  ≤  Σ_g v_g^H A_g v_g  ≤  t Σ_g v_g^H R_g v_g  =  t (Σ_b z_b p_b + Σ_k λ_k (I_k - 1)).

So their block powers have Σ_b z_b p_b ≥ Σ_k λ_k. docs/multigroup.md shows how a user checks this.

Max-min fairness scales z to Σz = Σλ, and so no SINRs above t = gain fit the budgets. The problems with targets find
the least scale of z at which the gain is 1. Under caps, z is then scaled until its cheapest watt costs 1, and what the
others cost above that is the multiplier of their caps.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Real
from cfsea.numerics.dense import add_scaled, copy, fill, set_scaled, squared, total
from cfsea.numerics.jit import entry, kernel, step
from cfsea.solvers.general.factored.errors import sum_errors
from cfsea.solvers.general.factored.metric import ROUNDING, Metric, largest_gain, make_metric
from cfsea.solvers.general.factored.rows import real_zeros
from cfsea.solvers.general.factored.streams import CAPPED, FAIR, Streams, groups_of, members, view

FLOOR = 1e-6  # the share of its mean by which z is raised, so that R_g stays invertible
_SECANT_STEPS = 12
_LONGEST_MOVE = 3.0  # of a secant step, in logarithms
_OVERSHOOT = 2e-9  # of each step, so that the last one lands where the gain is below 1


class Proof(NamedTuple):
    """The best multipliers so far, λ and z, and what they prove."""

    users: Real
    blocks: Real
    bound: Real  # one entry: no feasible value is below it


@step
def _rounding_margin(streams: Streams, metric: Metric, margin: Real) -> None:
    """Write to `margin` what the proof adds to z. Rounding acts like a small change in R_g, which this outweighs."""
    for cluster in range(len(streams.table)):
        part = view(streams, cluster)
        n = part.antennas.size
        sum_errors(metric.errors, part, metric.users)
        for i in range(n):
            diagonal = abs(metric.errors[i, i % streams.error_size].real) if streams.error_size else 0.0
            for j in range(part.listeners.size):
                diagonal += metric.users[part.listeners[j]] * squared(part.forward[i, j])
            margin[part.block_of[i]] = max(margin[part.block_of[i]], ROUNDING * (n + 8) * diagonal)


@kernel
def _gain_at(streams: Streams, metric: Metric, shares: Real, scale: float) -> float:
    """Return the gain at z = scale × shares, rounded up."""
    set_scaled(metric.blocks, scale, shares)
    return largest_gain(streams, metric) * (1 + 1e-12)


@step
def _capped_bound(costs: Real, users_sum: float, margin: Real, z: Real) -> float:
    """Return the bound on the total power. `z` is first raised by one factor, which keeps the cheapest watts equal."""
    lift = 0.0
    unit = np.inf
    for block in range(z.size):
        lift = max(lift, margin[block] / z[block])
    set_scaled(z, 1 + lift, z)
    for block in range(z.size):
        unit = min(unit, z[block] / costs[block])
    bound = users_sum / unit * (1 - 1e-12)
    for block in range(z.size):
        bound -= z[block] / unit - costs[block] * (1 - 4 * ROUNDING)
    # A larger Σλ would prove the caps too low, which is left to the problem of the least load.
    return bound if users_sum < total(z, z.size) else 0.0


@kernel
def _least_scale(streams: Streams, metric: Metric, shares: Real, scale: float, steepness: float, limit: float) -> float:
    """Return the least Σz with a gain of at most 1, by secants in logarithms.

    Give up if it seems to be above `limit`.
    """
    low = -np.inf
    high = np.inf
    log_scale = np.log(scale)
    log_gain = np.log(_gain_at(streams, metric, shares, scale))
    for _ in range(_SECANT_STEPS):
        if log_gain <= 0:
            high = log_scale
        else:
            low = log_scale
        move = min(max(log_gain * steepness, -_LONGEST_MOVE), _LONGEST_MOVE)
        is_found = log_gain <= 0 and move > -3 * _OVERSHOOT
        if is_found or not np.isfinite(log_gain) or log_scale + move > np.log(limit):
            break
        last_scale = log_scale
        last_gain = log_gain
        log_scale = log_scale + move + _OVERSHOOT
        if np.isfinite(low + high) and not low < log_scale < high:
            log_scale = (low + high) / 2
        log_gain = np.log(_gain_at(streams, metric, shares, np.exp(log_scale)))
        if log_gain == last_gain:
            steepness *= 2
        else:
            steepness = max((log_scale - last_scale) / (last_gain - log_gain), 1.0)
    return np.exp(min(high, log_scale) if log_gain <= 0 else high)


@kernel
def improve_bound(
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
    count = streams.costs.size
    users_sum = total(users, streams.targets.size)
    scale = total(blocks, count)
    shares = real_zeros(count)
    margin = real_zeros(count)
    z = real_zeros(count)
    lift = 0.0 if streams.goal == CAPPED else floor  # where every watt has a price
    for block in range(count):
        shares[block] = (blocks[block] / scale + lift / count) / (1 + lift) if scale > 0 else 1 / count
    copy(metric.users, users)
    _rounding_margin(streams, metric, margin)
    extra = total(margin, count)
    if streams.goal == FAIR:
        scale = users_sum - extra
        bound = 1 / _gain_at(streams, metric, shares, scale) if scale > 0 else 0.0
    else:
        limit = np.inf if streams.goal == CAPPED else users_sum / wanted
        scale = _least_scale(streams, metric, shares, scale, steepness, limit)
        bound = users_sum / (scale + extra)
        for block in range(count):  # a user's check divides by z, and must come out no lower
            bound /= 1 + margin[block] / (count * (scale * shares[block] + margin[block]))
    set_scaled(z, scale, shares)
    if streams.goal == CAPPED:
        bound = _capped_bound(streams.costs, users_sum, margin, z)
    else:
        add_scaled(z, 1.0, margin)
    if proof.bound[0] < bound < np.inf:
        proof.bound[0] = bound
        copy(proof.users, users)
        copy(proof.blocks, z)


@step
def _need(streams: Streams, cluster: int, user: int, lengths: Real) -> float:
    """Return the value that a user would need alone, and write the length of its channel in each block."""
    part = view(streams, cluster)
    fill(lengths, 0.0)
    for i in range(part.antennas.size):
        lengths[part.block_of[i]] += squared(part.backward[user - part.shift, i])
    gain_per_watt = 0.0
    for block in range(lengths.size):
        gain_per_watt += lengths[block] / streams.costs[block]
        lengths[block] = np.sqrt(lengths[block])
    return streams.targets[user] / (gain_per_watt if streams.goal == CAPPED else total(lengths, lengths.size) ** 2)


@entry
def serve_weakest(streams: Streams, proof: Proof) -> None:
    """Fill a proof of zeros with the multipliers of the weakest user alone, and with their bound."""
    blocks = streams.costs.size
    lengths = real_zeros(blocks)
    weakest = 0
    most = 0.0
    for cluster in range(len(streams.table)):
        for group in groups_of(streams, cluster):
            for k in members(streams, group):
                need = _need(streams, cluster, k, lengths)
                if need > most:
                    weakest = k
                    most = need
                    set_scaled(proof.blocks, 1 / total(lengths, blocks), lengths)
    # A block without a channel can still have an error, which a user's check divides by z.
    floor = FLOOR / blocks if streams.error_size else 1e-12
    allowance = 2 * FLOOR if streams.error_size else 1e-10
    for block in range(blocks):
        proof.blocks[block] = streams.costs[block] if streams.goal == CAPPED else proof.blocks[block] + floor
    proof.users[weakest] = most if streams.goal == CAPPED else total(proof.blocks, blocks)
    proof.bound[0] = most * (1 - allowance)


@entry
def offer(
    streams: Streams, users: Real, blocks: Real, floor: float, steepness: float, proof: Proof, deadline: Real
) -> None:
    """Call `improve_bound` with scratch space of its own, for callers in Python."""
    improve_bound(streams, make_metric(streams, deadline), users, blocks, floor, steepness, 0.0, proof)
