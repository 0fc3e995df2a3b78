"""An interior-point method for the relaxation with interference: slow, but sure on degenerate problems.

It maximises the margin s in S_k / (t γ_k) - (I_k - 1) ≥ s under the budgets, which is always feasible. With t = 1 the
least power is 1 / s. Max-min fairness looks for the t at which s = 1.
Under caps, the total power is the one budget, and each block's power must be at most s. Then W / s is the solution.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.mehrotra import Mehrotra, Variables
from cfsea.solvers.common.outcome import STALLED, factorize
from cfsea.solvers.multigroup.factored.streams import CAPPED
from cfsea.solvers.multigroup.factors import Factors
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.proofs import Certificate

_MAX_ITERATIONS, _MAX_TARGETS = 100, 25
# Where a cap and a target are both tight, no scaling repairs the method's rounding. So it aims a little inside.
_CAP_HEADROOM = 2e-7
_TARGET_HEADROOMS = (0.0, 1e-8, 1e-6)


def largest_cluster(problem: Interfering) -> int:
    """Each W_g is in its cluster's coordinates, padded to this size."""
    return max(cluster.antennas.size for cluster in problem.clusters)


def _error_size(problem: Interfering) -> int:
    errors = problem.clusters[0].errors
    return 1 if errors is None else errors.shape[-1]


def fits(problem: Interfering) -> bool:
    """Whether the method's matrices stay within about a gigabyte, and a solve within minutes."""
    users, n, size = len(problem.h), largest_cluster(problem), _error_size(problem)
    sets = 1 if len(problem.clusters) == 1 else problem.groups
    return problem.groups * n * n * (n + users) <= 4e8 and sets * (n * size) ** 2 <= 2048**2 and users <= 1000


