"""A low-rank relaxation for the bound, then as many local searches from it as the remaining gap is worth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Real
from cfsea.numerics.seeds import kernel_seed
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Outcome, Relaxed, Stage, conclude, searched
from cfsea.solvers.lowrank import relaxation as lowrank_relaxation
from cfsea.solvers.lowrank.multistart import most_searches, multistart
from cfsea.solvers.lowrank.refinement import Incumbent, given_start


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
    rank, seed = max(relaxed.rank, 1), kernel_seed(rng)
    room = np.empty(most_searches(rank, effort))
    arguments = (relaxed.factor, prices, rank, float(effort), bound, clock.deadline, seed)
    count = multistart(problem.u, problem.b, problem.blocks, *arguments, incumbent.v, incumbent.value, room)
    values = room[:count].tolist()
    incumbent.value = values[-1] if values else incumbent.value
    return [searched(value) for value in values]


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    start = given_start(problem, settings.warm_start)
    relaxed, certificate, prices = lowrank_relaxation.solve(problem, lowrank_relaxation.BOUND_TOLERANCE, clock)
    incumbent = Incumbent(problem, clock, relaxed.factor[0])
    stages = [Stage(relaxed.log, relaxed.rank, incumbent.value)]
    if start is not None:
        incumbent.offer(start)
        incumbent.search_near(start, rng)
        stages.append(searched(incumbent.value))
    if start is None or settings.effort > 0:
        stages += improve(problem, incumbent, relaxed, prices, certificate.bound, settings.effort, clock, rng)
    return conclude(problem, incumbent.v, certificate, stages, Status.TIME_LIMIT if clock.expired() else relaxed.limit)
