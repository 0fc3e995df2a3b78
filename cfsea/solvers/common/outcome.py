"""What the parts of a solver hand to each other, and in the end to the scoring."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import History, Multipliers, Round, Status
from cfsea.solvers.common.certificate import certify, serve_weakest
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.scaled import Scaled
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME

RANK_THRESHOLD = 1e-3
# A numerical breakdown is no limit that a user could raise, so its status is plain `feasible`.
STALLED = Status.FEASIBLE
LIMITS = {CONVERGED: None, OUT_OF_ITERATIONS: Status.ITERATION_LIMIT, OUT_OF_TIME: Status.TIME_LIMIT}
_NO_LOG = np.zeros((0, 4))


class Proven(Protocol):
    @property
    def y(self) -> Real: ...
    @property
    def z(self) -> Real: ...
    @property
    def bound(self) -> float: ...


class Certificate:
    """The best lower bound on the normalised problem so far, with the multipliers that prove it.

    It starts from the weakest user alone, so there is a bound however early a solver is stopped.
    """

    def __init__(self, problem: Normalized) -> None:
        self._problem = problem
        self.y, self.z = np.zeros(problem.b.size), np.empty(problem.blocks)
        self.bound = serve_weakest(problem.b, problem.share, self.y, self.z)

    def offer(self, y: Real, z: Real) -> None:
        """Keep these multipliers if they prove more. They need not be feasible, converged or even finite."""
        y, z = np.maximum(y, 0.0), np.maximum(z, 0.0)
        if np.isfinite(y).all() and np.isfinite(z).all():
            # An AP with power to spare has z = 0, where the least error in y would ruin the bound.
            for shift in (1e-12,) if z.min() > 0.01 * z.mean() else (1e-12, 1e-7, 1e-5, 1e-3):
                shifted = z + shift * z.mean()
                self.bound = certify(self._problem.u, self._problem.b, y, shifted, self.y, self.z, self.bound)


@dataclass(eq=False)
class Relaxed:
    """A solution W = Σ_j f_j f_j^H of one relaxation."""

    factor: Complex
    """Orthogonal rows f_j, longest first."""
    log: Real
    """Per iteration: the normalised objective and bound, Σ_l budget_l power_l, and the residual."""
    limit: Status | None = None
    """The limit that stopped the solver early, if any."""

    def after(self, log: Real) -> "Relaxed":
        """The same solution, as the continuation of earlier iterations."""
        return replace(self, log=np.concatenate([log, self.log]))

    def __post_init__(self) -> None:
        self.eigenvalues = np.vecdot(self.factor, self.factor).real.tolist()
        self.rank = len([value for value in self.eigenvalues if value > RANK_THRESHOLD * self.eigenvalues[0]])


def factorize(matrix: Complex) -> Complex:
    """Return the `Relaxed.factor` of a Hermitian matrix's positive part."""
    values, vectors = np.linalg.eigh(matrix)
    keep = values > 1e-12 * values[-1]
    return np.ascontiguousarray((vectors[:, keep] * np.sqrt(values[keep])).T[::-1])


def factorize_rows(rows: Complex) -> Complex:
    """Return the `Relaxed.factor` of Σ_j r_j r_j^H."""
    _, values, vectors = np.linalg.svd(rows, full_matrices=False)
    return values[:, None] * vectors


class Stage(NamedTuple):
    log: Real
    rank: int
    best_value: float
    rescue: bool = False


def searched(value: float) -> Stage:
    """A local search, which keeps no log."""
    return Stage(_NO_LOG, 1, value)


@dataclass(eq=False, slots=True)
class Outcome:
    """A solver's answer in the problem's units, before it is scaled and scored."""

    w: Complex
    bound: float = np.nan
    multipliers: Multipliers | None = None
    history: History = field(default_factory=History)
    limit: Status | None = None
    limit_names: Sequence[str] = ()
    """The solver's settings that limit its iterations."""
    advice: str = ""
    """What to try if the gap is wide."""
    note: str = ""
    """What the message must say about how `w` was made."""
    missed: str = ""
    """The message if no scaling of `w` meets the targets, where the solver knows why."""


def to_history(problem: Scaled, stages: Sequence[Stage]) -> History:
    lengths = [len(stage.log) for stage in stages]
    alone = sum(lengths) == lengths[0]
    log = stages[0].log if alone else np.concatenate([stage.log for stage in stages])
    converted, power = problem.to_objective(log[:, :2]), log[:, 2] * problem.need
    return History(
        np.zeros(len(log), np.int64) if alone else np.repeat(np.arange(len(stages)), lengths),
        converted[:, 0],
        converted[:, 1],
        power if problem.posed.has_targets else power / (problem.need * log[:, 0]),
        log[:, 3].copy(),
        tuple(
            [
                Round(len(stage.log), stage.rank, problem.to_objective(stage.best_value), stage.rescue)
                for stage in stages
            ]
        ),
    )


def conclude(
    problem: Scaled, v: Complex, certificate: Proven | None, stages: Sequence[Stage], limit: Status | None
) -> Outcome:
    """Convert a normalised answer to the problem's units."""
    w, history = problem.to_beamformers(v), to_history(problem, stages)
    if certificate is None:
        return Outcome(w, history=history, limit=limit)
    multipliers = problem.to_multipliers(certificate.y, certificate.z)
    return Outcome(w, float(problem.to_objective(certificate.bound)), multipliers, history, limit)


def after_search(problem: Scaled, outcome: Outcome, v: Complex, value: float, clock: Stopwatch) -> Outcome:
    """The outcome, once a local search has refined it to `v`."""
    rounds = (*outcome.history.rounds, Round(0, 1, float(problem.to_objective(value))))
    limit = Status.TIME_LIMIT if clock.expired() else outcome.limit
    history = replace(outcome.history, rounds=rounds)
    return replace(outcome, w=problem.to_beamformers(v), history=history, limit=limit, note="", missed="")
