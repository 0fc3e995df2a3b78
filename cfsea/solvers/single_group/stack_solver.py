"""`lowrank` for a stack of small problems, in one compiled call.

It takes the steps of `solver.run`, for the usual case that the relaxation's first attempt proves its gap. Python that
ran between those steps would find the processor's caches cold, and would have to wait for the GIL.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy, dot
from cfsea.numerics.jit import long_entry
from cfsea.numerics.native import flat, now
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.iterations import CONVERGED, LOG_COLUMNS
from cfsea.solvers.common.outcome import RANK_THRESHOLD
from cfsea.solvers.single_group import relaxation
from cfsea.solvers.single_group.certificate import serve_weakest
from cfsea.solvers.single_group.factored.lbfgs import Schedule
from cfsea.solvers.single_group.factored.multipliers import Arrays, mix_beams, solve_factored
from cfsea.solvers.single_group.factored.multistart import most_searches, multistart
from cfsea.solvers.single_group.factored.search import Searchable
from cfsea.solvers.single_group.feasibility import value_of
from cfsea.solvers.single_group.relaxation import BOUND_TOLERANCE

_TURN_S = 0.1  # Python then gets a turn, to notice Ctrl-C


class StackAnswers(NamedTuple):
    """The answers to a stack of problems, in the normal form. Every array has the problems along its first axis."""

    v: Complex
    y: Real
    z: Real
    log: Real
    values: Real  # the best value after the relaxation, and after each search
    updates: Integers  # the rows of `log` that are used, or 0 if the relaxation's gap stayed open
    ranks: Integers
    stages: Integers  # the entries of `values` that are used
    bounds: Real
    seconds: Real


@long_entry
def _solve_from(
    first: int,
    stack: Arrays,
    seeds: Integers,
    phases: Complex,
    schedule: Schedule,
    effort: float,
    deadline: Real,
    answers: StackAnswers,
) -> int:
    """Solve the problems from `first` on, for one turn. Return the next one to solve."""
    count, users, blocks = stack.share.shape
    turn_ends = now() + _TURN_S
    factor = np.empty((len(phases), stack.u.shape[2]), np.complex128)
    multipliers = np.empty(users + blocks)
    for i in range(first, count):
        began = now()
        one = Arrays(stack.u[i], stack.b[i], stack.share[i], stack.budgets[i], stack.best_y[i], stack.best_z[i])
        for index in range(multipliers.size):
            multipliers[index] = 0.0 if index < users else 1.0
        mix_beams(one.u, one.b, phases, factor)
        bound = serve_weakest(one.b, one.share, one.best_y, one.best_z)
        stop, updates, bound = solve_factored(
            one, factor, multipliers, schedule, BOUND_TOLERANCE, deadline, bound, answers.log[i]
        )
        if stop == CONVERGED:
            rank = 0
            largest = dot(flat(factor[0]), flat(factor[0]))
            for column in range(len(factor)):
                rank += dot(flat(factor[column]), flat(factor[column])) > RANK_THRESHOLD * largest
            v = answers.v[i]
            copy(flat(v), flat(factor[0]))
            answers.values[i, 0] = value_of(one.u, one.b, blocks, v, True)
            searchable = Searchable(one.u, one.b, blocks, deadline)
            searches = multistart(searchable, factor, multipliers, rank, effort, bound, seeds[i], v, answers.values[i])
            answers.updates[i] = updates
            answers.ranks[i] = rank
            answers.stages[i] = 1 + searches
        answers.bounds[i] = bound
        answers.seconds[i] = now() - began
        if now() > turn_ends:
            return i + 1
    return count


def solve_stack(
    u: Complex, b: Real, share: Real, budgets: Real, seeds: list[int], effort: float, clock: Stopwatch
) -> StackAnswers:
    """Solve problems of one size, whose arrays of `SingleGroupForm` are joined along a first axis."""
    count, users, n = u.shape
    columns, schedule = relaxation.first_attempt(users, budgets.shape[1])
    answers = StackAnswers(
        v=np.zeros((count, n), complex),
        y=np.zeros(b.shape),
        z=np.zeros(budgets.shape),
        log=np.zeros((count, relaxation.UPDATES, LOG_COLUMNS)),
        values=np.zeros((count, 1 + most_searches(columns, effort))),
        updates=np.zeros(count, np.int64),
        ranks=np.zeros(count, np.int64),
        stages=np.zeros(count, np.int64),
        bounds=np.zeros(count),
        seconds=np.zeros(count),
    )
    stack = Arrays(u, b, share, budgets, answers.y, answers.z)
    kernel_seeds = np.array(seeds, np.int64)
    phases = relaxation.phases(columns, users)
    done = 0
    while done < count and not clock.expired():
        done = _solve_from(done, stack, kernel_seeds, phases, schedule, effort, clock.deadline, answers)
    return answers
