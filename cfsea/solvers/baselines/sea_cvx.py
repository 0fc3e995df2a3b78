"""SEA-CVX: successive elimination over a general-purpose solver, called through CVXPY.

The relaxation is normalised and in its dual form, with one multiplier for each constraint and one matrix inequality.
Its data are parameters, so CVXPY compiles each size once.
"""

import functools
import math
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch, untimed
from cfsea.solvers.baselines.cvx_calls import solve_model
from cfsea.solvers.common.iterations import BOUND, LOG_COLUMNS, POWER, VALUE
from cfsea.solvers.common.mehrotra import factorize
from cfsea.solvers.common.outcome import STALLED, Outcome, limit_after
from cfsea.solvers.sea.elimination import EliminationSettings, eliminate
from cfsea.solvers.single_group.certificate import Certificate
from cfsea.solvers.single_group.form import SingleGroupForm
from cfsea.solvers.single_group.relaxed import RelaxedSolution

BACKENDS = ("scs", "cvxopt", "clarabel")
# SCS's eps for a given relative gap.
_EPS_PER_TOLERANCE = 0.5
_PROVEN = 4  # tolerances: a gap that is not worth a tighter solve


def _as_real(matrices: Complex) -> Real:
    """Return the real matrices of twice the size that stand for these complex ones."""
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


class _Template:
    """The model: maximise y·b² subject to Z + P - Σ_k y_k u_k u_k^H ⪰ 0, with y ≥ 0 and z on the simplex of mean 1."""

    def __init__(self, users: int, n: int, blocks: int, backend: str) -> None:
        self.y = cp.Variable(users, nonneg=True)
        self.z = cp.Variable(blocks, nonneg=True)
        self.levels = cp.Parameter(users, value=np.ones(users))
        self.outer = cp.Parameter((4 * n * n, users), value=np.zeros((4 * n * n, users)))
        self.penalty = cp.Parameter((2 * n, 2 * n), value=np.zeros((2 * n, 2 * n)))
        spread = np.tile(np.repeat(np.eye(blocks), n // blocks, axis=0), (2, 1))
        served = cp.reshape(self.outer @ self.y, (2 * n, 2 * n), order="C")
        self.inequality = cp.diag(spread @ self.z) + self.penalty - served >> 0
        self.model = cp.Problem(cp.Maximize(self.levels @ self.y), [self.inequality, cp.sum(self.z) == blocks])
        self.model.get_problem_data(backend.upper(), enforce_dpp=True)


@functools.lru_cache(maxsize=2)
def _template(users: int, n: int, blocks: int, backend: str, _thread: int) -> _Template:
    """Return the compiled model of this size. Each thread has its own."""
    with untimed(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Your problem has too many parameters")
        return _Template(users, n, blocks, backend)


class CvxRelaxation:
    """CVXPY as a `RelaxationSolver`."""

    def __init__(self, form: SingleGroupForm, clock: Stopwatch, backend: str) -> None:
        users, n = form.u.shape
        self.certificate = form.first_certificate()
        self._form = form
        self._clock = clock
        self._backend = backend
        self._template = _template(users, n, form.blocks, backend, threading.get_ident())
        self._template.levels.value = form.b**2
        self._template.outer.value = _as_real(form.u[:, :, None] * form.u[:, None, :].conj()).reshape(users, -1).T
        self._last: tuple[Complex | None, RelaxedSolution] | None = None

    def _options(self, tolerance: float) -> dict[str, Any]:
        seconds = max(self._clock.remaining(), 1e-3)
        if self._backend == "scs":
            eps = _EPS_PER_TOLERANCE * tolerance
            # Never warm from another problem: a result must not depend on what was solved before it.
            options = {"eps_abs": eps, "eps_rel": eps, "warm_start": self._last is not None}
            return options | ({"time_limit_secs": seconds} if math.isfinite(seconds) else {})
        if self._backend == "clarabel":
            return {"time_limit": seconds, "max_threads": 1, "warm_start": False}
        return {"abstol": 1e-6, "reltol": 1e-6, "feastol": 1e-6}

    def _solve_model(self, tolerance: float) -> bool:
        if not solve_model(self._template.model, self._backend, self._options(tolerance)):
            return False
        return self._template.y.value is not None and self._template.inequality.dual_value is not None

    def solve(self, penalty: Complex | None, tolerance: float) -> RelaxedSolution:
        """Solve one relaxation. SCS starts at a loose accuracy, and goes on only while its bound is not proven."""
        relaxed = self._solve_once(penalty, tolerance)
        for tighter in (tolerance / 10, tolerance / 100):
            proven = relaxed.value <= self.certificate.bound * (1 + _PROVEN * tolerance)
            if penalty is not None or self._backend != "scs" or relaxed.limit or proven:
                break
            relaxed = self._solve_once(penalty, tighter).after(relaxed.log)
        return relaxed

    def _solve_once(self, penalty: Complex | None, tolerance: float) -> RelaxedSolution:
        """Call the back end once. W is the multiplier of the model's matrix inequality."""
        form = self._form
        template = self._template
        n = self._form.u.shape[1]
        if self._backend != "scs" and self._last is not None and self._last[0] is penalty:
            return self._last[1]  # an interior-point method gives its full accuracy at once
        template.penalty.value = np.zeros((2 * n, 2 * n)) if penalty is None else form.blocks * _as_real(penalty)
        solved = self._solve_model(tolerance)
        iterations = (template.model.solver_stats.num_iters or 1) if solved else 1
        log = np.full((iterations, LOG_COLUMNS), np.nan)
        factor = np.zeros((0, n), complex)
        if solved:
            X = template.inequality.dual_value
            factor = factorize(X[:n, :n] + X[n:, n:] + 1j * (X[n:, :n] - X[:n, n:]))
            if penalty is None:
                self.certificate.offer(template.y.value, template.z.value)
        powers = form.block_powers(form.feasible_factor(factor)).sum(axis=0)
        log[-1, [VALUE, BOUND, POWER]] = powers.max(), self.certificate.bound, powers @ form.budgets
        limit = None if solved and template.model.status == cp.OPTIMAL else STALLED
        self._last = (penalty, RelaxedSolution(factor, log, limit_after(self._clock, limit)))
        return self._last[1]


def relax(form: SingleGroupForm, tolerance: float, clock: Stopwatch) -> tuple[RelaxedSolution, Certificate]:
    """Solve the relaxation, as `cfsea.relax(method="cvxpy")`."""
    solver = CvxRelaxation(form, clock, "scs")
    return solver.solve(None, tolerance), solver.certificate


@dataclass(frozen=True)
class Settings(EliminationSettings):
    """The settings of `sea_cvx`."""

    backend: str = "scs"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("backend", self.backend, BACKENDS)


def run(form: SingleGroupForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem with `sea_cvx`."""
    return eliminate(form, CvxRelaxation(form, clock, settings.backend), settings, clock, rng)
