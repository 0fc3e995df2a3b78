"""A low-rank relaxation for the bound, then as many local searches from it as the remaining gap is worth."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Real
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.timing import Stopwatch, untimed
from cfsea.problems import MaxMinFair
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.normalized import Normalized, normalize
from cfsea.solvers.common.outcome import Outcome, Relaxed, Stage, conclude
from cfsea.solvers.lowrank import relaxation as lowrank_relaxation
from cfsea.solvers.lowrank.refinement import Incumbent, given_start

BOUND_TOLERANCE = 5e-4
STARTS_PER_SEARCH = 32
STARTS_PER_PERCENT = 6
WIDEST_GAP_PERCENT = 30
_NO_LOG = np.zeros((0, 4))


@dataclass(frozen=True)
class Settings:
    effort: float = 1.0
    warm_start: ArrayLike | None = None

    def __post_init__(self) -> None:
        checks.number("effort", self.effort, 0.0, 1e6)


def _starts_worth(gap: float, rank: int, effort: float) -> float:
    """A wider gap leaves more to gain, and a higher rank means more local optima."""
    return effort * STARTS_PER_PERCENT * min(max(100 * gap, 1.0), WIDEST_GAP_PERCENT) * max(1.0, rank / 3)


def improve(
    incumbent: Incumbent,
    relaxed: Relaxed,
    prices: Real,
    bound: float,
    effort: float,
    clock: Stopwatch,
    rng: np.random.Generator,
) -> list[Stage]:
    """Search until the gap is closed, or has had the starts that it is worth."""
    rank, spent, stages = max(relaxed.rank, 1), 0, []
    count = min(WIDTH * max(1, math.ceil(effort * min(rank, 3))), STARTS_PER_SEARCH)
    while count >= WIDTH and incumbent.value > bound * (1 + 0.8 * OPTIMAL_GAP) and not clock.expired():
        incumbent.search_from_relaxation(relaxed.factor, prices, count, rng)
        stages.append(Stage(_NO_LOG, 1, incumbent.value))
        spent += count
        left = _starts_worth(incumbent.value / bound - 1, rank, effort) - spent
        count = min(2 * WIDTH * int(left / (2 * WIDTH)), STARTS_PER_SEARCH)
    return stages


@functools.cache
def compile_search() -> None:
    """Compile on first use, not in the middle of a sweep when some sample first leaves a gap."""
    with untimed():
        problem = normalize(MaxMinFair([[[1.0]]], 1.0))
        Incumbent(problem, Stopwatch(), problem.u[0]).search_near(problem.u[0], np.random.default_rng(0))


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    compile_search()
    start = given_start(problem, settings.warm_start)
    relaxed, certificate, prices = lowrank_relaxation.solve(problem, BOUND_TOLERANCE, clock)
    incumbent = Incumbent(problem, clock, relaxed.factor[0])
    stages = [Stage(relaxed.log, relaxed.rank, incumbent.value)]
    if start is not None:
        incumbent.offer(start)
        incumbent.search_near(start, rng)
        stages.append(Stage(_NO_LOG, 1, incumbent.value))
    if start is None or settings.effort > 0:
        stages += improve(incumbent, relaxed, prices, certificate.bound, settings.effort, clock, rng)
    return conclude(problem, incumbent.v, certificate, stages, Status.TIME_LIMIT if clock.expired() else relaxed.limit)
