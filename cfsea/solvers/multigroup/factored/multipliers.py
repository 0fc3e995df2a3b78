"""The method of multipliers. With several columns per group it solves the relaxation, and with one it is a search."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy, fill, set_scaled, total
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.native import is_past
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME
from cfsea.solvers.multigroup.factored.certificate import FLOOR, Proof, improve
from cfsea.solvers.multigroup.factored.descent import descend, make_memory
from cfsea.solvers.multigroup.factored.lagrangian import feasible_value, largest_power, look, spending
from cfsea.solvers.multigroup.factored.metric import Metric, factorize, largest_gain, make_metric
from cfsea.solvers.multigroup.factored.planes import blank, is_late
from cfsea.solvers.multigroup.factored.point import (
    PRICE,
    STIFFNESS,
    UPDATED,
    VALUE,
    Point,
    get_rows,
    make_point,
    put_rows,
)
from cfsea.solvers.multigroup.factored.streams import CAPPED, FAIR, SUM_RATE, Streams

UNREACHABLE = 3


class Plan(NamedTuple):
    rho: float
    growth: float  # of ρ, with each update
    floor: float  # of each multiplier in the metric and the penalties, as a share of their mean
    scale: float  # the first guess at the inverse Hessian, in the metric
    steps: int  # in each update
    renew_every: int
    tolerance: float
    to_beat: float  # a search ends when it cannot get below this. Zero for the relaxation, which ends on a proof
    margin: float  # how much more a search may still gain than its residual suggests
    first_renewal: int = 0  # until this update, the metric is the one that the last call left


@step
def _renew(streams: Streams, metric: Metric, point: Point, plan: Plan, rho: float) -> None:
    """A term's gradient has about the length 1 / its price in the metric, so its penalty is ρ times that price."""
    users, blocks, prices = streams.targets.size, streams.costs.size, point.terms[PRICE]
    steepness = max(total(prices, users), 1.0)
    least = plan.floor * steepness / users
    for k in range(users):
        point.terms[STIFFNESS, k] = rho * (prices[k] + least)
        interference = 1 + max(point.leak[0, k], 0.0)
        metric.users[k] = (prices[k] + least) / interference
        if streams.goal == SUM_RATE:  # a user who hears little of its stream has little to lose
            metric.users[k] *= streams.rate_unit * point.signal[0, k] / (point.signal[0, k] + interference)
    least = plan.floor * (total(metric.users, users) if streams.goal in (FAIR, SUM_RATE) else 1.0) / blocks
    spent, peak = spending(streams, point), largest_power(point)
    for block in range(blocks):
        price, power = prices[users + block], point.power[0, block]
        if streams.goal == CAPPED:
            point.terms[STIFFNESS, users + block] = rho * (price + least + streams.costs[block] * power / spent)
            metric.blocks[block] = streams.costs[block] / spent + price / max(power, 1.0)
        else:
            point.terms[STIFFNESS, users + block] = rho * (price + least)
            metric.blocks[block] = (price + least) / peak
    if streams.goal == CAPPED:
        # Where a cap and a target are both tight, no scaling repairs a small violation.
        point.headroom[0] = 0.3 * plan.tolerance / steepness


@step
def _refactor(streams: Streams, metric: Metric) -> None:
    for _ in range(8):
        if factorize(streams, metric) or is_late(metric.deadline):
            break
        set_scaled(metric.blocks, 100.0, metric.blocks)


@step
def _accept_prices(streams: Streams, point: Point) -> tuple[float, float]:
    """Return the Lagrangian, which estimates the final value, and how far the prices moved."""
    terms, estimate, moved = point.terms, 0.0, 0.0
    for i in range(terms.shape[1]):
        estimate += terms[UPDATED, i] * terms[VALUE, i]
        moved += (terms[UPDATED, i] - terms[PRICE, i]) ** 2 / terms[STIFFNESS, i]
        terms[PRICE, i] = terms[UPDATED, i]
    if streams.goal == SUM_RATE:
        return streams.rate_unit / -estimate if estimate < 0 else np.inf, moved
    return np.exp(estimate) * (spending(streams, point) if streams.goal == CAPPED else 1.0), moved


