"""A primal-dual interior-point method for the relaxation: slower than the others, but sure on degenerate problems.

Every constraint but the powers has the form Re(c u_i^H W u_j) ≥ β, so the Schur matrix comes from U^H W U and
U^H S⁻¹ U, and has one row per constraint.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.mehrotra import Mehrotra, Variables
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import STALLED, Certificate, Relaxed, factorize
from cfsea.solvers.common.shortfall import make_up_shortfall

MAX_ITERATIONS = 60


class Constraints(NamedTuple):
    """Re(phase u_first^H W u_second) ≥ level, one per entry."""

    first: Integers
    second: Integers
    phase: Complex
    level: Real


class InteriorPoint(Mehrotra):
    """The users' own constraints come before any `extra` ones."""

    def __init__(self, problem: Normalized, extra: Constraints | None = None) -> None:
        users, n = problem.u.shape
        own = Constraints(np.arange(users), np.arange(users), np.ones(users, complex), problem.b**2)
        self.problem = problem
        joined = own if extra is None else Constraints._make(map(np.concatenate, zip(own, extra, strict=True)))
        self.first, self.second, self.phase, self.level = joined
        self.sides = np.r_[self.level, np.zeros(problem.blocks)]
        self.coupling = np.r_[np.zeros(self.level.size), np.ones(problem.blocks)]
        # S starts safely positive definite, and stays the exact image of the prices.
        z = np.full(problem.blocks, 0.5 / problem.blocks)
        y = np.full(self.level.size, 0.5 * z[0] / self.level.size)
        slack = np.r_[np.full(y.size, 2.0), np.full(z.size, 2.0 * n / z.size), 4.0 * n / z.size]
        self.at = Variables(2 * np.eye(n, dtype=complex), slack, -self._adjoint(np.r_[y, z]), np.r_[y, z, 0.5])

    @property
    def multipliers(self) -> tuple[Real, Real]:
        return self.at.price[: self.level.size], self.at.price[self.level.size : -1]

    def _by_block(self, values: Real) -> Real:
        return values.reshape(*values.shape[:-1], self.problem.blocks, -1).sum(axis=-1)

    def _apply(self, matrix: Complex) -> Real:
        """The constraints' left sides at a Hermitian matrix, then minus its block powers."""
        u = self.problem.u
        products = np.einsum("mi,mi->m", (u.conj() @ matrix)[self.first], u[self.second])
        return np.r_[(self.phase * products).real, -self._by_block(matrix.diagonal().real)]

    def _adjoint(self, prices: Real) -> Complex:
        u, count = self.problem.u, self.level.size
        half = (u[self.second].T * (prices[:count] * self.phase / 2)) @ u[self.first].conj()
        return half + half.conj().T - np.diag(np.repeat(prices[count:], u.shape[1] // self.problem.blocks))

    def _schur(self, inverse: Complex) -> Real:
        u, i, j, c, W = self.problem.u, self.first, self.second, self.phase, self.at.W
        Wu, Tu = u @ W.T, u @ inverse.T
        X, Y = u.conj() @ Wu.T, (u.conj() @ Tu.T).T
        if c.size == len(u):
            constraints = (X * Y).real
        else:
            same = X[np.ix_(i, j)] * Y[np.ix_(j, i)] + (X[np.ix_(j, i)] * Y[np.ix_(i, j)]).conj()
            mixed = X[np.ix_(i, i)] * Y[np.ix_(j, j)] + (X[np.ix_(j, j)] * Y[np.ix_(i, i)]).conj()
            constraints = (c[:, None] * (c * same + c.conj() * mixed)).real / 4
        cross = -self._by_block((c[:, None] * (Wu[i].conj() * Tu[j] + Tu[i].conj() * Wu[j])).real) / 2
        powers = self._by_block(self._by_block((W * inverse.T).real).T)
        return np.block([[constraints, cross], [cross.T, powers]])

    def progress(self) -> tuple[float, float, float]:
        """The primal objective with each user's shortfall made up, the dual objective, and Σ budget_l power_l."""
        problem, users, sides = self.problem, self.problem.b.size, self._apply(self.at.W)
        powers = -sides[self.level.size :]
        objective = make_up_shortfall(problem.b, problem.share, sides[:users], powers)
        y, z = self.multipliers
        return objective, float(y @ self.level / z.sum()), float(powers @ problem.budgets)


def solve(problem: Normalized, tolerance: float, clock: Stopwatch, certificate: Certificate) -> Relaxed:
    method, log = InteriorPoint(problem), []
    limit: Status | None = Status.ITERATION_LIMIT
    for _ in range(MAX_ITERATIONS):
        moved = method.step()
        objective, dual, watts = method.progress()
        log.append((objective, max(dual, certificate.bound), watts, abs(objective / dual - 1)))
        if objective <= dual * (1 + tolerance) or clock.expired():
            limit = None if objective <= dual * (1 + tolerance) else Status.TIME_LIMIT
            break
        if not moved:
            limit = STALLED
            break
    certificate.offer(*method.multipliers)
    return Relaxed(factorize(method.at.W), np.array(log), limit)


def relax(problem: Normalized, tolerance: float, clock: Stopwatch) -> tuple[Relaxed, Certificate]:
    certificate = Certificate(problem)
    return solve(problem, tolerance, clock, certificate), certificate
