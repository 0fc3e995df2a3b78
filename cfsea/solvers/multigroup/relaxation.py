"""The relaxation with few columns per group. It gets sturdier settings and methods until its gap is proven."""

import functools
from dataclasses import replace

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.outcome import LIMITS
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME
from cfsea.solvers.multigroup import interior_point
from cfsea.solvers.multigroup.factored.beginning import begin
from cfsea.solvers.multigroup.factored.multipliers import Plan, optimize
from cfsea.solvers.multigroup.factored.streams import CAPPED, LEAST_LOAD
from cfsea.solvers.multigroup.factors import Factors
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.proofs import Certificate

QUICK = Plan(
    rho=4.0,
    growth=1.0,
    floor=0.05,
    scale=0.12,
    steps=5,
    renew_every=2,
    tolerance=0.0,
    to_beat=0.0,
    margin=0.0,
)
# Each attempt's plan and its updates. A higher penalty and floor calm the multipliers, which swing where
# interference outweighs the noise. A lower floor frees those that must become tiny, as between cells.
_ATTEMPTS = (
    (QUICK, 50),
    (QUICK._replace(rho=12.0, floor=0.2), 50),
    (QUICK._replace(rho=6.0, floor=0.2), 80),
    (QUICK._replace(rho=40.0, floor=0.5, steps=10), 60),
    (QUICK._replace(floor=0.005, steps=10, renew_every=1), 100),
)
# The prices of caps grow without limit toward the edge of feasibility. Only a growing penalty lets them get there.
_ATTEMPTS_WITH_CAPS = (
    (QUICK, 50),
    (QUICK._replace(rho=12.0, growth=1.06, steps=20, renew_every=1), 80),
    (QUICK._replace(rho=100.0, growth=1.04, floor=0.02, steps=60, renew_every=1), 100),
)
# A large problem first drops the columns that are this much weaker than their group's first, after so many updates.
_WEAK, _SCOUTING_UPDATES, _NARROW_UPDATES = 0.03, 8, 80
_EDGE_TOLERANCE = 1e-8  # for the proof that caps are too low by a hair


@functools.lru_cache(maxsize=8)
def _phases(columns: int, users: int) -> Complex:
    """Fixed, so that the relaxation does not depend on a seed."""
    return np.exp(2j * np.pi * np.random.default_rng(columns).random((columns, users)))


def first_beams(
    problem: Interfering, owner: Integers, clock: Stopwatch, phases: Complex | None = None
) -> tuple[Complex, Real]:
    """Regularised beams, and prices to start from. Groups without a column count as absent."""
    users, n = problem.h.shape
    rows, prices = np.zeros((len(owner), n), complex), np.empty(users + problem.blocks)
    begin(
        problem.streams, _phases(len(owner), users) if phases is None else phases, owner, rows, prices, clock.deadline
    )
    return rows, prices


def owners(problem: Interfering) -> Integers:
    """Each column's group. Some solution has Σ_g rank_g² at most the number of constraints."""
    sizes = np.diff(problem.streams.first)
    return np.repeat(np.arange(sizes.size), np.minimum(sizes, np.ceil(np.sqrt(sizes) + 0.5)).astype(int))


def _even_prices(problem: Interfering) -> Real:
    return np.r_[np.full(len(problem.h), 1 / len(problem.h)), np.full(problem.blocks, 1 / problem.blocks)]


def _prices(problem: Interfering, factors: Factors, certificate: Certificate) -> Real:
    """As the augmented Lagrangian has them, from the certificate's multipliers."""
    users = certificate.y * (1 + problem.signal_and_leak(factors.rows, factors.owner)[1])
    powers = problem.block_powers(factors.rows).sum(axis=0)
    blocks = certificate.z * powers
    if problem.goal == CAPPED:  # a cap's price is what a watt costs there beyond the cheapest
        watts = (certificate.z / problem.budgets).min() * problem.budgets * powers
        return np.r_[users, np.maximum(blocks - watts, 0)] / watts.sum()
    return np.r_[users, blocks] / (users if problem.fair else blocks).sum()


def _within_caps(problem: Interfering, tolerance: float, clock: Stopwatch, certificate: Certificate) -> Factors:
    """A solution of infinite value if there is none, and then a proof in `certificate` if the caps are too low."""
    factors, proof, _ = solve(replace(problem, goal=LEAST_LOAD), tolerance, clock)
    if proof.bound > 1 + 1e-9:
        certificate.rule_out(proof.y, proof.z)
    return replace(factors, value=problem.scaled(factors.rows, factors.owner)[1])


