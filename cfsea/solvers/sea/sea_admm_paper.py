"""The paper's Algorithm 1 as printed: its units, its parameters and its stopping rule. Numbers are its equations.

The paper gives neither ζ nor a rank test. `zeta` (divided by the number of power constraints) and
`rank_threshold` are ours.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import MaxMinFair, Problem, QoS, SumPower
from cfsea.solution import History, Round, Status
from cfsea.solvers.common.outcome import Outcome, limit_after
from cfsea.solvers.sea.inner_admm import inner_admm
from cfsea.solvers.single_group.certificate import Certificate
from cfsea.solvers.single_group.form import NO_SIGNAL, SingleGroupForm

# The paper's parameters, for each problem.
RHO = {MaxMinFair: 0.2, QoS: 0.2, SumPower: 1.0}
MU_SNR = {MaxMinFair: 5e6, QoS: 3e6, SumPower: 2e6}


@dataclass(frozen=True)
class Settings:
    """The settings of `sea_admm_paper`. Where `rho` or `mu_snr` is None, the problem gets the paper's value."""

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


class _DualProgram(NamedTuple):
    """The quadratic program in x = (y, z) that each ADMM iteration solves."""

    rows: Complex
    """The map x → H^H(y) - D^H(z), with a flattened matrix in each row."""
    fixed: Complex | float
    """What is added to that map's value."""
    cost: Real
    simplex_start: int
    simplex_weights: Real


class _Admm:
    """Steps 1 to 5 of Algorithm 1. The state carries over from one round of elimination to the next."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        K, L, N = problem.h.shape
        kind = next(kind for kind in RHO if isinstance(problem, kind))
        self.problem = problem
        self.settings = settings
        self.K = K
        self.rho = settings.rho or RHO[kind]
        h = problem.h.reshape(K, L * N) / np.sqrt(problem.noise_power)[:, None]
        self.H = (h[:, :, None] * h[:, None, :].conj()).reshape(K, -1)
        self.p = problem.limits
        blocks = np.repeat(np.eye(self.p.size), L * N // self.p.size, axis=1)
        self.D = np.array([np.diag(block).ravel() for block in blocks], dtype=complex)
        z_size = 0 if kind is SumPower else L  # sum power has one power term, with the fixed weight 1
        self.mu = np.r_[np.full(K, float(settings.mu_snr or MU_SNR[kind])), np.full(z_size, settings.mu_power)]

        # Step 1
        self.v = np.zeros(K + z_size)
        self.t = np.zeros(K + z_size)
        self.S = np.zeros((L * N, L * N), complex)
        total_budget = L if kind is SumPower else self.p.sum()
        self.W_bar = total_budget / (self.rho * L * N) * np.eye(L * N, dtype=complex)

    @property
    def multipliers(self) -> tuple[Real, Real]:
        """The current y and z."""
        return self.v[: self.K], np.ones(1) if isinstance(self.problem, SumPower) else self.v[self.K :]

    def _dual_program(self) -> _DualProgram:
        problem = self.problem
        if isinstance(problem, SumPower):
            return _DualProgram(self.H, -self.D[0], -problem.levels, 0, np.ones(0))
        rows = np.vstack([self.H, -self.D])
        if isinstance(problem, MaxMinFair):
            return _DualProgram(rows, 0.0, np.r_[np.zeros(self.K), self.p], 0, np.ones(self.K))  # (25)
        return _DualProgram(rows, 0.0, np.r_[-problem.levels, np.zeros(self.p.size)], self.K, self.p.copy())  # (48)

    def solve(self, clock: Stopwatch, log: list[tuple[float, float, float]]) -> Status | None:
        """Iterate to the paper's stopping rule, append to `log`, and return the limit that stopped it, if any."""
        settings = self.settings
        rho = self.rho
        rows, fixed, cost, first, simplex = self._dual_program()
        A = rows.view(float)  # its products are the real parts of complex inner products
        inverse = np.linalg.inv(rho * A @ A.T + np.diag(self.mu))
        for _ in range(int(settings.max_iterations)):
            r = (self.S + self.W_bar).ravel() + fixed
            c = cost + rho * (A @ r.view(float))
            inner_admm(inverse, c, self.mu, self.v, self.t, first, simplex, int(settings.inner_iterations))  # (49)
            X = -((self.v @ A).view(complex) + fixed).reshape(self.S.shape) - self.W_bar
            values, vectors = np.linalg.eigh(X)
            S = (vectors * np.maximum(values, 0)) @ vectors.conj().T  # (50), by (38)
            W_bar = S - X  # (51)

            trace = np.trace(W_bar).real
            dual_change = abs(trace - np.trace(self.W_bar).real) / max(trace, 1e-300)  # (39)
            primal_change = float(np.linalg.norm(S - self.S) / (np.linalg.norm(S) or 1e-300))  # (40)
            self.S = S
            self.W_bar = W_bar
            log.append((self._objective(), rho * trace, max(dual_change, primal_change)))
            if dual_change < settings.eps_dual and primal_change < settings.eps_prim:
                return None
            if clock.expired():
                return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT

    def _objective(self) -> float:
        """Return the objective at W = ρW̄, which need not meet the constraints yet."""
        if isinstance(self.problem, MaxMinFair):
            return float(self.rho * (self.H.view(float) @ self.W_bar.ravel().view(float)).min())
        powers = self.rho * self.W_bar.diagonal().real.reshape(self.p.size, -1).sum(axis=1)
        return float((powers / self.p).max())