def _padded(problem: Interfering) -> tuple[Complex, Complex, Complex]:
    """The channels, the errors, and each block's D_b as an error is held. The first axis is for all groups or each."""
    users, n, size = len(problem.h), largest_cluster(problem), _error_size(problem)
    clusters = problem.clusters if len(problem.clusters) == 1 else problem.cluster_of
    h = np.zeros((len(clusters), users, n), complex)
    errors = np.zeros((len(clusters), users, n // size, size, size), complex)
    spread = np.zeros((len(clusters), problem.blocks, n), complex)
    for index, cluster in enumerate(clusters):
        h[index, cluster.listeners, : cluster.antennas.size] = cluster.h
        if cluster.errors is not None:
            errors[index, :, : cluster.errors.shape[1]] = cluster.errors
        # The padding costs power too, so that it stays empty.
        spread[index, np.resize(cluster.antennas, n) * problem.blocks // problem.h.shape[1], np.arange(n)] = 1
    return h, errors, spread.reshape(len(clusters), problem.blocks, -1, size, 1) * np.eye(size, dtype=complex)


class _Margin(Mehrotra):
    """F_k is coefficient_gk h_kg h_kg^H - C_kg for each group, and F_b is -(D_b + penalty_g)."""

    def __init__(self, problem: Interfering, t: float, penalty: Complex | None) -> None:
        self._problem = problem
        self._h, errors, spread = _padded(problem)
        sets, users, n = self._h.shape
        self._users, self._penalty, self._shape = users, penalty, errors.shape[2:]
        self.row_scale = t * problem.targets / np.vecdot(problem.h, problem.h).real
        self.unit = 1 / self.row_scale.max()
        self._coefficients = np.where(problem.own, 1 / (t * problem.targets), -1.0) * self.row_scale
        user_price = 2 / (self.unit * self.row_scale.sum())
        power_price = 2 * users * user_price  # which outweighs all users, so that the dual starts feasible

        # A row for each limit on the power: its share of each block's power, its coupling to s, its side, its price.
        blocks = problem.blocks
        self._shares = np.eye(blocks)
        coupling, sides, prices = np.zeros(blocks), -np.ones(blocks), np.full(blocks, power_price)
        if problem.goal == CAPPED:
            total = problem.budgets / problem.budgets.sum()
            self._shares = np.vstack([self._shares, total])
            coupling = np.r_[np.full(blocks, self.unit * (1 - _CAP_HEADROOM)), 0.0]
            sides = np.r_[np.zeros(blocks), -1.0]
            prices = np.r_[np.full(blocks, 0.5 / (blocks * self.unit)), power_price / total.min()]

        user_parts = (errors * self.row_scale[:, None, None, None]).reshape(sets, users, -1)
        self._diagonals = -np.concatenate([user_parts, self._shares @ spread.reshape(sets, blocks, -1)], axis=1)
        self._is_block = np.r_[np.zeros(users), np.ones(len(sides))]
        self.sides = np.r_[np.zeros(users), sides]
        self.coupling = np.r_[-self.row_scale * self.unit, coupling]
        prices = np.r_[np.full(users, user_price), prices]
        S = -self._adjoint(prices)
        W = np.linalg.inv(S) * users * user_price / (problem.groups * n / blocks)
        self.at = Variables(W, np.ones(len(prices) + 1), S, np.r_[prices, -1 - prices @ self.coupling])

    def _per_set(self, subscripts: str, *arrays: Complex) -> Complex:
        """An einsum whose result begins with g, summed over the groups if they share their errors."""
        if len(self._h) > 1:
            return np.einsum(subscripts, *arrays)
        return np.einsum(subscripts.replace("->g", "->"), *arrays)[None]

    def _apply_plain(self, matrix: Complex) -> Real:
        count, size, _ = self._shape
        blocks = self._per_set("glalb->glba", matrix.reshape(-1, count, size, count, size))
        sides = (self._diagonals @ blocks.reshape(len(blocks), -1, 1)).real.sum(axis=(0, 2))
        sides[: self._users] += (self._coefficients * np.vecdot(self._h, self._h @ matrix.mT).real).sum(axis=0)
        return sides

    def _apply(self, matrix: Complex) -> Real:
        penalized = 0.0 if self._penalty is None else np.vdot(self._penalty, matrix).real
        return self._apply_plain(matrix) - penalized * self._is_block

    def _adjoint(self, prices: Real) -> Complex:
        weights = self._coefficients * prices[: self._users]
        total = (self._h.mT * weights[:, None]) @ self._h.conj()
        count, size, _ = self._shape
        index = np.arange(count * size).reshape(count, size)
        total[:, index[:, :, None], index[:, None, :]] += (prices @ self._diagonals).reshape(-1, *self._shape)
        return total if self._penalty is None else total - (prices @ self._is_block) * self._penalty

    def _schur(self, inverse: Complex) -> Real:
        h, W, users, (count, size, _) = self._h, self.at.W, self._users, self._shape
        Wh, Th, c = h @ W.mT, h @ inverse.mT, self._coefficients
        left, right = (array.reshape(len(W), users, count, size) for array in (Wh.conj() * c[..., None], Th))
        outer = self._per_set("gkla,gklb->gklab", left, right).reshape(len(h), users, -1)
        cross = (outer @ self._diagonals.mT).real.sum(axis=0)
        split = (len(W), count, size, count, size)
        kernel = self._per_set("glbmc,gmdla->glabmcd", W.reshape(split), inverse.reshape(split))
        schur = (self._diagonals @ kernel.reshape(len(h), self._diagonals.shape[2], -1) @ self._diagonals.mT).real.sum(
            axis=0
        )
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
        return self.at.price[: self._users] * self.row_scale, self.at.price[self._users : -1] @ self._shares

    @property
    def margin(self) -> float:
        return float(self.unit * self.at.slack[-1])

    def _is_feasible(self, accuracy: float) -> bool:
        W, slack, *_ = self.at
        if self._problem.goal == CAPPED:
            return _factors(self._problem, W).value < np.inf
        sizes = slack[:-1] - self.coupling * slack[-1] + self._is_block
        return bool((np.abs(self.missing(W, slack)) < accuracy * sizes).all())

    def solve(self, accuracy: float, give_up: Callable[[int], bool]) -> int:
        """Iterate to this relative accuracy, and return the number of iterations."""
        for iteration in range(1, _MAX_ITERATIONS + 1):
            moved = self.step()
            has_converged = self.at.gap() < accuracy * self.at.slack[-1] and self._is_feasible(accuracy)
            if not moved or has_converged or give_up(iteration):
                break
        return iteration


def _penalized(problem: Interfering, factors: Factors, penalty: Complex | None) -> tuple[float, Real]:
    """The value, with the penalty counted as power in every block. Also each I_k, once it is scaled to be feasible."""
    rows, (signal, leak) = factors.rows, problem.signal_and_leak(factors.rows, factors.owner)
    power = problem.block_powers(rows).sum(axis=0).max()
    for group in range(problem.groups) if penalty is not None else ():
        mine = rows[np.ix_(factors.owner == group, problem.cluster_of[group].antennas)]
        power += np.vdot(mine, mine @ penalty[group, : mine.shape[1], : mine.shape[1]].T).real  # type: ignore[index]
    if problem.fair:
        return float((problem.targets * (leak + power) / np.maximum(signal, 1e-200)).max()), 1 + leak / power
    margin = (signal / problem.targets - leak).min()
    if not margin > 0:
        return np.inf, 1 + leak
    return factors.value if problem.goal == CAPPED else float(power / margin), 1 + leak / margin


def matched_beams(problem: Interfering) -> Factors:
    """A start at which every user has a signal."""
    gains = np.vecdot(problem.h, problem.h).real
    rows, value = problem.scaled(problem.h * (np.sqrt(problem.targets) / gains)[:, None], problem.group)
    return Factors(rows, problem.group, value, np.zeros((0, 4)))


def _factors(problem: Interfering, matrices: Complex) -> Factors:
    parts = []
    for cluster, members, matrix in zip(problem.cluster_of, problem.own, matrices, strict=True):
        own = factorize(matrix[: cluster.antennas.size, : cluster.antennas.size])
        columns = np.zeros((len(own), problem.h.shape[1]), complex)
        columns[:, cluster.antennas] = own
        # For one user, the beam W h gives the same signal as W does, with no more power or interference.
        heard = problem.h[members] @ columns.conj().T
        parts.append(heard @ columns / np.linalg.norm(heard) if len(heard) == 1 and heard.any() else columns)
    owner = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    rows, value = problem.scaled(np.vstack(parts), owner)
    return Factors(rows, owner, value, np.zeros((0, 4)))


class _Runs:
    """Runs of the method at several t, and the best factors that they gave."""

    def __init__(
        self,
        problem: Interfering,
        start: Factors,
        tolerance: float,
        clock: Stopwatch,
        certificate: Certificate,
        penalty: Complex | None,
    ) -> None:
        self.problem, self.tolerance, self.clock = problem, tolerance, clock
        self.certificate, self.penalty = certificate, penalty
        self.best = start
        self.value = _penalized(problem, start, penalty)[0]
        self.logs = [start.log]

    def is_proven(self, tolerance: float) -> bool:
        return self.best.value <= self.certificate.bound * (1 + tolerance)

    def run(self, t: float) -> tuple[float, float]:
        """Return the margin at t, and the steepness: how many percent of power one percent of t costs."""
        problem, certificate = self.problem, self.certificate
        method = _Margin(problem, t, self.penalty)

        def give_up(iteration: int) -> bool:
            y, z = method.multipliers
            if problem.fair:  # the dual objective shows t to be far too high
                return method.unit * z.sum() < 0.05 or self.clock.expired()
            return self.clock.expired() or (self.penalty is None and iteration > 8 and certificate.disprove(y))

        iterations = method.solve(self.tolerance / 30, give_up)
        found = _factors(problem, method.at.W)
        value, interference = _penalized(problem, found, self.penalty)
        if value <= self.value:
            self.best, self.value = found, value
        y, z = method.multipliers
        steepness = max(float(y @ interference / y.sum()), 1.0)
        if self.penalty is None and not certificate.infeasible:
            certificate.offer(y, z, steepness, self.clock)
        self.logs.append(np.full((iterations, 4), np.nan))
        self.logs[-1][-1, :2] = self.best.value, certificate.bound
        return method.margin, steepness

    def find_fair_level(self) -> None:
        """Find the t whose margin is 1, by Newton's method within a bracket."""
        low, high = 1 / self.value, np.inf
        t = np.sqrt(low) / np.sqrt(self.certificate.bound)
        if len(self.best.log):  # a start that another method has iterated on usually lacks only its proof
            t = low * (1 + self.tolerance / 2)
        for _ in range(_MAX_TARGETS):
            margin, steepness = self.run(t)
            low = max(low, 1 / self.value, t if margin > 1 else 0.0)
            high = min(high, 1 / self.certificate.bound, t if margin < 1 else np.inf)
            is_found = abs(margin - 1) < self.tolerance / 3 or not high > low * (1 + 1e-12)
            if is_found or self.is_proven(self.tolerance) or self.clock.expired():
                return
            newton = t * (1 + (margin - 1) / steepness)
            t = newton if low < newton < high and 0.1 < margin < 10 else np.sqrt(low) * np.sqrt(high)

    def meet_targets_within_caps(self) -> None:
        """Aim a little above the targets, if rounding leaves the method's solution just short of them."""
        for headroom in _TARGET_HEADROOMS:
            margin, _ = self.run(1 + headroom)
            caps_are_too_low = margin < 0.5  # any solution has a margin of at least 1
            if caps_are_too_low or self.is_proven(OPTIMAL_GAP) or self.clock.expired():
                return


def solve(
    problem: Interfering,
    start: Factors,
    tolerance: float,
    clock: Stopwatch,
    certificate: Certificate,
    penalty: Complex | None = None,
) -> Factors:
    """Solve the relaxation, or return `start` if that is better. Only a call without a penalty improves the bound."""
    runs = _Runs(problem, start, tolerance, clock, certificate, penalty)
    if problem.fair:
        runs.find_fair_level()
    elif problem.goal == CAPPED:
        runs.meet_targets_within_caps()
    else:
        runs.run(1.0)
    has_converged = penalty is not None or runs.is_proven(max(tolerance, OPTIMAL_GAP))
    limit = None if has_converged else STALLED
    return replace(runs.best, log=np.concatenate(runs.logs), limit=Status.TIME_LIMIT if clock.expired() else limit)


def check_size(problem: Interfering) -> None:
    if not fits(problem):
        raise InputError(
            f"{problem.groups} groups of this size are above the limit of the interior-point method. Use lowrank."
        )


def relax(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate]:
    check_size(problem)
    certificate, start = Certificate(problem), matched_beams(problem)
    return (
        start if certificate.disprove_by_a_pair() else solve(problem, start, tolerance, clock, certificate)
    ), certificate
