"""What both searches share: trial solves under one time limit, and the margin of targets that may be out of reach."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from cfsea import checks
from cfsea.arrays import Real
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import MaxMinFair, Problem
from cfsea.solution import Solution
from cfsea.solving import solve

# Without caps, a margin is taken at this many times the power that the users need without interference. Noise then
# hardly counts, and the solver is still accurate.
_AMPLE_POWER = 1e6


class _OutOfTime(Exception):
    """The time limit of a search has passed."""


class Trials:
    """The checked settings of a search, and its solves."""

    def __init__(self, effort: float, seed: int, time_limit: float | None) -> None:
        self.effort = checks.number("effort", effort, 0.0, 1e6)
        self.rng = np.random.default_rng(checks.seed(seed))
        self._time_limit = checks.time_limit(time_limit)
        self._clock = Stopwatch()
        self._is_timed = False

    def scaled(self, tries: int) -> int:
        """Return a number of tries, which is given for an effort of 1, at this search's effort."""
        return math.ceil(tries * self.effort)

    @contextlib.contextmanager
    def until_time_is_up(self) -> Iterator[None]:
        """Keep the solves of a `with` block to the time limit, and leave the block when that has passed."""
        self._is_timed = self._time_limit is not None
        with contextlib.suppress(_OutOfTime):
            yield
        self._is_timed = False

    def solve(self, problem: Problem) -> Solution:
        """Return just what `solve(problem, "lowrank")` will give the user."""
        solution = solve(problem, "lowrank", time_limit=self._time_left())
        self._time_left()  # a solve that was cut short does not count
        return solution

    def _time_left(self) -> float | None:
        """Return the seconds that are left, or leave the block of `until_time_is_up` if there are none."""
        if self._time_limit is None or not self._is_timed:
            return None
        # Only the latest stopwatch has its deadline moved for compilation, but all leave it out of `elapsed`.
        left = self._time_limit - self._clock.elapsed()
        if left <= 0:
            raise _OutOfTime
        return left


def link_gains(problem: Problem) -> Real:
    """Return the (K, L) gains |h_kl|², over the antennas that may send the user's stream. Only admitted users count."""
    if problem.is_statistical:
        own = problem.h.mean[np.arange(problem.shape[0]), problem.group_index, :, None]
    else:
        own = problem.h
    gains = np.abs(own) ** 2
    if problem.sending is not None:
        gains *= problem.sending[problem.group_index]
    return gains.sum(axis=2) * problem.is_admitted[:, None]


def margin_problem(problem: Problem) -> MaxMinFair:
    """Return max-min fairness with a problem's targets as weights, within its budgets or caps.

    Its objective, the *margin*, is at least 1 if the targets can be met. It has multipliers also where they cannot.
    """
    taken = {field.name for field in fields(MaxMinFair)}
    arguments: dict[str, Any] = {name: value for name, value in problem.arguments.items() if name in taken}
    arguments["weights"] = problem.levels
    if problem.is_capped:
        arguments["max_power"] = problem.arguments["power_cap"]
        arguments["budget"] = "antenna" if problem.power_limits.ndim == 2 else "ap"
    elif "max_power" not in arguments:
        gains = link_gains(problem).sum(axis=1)
        needs = problem.levels * problem.noise_power
        arguments["max_power"] = _AMPLE_POWER * np.sum(needs[gains > 0] / gains[gains > 0])
        arguments["budget"] = "total"
    return MaxMinFair(**arguments)
