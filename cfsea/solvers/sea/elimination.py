"""Successive elimination, the paper's Section II-C, over any solver of the relaxation.

While W has a rank above one, its second eigenvector e gets the penalty ζ e e^H, (11) and (12), and the relaxation is
solved again. On some channels that ends far from the bound. The *rescue*, which is ours, then pulls W toward one beam.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex
from cfsea.numerics.seeds import gaussian
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.outcome import Outcome, Stage, limit_after, to_outcome
from cfsea.solvers.single_group.certificate import Certificate
from cfsea.solvers.single_group.form import SingleGroupForm
from cfsea.solvers.single_group.relaxed import RelaxedSolution

# Factors on the tolerance. A round that only has to give a direction may be rough. One that reaches rank one is
# tightened until its eigenvector attains its value.
_ROUGH = 10
_TIGHTER = (1 / 4, 1 / 16, 1 / 64)
_ATTAINED = 3

# At a vertex W stays put until the penalty is large. So ζ doubles while the second eigenvalue hardly changes.
STUCK_CHANGE = 0.01
LARGEST_ZETA = 1e3

# Symmetry defeats the second eigenvector if the first two share next to no user, if the first misses a user, or if it
# is real. It is then tilted at random, by a share of its length.
_LEAST_OVERLAP = 0.02
_LEAST_SIGNAL = 1e-3
_NEARLY_REAL = 0.9999
_TILT = 0.5

# A rescue is worth its rounds from a gap of 1% for every 3 antennas, within limits, since small rounds cost little.
_ANTENNAS_PER_GAP = 300
_RESCUE_GAPS = (0.03, 0.15)
_ROUNDS_BEFORE_RESCUE = 12
# Each rescue's first ζ over the gap, and whether it starts from a random draw. A gentle pull finds better
# beamformers, and a strong one gets W out of a corner.
_RESCUES = ((0.5, False), (3.0, False), (3.0, True), (3.0, True))
_RESCUE_ROUNDS = 15
_LEAST_PULL = 0.1
_WIDEST_GAP = 3.0  # a wider one gets no stronger pull
_PULL_GROWTH = 1.6  # while W keeps a higher rank
_LEAST_GAIN = 0.995  # a rescue at rank one goes on while each round lowers the value by this factor

_ADVICE = "Elimination is weak on some channels, and solver='lowrank' may do better."


class RelaxationSolver(Protocol):
    """A solver of the penalised relaxation."""

    certificate: Certificate

    def solve(self, penalty: Complex | None, tolerance: float) -> RelaxedSolution:
        """Minimise max_l tr(D_l W) + <penalty, W>. Only a call without a penalty improves the certificate."""


@dataclass(frozen=True)
class EliminationSettings:
    """The settings that `sea_admm` and `sea_cvx` share."""

    tolerance: float = 2e-4
    zeta: float = 0.2
    max_rounds: int = 100
    rescue: bool = False

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.positive("zeta", self.zeta)
        checks.integer("max_rounds", self.max_rounds, 1)
        checks.flag("rescue", self.rescue)


class Elimination:
    """The rounds so far, and the best beamformer that they gave."""

    def __init__(
        self, form: SingleGroupForm, solver: RelaxationSolver, settings: EliminationSettings, clock: Stopwatch
    ) -> None:
        self.form = form
        self.solver = solver
        self.settings = settings
        self.clock = clock
        self.best = form.u[0]
        self.best_value = np.inf
        self.stages: list[Stage] = []
        self.limit: Status | None = None

    @property
    def gap(self) -> float:
        return self.best_value / self.solver.certificate.bound - 1

    @property
    def needs_rescue(self) -> bool:
        return self.gap > np.clip(self.form.u.shape[1] / _ANTENNAS_PER_GAP, *_RESCUE_GAPS)

    def _is_attained(self, relaxed: RelaxedSolution) -> bool:
        """Return whether the top eigenvector is as good as W.

        A ratio of eigenvalues is no proof of that, for a tiny component may be all that serves a strong user.
        """
        _, value = relaxed.rounded(self.form, repair=True)
        return value <= relaxed.value * (1 + _ATTAINED * self.settings.tolerance)

    def _solve(self, penalty: Complex | None) -> RelaxedSolution:
        """Solve one relaxation, as exactly as its rank calls for."""
        tolerance = float(self.settings.tolerance)
        is_rough = penalty is not None
        relaxed = self.solver.solve(penalty, _ROUGH * tolerance if is_rough else tolerance)
        for factor in _TIGHTER:
            if relaxed.rank > 1 or relaxed.limit or (not is_rough and self._is_attained(relaxed)):
                break
            relaxed = self.solver.solve(penalty, factor * tolerance).after(relaxed.log)
            is_rough = False
        return relaxed

    def round(self, penalty: Complex | None, rescue: bool = False) -> tuple[RelaxedSolution, bool]:
        """Solve one relaxation, and keep its top eigenvector if that is the best.

        Also return whether W has rank one.
        """
        relaxed = self._solve(penalty)
        self.limit = relaxed.limit or self.limit
        is_rank_one = len(relaxed.factor) < 2 or (relaxed.rank == 1 and self._is_attained(relaxed))
        is_last = is_rank_one or self.clock.expired() or len(self.stages) + 1 >= self.settings.max_rounds
        candidate, value = relaxed.rounded(self.form, repair=is_last or self.settings.rescue)
        if value <= self.best_value:
            self.best = candidate
            self.best_value = value
        self.stages.append(Stage(relaxed.log, relaxed.rank, self.best_value, rescue))
        return relaxed, is_rank_one


def _direction_to_remove(form: SingleGroupForm, relaxed: RelaxedSolution, rng: np.random.Generator) -> Complex:
    """Return the second eigenvector of W, tilted where symmetry would keep its penalty from joining it to the first."""
    direction = relaxed.factor[1]
    first, second = np.abs(relaxed.factor[:2] @ form.u.conj().T)
    are_apart = first @ second < _LEAST_OVERLAP * np.linalg.norm(first) * np.linalg.norm(second)
    misses_a_user = (first / form.b).min() < _LEAST_SIGNAL
    is_real = abs(direction @ direction) > _NEARLY_REAL * relaxed.eigenvalues[1]
    if are_apart or misses_a_user or is_real:
        scale = _TILT * np.sqrt(relaxed.eigenvalues[1] / relaxed.eigenvalues[0])
        direction = direction + scale * gaussian(rng, 1, len(relaxed.factor))[0] @ relaxed.factor
    return direction / np.linalg.norm(direction)


def penalize_second_eigenvectors(elimination: Elimination, rng: np.random.Generator) -> Complex:
    """Run the paper's rule until W has rank one. Return the factor of the first relaxation."""
    form = elimination.form
    settings = elimination.settings
    # After 2n rounds the penalties cover every direction, and more of them only pile up.
    rescue_from = max(_ROUNDS_BEFORE_RESCUE, min(2 * form.u.shape[1], settings.max_rounds // 2))
    relaxed, is_rank_one = elimination.round(None)
    first_factor = relaxed.factor
    penalty = np.zeros((form.u.shape[1],) * 2, complex)
    zeta = settings.zeta
    last_eigenvalue = np.inf
    while not (is_rank_one or elimination.gap <= _ATTAINED * settings.tolerance):
        rounds = len(elimination.stages)
        if elimination.clock.expired() or rounds >= settings.max_rounds:
            elimination.limit = limit_after(elimination.clock, Status.ITERATION_LIMIT)
            break
        if settings.rescue and rounds >= rescue_from and elimination.needs_rescue:
            break
        direction = _direction_to_remove(form, relaxed, rng)
        is_stuck = abs(relaxed.eigenvalues[1] / last_eigenvalue - 1) < STUCK_CHANGE
        zeta = min(2 * zeta, LARGEST_ZETA) if is_stuck else settings.zeta
        last_eigenvalue = relaxed.eigenvalues[1]
        penalty = penalty + zeta / form.blocks * np.outer(direction, direction.conj())  # (11) and (12)
        relaxed, is_rank_one = elimination.round(penalty)
    return first_factor


def _pull_toward(elimination: Elimination, v: Complex, strength: float) -> None:
    """Penalise all that is orthogonal to v, ζ (I - v v^H), and let v follow the top eigenvector while that gains."""
    zeta = max(_LEAST_PULL, strength * min(elimination.gap, _WIDEST_GAP))
    last_value = np.inf
    for _ in range(_RESCUE_ROUNDS):
        if len(elimination.stages) >= elimination.settings.max_rounds:
            return
        if elimination.clock.expired():
            elimination.limit = Status.TIME_LIMIT
            return
        v = v / np.linalg.norm(v)
        penalty = zeta / elimination.form.blocks * (np.eye(v.size) - np.outer(v, v.conj()))
        relaxed, is_rank_one = elimination.round(penalty, rescue=True)
        if not len(relaxed.factor) or (is_rank_one and not relaxed.value < _LEAST_GAIN * last_value):
            return
        v = relaxed.factor[0]
        if is_rank_one:
            last_value = relaxed.value
        else:
            zeta *= _PULL_GROWTH


def eliminate(
    form: SingleGroupForm,
    solver: RelaxationSolver,
    settings: EliminationSettings,
    clock: Stopwatch,
    rng: np.random.Generator,
) -> Outcome:
    """Penalise the relaxation until it has rank one, and return the best beamformer seen."""
    elimination = Elimination(form, solver, settings, clock)
    first_factor = penalize_second_eigenvectors(elimination, rng)
    for strength, at_random in _RESCUES:
        if not (settings.rescue and elimination.needs_rescue and len(first_factor)):
            break
        start = elimination.best
        if at_random:
            start, _ = form.repaired(gaussian(rng, 1, len(first_factor))[0] @ first_factor)
        _pull_toward(elimination, start, strength)
    outcome = to_outcome(form, elimination.best, solver.certificate, elimination.stages, elimination.limit)
    return replace(outcome, advice=_ADVICE)
