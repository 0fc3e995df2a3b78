"""The method of multipliers. With several columns per group it solves the relaxation, and with one it is a search."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy, fill, set_scaled, total
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.native import flat, is_past
from cfsea.numerics.sharing import shared
from cfsea.solvers.common.iterations import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME, write_row
from cfsea.solvers.general.factored.bound import FLOOR, Proof, improve_bound
from cfsea.solvers.general.factored.lagrangian import feasible_value, largest_power, listen, spending
from cfsea.solvers.general.factored.lbfgs import descend, make_memory
from cfsea.solvers.general.factored.metric import Metric, factorize, is_late, largest_gain, make_metric
from cfsea.solvers.general.factored.precision import copy_matrices, suits_single_precision
from cfsea.solvers.general.factored.rows import uninitialized
from cfsea.solvers.general.factored.state import (
    MULTIPLIER,
    ON_LEAK,
    ON_POWER,
    STIFFNESS,
    TERM,
    UPDATED,
    FactorState,
    get_rows,
    make_state,
    put_rows,
)
from cfsea.solvers.general.factored.streams import CAPPED, FAIR, SUM_RATE, Streams

UNREACHABLE = 3  # a further reason to stop: the targets seem out of reach
_HEADROOM = 0.3  # of the tolerance, by which users aim above their targets under caps
_MOST_RETRIES = 8  # of a singular factorisation, each with a much larger z
_RETRY_FACTOR = 100.0
_HIGHEST_FLOOR = 1e-3  # of z in a proof
_TEST_REACH_EVERY = 4  # updates, while no scaling meets the targets


class Tuning(NamedTuple):
    """How the method of multipliers runs, and when it stops."""

    rho: float  # the first penalty
    growth: float  # of ρ, with each update of the multipliers
    floor: float  # of each multiplier in the metric and the penalties, as a share of their mean
    scale: float  # the first guess at the inverse Hessian, in the metric
    steps: int  # of L-BFGS, between updates
    renew_every: int  # updates, between factorisations of the metric
    damping: float = 0.0  # the share of each update that the multipliers do not follow
    tolerance: float = 0.0
    margin: float = 0.0  # how much more a search may still gain than its residual suggests
    first_renewal: int = 0  # until this update, the metric is the one that the last call left
    allows_single: bool = False  # whether a large problem may descend in single precision


@step
def _set_penalties(streams: Streams, metric: Metric, state: FactorState, tuning: Tuning, rho: float) -> None:
    """Set each term's penalty, and the multipliers that the metric is next factorised for.

    A term's gradient has about the length 1 / its multiplier in the metric, so its penalty is ρ times that multiplier.
    """
    users = streams.targets.size
    blocks = streams.costs.size
    multipliers = state.terms[MULTIPLIER]
    steepness = max(total(multipliers, users), 1.0)
    least = tuning.floor * steepness / users
    for k in range(users):
        state.terms[STIFFNESS, k] = rho * (multipliers[k] + least)
        interference = 1 + max(state.leak[0, k], 0.0)
        metric.users[k] = (multipliers[k] + least) / interference
        if streams.goal == SUM_RATE:  # a user who hears little of its stream has little to lose
            metric.users[k] *= streams.rate_unit * state.signal[0, k] / (state.signal[0, k] + interference)
    least = tuning.floor * (total(metric.users, users) if streams.goal in (FAIR, SUM_RATE) else 1.0) / blocks
    spent = spending(streams, state)
    peak = largest_power(state)
    for block in range(blocks):
        multiplier = multipliers[users + block]
        power = state.power[0, block]
        if streams.goal == CAPPED:
            state.terms[STIFFNESS, users + block] = rho * (multiplier + least + streams.costs[block] * power / spent)
            metric.blocks[block] = streams.costs[block] / spent + multiplier / max(power, 1.0)
        else:
            state.terms[STIFFNESS, users + block] = rho * (multiplier + least)
            metric.blocks[block] = (multiplier + least) / peak
    if streams.goal == CAPPED:
        # Where a cap and a target are both tight, no scaling repairs a small violation.
        state.headroom[0] = _HEADROOM * tuning.tolerance / steepness


@step
def _refactor(streams: Streams, metric: Metric) -> None:
    """Factorise the metric, with more weight on the power if it is singular."""
    for _ in range(_MOST_RETRIES):
        if factorize(streams, metric) or is_late(metric.deadline):
            break
        set_scaled(metric.blocks, _RETRY_FACTOR, metric.blocks)


@step
def _update_multipliers(streams: Streams, state: FactorState, damping: float) -> tuple[float, float]:
    """Update the multipliers.

    Return the Lagrangian, which estimates the final value, and how far they moved, squared.
    """
    terms = state.terms
    estimate = 0.0
    moved = 0.0
    for i in range(terms.shape[1]):
        estimate += terms[UPDATED, i] * terms[TERM, i]
        moved += (terms[UPDATED, i] - terms[MULTIPLIER, i]) ** 2 / terms[STIFFNESS, i]
        terms[MULTIPLIER, i] = damping * terms[MULTIPLIER, i] + (1 - damping) * terms[UPDATED, i]
    if streams.goal == SUM_RATE:
        return streams.rate_unit / -estimate if estimate < 0 else np.inf, moved
    return np.exp(estimate) * (spending(streams, state) if streams.goal == CAPPED else 1.0), moved


@kernel
def _seems_unreachable(streams: Streams, metric: Metric, state: FactorState) -> bool:
    """Return whether the current λ have a gain below 1 with next to no z, so that no power would meet the targets."""
    copy(metric.users, state.weights[ON_LEAK])
    fill(metric.blocks, 1e-6 * total(state.weights[ON_POWER], streams.costs.size) / streams.costs.size)
    return largest_gain(streams, metric) < 1 - 1e-4


@step
def _search_has_ended(
    tuning: Tuning, to_beat: float, best: float, estimate: float, left: float, moved: float, done: int
) -> bool:
    """Return whether a search has converged, or can no longer get below `to_beat`."""
    has_converged = left < tuning.tolerance / 10 and best <= estimate * (1 + tuning.tolerance)
    at_best = estimate * np.exp(-tuning.margin * (left + moved))
    return has_converged or (done > 0 and at_best > to_beat * (1 - tuning.tolerance))


@shared
@long_entry
def optimize(
    streams: Streams,
    tuning: Tuning,
    to_beat: float,
    rows: Complex,
    owner: Integers,
    multipliers: Real,
    last_lambda: Real,
    proof: Proof,
    log: Real,
    deadline: Real,
) -> tuple[int, int, float, float]:
    """Improve `rows` and `multipliers` in place, for up to len(log) updates.

    Return why it stopped, the number of updates, and the rows' `feasible_value` with its factor.
    A search ends when it cannot get below `to_beat`. With zero there, this is the relaxation, which ends on a proof.
    `multipliers` belong to the logarithmic terms. The last λ, as a proof takes them, are left in `last_lambda`.
    """
    state = make_state(streams, owner, tuning.allows_single and suits_single_precision(streams, rows))
    metric = make_metric(streams, deadline)
    memory = make_memory(state)
    put_rows(streams, state, rows)
    copy(state.terms[MULTIPLIER], multipliers)
    copy_matrices(streams, state.singles)
    listen(streams, state)

    rho = tuning.rho
    best = np.inf
    best_scale = 1.0
    best_v = uninitialized(state.v.size)
    stop = OUT_OF_ITERATIONS
    done = next_proof = proofs = 0
    next_renewal = tuning.first_renewal
    while stop == OUT_OF_ITERATIONS and done < len(log):
        # 1. Minimise the augmented Lagrangian roughly. `left` estimates how far it stays above its minimum.
        _set_penalties(streams, metric, state, tuning, rho)
        if done >= next_renewal:
            _refactor(streams, metric)
            copy_matrices(streams, state.singles)
            next_renewal = done + tuning.renew_every
        left = descend(streams, state, memory, tuning.steps, tuning.scale, deadline)
        value, scale = feasible_value(streams, state)
        if value <= best or not best < np.inf:
            best = value
            best_scale = scale
            copy(flat(best_v), flat(state.v))

        # 2. Update the multipliers.
        estimate, moved = _update_multipliers(streams, state, tuning.damping)
        if streams.goal == SUM_RATE:  # for the other goals Φ is a logarithm, so its errors are relative already
            left = left * min(value, estimate) / streams.rate_unit
            moved = moved * min(value, estimate) / streams.rate_unit
        residual = np.sqrt(left + moved)

        # 3. Decide whether to stop: a search by its estimates, and the relaxation by a proof.
        if is_past(deadline):
            stop = OUT_OF_TIME
        if to_beat != 0:
            if _search_has_ended(tuning, to_beat, best, estimate, left, moved, done):
                stop = CONVERGED
        else:
            is_last = stop == OUT_OF_TIME or done == len(log) - 1
            if is_last or (best <= estimate * (1 + tuning.tolerance) and done >= next_proof):
                wanted = 0.0 if is_last else best / (1 + tuning.tolerance)
                floor = FLOOR if proofs % 3 < 2 else min(residual, _HIGHEST_FLOOR)  # every third tries a higher one
                steepness = max(total(state.terms[MULTIPLIER], streams.targets.size), 1.0)
                weights = state.weights
                improve_bound(streams, metric, weights[ON_LEAK], weights[ON_POWER], floor, steepness, wanted, proof)
                proofs += 1
                next_proof = done + 1 + proofs // 6  # the more have failed, the longer the wait
                next_renewal = 0  # the proof has overwritten the metric's factors
            if best <= proof.bound[0] * (1 + tuning.tolerance):
                stop = CONVERGED
            elif not best < np.inf and streams.goal != FAIR and (done + 1) % _TEST_REACH_EVERY == 0:
                next_renewal = 0
                if _seems_unreachable(streams, metric, state):
                    stop = UNREACHABLE
        write_row(log, done, value, proof.bound[0], np.nan, residual)
        done += 1
        rho *= tuning.growth
        if not np.isfinite(residual):
            break

    get_rows(streams, state, best_v, rows)
    copy(multipliers, state.terms[MULTIPLIER])
    copy(last_lambda, state.weights[ON_LEAK])
    return stop, done, best, best_scale
