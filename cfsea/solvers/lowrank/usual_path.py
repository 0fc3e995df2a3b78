"""Whole solves in one compiled call, for when the relaxation's first attempt proves its gap, as it nearly always does.

Python that runs between kernels finds the processor's caches cold, and has to wait for the GIL.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy, dot
from cfsea.numerics.jit import long_entry
from cfsea.numerics.native import flat, now
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.certificate import serve_weakest
from cfsea.solvers.common.outcome import RANK_THRESHOLD
from cfsea.solvers.common.projection import evaluate
from cfsea.solvers.common.stops import CONVERGED
from cfsea.solvers.lowrank import relaxation
from cfsea.solvers.lowrank.factored import Data, mix_beams, solve_factored
from cfsea.solvers.lowrank.lbfgs import Pace
from cfsea.solvers.lowrank.multistart import most_searches, multistart

_SLICE_S = 0.1  # Python then gets a turn, to notice Ctrl-C


class Stack(NamedTuple):
    """Problems of one size along the first axis, and room for their answers."""

    u: Complex
    b: Real
    share: Real
    budgets: Real
    seeds: Integers
    v: Complex
    y: Real
    z: Real
    log: Real
    values: Real
    counts: Integers  # the updates, which stay 0 if the gap stays open, then the rank and the stages
    figures: Real  # the bound and the seconds


@long_entry
def _solve_from(
    first: int, stack: Stack, phases: Complex, pace: Pace, tolerance: float, effort: float, deadline: Real
) -> int:
    """Solve the problems from `first` on for a slice of time. Return the next one to solve."""
    (count, users, blocks), turn_ends = stack.share.shape, now() + _SLICE_S
    factor, prices = np.empty((len(phases), stack.u.shape[2]), np.complex128), np.empty(users + blocks)
    for index in range(first, count):
        began = now()
        data = Data(
            stack.u[index], stack.b[index], stack.share[index], stack.budgets[index], stack.y[index], stack.z[index]
        )
        u, b, v, values = data.u, data.b, stack.v[index], stack.values[index]
        for i in range(prices.size):
            prices[i] = i >= users
        mix_beams(u, b, phases, factor)
        bound = serve_weakest(b, data.share, data.best_y, data.best_z)
        stop, updates, bound = solve_factored(data, factor, prices, pace, tolerance, deadline, bound, stack.log[index])
        if stop == CONVERGED:
            rank, largest = 0, dot(flat(factor[0]), flat(factor[0]))
            for column in range(len(factor)):
                rank += dot(flat(factor[column]), flat(factor[column])) > RANK_THRESHOLD * largest
            copy(flat(v), flat(factor[0]))
            values[0], seed = evaluate(u, b, blocks, v, True), stack.seeds[index]
            searches = multistart(
                u, b, blocks, factor, prices, rank, effort, bound, deadline, seed, v, values[0], values[1:]
            )
            stack.counts[index, 0], stack.counts[index, 1], stack.counts[index, 2] = updates, rank, 1 + searches
        stack.figures[index, 0], stack.figures[index, 1] = bound, now() - began
        if now() > turn_ends:
            return index + 1
    return count


def solve_stack(
    u: Complex, b: Real, share: Real, budgets: Real, seeds: list[int], effort: float, clock: Stopwatch
) -> Stack:
    (count, users, n), blocks = u.shape, budgets.shape[1]
    columns, pace = relaxation.first_attempt(users, blocks)
    stack = Stack(
        u,
        b,
        share,
        budgets,
        np.array(seeds, np.int64),
        np.zeros((count, n), complex),
        np.zeros((count, users)),
        np.zeros((count, blocks)),
        np.zeros((count, relaxation.UPDATES, 4)),
        np.zeros((count, 1 + most_searches(columns, effort))),
        np.zeros((count, 3), np.int64),
        np.zeros((count, 2)),
    )
    done, phases = 0, relaxation.phases(columns, users)
    while done < count and not clock.expired():
        done = _solve_from(done, stack, phases, pace, relaxation.BOUND_TOLERANCE, effort, clock.deadline)
    return stack