def _as_in_the_paper(problem: Problem) -> Problem:
    """Return an equal problem that has no weights, and one AP for each budget."""
    if isinstance(problem, SumPower):
        return problem
    h = problem.h.reshape(len(problem.h), problem.limits.size, -1)
    if problem.has_targets:
        return QoS(h, problem.noise_power, problem.levels, problem.limits)
    return MaxMinFair(h, problem.noise_power * problem.levels, problem.limits)


def _certificate(form: SingleGroupForm, admm: _Admm) -> Certificate:
    """Return the proof that follows from the multipliers of a relaxation without a penalty."""
    y, z = admm.multipliers
    weights = form.problem.levels / admm.problem.levels
    users_units = form.to_multipliers(np.ones(y.size), np.ones(z.size)).users
    certificate = form.first_certificate()
    certificate.offer(y / weights / users_units, z * admm.p)
    return certificate


def run(form: SingleGroupForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem by Algorithm 1. `form` serves only to score the rounds and to prove the bound."""
    admm = _Admm(_as_in_the_paper(form.problem), settings)
    log: list[tuple[float, float, float]] = []
    rounds: list[Round] = []
    limit = None
    while True:
        done = len(log)
        limit = admm.solve(clock, log) or limit  # steps 2 to 5
        if not rounds:
            certificate = _certificate(form, admm)
        values, vectors = np.linalg.eigh(admm.W_bar)
        rank = int((values > settings.rank_threshold * values[-1]).sum())
        is_zero = values[-1] <= 1e-12 * np.linalg.norm(admm.S)  # but for rounding, so that W has no direction
        w = np.zeros(len(values), complex) if is_zero else vectors[:, -1]
        v = form.from_beamformer(w)
        rounds.append(Round(len(log) - done, rank, float(form.to_objective(form.value(v)))))
        if rank <= 1 or is_zero:  # step 7
            break
        if clock.expired() or len(rounds) >= settings.max_rounds:
            limit = limit_after(clock, Status.ITERATION_LIMIT)
            break
        second = vectors[:, -2]
        admm.D += settings.zeta / len(admm.D) * np.outer(second, second.conj()).ravel()  # steps 8 and 9

    if not form.value(v) < NO_SIGNAL:  # no scaling can help such a user, and the answer has to be feasible
        w = form.to_beamformers(form.repaired(v / (np.linalg.norm(v) or 1.0))[0])
    bound = float(form.to_objective(certificate.bound))
    objective, total_power, residual = np.array(log).T
    history = History(
        round=np.repeat(np.arange(len(rounds)), [each.iterations for each in rounds]),
        objective=form.problem.from_least(objective),
        bound=np.where(np.arange(len(log)) + 1 >= rounds[0].iterations, bound, np.nan),
        total_power=total_power,
        residual=residual,
        rounds=tuple(rounds),
    )
    return Outcome(w, bound, form.to_multipliers(certificate.y, certificate.z), history, limit)
