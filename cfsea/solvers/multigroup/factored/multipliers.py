"""The method of multipliers. With several columns per group it solves the relaxation, and with one it is a search."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import copy, dot, fill, set_scaled, total
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.native import flat, is_past
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME
from cfsea.solvers.multigroup.factored.certificate import FLOOR, Proof, improve
from cfsea.solvers.multigroup.factored.descent import descend, look, make_memory
from cfsea.solvers.multigroup.factored.lagrangian import (
    PRICE,
    STIFFNESS,
    UPDATED,
    VALUE,
    Point,
    Streams,
    feasible_value,
    make_point,
)
from cfsea.solvers.multigroup.factored.metric import Metric, factorize, largest_gain, make_metric, precondition, reach
from cfsea.solvers.multigroup.factored.planes import FULL, blank, is_late, multiply

UNREACHABLE = 3
_BALANCING_STEPS = 3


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


@step
def _balance(streams: Streams, metric: Metric, prices: Real) -> bool:
    """A few steps of uplink power control, from no interference at all. Return False if time ran out."""
    users = streams.targets.size
    fill(metric.blocks, 1 / streams.blocks)
    for step_number in range(_BALANCING_STEPS + 1):
        if step_number > 0:
            set_scaled(metric.users[:users], 1 / total(prices, users) if streams.fair else 1.0, prices)
        if not factorize(streams, metric) and is_late(metric.deadline):
            return False
        for group in range(streams.first.size - 1):
            size = streams.first[group + 1] - streams.first[group]
            for k in range(streams.first[group], streams.first[group + 1]):
                prices[k] = streams.targets[k] / reach(streams, metric, group, k) / np.sqrt(size)
    return True


@long_entry
def begin(streams: Streams, phases: Real, owner: Integers, v: Real, prices: Real, deadline: Real) -> None:
    """Fill `v` with regularised beams, R_g⁻¹ Σ_{k in g} phase_k weight_k h_k, and `prices` to match.

    If time runs out, they are matched beams.
    """
    metric, users, half = make_metric(streams, deadline), streams.targets.size, phases.shape[1] // 2
    balanced = _balance(streams, metric, prices)
    if not balanced:
        for k in range(users):
            prices[k] = streams.targets[k] / dot(streams.backward[k], streams.backward[k])
    mixed = blank(len(v), phases.shape[1])
    for row in range(len(v)):
        for k in range(streams.first[owner[row]], streams.first[owner[row] + 1]):
            weight = prices[k] / np.sqrt(streams.targets[k])
            mixed[row, k], mixed[row, half + k] = weight * phases[row, k], weight * phases[row, half + k]
    multiply(v, mixed, streams.backward, FULL)
    if balanced:
        precondition(streams, metric, owner, v, blank(2 * len(v), v.shape[1]))
    point, power = make_point(streams, v, owner), 0.0
    fill(point.terms[STIFFNESS], 1.0)
    look(streams, point)
    for block in range(streams.blocks):
        power = max(power, point.antenna[0, block])
    set_scaled(flat(v), np.sqrt((1.0 if streams.fair else total(prices, users)) / power), flat(v))
    served = total(prices, users)
    for k in range(users):
        prices[k] /= served
    fill(prices[users:], 1 / streams.blocks)


@step
def _renew(streams: Streams, metric: Metric, point: Point, floor: float, rho: float, refactor: bool) -> None:
    """A term's gradient has about the length 1 / its price in the metric, so its penalty is ρ times that price."""
    users, prices = streams.targets.size, point.terms[PRICE]
    least, served = floor * max(total(prices, users), 1.0) / users, 0.0
    for k in range(users):
        point.terms[STIFFNESS, k] = rho * (prices[k] + least)
        metric.users[k] = (prices[k] + least) / (1 + max(point.leak[0, k], 0.0))
        served += metric.users[k]
    least, largest = floor * (served if streams.fair else 1.0) / streams.blocks, 0.0
    for block in range(streams.blocks):
        largest = max(largest, point.antenna[0, block])
    for block in range(streams.blocks):
        point.terms[STIFFNESS, users + block] = rho * (prices[users + block] + least)
        metric.blocks[block] = (prices[users + block] + least) / largest
    if not refactor:
        return
    for _ in range(8):
        if factorize(streams, metric) or is_late(metric.deadline):
            break
        for block in range(streams.blocks):
            metric.blocks[block] *= 100


@kernel
def _seems_unreachable(streams: Streams, scratch: Metric, point: Point) -> bool:
    """Whether these λ prove that no power meets the targets, with next to no z."""
    for k in range(streams.targets.size):
        scratch.users[k] = point.weights[0, k]
    fill(scratch.blocks, 1e-6 * total(point.weights[2], streams.blocks) / streams.blocks)
    return largest_gain(streams, scratch) < 1 - 1e-4


@long_entry
def optimize(
    streams: Streams,
    plan: Plan,
    v: Real,
    owner: Integers,
    prices: Real,
    duals: Real,
    proof: Proof,
    log: Real,
    deadline: Real,
) -> tuple[int, int]:
    """Improve `v` and `prices` in place, for up to len(log) updates. Leave the last λ in `duals`.

    Write (feasible value, bound, NaN, residual) of each to `log`. Return why it stopped, and their count.
    """
    users, rho, proves = streams.targets.size, plan.rho, plan.to_beat == 0
    point, metric = make_point(streams, v, owner), make_metric(streams, deadline)
    memory, terms, scratch = (
        make_memory(streams, point),
        point.terms,
        make_metric(streams, deadline) if proves else metric,
    )
    for i in range(prices.size):
        terms[PRICE, i], terms[STIFFNESS, i] = prices[i], 1.0
    look(streams, point)

    stop, done, next_proof, attempts, best = OUT_OF_ITERATIONS, 0, 0, 0, np.inf
    while stop == OUT_OF_ITERATIONS and done < len(log):
        _renew(streams, metric, point, plan.floor, rho, done % plan.renew_every == 0)
        left = descend(streams, metric, point, memory, plan.steps, plan.scale)
        value, estimate, moved = feasible_value(streams, point), 0.0, 0.0
        for i in range(prices.size):
            estimate += terms[UPDATED, i] * terms[VALUE, i]
            moved += (terms[UPDATED, i] - terms[PRICE, i]) ** 2 / terms[STIFFNESS, i]
            terms[PRICE, i] = terms[UPDATED, i]
        estimate, residual, steepness = np.exp(estimate), np.sqrt(left + moved), max(total(terms[PRICE], users), 1.0)
        if value <= best or not best < np.inf:
            best = value
            copy(flat(v), flat(point.v))
        if is_past(deadline):
            stop = OUT_OF_TIME
        if proves:
            last = stop == OUT_OF_TIME or done == len(log) - 1
            if last or (best <= estimate * (1 + plan.tolerance) and done >= next_proof):
                wanted = 0.0 if last else best / (1 + plan.tolerance)
                floor = FLOOR if attempts % 3 < 2 else min(residual, 1e-3)
                improve(streams, scratch, point.weights[0], point.weights[2], floor, steepness, wanted, proof)
                attempts += 1
                next_proof = done + 1 + attempts // 6
            if best <= proof.bound[0] * (1 + plan.tolerance):
                stop = CONVERGED
            elif (
                not best < np.inf and not streams.fair and done % 4 == 3 and _seems_unreachable(streams, scratch, point)
            ):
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

    for i in range(prices.size):
        prices[i] = terms[PRICE, i]
    for k in range(users):
        duals[k] = point.weights[0, k]
    return stop, done
