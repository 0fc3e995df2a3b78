"""SEA-CVX: successive elimination over a general-purpose solver."""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.baselines.cvx_relaxation import BACKENDS, CvxRelaxation
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.sea.elimination import EliminationSettings, eliminate


@dataclass(frozen=True)
class Settings(EliminationSettings):
    backend: str = "scs"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("backend", self.backend, BACKENDS)


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    return eliminate(problem, CvxRelaxation(problem, clock, settings.backend), settings, clock, rng)
