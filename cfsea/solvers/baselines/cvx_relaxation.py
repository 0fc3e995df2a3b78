"""The relaxation by CVXPY, normalised, in its dual form: one multiplier per constraint and one matrix inequality.

The data are parameters, so CVXPY compiles each size once.
"""

import functools
import math
import threading
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch, untimed
from cfsea.solution import Status
from cfsea.solvers.baselines.cvx_calls import solve_model
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import STALLED, Certificate, Relaxed, factorize
from cfsea.solvers.common.rounding import feasible_rows

BACKENDS = ("scs", "cvxopt", "clarabel")
# SCS's eps for a given relative gap.
_EPS_PER_TOLERANCE = 0.5


def _as_real(matrices: Complex) -> Real:
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


class _Template:
    """maximise y·b² subject to Z + P - Σ_k y_k u_k u_k^H ⪰ 0, with y ≥ 0 and z on the simplex of mean 1."""

    def __init__(self, users: int, n: int, blocks: int, backend: str) -> None:
        self.y, self.z = cp.Variable(users, nonneg=True), cp.Variable(blocks, nonneg=True)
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
    with untimed(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Your problem has too many parameters")
        return _Template(users, n, blocks, backend)


class CvxRelaxation:
    def __init__(self, problem: Normalized, clock: Stopwatch, backend: str) -> None:
        users, n = problem.u.shape
        self.certificate = Certificate(problem)
        self._problem, self._clock, self._backend = problem, clock, backend
        self._template = _template(users, n, problem.blocks, backend, threading.get_ident())
        self._template.levels.value = problem.b**2
        self._template.outer.value = _as_real(problem.u[:, :, None] * problem.u[:, None, :].conj()).reshape(users, -1).T
        self._last: tuple[Complex | None, Relaxed] | None = None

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

    def solve(self, penalty: Complex | None, tolerance: float) -> Relaxed:
        """SCS starts at a loose accuracy, and goes on only while its bound is not proven."""
        relaxed = self._solve_once(penalty, tolerance)
        for tighter in (tolerance / 10, tolerance / 100):
            proven = relaxed.log[-1, 0] <= self.certificate.bound * (1 + 4 * tolerance)
            if penalty is not None or self._backend != "scs" or relaxed.limit or proven:
                break
            relaxed = self._solve_once(penalty, tighter).after(relaxed.log)
        return relaxed

    def _solve_once(self, penalty: Complex | None, tolerance: float) -> Relaxed:
        problem, template, n = self._problem, self._template, self._problem.u.shape[1]
        if self._backend != "scs" and self._last is not None and self._last[0] is penalty:
            return self._last[1]  # an interior-point method gives its full accuracy at once
        template.penalty.value = np.zeros((2 * n, 2 * n)) if penalty is None else problem.blocks * _as_real(penalty)
        solved = self._solve_model(tolerance)
        log = np.full((max(template.model.solver_stats.num_iters or 1, 1) if solved else 1, 4), np.nan)
        factor = np.zeros((0, n), complex)
        if solved:
            X = template.inequality.dual_value
            factor = factorize(X[:n, :n] + X[n:, n:] + 1j * (X[n:, :n] - X[:n, n:]))
            if penalty is None:
                self.certificate.offer(template.y.value, template.z.value)
        powers = problem.block_powers(feasible_rows(problem, factor)).sum(axis=0)
        log[-1, :3] = powers.max(), self.certificate.bound, powers @ problem.budgets
        limit = None if solved and template.model.status == cp.OPTIMAL else STALLED
        if self._clock.expired():
            limit = Status.TIME_LIMIT
        self._last = (penalty, Relaxed(factor, log, limit))
        return self._last[1]


def relax(problem: Normalized, tolerance: float, clock: Stopwatch) -> tuple[Relaxed, Certificate]:
    solver = CvxRelaxation(problem, clock, "scs")
    return solver.solve(None, tolerance), solver.certificate
