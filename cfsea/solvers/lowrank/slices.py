"""`lowrank` on a slice of small problems at once: normalised, solved and scored as stacks, with little Python each."""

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
from cfsea.solution import Evaluation, History, Multipliers, Round, Solution
from cfsea.solvers.common.measuring import TO_BUDGETS, TO_TARGETS, assess_each
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.common.scaled import Scaled, in_span, out_of_span
from cfsea.solvers.common.scaling import normalize_each
from cfsea.solvers.lowrank.usual_path import Stack, solve_stack


class _Slice:
    """Problems of one kind and size. Every array has them along its first axis."""

    def __init__(self, problems: list[Problem]) -> None:
        self.problems, self.h = problems, np.array([problem.h for problem in problems])
        self.noise = np.array([problem.noise_power for problem in problems])
        self.levels = np.array([problem.levels for problem in problems])
        self.budgets = np.array([problem.limits for problem in problems])
        (count, users), blocks = self.noise.shape, self.budgets.shape[1]
        self.u = np.empty((count, users, self.h[0, 0].size), complex)
        self.b, self.share, self.need = np.empty((count, users)), np.empty((count, users, blocks)), np.empty((count, 1))
        by_block, needs = self.h.reshape(count, users, blocks, -1), self.noise * self.levels
        normalize_each(by_block, self.budgets, needs, self.u, self.b, self.share, self.need)

    def solve(self, seeds: list[int], effort: float, clock: Stopwatch) -> tuple[Stack, Complex]:
        """Also return the beamformers."""
        u, basis = in_span(self.u, self.budgets.shape[1])
        stack = solve_stack(u, self.b, self.share, self.budgets, seeds, effort, clock)
        v = out_of_span(stack.v[:, None], basis).reshape(*self.budgets.shape, -1)
        return stack, (v * np.sqrt(self.need * self.budgets)[..., None]).reshape(len(v), 1, *self.h.shape[2:])

    def outcomes(self, stack: Stack, w: Complex) -> Iterator[Outcome | None]:
        """As `conclude` gives them. None where the gap stayed open."""
        first, log = self.problems[0], stack.log[:, : stack.counts[:, 0].max()]
        to_objective = Scaled(first, self.budgets, self.need).to_objective
        with np.errstate(all="ignore"):  # beyond each one's count, the arrays are blank
            objectives, bounds = to_objective(log[..., 0]), to_objective(log[..., 1])
            powers = log[..., 2] * self.need if first.has_targets else log[..., 2] / log[..., 0]
            values = to_objective(stack.values[:, : stack.counts[:, 2].max()]).tolist()
            proven = to_objective(stack.figures[:, :1]).ravel().tolist()
        y, z = stack.y * self.b * self.b * self.need / self.levels, stack.z / self.budgets
        rounds, residuals, shape = np.zeros(log.shape[:2], np.int64), log[..., 3].copy(), first.beam_shape
        for i, (updates, rank, stages) in enumerate(stack.counts.tolist()):
            if not updates:
                yield None
                continue
            ends = (Round(updates, rank, values[i][0]), *[Round(0, 1, value) for value in values[i][1:stages]])
            at = (i, slice(updates))
            history = History(rounds[at], objectives[at], bounds[at], powers[at], residuals[at], ends)
            yield Outcome(w[i].reshape(shape), proven[i], Multipliers(y[i], first.prices(z[i])), history)

    def merits(self, w: Complex) -> Iterator[Evaluation | None]:
        """Scale `w` in place. None where there is none, or no scaling meets the targets."""
        snr, rates, ap_power = np.empty(self.b.shape), np.empty(self.b.shape), np.empty((len(w), w.shape[2]))
        extremes, scaling = np.empty((len(w), 3)), TO_TARGETS if self.problems[0].has_targets else TO_BUDGETS
        h = self.h[:, :, None]
        assess_each(h, self.noise, self.levels, self.budgets, scaling, w, snr, rates, ap_power, extremes)
        for problem, *arrays, (least, load, unserved) in zip(
            self.problems, snr, ap_power, rates, extremes.tolist(), strict=True
        ):
            is_scored = unserved < 0 and not math.isnan(least)
            yield Evaluation(*problem.judge(arrays[0], arrays[1], least, load), *arrays) if is_scored else None


def _solve_alike(problems: list[Problem], seeds: list[int], effort: float) -> list[Solution | None]:
    """Each runtime is the problem's own time in compiled code, and an equal share of the rest."""
    clock = Stopwatch()
    part = _Slice(problems)
    if np.isnan(part.need).any():  # such as a blocked user, which the long way explains
        sound = np.flatnonzero(~np.isnan(part.need))
        found = _solve_alike([problems[i] for i in sound], [seeds[i] for i in sound], effort) if sound.size else []
        return list(map(dict(zip(sound.tolist(), found, strict=True)).get, range(len(problems))))
    stack, w = part.solve([kernel_seed(LazyGenerator(seed)) for seed in seeds], effort, clock)
    outcomes, whole = list(part.outcomes(stack, w)), clock.spent()
    seconds = stack.figures[:, 1] + (whole.seconds - stack.figures[:, 1].sum()) / len(problems)
    running = whole.cpu_seconds / whole.seconds
    return [
        scoring.solution_of(problem, outcome, merits, Spent(runtime, runtime * running)) if outcome and merits else None
        for problem, outcome, merits, runtime in zip(problems, outcomes, part.merits(w), seconds.tolist(), strict=True)
    ]


def solve_slice(problems: dict[int, Problem], seeds: dict[int, int], effort: float) -> dict[int, Solution]:
    """The solutions of those that the usual path settles."""
    alike, solutions = defaultdict[Any, list[int]](list), dict[int, Solution]()
    for index, problem in problems.items():
        budget_shape = problem.prices(problem.limits).shape
        alike[type(problem), problem.h.shape, problem.groups is None, budget_shape, problem.from_least(1.0)].append(
            index
        )
    for indices in alike.values():
        found = _solve_alike([problems[i] for i in indices], [seeds[i] for i in indices], float(effort))
        solutions |= {index: solution for index, solution in zip(indices, found, strict=True) if solution}
    return solutions
