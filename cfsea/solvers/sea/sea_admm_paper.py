"""The paper's Algorithm 1 as printed: its units, its parameters and its stopping rule. Numbers are its equations.

The paper gives neither ζ nor a rank test. `zeta` (divided by the number of power constraints) and
`rank_threshold` are ours.
"""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import MaxMinFair, Problem, QoS, SumPower
from cfsea.solution import History, Round, Status
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Certificate, Outcome
from cfsea.solvers.common.rounding import repaired
from cfsea.solvers.sea.inner_admm import inner_admm

RHO = {MaxMinFair: 0.2, QoS: 0.2, SumPower: 1.0}
MU_SNR = {MaxMinFair: 5e6, QoS: 3e6, SumPower: 2e6}


@dataclass(frozen=True)
class Settings:
    rho: float | None = None
    mu_snr: float | None = None
    mu_power: float = 5.0
    eps_dual: float = 2e-5
    eps_prim: float = 7e-5
    inner_iterations: int = 50
    max_iterations: int = 1000
    zeta: float = 0.3
    rank_threshold: float = 1e-6
    max_rounds: int = 30

    def __post_init__(self) -> None:
        for name in ("rho", "mu_snr"):
            if getattr(self, name) is not None:
                checks.positive(name, getattr(self, name))
        for name in ("mu_power", "eps_dual", "eps_prim", "zeta", "rank_threshold"):
            checks.positive(name, getattr(self, name))
        for name in ("inner_iterations", "max_iterations", "max_rounds"):
            checks.integer(name, getattr(self, name), 1)


