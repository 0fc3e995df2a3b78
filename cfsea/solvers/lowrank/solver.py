"""A low-rank relaxation for the bound, then as many local searches from it as the remaining gap is worth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Outcome, Relaxed, Stage, conclude
from cfsea.solvers.lowrank import relaxation as lowrank_relaxation
from cfsea.solvers.lowrank.multistart import most_searches, multistart
from cfsea.solvers.lowrank.refinement import Incumbent, given_start

BOUND_TOLERANCE = 5e-4
_NO_LOG = np.zeros((0, 4))


@dataclass(frozen=True)
class Settings:
    effort: float = 1.0
    warm_start: ArrayLike | None = None

    def __post_init__(self) -> None:
        checks.number("effort", self.effort, 0.0, 1e6)


def improve(
    problem: Normalized,
    incumbent: Incumbent,
    relaxed: Relaxed,
    prices: Real,
    bound: float,
    effort: float,
    clock: Stopwatch,
    rng: np.random.Generator,
) -> list[Stage]:
    """Search until the gap is closed, or has had the starts that it is worth."""
    rank, enough, seed = max(relaxed.rank, 1), bound * (1 + 0.8 * OPTIMAL_GAP), rng.bit_generator.random_raw() >> 1
    room = np.empty(most_searches(rank, effort))
    arguments = (relaxed.factor, prices, rank, float(effort), bound, enough, clock.remaining(), seed)
    values = room[
        : multistart(problem.u, problem.b, problem.blocks, *arguments, incumbent.v, incumbent.value, room)
    ].tolist()
    incumbent.value = values[-1] if values else incumbent.value
    return [Stage(_NO_LOG, 1, value) for value in values]


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    start = given_start(problem, settings.warm_start)
    relaxed, certificate, prices = lowrank_relaxation.solve(problem, BOUND_TOLERANCE, clock)
    incumbent = Incumbent(problem, clock, relaxed.factor[0])
    stages = [Stage(relaxed.log, relaxed.rank, incumbent.value)]
    if start is not None:
        incumbent.offer(start)
        incumbent.search_near(start, rng)
        stages.append(Stage(_NO_LOG, 1, incumbent.value))
    if start is None or settings.effort > 0:
        stages += improve(problem, incumbent, relaxed, prices, certificate.bound, settings.effort, clock, rng)
    return conclude(problem, incumbent.v, certificate, stages, Status.TIME_LIMIT if clock.expired() else relaxed.limit)
