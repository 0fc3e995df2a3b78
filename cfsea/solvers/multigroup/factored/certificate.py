"""The proof behind every bound with interference. It holds for any λ ≥ 0 and z > 0, converged or not.

If t R_g ⪰ A_g for every group, then no beamformers have SINR_k ≥ t γ_k for all k unless Σ_b z_b p_b ≥ Σ_k λ_k. Max-min
fairness takes Σz = Σλ and finds t. The other problems take t = 1 and find the scale of z.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Real
from cfsea.numerics.dense import total
from cfsea.numerics.jit import entry, kernel, step
from cfsea.solvers.multigroup.factored.lagrangian import Streams
from cfsea.solvers.multigroup.factored.metric import Metric, largest_gain, make_metric
from cfsea.solvers.multigroup.factored.planes import blank

FLOOR = 1e-6
_ROUNDING = 4e-16
_SECANT_STEPS = 12


class Proof(NamedTuple):
    """The best so far."""

    users: Real
    blocks: Real
    bound: Real  # one entry: no feasible value is below it


@step
def _rounding_margin(streams: Streams, users: Real, margin: Real) -> None:
    """Rounding acts like a small change in R. The proof adds this much to z, which outweighs it."""
    n, half = len(streams.forward), streams.forward.shape[1] // 2
    for i in range(n):
        diagonal = 0.0
        for k in range(streams.targets.size):
            error = abs(streams.errors[k, 0, i]) if streams.errors.shape[1] else 0.0
            diagonal += users[k] * (streams.forward[i, k] ** 2 + streams.forward[i, half + k] ** 2 + error)
        block = i // (n // streams.blocks)
        margin[block] = max(margin[block], _ROUNDING * (n + 8) * diagonal)


@kernel
def _gain_at(streams: Streams, metric: Metric, shares: Real, scale: float) -> float:
    for block in range(streams.blocks):
        metric.blocks[block] = scale * shares[block]
    return largest_gain(streams, metric) * (1 + 1e-12)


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
    count, shares, margin = streams.targets.size, np.empty(streams.blocks), blank(1, streams.blocks)[0]
    for k in range(count):
        metric.users[k] = users[k]
    served, scale = total(users, count), total(blocks, streams.blocks)
    for block in range(streams.blocks):
        shares[block] = (
            blocks[block] / scale + floor / streams.blocks if scale > 0 else (1 + floor) / streams.blocks
        ) / (1 + floor)
    _rounding_margin(streams, users, margin)
    extra = total(margin, streams.blocks)
    if streams.fair:
        scale = served - extra
        bound = 1 / _gain_at(streams, metric, shares, scale) if scale > 0 else 0.0
    else:
        scale = _least_scale(streams, metric, shares, scale, steepness, served / wanted)
        bound = served / (scale + extra)
        for block in range(streams.blocks):  # a user's check divides by z, and must come out no lower
            bound /= 1 + margin[block] / (streams.blocks * (scale * shares[block] + margin[block]))
    if proof.bound[0] < bound < np.inf:
        proof.bound[0] = bound
        for k in range(count):
            proof.users[k] = users[k]
        for block in range(streams.blocks):
            proof.blocks[block] = scale * shares[block] + margin[block]


@entry
def offer(
    streams: Streams, users: Real, blocks: Real, floor: float, steepness: float, proof: Proof, deadline: Real
) -> None:
    """`improve`, for callers in Python."""
    improve(streams, make_metric(streams, deadline), users, blocks, floor, steepness, 0.0, proof)
