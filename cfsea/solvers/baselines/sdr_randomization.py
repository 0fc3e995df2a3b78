"""Semidefinite relaxation with Gaussian randomisation. It gets our fastest relaxation."""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Outcome, Stage, conclude
from cfsea.solvers.common.rounding import gaussian, leading_direction
from cfsea.solvers.lowrank import relaxation as lowrank_relaxation

_BATCH = 250
TOLERANCE = 2e-4


@dataclass(frozen=True)
class Settings:
    candidates: int = 1000

    def __post_init__(self) -> None:
        checks.integer("candidates", self.candidates, 1)


def _values(problem: Normalized, candidates: Complex) -> Real:
    margins = (np.abs(candidates @ problem.u.conj().T) / problem.b).min(axis=1)
    return problem.block_powers(candidates).max(axis=1) / np.maximum(margins, 1e-100) ** 2


def _at_full_power(problem: Normalized, candidates: Complex) -> Complex:
    lengths = np.sqrt(np.maximum(problem.block_powers(candidates), 1e-200))
    return candidates / np.repeat(lengths, candidates.shape[1] // problem.blocks, axis=1)


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Keep the best of the top eigenvector and draws from CN(0, W), each as drawn and with every AP at full power."""
    relaxed, certificate = lowrank_relaxation.relax(problem, TOLERANCE, clock)
    best, best_value = leading_direction(problem, relaxed.factor, relaxed.rank == 1)
    left = int(settings.candidates)
    while left and best_value > certificate.bound * (1 + 3 * TOLERANCE) and not clock.expired():
        candidates = gaussian(rng, min(left, _BATCH), len(relaxed.factor)) @ relaxed.factor
        left -= len(candidates)
        if problem.blocks > 1:
            candidates = np.vstack([candidates, _at_full_power(problem, candidates)])
        values = _values(problem, candidates)
        if values.min() < best_value:
            best, best_value = candidates[values.argmin()], float(values.min())
    if best_value > 1e12 * certificate.bound:  # some user has no signal
        best, best_value = leading_direction(problem, relaxed.factor, True)
    limit = Status.TIME_LIMIT if clock.expired() else relaxed.limit
    return conclude(problem, best, certificate, [Stage(relaxed.log, relaxed.rank, best_value)], limit)
