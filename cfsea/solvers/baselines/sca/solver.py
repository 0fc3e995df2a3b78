"""`sca`: one cone program a step. It proves no bound."""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.baselines.sca.programs import Program, RateProgram
from cfsea.solvers.common.outcome import STALLED, Outcome, Stage, conclude
from cfsea.solvers.multigroup.factored.streams import SUM_RATE
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.power_control import Incumbent
from cfsea.solvers.multigroup.relaxation import first_beams


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-4
    max_iterations: int = 200

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.integer("max_iterations", self.max_iterations, 1, 10**6)


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """It starts from regularised beams, which serve it better than random ones, and keeps the best that it meets."""
    v = np.zeros((problem.groups, problem.h.shape[1]), complex)
    v[problem.servable] = first_beams(problem, np.flatnonzero(problem.servable), clock)[0]
    for_rate = problem.goal == SUM_RATE
    incumbent, program, log = Incumbent(problem, v), RateProgram(problem) if for_rate else Program(problem), []
    limit: Status | None = Status.ITERATION_LIMIT
    for _ in range(int(settings.max_iterations)):
        if clock.expired() or (step := program.step(v)) is None:
            limit = Status.TIME_LIMIT if clock.expired() else STALLED
            break
        (v, change), best = step, incumbent.value
        if for_rate:
            incumbent.offer(v)
        else:
            incumbent.offer_directions(v[None])
        if incumbent.value < best:  # the next step starts from what power control gained
            v = incumbent.v
        log.append((incumbent.value, np.nan, np.nan, change))
        if change < settings.tolerance:
            limit = None
            break
    return conclude(problem, incumbent.v, None, [Stage(np.array(log).reshape(-1, 4), 1, incumbent.value)], limit)
