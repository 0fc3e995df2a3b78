"""The relaxation by dual ADMM, warm-started from one elimination round to the next."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import LIMITS, Certificate, Relaxed
from cfsea.solvers.sea import admm
from cfsea.solvers.sea.active_set import active_set
from cfsea.solvers.sea.anderson import anderson
from cfsea.solvers.sea.subspace import subspace

ANDERSON_MEMORY = 8
RHO = 0.5
MAX_ITERATIONS = 20_000


def _inner_matrix(problem: Normalized) -> Real:
    """The paper's Q/ρ, from <H_i, H_j> = |u_i^H u_j|², so nothing of size K × (LN)² is formed."""
    users, n = problem.u.shape
    matrix = np.zeros((users + problem.blocks,) * 2)
    matrix[:users, :users] = np.abs(problem.u @ problem.u.conj().T) ** 2
    matrix[:users, users:] = -problem.share
    matrix[users:, :users] = -problem.share.T
    np.fill_diagonal(matrix[users:, users:], n / problem.blocks)
    matrix.flat[:: len(matrix) + 1] += admm.PROXIMAL
    return matrix


class AdmmRelaxation:
    def __init__(self, problem: Normalized, clock: Stopwatch, max_iterations: int) -> None:
        users, n = problem.u.shape
        self.certificate = Certificate(problem)
        self._problem, self._clock, self._max_iterations = problem, clock, max_iterations
        self._rho = RHO * float(np.sqrt((problem.b**2).sum()))
        self._iterate = admm.Iterate(
            -np.eye(n, dtype=complex), np.zeros(users), np.zeros(problem.blocks), self.certificate.y, self.certificate.z
        )
        self._inner = active_set(_inner_matrix(problem), users)
        self._space = subspace(n)
        self._mixer = anderson(n, users, ANDERSON_MEMORY)

    def solve(self, penalty: Complex | None, tolerance: float) -> Relaxed:
        problem, n = self._problem, self._problem.u.shape[1]
        stored_penalty = np.zeros((n, n), complex) if penalty is None else problem.blocks * penalty.conj()
        log = np.empty((self._max_iterations, 4))
        stop, iterations, rank, self.certificate.bound = admm.iterate(
            admm.Penalized(problem.u, problem.b, problem.share, problem.budgets, stored_penalty),
            self._iterate,
            self._inner,
            self._space,
            self._mixer,
            admm.Limits(self._rho, tolerance, self._clock.deadline, penalty is None),
            self.certificate.bound,
            log,
        )
        factor = np.sqrt(self._rho * self._space.values[:rank, None]) * self._space.vectors[:rank]
        return Relaxed(factor, log[:iterations].copy(), LIMITS[stop])


def relax(problem: Normalized, tolerance: float, clock: Stopwatch) -> tuple[Relaxed, Certificate]:
    solver = AdmmRelaxation(problem, clock, MAX_ITERATIONS)
    return solver.solve(None, tolerance), solver.certificate
