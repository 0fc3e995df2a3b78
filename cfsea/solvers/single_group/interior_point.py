"""A primal-dual interior-point method for the relaxation: slower than the others, but sure on degenerate problems.

Every constraint but the powers has the form Re(c u_i^H W u_j) ≥ β, so the Schur matrix comes from U^H W U and
U^H S⁻¹ U, and has one row per constraint.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.mehrotra import Mehrotra, Variables, factorize
from cfsea.solvers.common.outcome import STALLED, limit_after
from cfsea.solvers.single_group.certificate import Certificate
from cfsea.solvers.single_group.feasibility import make_up_shortfall
from cfsea.solvers.single_group.form import SingleGroupForm
from cfsea.solvers.single_group.relaxed import RelaxedSolution

MAX_ITERATIONS = 60


class Constraints(NamedTuple):
    """Re(phase u_first^H W u_second) ≥ level, one per entry."""

    first: Integers
    second: Integers
    phase: Complex
    level: Real


class InteriorPoint(Mehrotra):
    """The method for one relaxation. The users' own constraints come before any `extra` ones."""

    def __init__(self, form: SingleGroupForm, extra: Constraints | None = None) -> None:
        users, n = form.u.shape
        own = Constraints(np.arange(users), np.arange(users), np.ones(users, complex), form.b**2)
        joined = own if extra is None else Constraints._make(map(np.concatenate, zip(own, extra, strict=True)))
        self.form = form
        self.first, self.second, self.phase, self.level = joined
        self.sides = np.r_[self.level, np.zeros(form.blocks)]
        self.coupling = np.r_[np.zeros(self.level.size), np.ones(form.blocks)]
        # These multipliers are small enough that S starts safely positive definite.
        z = np.full(form.blocks, 0.5 / form.blocks)
        y = np.full(self.level.size, 0.5 * z[0] / self.level.size)
        slack = np.r_[np.full(y.size, 2.0), np.full(z.size, 2.0 * n / z.size), 4.0 * n / z.size]
        self.at = Variables(2 * np.eye(n, dtype=complex), slack, -self._adjoint(np.r_[y, z]), np.r_[y, z, 0.5])

    @property
    def multipliers(self) -> tuple[Real, Real]:
        """The constraints' multipliers y, and the blocks' z."""
        return self.at.dual[: self.level.size], self.at.dual[self.level.size : -1]

    def _by_block(self, values: Real) -> Real:
        return values.reshape(*values.shape[:-1], self.form.blocks, -1).sum(axis=-1)

    def _apply(self, matrix: Complex) -> Real:
        """Return the constraints' left sides at a Hermitian matrix, and then minus its block powers."""
        u = self.form.u
        products = np.einsum("mi,mi->m", (u.conj() @ matrix)[self.first], u[self.second])
        return np.r_[(self.phase * products).real, -self._by_block(matrix.diagonal().real)]

    def _adjoint(self, multipliers: Real) -> Complex:
        u = self.form.u
        count = self.level.size
        half = (u[self.second].T * (multipliers[:count] * self.phase / 2)) @ u[self.first].conj()
        return half + half.conj().T - np.diag(np.repeat(multipliers[count:], u.shape[1] // self.form.blocks))

    def _schur(self, inverse: Complex) -> Real:
        # Constraint m is Re(c_m u_i^H W u_j), with i = i[m] and j = j[m]. T is S⁻¹.
        u = self.form.u
        i = self.first
        j = self.second
        c = self.phase
        W = self.at.W
        Wu = u @ W.T
        Tu = u @ inverse.T
        X = u.conj() @ Wu.T
        Y = (u.conj() @ Tu.T).T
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
        """Return the value with each user's shortfall made up, the dual objective, and Σ_l budget_l power_l."""
        form = self.form
        sides = self._apply(self.at.W)
        powers = -sides[self.level.size :]
        objective = make_up_shortfall(form.b, form.share, sides[: form.b.size], powers)
        y, z = self.multipliers
        return objective, float(y @ self.level / z.sum()), float(powers @ form.budgets)


def solve(form: SingleGroupForm, tolerance: float, clock: Stopwatch, certificate: Certificate) -> RelaxedSolution:
    """Solve the relaxation, and offer its multipliers to `certificate`."""
    method = InteriorPoint(form)
    log = []
    limit: Status | None = Status.ITERATION_LIMIT
    for _ in range(MAX_ITERATIONS):
        moved = method.step()
        value, dual, watts = method.progress()
        log.append((value, max(dual, certificate.bound), watts, abs(value / dual - 1)))
        if value <= dual * (1 + tolerance):
            limit = None
            break
        if clock.expired() or not moved:
            limit = limit_after(clock, STALLED)
            break
    certificate.offer(*method.multipliers)
    return RelaxedSolution(factorize(method.at.W), np.array(log), limit)


def relax(form: SingleGroupForm, tolerance: float, clock: Stopwatch) -> tuple[RelaxedSolution, Certificate]:
    """Solve the relaxation, as `cfsea.relax(method="interior_point")`."""
    certificate = form.first_certificate()
    return solve(form, tolerance, clock, certificate), certificate
