"""Whole solves in one compiled call, for when the relaxation's first attempt proves its gap, as it nearly always does.

Python that runs between kernels finds the processor's caches cold, and has to wait for the GIL.
"""

import itertools
from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy, dot
from cfsea.numerics.jit import long_entry
from cfsea.numerics.native import flat, now
from cfsea.solvers.common.certificate import serve_weakest
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import RANK_THRESHOLD
from cfsea.solvers.common.projection import evaluate
from cfsea.solvers.common.stops import CONVERGED
from cfsea.solvers.lowrank import relaxation
from cfsea.solvers.lowrank.factored import Data, mix_beams, solve_factored
from cfsea.solvers.lowrank.lbfgs import Pace
from cfsea.solvers.lowrank.multistart import most_searches, multistart

_SLICE_S = 0.1  # Python then gets a turn, to notice Ctrl-C


class Task(NamedTuple):
    problem: Normalized
    effort: float
    seed: int


class Answer(NamedTuple):
    v: Complex
    y: Real
    z: Real
    bound: float
    log: Real
    rank: int
    values: list[float]
    """The best value after the relaxation, and after each search."""


class _Stack(NamedTuple):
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
def _solve_from(first: int, stack: _Stack, phases: Complex, pace: Pace, tolerance: float, effort: float) -> int:
    """Solve the problems from `first` on for a slice of time. Return the next one to solve."""
    (count, users, blocks), deadline = stack.share.shape, now() + _SLICE_S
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
        stop, updates, bound = solve_factored(data, factor, prices, pace, tolerance, np.inf, bound, stack.log[index])
        if stop == CONVERGED:
            rank, largest = 0, dot(flat(factor[0]), flat(factor[0]))
            for column in range(len(factor)):
                rank += dot(flat(factor[column]), flat(factor[column])) > RANK_THRESHOLD * largest
            copy(flat(v), flat(factor[0]))
            values[0], seed = evaluate(u, b, blocks, v, True), stack.seeds[index]
            searches = multistart(
                u, b, blocks, factor, prices, rank, effort, bound, np.inf, seed, v, values[0], values[1:]
            )
            stack.counts[index, 0], stack.counts[index, 1], stack.counts[index, 2] = updates, rank, 1 + searches
        stack.figures[index, 0], stack.figures[index, 1] = bound, now() - began + 1e-9
        if now() > deadline:
            return index + 1
    return count


def _solve_alike(tasks: list[Task]) -> tuple[list[Answer | None], list[float]]:
    problems, count, (problem, effort, _) = [task.problem for task in tasks], len(tasks), tasks[0]
    (users, n), (columns, pace) = problem.u.shape, relaxation.first_attempt(problem)
    stack = _Stack(
        np.array([each.u for each in problems]),
        np.array([each.b for each in problems]),
        np.array([each.share for each in problems]),
        np.array([each.budgets[: each.blocks] for each in problems]),
        np.array([task.seed for task in tasks], np.int64),
        np.empty((count, n), complex),
        np.zeros((count, users)),
        np.empty((count, problem.blocks)),
        np.empty((count, relaxation.UPDATES, 4)),
        np.empty((count, 1 + most_searches(columns, effort))),
        np.zeros((count, 3), np.int64),
        np.empty((count, 2)),
    )
    done, phases = 0, relaxation.phases(columns, users)
    while done < count:
        done = _solve_from(done, stack, phases, pace, relaxation.BOUND_TOLERANCE, effort)
    bounds, seconds = stack.figures.T.tolist()
    return [
        Answer(
            stack.v[i],
            stack.y[i],
            stack.z[i],
            bounds[i],
            stack.log[i, :updates],
            rank,
            stack.values[i, :stages].tolist(),
        )
        if updates
        else None
        for i, (updates, rank, stages) in enumerate(stack.counts.tolist())
    ], seconds


def solve_usual(tasks: list[Task]) -> tuple[list[Answer | None], list[float]]:
    """Each task's answer, or None if its gap stayed open, and the seconds that each took."""
    answers, seconds = [], []
    for _, alike in itertools.groupby(tasks, lambda task: (task.problem.u.shape, task.problem.blocks, task.effort)):
        some, their_seconds = _solve_alike(list(alike))
        answers += some
        seconds += their_seconds
    return answers, seconds
