"""The proof behind every bound with interference. It holds for any λ ≥ 0 and z > 0, converged or not.

If t R_g ⪰ A_g for every group, then no beamformers have SINR_k ≥ t γ_k for all k unless Σ_b z_b p_b ≥ Σ_k λ_k. Max-min
fairness takes Σz = Σλ and finds t. The other problems take t = 1 and find the scale of z.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Real
from cfsea.numerics.jit import entry, kernel, step
from cfsea.solvers.multigroup.factored.lagrangian import Model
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
def total(values: Real, count: int) -> float:
    result = 0.0
    for i in range(count):
        result += values[i]
    return result


@step
def _rounding_margin(model: Model, users: Real, margin: Real) -> None:
    """Rounding acts like a small change in R. The proof adds this much to z, which outweighs it."""
    n, half = len(model.forward), model.forward.shape[1] // 2
    for i in range(n):
        diagonal = 0.0
        for k in range(model.targets.size):
            error = abs(model.errors[k, 0, i]) if model.errors.shape[1] else 0.0
            diagonal += users[k] * (model.forward[i, k] ** 2 + model.forward[i, half + k] ** 2 + error)
        block = i // (n // model.blocks)
        margin[block] = max(margin[block], _ROUNDING * (n + 8) * diagonal)


@kernel
def _gain_at(model: Model, metric: Metric, shares: Real, scale: float) -> float:
    for block in range(model.blocks):
        metric.blocks[block] = scale * shares[block]
    return largest_gain(model, metric) * (1 + 1e-12)


@kernel
def _least_scale(model: Model, metric: Metric, shares: Real, scale: float, steepness: float, limit: float) -> float:
    """The least Σz with a gain of at most 1, by secants in logarithms. Give up if it seems to be above `limit`."""
    low, high, at = -np.inf, np.inf, np.log(scale)
    value = np.log(_gain_at(model, metric, shares, scale))
    for _ in range(_SECANT_STEPS):
        low, high = (low, at) if value <= 0 else (at, high)
        move = min(max(value * steepness, -3.0), 3.0)
        if not np.isfinite(value) or at + move > np.log(limit) or (value <= 0 and move > -6e-9):
            break
        last, last_value, at = at, value, at + move + 2e-9
        at = at if low < at < high or not np.isfinite(low + high) else (low + high) / 2
        value = np.log(_gain_at(model, metric, shares, np.exp(at)))
        steepness = max((at - last) / (last_value - value), 1.0) if value != last_value else 2 * steepness
    return np.exp(min(high, at) if value <= 0 else high)


@kernel
def improve(
    model: Model, metric: Metric, users: Real, blocks: Real, floor: float, steepness: float, wanted: float, proof: Proof
) -> None:
    """Keep these multipliers if they prove more, once z is raised by `floor` times its mean. `metric` is scratch.

    `steepness` estimates -d log Σz / d log t. Effort is spared where the bound would stay below `wanted`.
    """
    count, shares, margin = model.targets.size, np.empty(model.blocks), blank(1, model.blocks)[0]
    for k in range(count):
        metric.users[k] = users[k]
    served, scale = total(users, count), total(blocks, model.blocks)
    for block in range(model.blocks):
        shares[block] = (blocks[block] / scale + floor / model.blocks if scale > 0 else (1 + floor) / model.blocks) / (
            1 + floor
        )
    _rounding_margin(model, users, margin)
    extra = total(margin, model.blocks)
    if model.fair:
        scale = served - extra
        bound = 1 / _gain_at(model, metric, shares, scale) if scale > 0 else 0.0
    else:
        scale = _least_scale(model, metric, shares, scale, steepness, served / wanted)
        bound = served / (scale + extra)
        for block in range(model.blocks):  # a user's check divides by z, and must come out no lower
            bound /= 1 + margin[block] / (model.blocks * (scale * shares[block] + margin[block]))
    if proof.bound[0] < bound < np.inf:
        proof.bound[0] = bound
        for k in range(count):
            proof.users[k] = users[k]
        for block in range(model.blocks):
            proof.blocks[block] = scale * shares[block] + margin[block]


@entry
def offer(model: Model, users: Real, blocks: Real, floor: float, steepness: float, proof: Proof) -> None:
    """`improve`, for callers in Python."""
    improve(model, make_metric(model), users, blocks, floor, steepness, 0.0, proof)
