"""An interior-point method for the relaxation with interference: slow, but sure on degenerate problems.

It maximises the margin s in S_k / (t γ_k) - (I_k - 1) ≥ noise_k + s weight_k under the budgets, which is always
feasible. With t = 1, no noise and unit weights, the least power is 1 / s. Max-min fairness repeats it, with t and the
weights from the last solution, which is Dinkelbach's method as Crouzeix, Ferland and Schaible extended it.
"""

from dataclasses import replace

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.mehrotra import Mehrotra, Variables
from cfsea.solvers.common.outcome import STALLED, factorize
from cfsea.solvers.multigroup.factors import Factors
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.proofs import Certificate

_MAX_ITERATIONS, _MAX_TARGETS = 100, 25


def fits(problem: Interfering) -> bool:
    """Whether its matrices stay within about a gigabyte, and a solve within minutes."""
    (users, n), size = problem.h.shape, 1 if problem.errors is None else problem.errors.shape[-1]
    return problem.groups * n * n * (n + users) <= 4e8 and n * size <= 2048 and users <= 1000


class _Margin(Mehrotra):
    """F_k is coefficient_gk h_k h_k^H - C_k for each group, and F_b is -(D_b + penalty_g)."""

    def __init__(self, problem: Interfering, t: float, noise: Real, weights: Real, penalty: Complex | None) -> None:
        (users, n), blocks, groups = problem.h.shape, problem.blocks, problem.groups
        gains = np.vecdot(problem.h, problem.h).real
        self.row_scale = t * problem.targets / gains
        self._h, self._penalty = problem.h, penalty
        self._coefficients = np.where(problem.own, 1 / (t * problem.targets), -1.0) * self.row_scale
        errors = np.zeros((users, n, 1, 1)) if problem.errors is None else problem.errors
        spread = np.repeat(np.eye(blocks), n // blocks, axis=1).reshape(blocks, *errors.shape[1:3], 1)
        self._shape = errors.shape[1:]
        parts = [errors * self.row_scale[:, None, None, None], spread * np.eye(errors.shape[-1])]
        self._diagonals = -np.concatenate(parts).reshape(users + blocks, -1)
        self._is_block = np.r_[np.zeros(users), np.ones(blocks)]
        self.unit = 1 / (weights * self.row_scale).max()
        self.sides = np.r_[noise * self.row_scale, -np.ones(blocks)]
        self.coupling = np.r_[-weights * self.row_scale * self.unit, np.zeros(blocks)]
        y = np.full(users, -2 / self.coupling.sum())
        prices = np.r_[y, np.full(blocks, 2 * y.sum())]
        S = -self._adjoint(prices)
        W = np.linalg.inv(S) * y.sum() / (groups * n / blocks)
        self.at = Variables(W, np.r_[np.ones(users + blocks), 1.0], S, np.r_[prices, 1.0])

    def _blocks_of(self, matrices: Complex) -> Complex:
        count, size, _ = self._shape
        return np.einsum("glalb->lba", matrices.reshape(-1, count, size, count, size)).ravel()

    def _apply_plain(self, matrix: Complex) -> Real:
        sides = (self._diagonals @ self._blocks_of(matrix)).real
        sides[: len(self._h)] += (self._coefficients * np.vecdot(self._h, self._h @ matrix.mT).real).sum(axis=0)
        return sides

    def _apply(self, matrix: Complex) -> Real:
        penalized = 0.0 if self._penalty is None else np.vdot(self._penalty, matrix).real
        return self._apply_plain(matrix) - penalized * self._is_block

    def _adjoint(self, prices: Real) -> Complex:
        weights = self._coefficients * prices[: len(self._h)]
        total = (self._h.T * weights[:, None]) @ self._h.conj()
        count, size, _ = self._shape
        index = np.arange(count * size).reshape(count, size)
        total[:, index[:, :, None], index[:, None, :]] += (prices @ self._diagonals).reshape(self._shape)
        return total if self._penalty is None else total - (prices @ self._is_block) * self._penalty

    def _schur(self, inverse: Complex) -> Real:
        h, W, users, (count, size, _) = self._h, self.at.W, len(self._h), self._shape
        Wh, Th, c = h @ W.mT, h @ inverse.mT, self._coefficients
        left, right = (array.reshape(len(W), users, count, size) for array in (Wh.conj() * c[..., None], Th))
        cross = (np.einsum("gkla,gklb->klab", left, right).reshape(users, -1) @ self._diagonals.T).real
        split = (len(W), count, size, count, size)
        kernel = np.einsum("glbmc,gmdla->labmcd", W.reshape(split), inverse.reshape(split))
        schur = (self._diagonals @ kernel.reshape(self._diagonals.shape[1], -1) @ self._diagonals.T).real
        schur[:users] += cross
        schur[:, :users] += cross.T
        schur[:users, :users] += (c[:, :, None] * c[:, None] * ((h.conj() @ Wh.mT) * (h.conj() @ Th.mT).mT).real).sum(
            axis=0
        )
        if self._penalty is not None:
            middle = W @ self._penalty @ inverse
            mixed = np.outer(self._is_block, self._apply_plain((middle + middle.conj().mT) / 2))
            schur += np.vdot(self._penalty, middle).real * np.outer(self._is_block, self._is_block) - mixed - mixed.T
        return schur

    @property
    def multipliers(self) -> tuple[Real, Real]:
        return self.at.price[: len(self._h)] * self.row_scale, self.at.price[len(self._h) : -1].copy()

    def solve(self, accuracy: float, clock: Stopwatch, certificate: Certificate | None) -> int:
        """Return the number of iterations. With a `certificate`, stop as soon as the targets are ruled out."""
        for iteration in range(1, _MAX_ITERATIONS + 1):
            moved, (W, slack, *_) = self.step(), self.at
            missing = np.abs(self._apply(W) + self.coupling * slack[-1] - slack[:-1] - self.sides)
            if (
                self.at.gap() < accuracy * slack[-1]
                and (missing < accuracy * (slack[:-1] - self.coupling * slack[-1] + self._is_block)).all()
            ):
                break
            if (
                not moved
                or clock.expired()
                or (certificate and iteration > 8 and certificate.disprove(self.multipliers[0]))
            ):
                break
        return iteration


def _penalized(problem: Interfering, factors: Factors, penalty: Complex | None) -> tuple[float, Real]:
    """The value, with the penalty counted as power in every block. Also each I_k, once it is scaled to be feasible."""
    rows, (signal, leak) = factors.rows, problem.signal_and_leak(factors.rows, factors.owner)
    power = problem.block_powers(rows).sum(axis=0).max()
    for group in range(problem.groups) if penalty is not None else ():
        mine = rows[factors.owner == group]
        power += np.vdot(mine, mine @ penalty[group].T).real  # type: ignore[index]
    if problem.fair:
        return float((problem.targets * (leak + power) / np.maximum(signal, 1e-200)).max()), 1 + leak / power
    margin = (signal / problem.targets - leak).min()
    return (float(power / margin), 1 + leak / margin) if margin > 0 else (np.inf, 1 + leak)


def matched_beams(problem: Interfering) -> Factors:
    """A start at which every user has a signal."""
    gains = np.vecdot(problem.h, problem.h).real
    rows, value = problem.scaled(problem.h * (np.sqrt(problem.targets) / gains)[:, None], problem.group)
    return Factors(rows, problem.group, value, np.zeros((0, 4)))


def solve(
    problem: Interfering,
    start: Factors,
    tolerance: float,
    clock: Stopwatch,
    certificate: Certificate,
    penalty: Complex | None = None,
) -> Factors:
    """Only a call without a penalty improves the certificate."""
    best, logs, users = start, [start.log], len(problem.h)
    value, interference = _penalized(problem, start, penalty)
    for _ in range(_MAX_TARGETS if problem.fair else 1):
        margins = (
            (1 / value, 1 - interference, interference) if problem.fair else (1.0, np.zeros(users), np.ones(users))
        )
        method = _Margin(problem, *margins, penalty)
        iterations = method.solve(tolerance / 30, clock, None if problem.fair or penalty is not None else certificate)
        parts = [factorize(W) for W in method.at.W]
        owner = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        rows, plain_value = problem.scaled(np.vstack(parts), owner)
        found, last_value = Factors(rows, owner, plain_value, start.log), value
        if (rating := _penalized(problem, found, penalty))[0] <= value:
            best, (value, interference) = found, rating
        if penalty is None and not certificate.infeasible:
            y, z = method.multipliers
            certificate.offer(y, z, max(float(y @ interference / y.sum()), 1.0))
        logs.append(np.full((iterations, 4), np.nan))
        logs[-1][-1, :2] = best.value, certificate.bound
        proven = best.value <= certificate.bound * (1 + tolerance)
        if proven or clock.expired() or not value < last_value * (1 - tolerance / (30 if penalty is None else 1)):
            break
    ended = proven or penalty is not None or best.value <= certificate.bound * (1 + OPTIMAL_GAP)
    return replace(
        best, log=np.concatenate(logs), limit=Status.TIME_LIMIT if clock.expired() else None if ended else STALLED
    )


def relax(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate]:
    if not fits(problem):
        raise InputError(
            f"{problem.groups} groups of this size are above the limit of the interior-point method. Use lowrank."
        )
    certificate, start = Certificate(problem), matched_beams(problem)
    return (
        start if certificate.disprove_by_a_pair() else solve(problem, start, tolerance, clock, certificate)
    ), certificate
