"""SEA-ADMM: successive elimination over the dual ADMM, normalised and accelerated."""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.sea.admm_relaxation import AdmmRelaxation
from cfsea.solvers.sea.elimination import EliminationSettings, eliminate


@dataclass(frozen=True)
class Settings(EliminationSettings):
    rescue: bool = True
    max_iterations: int = 5000

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer("max_iterations", self.max_iterations, 1, 10**7)


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    return eliminate(problem, AdmmRelaxation(problem, clock, int(settings.max_iterations)), settings, clock, rng)