@kernel
def _seems_unreachable(streams: Streams, metric: Metric, point: Point) -> bool:
    """Whether these λ prove that no power meets the targets, with next to no z."""
    copy(metric.users, point.weights[0])
    fill(metric.blocks, 1e-6 * total(point.weights[2], streams.costs.size) / streams.costs.size)
    return largest_gain(streams, metric) < 1 - 1e-4


@long_entry
def optimize(
    streams: Streams,
    plan: Plan,
    rows: Complex,
    owner: Integers,
    prices: Real,
    duals: Real,
    proof: Proof,
    log: Real,
    deadline: Real,
) -> tuple[int, int]:
    """Improve `rows` and `prices` in place, for up to len(log) updates. Leave the last λ in `duals`.

    Write (feasible value, bound, NaN, residual) of each to `log`. Return why it stopped, and their count.
    """
    point, metric, rho = make_point(streams, owner), make_metric(streams, deadline), plan.rho
    memory, best_v = make_memory(point), blank(point.v.size)
    put_rows(streams, point, rows)
    copy(point.terms[PRICE], prices)
    fill(point.terms[STIFFNESS], 1.0)
    look(streams, point)

    stop, done, next_proof, attempts, best, next_factors = OUT_OF_ITERATIONS, 0, 0, 0, np.inf, plan.first_renewal
    while stop == OUT_OF_ITERATIONS and done < len(log):
        _renew(streams, metric, point, plan, rho)
        if done >= next_factors:
            _refactor(streams, metric)
            next_factors = done + plan.renew_every
        left = descend(streams, point, memory, plan.steps, plan.scale, deadline)
        value, (estimate, moved) = feasible_value(streams, point), _accept_prices(streams, point)
        if streams.goal == SUM_RATE:  # the others' Φ is a logarithm, so its errors are relative already
            left, moved = (
                left * min(value, estimate) / streams.rate_unit,
                moved * min(value, estimate) / streams.rate_unit,
            )
        residual = np.sqrt(left + moved)
        if value <= best or not best < np.inf:
            best = value
            copy(best_v, point.v)
        if is_past(deadline):
            stop = OUT_OF_TIME
        if plan.to_beat == 0:
            last = stop == OUT_OF_TIME or done == len(log) - 1
            if last or (best <= estimate * (1 + plan.tolerance) and done >= next_proof):
                wanted = 0.0 if last else best / (1 + plan.tolerance)
                floor = FLOOR if attempts % 3 < 2 else min(residual, 1e-3)
                steepness = max(total(point.terms[PRICE], streams.targets.size), 1.0)
                improve(streams, metric, point.weights[0], point.weights[2], floor, steepness, wanted, proof)
                attempts += 1
                next_proof, next_factors = done + 1 + attempts // 6, 0  # the proof has used the metric's room
            if best <= proof.bound[0] * (1 + plan.tolerance):
                stop = CONVERGED
            elif not best < np.inf and streams.goal != FAIR and done % 4 == 3:
                next_factors = 0
                if _seems_unreachable(streams, metric, point):
                    stop = UNREACHABLE
        elif (left < plan.tolerance / 10 and best <= estimate * (1 + plan.tolerance)) or (
            done > 0 and estimate * np.exp(-plan.margin * (left + moved)) > plan.to_beat * (1 - plan.tolerance)
        ):
            stop = CONVERGED
        log[done, 0], log[done, 1], log[done, 2], log[done, 3] = value, proof.bound[0], np.nan, residual
        done += 1
        rho *= plan.growth
        if not np.isfinite(residual):
            break

    get_rows(streams, point, best_v, rows)
    copy(prices, point.terms[PRICE])
    copy(duals, point.weights[0])
    return stop, done
