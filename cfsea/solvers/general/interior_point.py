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
from cfsea.solution import OPTIMAL_GAP
from cfsea.solvers.common.iterations import BOUND, LOG_COLUMNS, VALUE
from cfsea.solvers.common.mehrotra import Mehrotra, Variables, factorize
from cfsea.solvers.common.outcome import STALLED, limit_after
from cfsea.solvers.general.certificate import Certificate
from cfsea.solvers.general.factored.streams import CAPPED
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.relaxed import GeneralSolution

_MAX_ITERATIONS = 100  # at one t
_MAX_TARGETS = 25  # values of t
_ACCURACY = 1 / 30  # of the tolerance, since scaling the solution to be feasible loses some
_HOPELESS_MARGIN = 0.05  # a dual objective below this shows t to be far too high
_ITERATIONS_BEFORE_DISPROVING = 8
# Where a cap and a target are both tight, no scaling repairs the method's rounding. So it aims a little inside.
_CAP_HEADROOM = 2e-7
_TARGET_HEADROOMS = (0.0, 1e-8, 1e-6)


def largest_cluster(form: GeneralForm) -> int:
    """Return the most antennas of any cluster. Each W_g is in its cluster's coordinates, padded to this size."""
    return max(cluster.antennas.size for cluster in form.clusters)


def _error_size(form: GeneralForm) -> int:
    """Return the size of the diagonal blocks of the error covariances."""
    errors = form.clusters[0].errors
    return 1 if errors is None else errors.shape[-1]


def fits(form: GeneralForm) -> bool:
    """Return whether the method's matrices stay within about a gigabyte, and a solve within minutes."""
    users = len(form.h)
    n = largest_cluster(form)
    size = _error_size(form)
    sets = 1 if len(form.clusters) == 1 else form.groups
    return form.groups * n * n * (n + users) <= 4e8 and sets * (n * size) ** 2 <= 2048**2 and users <= 1000


