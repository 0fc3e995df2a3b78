"""The relaxation with few columns per group. It gets sturdier settings and methods until its gap is proven."""

import functools
from dataclasses import replace

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.outcome import LIMITS
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_TIME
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
# Each attempt's plan and its updates. A higher floor calms the multipliers, and more steps let each update settle.
_ATTEMPTS = (
    (QUICK, 80),
    (QUICK._replace(rho=6.0, floor=0.2), 80),
    (QUICK._replace(floor=0.02, steps=15, renew_every=1), 100),
    (QUICK._replace(rho=12.0, floor=0.1, steps=30, renew_every=1), 100),
)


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
    blocks = certificate.z * problem.block_powers(factors.rows).sum(axis=0)
    return np.r_[users, blocks] / (users if problem.fair else blocks).sum()


def least_load(problem: Interfering) -> Interfering:
    """A problem with caps, as the question whether they can be kept."""
    return replace(problem, goal=LEAST_LOAD)


def _within_caps(problem: Interfering, tolerance: float, clock: Stopwatch, certificate: Certificate) -> Factors:
    """A solution of infinite value if there is none, and then a proof in `certificate` if the caps are too low."""
    factors, proof, _ = solve(least_load(problem), tolerance, clock)
    if proof.bound > 1 + 1e-9:
        certificate.rule_out(proof.y, proof.z)
    return replace(factors, value=problem.scaled(factors.rows, factors.owner)[1])


def _is_finite(*arrays: np.ndarray) -> bool:
    return all(np.isfinite(array).all() for array in arrays)


def solve(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate, Real]:
    """Also return the prices, from which a local search starts."""
    certificate, duals, logs, owner = Certificate(problem), np.empty(len(problem.h)), [], owners(problem)
    (rows, prices), spare = first_beams(problem, owner, clock), None
    for attempt, (plan, updates) in enumerate(_ATTEMPTS):
        log, plan = np.empty((updates, 4)), plan._replace(tolerance=tolerance)
        stop, done = optimize(problem.streams, plan, rows, owner, prices, duals, certificate.proof, log, clock.deadline)
        logs.append(log[:done])
        if stop in (CONVERGED, OUT_OF_TIME):
            break
        if not logs[-1][:, 0].min() < 1e3 * certificate.bound:
            if certificate.disprove(duals) or (not attempt and not problem.fair and certificate.disprove_by_a_pair()):
                break
            if problem.goal == CAPPED and spare is None:
                spare = _within_caps(problem, tolerance, clock, certificate)
        if certificate.infeasible or not np.isfinite(log[done - 1, 3]):
            break
    limit = LIMITS.get(stop, Status.ITERATION_LIMIT)
    rows, value = problem.scaled(rows, owner)
    factors = Factors(rows, owner, value, np.concatenate(logs), limit)
    if not _is_finite(rows, prices) or (problem.fair and value == np.inf):
        factors = replace(interior_point.matched_beams(problem), log=factors.log, limit=limit)
        prices = _even_prices(problem)
    if spare is not None and spare.value < factors.value:
        factors, prices = replace(spare, log=factors.log, limit=limit), _even_prices(problem)
    if limit is Status.ITERATION_LIMIT and not certificate.infeasible:
        if interior_point.fits(problem):
            factors = interior_point.solve(problem, factors, tolerance, clock, certificate)
            prices = _prices(problem, factors, certificate)
        elif factors.value <= certificate.bound * (1 + OPTIMAL_GAP):
            factors = replace(factors, limit=None)
    return factors, certificate, prices


def relax(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate]:
    return solve(problem, tolerance, clock)[:2]
