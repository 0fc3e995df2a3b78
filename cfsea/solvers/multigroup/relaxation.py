"""The relaxation with few columns per group. It gets sturdier settings and methods until its gap is proven."""

import functools
from dataclasses import replace

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_TIME
from cfsea.solvers.multigroup import interior_point
from cfsea.solvers.multigroup.factored.multipliers import Plan, begin, optimize
from cfsea.solvers.multigroup.factored.planes import from_planes, to_planes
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
def _phases(columns: int, users: int) -> Real:
    """Fixed, so that the relaxation does not depend on a seed."""
    return to_planes(np.exp(2j * np.pi * np.random.default_rng(columns).random((columns, users))))


def first_beams(problem: Interfering, owner: Integers, clock: Stopwatch) -> tuple[Real, Real]:
    """Regularised beams in planes, and prices to start from."""
    streams, users = problem.streams, len(problem.h)
    v, prices = np.empty((len(owner), streams.backward.shape[1])), np.empty(users + problem.blocks)
    begin(streams, _phases(len(owner), users), owner, v, prices, clock.deadline)
    return v, prices


def _owners(problem: Interfering, spare: float) -> Integers:
    """Some solution has Σ_g rank_g² at most the number of constraints."""
    sizes = np.diff(problem.streams.first)
    return np.repeat(np.arange(sizes.size), np.minimum(sizes, np.ceil(np.sqrt(sizes) + spare)).astype(int))


def _even_prices(problem: Interfering) -> Real:
    return np.r_[np.full(len(problem.h), 1 / len(problem.h)), np.full(problem.blocks, 1 / problem.blocks)]


def _prices(problem: Interfering, factors: Factors, certificate: Certificate) -> Real:
    """As the augmented Lagrangian has them, from the certificate's multipliers."""
    users = certificate.y * (1 + problem.signal_and_leak(factors.rows, factors.owner)[1])
    blocks = certificate.z * problem.block_powers(factors.rows).sum(axis=0)
    return np.r_[users, blocks] / (users if problem.fair else blocks).sum()


def solve(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate, Real]:
    """Also return the prices, from which a local search starts."""
    certificate, duals, logs = Certificate(problem), np.empty(len(problem.h)), []
    owner, n = _owners(problem, 0.5), problem.h.shape[1]
    v, prices = first_beams(problem, owner, clock)
    for attempt, (plan, updates) in enumerate(_ATTEMPTS):
        log, plan = np.empty((updates, 4)), plan._replace(tolerance=tolerance)
        stop, done = optimize(problem.streams, plan, v, owner, prices, duals, certificate.proof, log, clock.deadline)
        logs.append(log[:done])
        value = float(logs[-1][:, 0].min())
        if stop in (CONVERGED, OUT_OF_TIME) or not np.isfinite(logs[-1][-1, 3]):
            break
        if not value < 1e3 * certificate.bound and (
            certificate.disprove(duals) or (not attempt and not problem.fair and certificate.disprove_by_a_pair())
        ):
            break
    limit = None if stop == CONVERGED else Status.TIME_LIMIT if stop == OUT_OF_TIME else Status.ITERATION_LIMIT
    rows, value = problem.scaled(from_planes(v, n), owner)
    factors = Factors(rows, owner, value, np.concatenate(logs), limit)
    if not (np.isfinite(rows).all() and np.isfinite(prices).all()) or (problem.fair and value == np.inf):
        factors, prices = (
            replace(interior_point.matched_beams(problem), log=factors.log, limit=limit),
            _even_prices(problem),
        )
    if limit is Status.ITERATION_LIMIT and not certificate.infeasible:
        if interior_point.fits(problem):
            factors = interior_point.solve(problem, factors, tolerance, clock, certificate)
            prices = _prices(problem, factors, certificate)
        elif value <= certificate.bound * (1 + OPTIMAL_GAP):
            factors = replace(factors, limit=None)
    return factors, certificate, prices


def relax(problem: Interfering, tolerance: float, clock: Stopwatch) -> tuple[Factors, Certificate]:
    return solve(problem, tolerance, clock)[:2]