class _Admm:
    """Steps 1 to 5. The state carries over from one elimination round to the next."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        K, L, N = problem.h.shape
        kind = next(kind for kind in RHO if isinstance(problem, kind))
        self.problem, self.settings, self.K = problem, settings, K
        self.rho = settings.rho or RHO[kind]
        h = problem.h.reshape(K, L * N) / np.sqrt(problem.noise_power)[:, None]
        self.H = (h[:, :, None] * h[:, None, :].conj()).reshape(K, -1)
        # Sum power has no z to solve for: its one power term has the weight 1.
        self.p = problem.limits
        blocks = np.repeat(np.eye(self.p.size), L * N // self.p.size, axis=1)
        self.D = np.array([np.diag(block).ravel() for block in blocks], dtype=complex)
        powers = 0 if isinstance(problem, SumPower) else L
        self.mu = np.r_[np.full(K, float(settings.mu_snr or MU_SNR[kind])), np.full(powers, settings.mu_power)]
        self.v, self.t = np.zeros(K + powers), np.zeros(K + powers)
        total_budget = L if isinstance(problem, SumPower) else self.p.sum()
        self.S = np.zeros((L * N, L * N), complex)
        self.W_bar = total_budget / (self.rho * L * N) * np.eye(L * N, dtype=complex)

    @property
    def multipliers(self) -> tuple[Real, Real]:
        return self.v[: self.K], np.ones(1) if isinstance(self.problem, SumPower) else self.v[self.K :]

    def _dual_problem(self) -> tuple[Complex, Complex | float, Real, int, Real]:
        """The rows of the map x → H^H(y) - D^H(z), its fixed part, the linear cost, and where the simplex lies."""
        problem, K = self.problem, self.K
        if isinstance(problem, SumPower):
            return self.H, -self.D[0], -problem.snr_target, 0, np.ones(0)
        rows = np.vstack([self.H, -self.D])
        if isinstance(problem, MaxMinFair):
            return rows, 0.0, np.r_[np.zeros(K), self.p], 0, np.ones(K)  # (25)
        return rows, 0.0, np.r_[-problem.levels, np.zeros(self.p.size)], K, self.p.copy()  # (48)

    def solve(self, clock: Stopwatch, log: list[tuple[float, float, float]]) -> Status | None:
        settings, rho, shape = self.settings, self.rho, self.S.shape
        rows, fixed, cost, first, simplex = self._dual_problem()
        A = rows.view(float)  # real parts of complex inner products
        inverse = np.linalg.inv(rho * A @ A.T + np.diag(self.mu))
        for _ in range(int(settings.max_iterations)):
            r = (self.S + self.W_bar).ravel() + fixed
            c = cost + rho * (A @ r.view(float))
            inner_admm(inverse, c, self.mu, self.v, self.t, first, simplex, int(settings.inner_iterations))  # (49)
            X = -((self.v @ A).view(complex) + fixed).reshape(shape) - self.W_bar
            values, vectors = np.linalg.eigh(X)
            S = (vectors * np.maximum(values, 0)) @ vectors.conj().T  # (50), by (38)
            W_bar = S - X  # (51)
            trace = np.trace(W_bar).real
            dual_change = abs(trace - np.trace(self.W_bar).real) / max(trace, 1e-300)  # (39)
            primal_change = float(np.linalg.norm(S - self.S) / (np.linalg.norm(S) or 1e-300))  # (40)
            self.S, self.W_bar = S, W_bar
            log.append((self._objective(), rho * trace, max(dual_change, primal_change)))
            if dual_change < settings.eps_dual and primal_change < settings.eps_prim:
                return None
            if clock.expired():
                return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT

    def _objective(self) -> float:
        """The objective at W = ρW̄, which need not meet the constraints yet."""
        if isinstance(self.problem, MaxMinFair):
            return float(self.rho * (self.H.view(float) @ self.W_bar.ravel().view(float)).min())
        powers = self.rho * self.W_bar.diagonal().real.reshape(self.p.size, -1).sum(axis=1)
        return float((powers / self.p).max())


def _as_in_the_paper(problem: Problem) -> Problem:
    """Without weights, and with one AP for each budget."""
    if isinstance(problem, SumPower):
        return problem
    h = problem.h.reshape(len(problem.h), problem.limits.size, -1)
    if problem.has_targets:
        return QoS(h, problem.noise_power, problem.levels, problem.limits)
    return MaxMinFair(h, problem.noise_power * problem.levels, problem.limits)


def _serves_everyone(problem: Normalized, w: Complex) -> bool:
    return problem.value(problem.from_beamformer(w)) < 1e12


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    original = _as_in_the_paper(problem.posed)
    admm, certificate = _Admm(original, settings), Certificate(problem)
    log: list[tuple[float, float, float]] = []
    rounds: list[Round] = []
    limit = None
    while True:
        done = len(log)
        limit = admm.solve(clock, log) or limit
        if not rounds:
            y, z = admm.multipliers
            to_normalized = problem.to_multipliers(np.ones(y.size), np.ones(z.size))
            weights = problem.posed.levels / original.levels
            certificate.offer(y / weights / to_normalized.users, z * admm.p)
        values, vectors = np.linalg.eigh(admm.W_bar)
        rank = int((values > settings.rank_threshold * values[-1]).sum())
        collapsed = values[-1] <= 1e-12 * np.linalg.norm(admm.S)  # W is zero but for rounding, so it has no direction
        w = vectors[:, -1].reshape(original.h.shape[1:]) * (not collapsed)
        rounds.append(
            Round(len(log) - done, rank, float(problem.to_objective(problem.value(problem.from_beamformer(w)))))
        )
        if rank <= 1 or collapsed:  # step 7
            break
        if clock.expired() or len(rounds) >= settings.max_rounds:
            limit = Status.TIME_LIMIT if clock.expired() else Status.ITERATION_LIMIT
            break
        second = vectors[:, -2]
        admm.D += settings.zeta / len(admm.D) * np.outer(second, second.conj()).ravel()  # steps 8 and 9

    if not _serves_everyone(problem, w):
        # No scaling can help a user with no signal, and the answer has to be feasible.
        v = problem.from_beamformer(w)
        w = problem.to_beamformers(repaired(problem, v / (np.linalg.norm(v) or 1.0))[0])
    bound = float(problem.to_objective(certificate.bound))
    objective, total_power, residual = np.array(log).T
    index = np.repeat(np.arange(len(rounds)), [entry.iterations for entry in rounds])
    bounds = np.where(np.arange(len(log)) + 1 >= rounds[0].iterations, bound, np.nan)
    history = History(index, problem.posed.from_least(objective), bounds, total_power, residual, tuple(rounds))
    return Outcome(w, bound, problem.to_multipliers(certificate.y, certificate.z), history, limit)
