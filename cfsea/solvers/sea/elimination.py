"""Successive elimination, the paper's Section II-C, over any solver of the relaxation."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Certificate, Outcome, Relaxed, Stage, conclude
from cfsea.solvers.common.rounding import gaussian, leading_direction, repaired

ROUGH = 10
_UNREACHED = 1e-3
_PATIENCE, _RESCUE_ROUNDS, _RESCUE_GROWTH = 12, 15, 1.6
# Each rescue's first ζ, over the gap, and whether it starts from a random draw. A gentle pull finds better
# beamformers, and a strong one gets W out of a corner.
_RESCUES = ((0.5, False), (3.0, False), (3.0, True), (3.0, True))
_ADVICE = "Elimination is weak on some channels, and solver='lowrank' may do better."


class RelaxationSolver(Protocol):
    certificate: Certificate

    def solve(self, penalty: Complex | None, tolerance: float) -> Relaxed:
        """Minimise max_l tr(D_l W) + <penalty, W>. Only a call without a penalty improves the certificate."""


@dataclass(frozen=True)
class EliminationSettings:
    tolerance: float = 2e-4
    zeta: float = 0.2
    max_rounds: int = 100
    rescue: bool = False

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.positive("zeta", self.zeta)
        checks.integer("max_rounds", self.max_rounds, 1)
        checks.flag("rescue", self.rescue)


def _direction_to_remove(problem: Normalized, relaxed: Relaxed, rng: np.random.Generator) -> Complex:
    """The second eigenvector, tilted where symmetry would defeat it.

    If it serves other users than the first, or blocked links keep the first from some user altogether, its penalty
    cannot join the two. Real channels would keep every round real.
    """
    direction = relaxed.factor[1]
    first, second = np.abs(relaxed.factor[:2] @ problem.u.conj().T)
    apart = first @ second < 0.02 * np.linalg.norm(first) * np.linalg.norm(second)
    unreached = (first / problem.b).min() < _UNREACHED
    if apart or unreached or abs(direction @ direction) > 0.9999 * relaxed.eigenvalues[1]:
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


class _Search:
    """The rounds so far, and the best beamformer that they gave."""

    def __init__(
        self, problem: Normalized, relaxation: RelaxationSolver, settings: EliminationSettings, clock: Stopwatch
    ) -> None:
        self.problem, self.relaxation, self.settings, self.clock = problem, relaxation, settings, clock
        self.best, self.best_value = problem.u[0], np.inf
        self.stages: list[Stage] = []
        self.limit: Status | None = None

    @property
    def gap(self) -> float:
        return self.best_value / self.relaxation.certificate.bound - 1

    @property
    def needs_rescue(self) -> bool:
        """Rounds cost little with few antennas, so a smaller gap is worth them there."""
        return self.gap > min(max(self.problem.u.shape[1] / 300, 0.03), 0.15)

    def must_stop(self) -> bool:
        """Whether a limit forbids another round, which is then the status."""
        if self.clock.expired():
            self.limit = Status.TIME_LIMIT
        elif len(self.stages) >= self.settings.max_rounds:
            self.limit = Status.ITERATION_LIMIT
        else:
            return False
        return True

    def round(self, penalty: Complex | None, rescue: bool = False) -> tuple[Relaxed, bool]:
        """Solve one relaxation. Also return whether it has rank one."""
        problem, settings = self.problem, self.settings
        relaxed = _solve_round(problem, self.relaxation, penalty, float(settings.tolerance))
        self.limit = relaxed.limit or self.limit
        finished = len(relaxed.factor) < 2 or (relaxed.rank == 1 and _attains(problem, relaxed, settings.tolerance))
        last = finished or self.clock.expired() or len(self.stages) + 1 >= settings.max_rounds
        candidate, value = leading_direction(problem, relaxed.factor, last or settings.rescue)
        if value <= self.best_value:
            self.best, self.best_value = candidate, value
        self.stages.append(Stage(relaxed.log, relaxed.rank, self.best_value, rescue))
        return relaxed, finished


def _penalize_second_eigenvectors(search: _Search, rng: np.random.Generator) -> Complex:
    """The paper's rule. Return the factor of the first relaxation."""
    problem, settings = search.problem, search.settings
    penalty, zeta, last_second = None, settings.zeta, np.inf
    # By then the penalties cover every direction, and more of them only pile up.
    patience = max(_PATIENCE, min(2 * problem.u.shape[1], settings.max_rounds // 2)) if settings.rescue else np.inf
    first, finished = search.round(None)
    relaxed = first
    while not (finished or search.gap <= 3 * settings.tolerance or search.must_stop()):
        if len(search.stages) >= patience and search.needs_rescue:
            break
        direction = _direction_to_remove(problem, relaxed, rng)
        # At a vertex W stays put until the penalty is large, so a round without effect doubles the next one's.
        stuck = abs(relaxed.eigenvalues[1] / last_second - 1) < 0.01
        zeta, last_second = min(2 * zeta, 1e3) if stuck else settings.zeta, relaxed.eigenvalues[1]
        term = zeta / problem.blocks * np.outer(direction, direction.conj())
        penalty = term if penalty is None else penalty + term
        relaxed, finished = search.round(penalty)
    return first.factor


def _pull_toward(search: _Search, v: Complex, strength: float) -> None:
    """Penalise all that is orthogonal to v, ζ (I - v v^H), and let v follow the top eigenvector while that gains."""
    zeta, last_value = max(0.1, strength * min(search.gap, 3.0)), np.inf
    for _ in range(_RESCUE_ROUNDS):
        if len(search.stages) >= search.settings.max_rounds or (search.clock.expired() and search.must_stop()):
            return
        v = v / np.linalg.norm(v)
        relaxed, finished = search.round(zeta / search.problem.blocks * (np.eye(v.size) - np.outer(v, v.conj())), True)
        if not len(relaxed.factor) or (finished and not relaxed.log[-1, 0] < 0.995 * last_value):
            return
        v = relaxed.factor[0]
        zeta, last_value = (zeta, relaxed.log[-1, 0]) if finished else (zeta * _RESCUE_GROWTH, last_value)


def eliminate(
    problem: Normalized,
    relaxation: RelaxationSolver,
    settings: EliminationSettings,
    clock: Stopwatch,
    rng: np.random.Generator,
) -> Outcome:
    """Penalise the relaxation until it has rank one, and return the best beamformer seen."""
    search = _Search(problem, relaxation, settings, clock)
    first = _penalize_second_eigenvectors(search, rng)
    for strength, at_random in _RESCUES if settings.rescue else ():
        if not search.needs_rescue or not len(first):
            break
        start = repaired(problem, gaussian(rng, 1, len(first))[0] @ first)[0] if at_random else search.best
        _pull_toward(search, start, strength)
    outcome = conclude(problem, search.best, relaxation.certificate, search.stages, search.limit)
    return replace(outcome, advice=_ADVICE)
