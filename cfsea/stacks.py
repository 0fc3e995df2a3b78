"""The fast path of `lowrank` for small problems with one group.

A *stack* is a list of problems of one kind and size, with their arrays joined along a first axis. It is normalised,
solved and scored in three compiled calls, with little Python for each problem. The answers are those of `run_task`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cfsea import scoring
from cfsea.arrays import Complex
from cfsea.numerics.seeds import LazyGenerator, kernel_seed
from cfsea.numerics.timing import Spent, Stopwatch
from cfsea.problems import Problem
from cfsea.scoring.evaluation import users_of
from cfsea.scoring.kernels import TO_BUDGETS, TO_TARGETS, assess_stack
from cfsea.solution import Evaluation, History, Multipliers, Round, Solution
from cfsea.solvers.common.iterations import BOUND, POWER, RESIDUAL, VALUE
from cfsea.solvers.common.normal_form import NormalForm, in_span, out_of_span
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.single_group.form import normalize_stack
from cfsea.solvers.single_group.stack_solver import StackAnswers, solve_stack


class _Stack:
    """Problems of one kind and size, in the normal form of `SingleGroupForm`."""

    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        self.h = np.array([problem.h for problem in problems])
        self.noise = np.array([problem.noise_power for problem in problems])
        self.levels = np.array([problem.levels for problem in problems])
        self.budgets = np.array([problem.limits for problem in problems])
        self.u, self.b, self.share, self.unit = normalize_stack(self.h, self.budgets, self.noise * self.levels)

    def solve(self, seeds: list[int], effort: float, clock: Stopwatch) -> tuple[StackAnswers, Complex]:
        """Return the answers in the normal form, and the beamformers as (problems, 1, L, N)."""
        u, basis = in_span(self.u, self.budgets.shape[1])
        kernel_seeds = [kernel_seed(LazyGenerator(seed)) for seed in seeds]
        answers = solve_stack(u, self.b, self.share, self.budgets, kernel_seeds, effort, clock)
        v = out_of_span(answers.v[:, None], basis).reshape(*self.budgets.shape, -1)
        w = v * np.sqrt(self.unit * self.budgets)[..., None]
        return answers, w.reshape(len(v), 1, *self.h.shape[2:])

    def outcomes(self, answers: StackAnswers, w: Complex) -> Iterator[Outcome | None]:
        """Yield each problem's outcome as `to_outcome` would give it, or None if its relaxation did not converge."""
        first = self.problems[0]
        log = answers.log[:, : answers.updates.max()]
        to_objective = NormalForm(first, self.budgets, self.unit).to_objective
        with np.errstate(all="ignore"):  # each problem's arrays are blank beyond its own count
            objectives = to_objective(log[..., VALUE])
            bounds = to_objective(log[..., BOUND])
            powers = log[..., POWER] * self.unit if first.has_targets else log[..., POWER] / log[..., VALUE]
            values = to_objective(answers.values[:, : answers.stages.max()]).tolist()
            proven = to_objective(answers.bounds[:, None]).ravel().tolist()
        y = answers.y * self.b * self.b * self.unit / self.levels
        z = answers.z / self.budgets
        round_index = np.zeros(log.shape[:2], np.int64)
        residuals = log[..., RESIDUAL].copy()
        shape = first.beam_shape
        counts = zip(answers.updates.tolist(), answers.ranks.tolist(), answers.stages.tolist(), strict=True)
        for i, (updates, rank, stages) in enumerate(counts):
            if not updates:
                yield None
                continue
            searches = [Round(0, 1, value) for value in values[i][1:stages]]
            rounds = (Round(updates, rank, values[i][0]), *searches)
            at = (i, slice(updates))
            history = History(round_index[at], objectives[at], bounds[at], powers[at], residuals[at], rounds)
            yield Outcome(w[i].reshape(shape), proven[i], Multipliers(y[i], first.ap_multipliers(z[i])), history)

    def evaluations(self, w: Complex) -> Iterator[Evaluation | None]:
        """Scale `w` in place, and yield each problem's evaluation, or None if no scaling meets its targets."""
        first = self.problems[0]
        users = users_of(first, w[0])._replace(h=self.h[:, :, None], noise=self.noise, levels=self.levels)
        snr = np.empty(self.b.shape)
        rates = np.empty(self.b.shape)
        ap_power = np.empty((len(w), w.shape[2]))
        returned = np.empty((len(w), 3))
        scaling = TO_TARGETS if first.has_targets else TO_BUDGETS
        assess_stack(users, self.budgets, scaling, w, snr, rates, ap_power, returned)
        for problem, sinrs, powers, user_rates, (least, load, unserved) in zip(
            self.problems, snr, ap_power, rates, returned.tolist(), strict=True
        ):
            if unserved >= 0 or math.isnan(least):
                yield None
            else:
                yield Evaluation(*problem.judge(sinrs, powers, least, load), sinrs, powers, user_rates)


def _solve_alike(problems: dict[int, Problem], seeds: dict[int, int], effort: float) -> dict[int, Solution]:
    """Solve problems of one kind and size, and leave out those that need `run_task`."""
    clock = Stopwatch()
    stack = _Stack(list(problems.values()))
    if np.isnan(stack.unit).any():  # a blocked user, for example, which `run_task` explains
        sound = {index: problems[index] for index, unit in zip(problems, stack.unit.flat, strict=True) if unit > 0}
        return _solve_alike(sound, seeds, effort) if sound else {}
    answers, w = stack.solve([seeds[index] for index in problems], effort, clock)
    outcomes = list(stack.outcomes(answers, w))

    # Each runtime is the problem's own time in compiled code, and an equal share of the rest.
    spent = clock.spent()
    runtimes = answers.seconds + (spent.seconds - answers.seconds.sum()) / len(problems)
    cpu_share = spent.cpu_seconds / spent.seconds
    results = zip(problems, outcomes, stack.evaluations(w), runtimes.tolist(), strict=True)
    return {
        index: scoring.solution_of(problems[index], outcome, evaluation, Spent(runtime, runtime * cpu_share))
        for index, outcome, evaluation, runtime in results
        if outcome and evaluation
    }


def solve_in_stacks(problems: dict[int, Problem], seeds: dict[int, int], effort: float) -> dict[int, Solution]:
    """Sort problems into stacks, and return the solutions of those whose relaxation converges at its first attempt."""
    stacks: dict[Any, dict[int, Problem]] = defaultdict(dict)
    for index, problem in problems.items():
        # `from_least` tells sum rates of different weights apart.
        likeness = (type(problem), problem.beam_shape, problem.shape, problem.power_limits.shape, problem.from_least(1))
        stacks[likeness][index] = problem
    solutions: dict[int, Solution] = {}
    for alike in stacks.values():
        solutions |= _solve_alike(alike, seeds, effort)
    return solutions