def _is_finite(*arrays: np.ndarray) -> bool:
    return all(np.isfinite(array).all() for array in arrays)


class _Progress:
    def __init__(self, problem: Interfering, tolerance: float, clock: Stopwatch) -> None:
        self.problem, self.tolerance, self.clock, self.owner = problem, tolerance, clock, owners(problem)
        self.rows, self.prices = first_beams(problem, self.owner, clock)
        self.certificate, self.duals, self.stop = Certificate(problem), np.empty(len(problem.h)), OUT_OF_ITERATIONS
        self.logs: list[Real] = []
        self.spare: Factors | None = None

    @property
    def has_ended(self) -> bool:
        return self.stop in (CONVERGED, OUT_OF_TIME)

    def advance(self, plan: Plan, updates: int) -> None:
        log, plan, proof = np.empty((updates, 4)), plan._replace(tolerance=self.tolerance), self.certificate.proof
        self.stop, done = optimize(
            self.problem.streams, plan, self.rows, self.owner, self.prices, self.duals, proof, log, self.clock.deadline
        )
        self.logs.append(log[:done])

    def try_few_columns(self) -> None:
        """Most solutions have about half the rank that `owners` allows for. If that fails, all columns come back."""
        plan = QUICK._replace(renew_every=2 * QUICK.renew_every)
        self.advance(plan, _SCOUTING_UPDATES)
        if self.stop != OUT_OF_ITERATIONS or not _is_finite(self.rows, self.prices):
            return
        scouted, prices = Factors(self.rows, self.owner, np.inf, self.logs[-1]), self.prices.copy()
        kept = scouted.eigenvalues >= _WEAK * scouted.eigenvalues[:, :1]
        self.rows, self.owner = scouted.orthogonal[kept], np.repeat(np.arange(len(kept)), kept.sum(axis=1))
        self.advance(plan, _NARROW_UPDATES)
        if not self.has_ended:
            self.rows, self.owner, self.prices = scouted.rows, scouted.owner, prices

    def try_each_plan(self) -> None:
        problem, certificate = self.problem, self.certificate
        for attempt, (plan, updates) in enumerate(_ATTEMPTS_WITH_CAPS if problem.goal == CAPPED else _ATTEMPTS):
            self.advance(plan, updates)
            if self.has_ended:
                return
            if not self.logs[-1][:, 0].min() < 1e3 * certificate.bound:
                if certificate.disprove(self.duals):
                    return
                if not attempt and not problem.fair and certificate.disprove_by_a_pair():
                    return
                if problem.goal == CAPPED and self.spare is None:
                    self.spare = _within_caps(problem, self.tolerance, self.clock, certificate)
            if certificate.infeasible or not np.isfinite(self.logs[-1][-1, 3]):
                return


def solve(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate, Real]:
    """Also return the prices, from which a local search starts."""
    progress = _Progress(problem, tolerance, clock)
    if problem.is_large and len(progress.owner) > 2 * problem.groups:
        progress.try_few_columns()
    if not progress.has_ended:
        progress.try_each_plan()
    certificate, prices, spare = progress.certificate, progress.prices, progress.spare
    limit = LIMITS.get(progress.stop, Status.ITERATION_LIMIT)
    rows, value = problem.scaled(progress.rows, progress.owner)
    factors = Factors(rows, progress.owner, value, np.concatenate(progress.logs), limit)
    if not _is_finite(rows, prices) or (problem.fair and value == np.inf):
        factors = replace(interior_point.matched_beams(problem), log=factors.log, limit=limit)
        prices = _even_prices(problem)
    if spare is not None and spare.value < factors.value:
        factors, prices = replace(spare, log=factors.log, limit=limit), _even_prices(problem)
    if limit is Status.ITERATION_LIMIT and not certificate.infeasible:
        if interior_point.fits(problem):
            factors = interior_point.solve(problem, factors, tolerance, clock, certificate)
            if problem.goal == CAPPED and factors.value == np.inf and not certificate.infeasible:
                _within_caps(problem, _EDGE_TOLERANCE, clock, certificate)
            prices = _prices(problem, factors, certificate)
        elif factors.value <= certificate.bound * (1 + OPTIMAL_GAP):
            factors = replace(factors, limit=None)
    return factors, certificate, prices


def relax(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate]:
    return solve(problem, tolerance, clock)[:2]
