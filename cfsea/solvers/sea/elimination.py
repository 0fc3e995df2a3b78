"""Successive elimination, the paper's Section II-C, over any solver of the relaxation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Certificate, Outcome, Relaxed, Stage, conclude
from cfsea.solvers.common.rounding import leading_direction

ROUGH = 10


class RelaxationSolver(Protocol):
    certificate: Certificate

    def solve(self, penalty: Complex | None, tolerance: float) -> Relaxed:
        """Minimise max_l tr(D_l W) + <penalty, W>. Only a call without a penalty improves the certificate."""


@dataclass(frozen=True)
class EliminationSettings:
    tolerance: float = 2e-4
    zeta: float = 0.2
    max_rounds: int = 100

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.positive("zeta", self.zeta)
        checks.integer("max_rounds", self.max_rounds, 1)


def _direction_to_remove(problem: Normalized, relaxed: Relaxed, rng: np.random.Generator) -> Complex:
    """The second eigenvector, tilted where symmetry would defeat it.

    If it serves other users than the first, its penalty leaves W as it is. Real channels would keep every round real.
    """
    direction = relaxed.factor[1]
    first, second = np.abs(relaxed.factor[:2] @ problem.u.conj().T)
    apart = first @ second < 0.02 * np.linalg.norm(first) * np.linalg.norm(second)
    if apart or abs(direction @ direction) > 0.9999 * relaxed.eigenvalues[1]:
        weights = rng.standard_normal(2 * len(relaxed.factor)).view(complex)
        direction = (
            direction + 0.5 * np.sqrt(relaxed.eigenvalues[1] / relaxed.eigenvalues[0]) * weights @ relaxed.factor
        )
    return direction / np.linalg.norm(direction)


def _solve_round(
    problem: Normalized, relaxation: RelaxationSolver, penalty: Complex | None, tolerance: float
) -> Relaxed:
    """Solve one relaxation, roughly if it only has to give a direction to remove.

    At rank one, go on until the top eigenvector attains the relaxed value. An eigenvalue ratio is no proof of that,
    for a tiny component may be all that serves a strong user.
    """
    relaxed = relaxation.solve(penalty, tolerance if penalty is None else ROUGH * tolerance)
    for attempt, tighter in enumerate((tolerance / 4, tolerance / 16, tolerance / 64)):
        rough = attempt == 0 and penalty is not None
        if relaxed.rank > 1 or relaxed.limit or (not rough and _attains(problem, relaxed, tolerance)):
            break
        relaxed = relaxation.solve(penalty, tighter).after(relaxed.log)
    return relaxed


def _attains(problem: Normalized, relaxed: Relaxed, tolerance: float) -> bool:
    return bool(leading_direction(problem, relaxed.factor, True)[1] <= relaxed.log[-1, 0] * (1 + 3 * tolerance))


def eliminate(
    problem: Normalized,
    relaxation: RelaxationSolver,
    settings: EliminationSettings,
    clock: Stopwatch,
    rng: np.random.Generator,
) -> Outcome:
    """Penalise second eigenvectors until the relaxation has rank one, and return the best beamformer seen."""
    penalty, limit, zeta, last_second = None, None, settings.zeta, np.inf
    best, best_value = problem.u[0], np.inf
    stages: list[Stage] = []
    while True:
        relaxed = _solve_round(problem, relaxation, penalty, float(settings.tolerance))
        limit = relaxed.limit or limit
        finished = len(relaxed.factor) < 2 or (relaxed.rank == 1 and _attains(problem, relaxed, settings.tolerance))
        if not finished and (clock.expired() or len(stages) + 1 >= settings.max_rounds):
            finished, limit = True, Status.TIME_LIMIT if clock.expired() else Status.ITERATION_LIMIT
        candidate, value = leading_direction(problem, relaxed.factor, finished)
        if value <= best_value:
            best, best_value = candidate, value
        stages.append(Stage(relaxed.log, relaxed.rank, best_value))
        if finished or best_value <= relaxation.certificate.bound * (1 + 3 * settings.tolerance):
            return conclude(problem, best, relaxation.certificate, stages, limit)

        direction = _direction_to_remove(problem, relaxed, rng)
        # At a vertex W stays put until the penalty is large, so a round without effect doubles the next one's.
        stuck = abs(relaxed.eigenvalues[1] / last_second - 1) < 0.01
        zeta, last_second = min(2 * zeta, 1e3) if stuck else settings.zeta, relaxed.eigenvalues[1]
        term = zeta / problem.blocks * np.outer(direction, direction.conj())
        penalty = term if penalty is None else penalty + term