def _padded(form: GeneralForm) -> tuple[Complex, Complex, Complex]:
    """Return the channels, the errors, and each block's D_b in the errors' layout, all padded to the largest cluster.

    The first axis has an entry for each group, or a single one if all groups share their cluster.
    """
    users = len(form.h)
    n = largest_cluster(form)
    size = _error_size(form)
    clusters = form.clusters if len(form.clusters) == 1 else form.cluster_of
    h = np.zeros((len(clusters), users, n), complex)
    errors = np.zeros((len(clusters), users, n // size, size, size), complex)
    spread = np.zeros((len(clusters), form.blocks, n), complex)
    for index, cluster in enumerate(clusters):
        h[index, cluster.listeners, : cluster.antennas.size] = cluster.h
        if cluster.errors is not None:
            errors[index, :, : cluster.errors.shape[1]] = cluster.errors
        # The padding costs power too, so that it stays empty.
        spread[index, np.resize(cluster.antennas, n) * form.blocks // form.h.shape[1], np.arange(n)] = 1
    return h, errors, spread.reshape(len(clusters), form.blocks, -1, size, 1) * np.eye(size, dtype=complex)


class _MarginProgram(Mehrotra):
    """The program that maximises the margin s at one t.

    User k's F_k is coefficient_gk h_kg h_kg^H - C_kg for each group, and block b's F_b is -(D_b + penalty_g). All their
    block-diagonal parts are the rows of `_diagonals`. The users' rows are scaled to be of like size.
    """

    def __init__(self, form: GeneralForm, t: float, penalty: Complex | None) -> None:
        self._form = form
        self._h, errors, spread = _padded(form)
        sets, users, n = self._h.shape
        self._users = users
        self._penalty = penalty
        self._shape = errors.shape[2:]
        self.row_scale = t * form.targets / np.vecdot(form.h, form.h).real
        self.unit = 1 / self.row_scale.max()
        self._coefficients = np.where(form.own, 1 / (t * form.targets), -1.0) * self.row_scale
        user_multiplier = 2 / (self.unit * self.row_scale.sum())
        power_multiplier = 2 * users * user_multiplier  # which outweighs all users, so that the dual starts feasible

        # A row for each limit on the power: its share of each block's power, its coupling to s, its side, its
        # multiplier.
        blocks = form.blocks
        self._shares = np.eye(blocks)
        coupling = np.zeros(blocks)
        sides = -np.ones(blocks)
        multipliers = np.full(blocks, power_multiplier)
        if form.goal == CAPPED:
            total = form.budgets / form.budgets.sum()
            self._shares = np.vstack([self._shares, total])
            coupling = np.r_[np.full(blocks, self.unit * (1 - _CAP_HEADROOM)), 0.0]
            sides = np.r_[np.zeros(blocks), -1.0]
            multipliers = np.r_[np.full(blocks, 0.5 / (blocks * self.unit)), power_multiplier / total.min()]

        user_parts = (errors * self.row_scale[:, None, None, None]).reshape(sets, users, -1)
        self._diagonals = -np.concatenate([user_parts, self._shares @ spread.reshape(sets, blocks, -1)], axis=1)
        self._is_block = np.r_[np.zeros(users), np.ones(len(sides))]
        self.sides = np.r_[np.zeros(users), sides]
        self.coupling = np.r_[-self.row_scale * self.unit, coupling]
        multipliers = np.r_[np.full(users, user_multiplier), multipliers]
        S = -self._adjoint(multipliers)
        W = np.linalg.inv(S) * users * user_multiplier / (form.groups * n / blocks)
        self.at = Variables(W, np.ones(len(multipliers) + 1), S, np.r_[multipliers, -1 - multipliers @ self.coupling])

    def _per_set(self, subscripts: str, *arrays: Complex) -> Complex:
        """Evaluate an einsum whose result begins with g, and sum it over the groups if they share their cluster."""
        if len(self._h) > 1:
            return np.einsum(subscripts, *arrays)
        return np.einsum(subscripts.replace("->g", "->"), *arrays)[None]

    def _apply_plain(self, matrix: Complex) -> Real:
        """Return each <F_i, matrix> without the penalty."""
        count, size, _ = self._shape
        blocks = self._per_set("glalb->glba", matrix.reshape(-1, count, size, count, size))
        sides = (self._diagonals @ blocks.reshape(len(blocks), -1, 1)).real.sum(axis=(0, 2))
        sides[: self._users] += (self._coefficients * np.vecdot(self._h, self._h @ matrix.mT).real).sum(axis=0)
        return sides

    def _apply(self, matrix: Complex) -> Real:
        penalized = 0.0 if self._penalty is None else np.vdot(self._penalty, matrix).real
        return self._apply_plain(matrix) - penalized * self._is_block

    def _adjoint(self, multipliers: Real) -> Complex:
        weights = self._coefficients * multipliers[: self._users]
        total = (self._h.mT * weights[:, None]) @ self._h.conj()
        count, size, _ = self._shape
        index = np.arange(count * size).reshape(count, size)
        total[:, index[:, :, None], index[:, None, :]] += (multipliers @ self._diagonals).reshape(-1, *self._shape)
        return total if self._penalty is None else total - (multipliers @ self._is_block) * self._penalty

    def _schur(self, inverse: Complex) -> Real:
        h = self._h
        W = self.at.W
        users = self._users
        count, size, _ = self._shape
        coefficients = self._coefficients
        Wh = h @ W.mT
        Th = h @ inverse.mT

        # The block-diagonal parts with each other,
        split = (len(W), count, size, count, size)
        kernel = self._per_set("glbmc,gmdla->glabmcd", W.reshape(split), inverse.reshape(split))
        kernel = kernel.reshape(len(h), self._diagonals.shape[2], -1)
        schur = (self._diagonals @ kernel @ self._diagonals.mT).real.sum(axis=0)
        # with the users' parts of rank one,
        by_block = (len(W), users, count, size)
        left = (Wh.conj() * coefficients[..., None]).reshape(by_block)
        outer = self._per_set("gkla,gklb->gklab", left, Th.reshape(by_block)).reshape(len(h), users, -1)
        cross = (outer @ self._diagonals.mT).real.sum(axis=0)
        schur[:users] += cross
        schur[:, :users] += cross.T
        # and those parts with each other.
        products = ((h.conj() @ Wh.mT) * (h.conj() @ Th.mT).mT).real
        schur[:users, :users] += (coefficients[:, :, None] * coefficients[:, None] * products).sum(axis=0)

        if self._penalty is not None:
            middle = W @ self._penalty @ inverse
            mixed = np.outer(self._is_block, self._apply_plain((middle + middle.conj().mT) / 2))
            schur += np.vdot(self._penalty, middle).real * np.outer(self._is_block, self._is_block) - mixed - mixed.T
        return schur

    @property
    def multipliers(self) -> tuple[Real, Real]:
        """The users' λ and the blocks' z."""
        return self.at.dual[: self._users] * self.row_scale, self.at.dual[self._users : -1] @ self._shares

    @property
    def margin(self) -> float:
        return float(self.unit * self.at.slack[-1])

    def _is_feasible(self, accuracy: float) -> bool:
        W, slack, *_ = self.at
        if self._form.goal == CAPPED:
            return _to_solution(self._form, W).value < np.inf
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


def _penalized(form: GeneralForm, relaxed: GeneralSolution, penalty: Complex | None) -> tuple[float, Real]:
    """Return the value, with the penalty counted as power in every block, and each I_k at a feasible scale."""
    signal, leak = form.signal_and_leak(relaxed.rows, relaxed.owner)
    power = form.block_powers(relaxed.rows).sum(axis=0).max()
    if penalty is not None:
        for group, cluster in enumerate(form.cluster_of):
            own = relaxed.rows[np.ix_(relaxed.owner == group, cluster.antennas)]
            size = cluster.antennas.size
            power += np.vdot(own, own @ penalty[group, :size, :size].T).real
    if form.is_max_min:
        return float((form.targets * (leak + power) / np.maximum(signal, 1e-200)).max()), 1 + leak / power
    margin = (signal / form.targets - leak).min()
    if not margin > 0:
        return np.inf, 1 + leak
    return relaxed.value if form.goal == CAPPED else float(power / margin), 1 + leak / margin


def matched_beams(form: GeneralForm) -> GeneralSolution:
    """Return a start at which every user has a signal."""
    gains = np.vecdot(form.h, form.h).real
    rows, value = form.scaled(form.h * (np.sqrt(form.targets) / gains)[:, None], form.group)
    return GeneralSolution(rows, form.group, value)


def _to_solution(form: GeneralForm, matrices: Complex) -> GeneralSolution:
    """Factorise each group's matrix, and scale all to be feasible."""
    parts = []
    for cluster, members, matrix in zip(form.cluster_of, form.own, matrices, strict=True):
        own = factorize(matrix[: cluster.antennas.size, : cluster.antennas.size])
        columns = np.zeros((len(own), form.h.shape[1]), complex)
        columns[:, cluster.antennas] = own
        # For one user, the beam W h gives the same signal as W does, with no more power or interference.
        heard = form.h[members] @ columns.conj().T
        parts.append(heard @ columns / np.linalg.norm(heard) if len(heard) == 1 and heard.any() else columns)
    owner = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    rows, value = form.scaled(np.vstack(parts), owner)
    return GeneralSolution(rows, owner, value)


class _Runs:
    """Runs of the method at several t, and the best solution that they gave."""

    def __init__(
        self,
        form: GeneralForm,
        start: GeneralSolution,
        tolerance: float,
        clock: Stopwatch,
        certificate: Certificate,
        penalty: Complex | None,
    ) -> None:
        self.form = form
        self.tolerance = tolerance
        self.clock = clock
        self.certificate = certificate
        self.penalty = penalty
        self.best = start
        self.value = _penalized(form, start, penalty)[0]
        self.logs = [start.log]

    def is_proven(self, tolerance: float) -> bool:
        return self.best.value <= self.certificate.bound * (1 + tolerance)

    def run(self, t: float) -> tuple[float, float]:
        """Return the margin at t, and the steepness: how many percent of power one percent of t costs."""
        form = self.form
        certificate = self.certificate
        method = _MarginProgram(form, t, self.penalty)

        def give_up(iteration: int) -> bool:
            y, z = method.multipliers
            if form.is_max_min:
                return method.unit * z.sum() < _HOPELESS_MARGIN or self.clock.expired()
            may_disprove = self.penalty is None and iteration > _ITERATIONS_BEFORE_DISPROVING
            return self.clock.expired() or (may_disprove and certificate.disprove(y))

        iterations = method.solve(_ACCURACY * self.tolerance, give_up)
        found = _to_solution(form, method.at.W)
        value, interference = _penalized(form, found, self.penalty)
        if value <= self.value:
            self.best = found
            self.value = value
        y, z = method.multipliers
        steepness = max(float(y @ interference / y.sum()), 1.0)
        if self.penalty is None and not certificate.infeasible:
            certificate.offer(y, z, steepness, self.clock)
        self.logs.append(np.full((iterations, LOG_COLUMNS), np.nan))
        self.logs[-1][-1, [VALUE, BOUND]] = self.best.value, certificate.bound
        return method.margin, steepness

    def find_max_min_level(self) -> None:
        """Find the t whose margin is 1, by Newton's method within a bracket."""
        low = 1 / self.value
        high = np.inf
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
    form: GeneralForm,
    start: GeneralSolution,
    tolerance: float,
    clock: Stopwatch,
    certificate: Certificate,
    penalty: Complex | None = None,
) -> GeneralSolution:
    """Solve the relaxation, or return `start` if that is better. Only a call without a penalty improves the bound."""
    runs = _Runs(form, start, tolerance, clock, certificate, penalty)
    if form.is_max_min:
        runs.find_max_min_level()
    elif form.goal == CAPPED:
        runs.meet_targets_within_caps()
    else:
        runs.run(1.0)
    has_converged = penalty is not None or runs.is_proven(max(tolerance, OPTIMAL_GAP))
    limit = limit_after(clock, None if has_converged else STALLED)
    return replace(runs.best, log=np.concatenate(runs.logs), limit=limit)


def check_size(form: GeneralForm) -> None:
    """Refuse a problem that the method cannot hold."""
    if not fits(form):
        raise InputError(
            f"{form.groups} groups of this size are above the limit of the interior-point method. Use lowrank."
        )


def relax(form: GeneralForm, tolerance: float, clock: Stopwatch) -> tuple[GeneralSolution, Certificate]:
    """Solve the relaxation, as `cfsea.relax(method="interior_point")`."""
    check_size(form)
    certificate = Certificate(form)
    relaxed = matched_beams(form)
    if not certificate.disprove_by_a_pair():
        relaxed = solve(form, relaxed, tolerance, clock, certificate)
    return relaxed, certificate
