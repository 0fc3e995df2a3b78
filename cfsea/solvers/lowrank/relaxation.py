"""The relaxation as W = V V^H with few columns. It gets more of them, or a sturdier method, until its gap is proven."""

import functools
import math
from dataclasses import replace

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import OPTIMAL_GAP, Status
from cfsea.solvers.common import interior_point
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import LIMITS, STALLED, Certificate, Relaxed, factorize_rows
from cfsea.solvers.lowrank.factored import Data, mix_beams, solve_factored
from cfsea.solvers.lowrank.lbfgs import Pace
from cfsea.solvers.registry import Scope

BOUND_TOLERANCE = 5e-4
# Frequent updates under a weak penalty need a third fewer steps. Where they do not settle, the steady pace does.
QUICK = Pace(rho=1.3, growth=1.03, steps=3, overshoot=0.55)
STEADY = Pace(rho=6.0, growth=1.0, steps=8, overshoot=0.0)
UPDATES = 100
SINGLE_PRECISION_LIMIT = 3e-6


@functools.lru_cache(maxsize=8)
def phases(columns: int, users: int) -> Complex:
    """Fixed, so that the relaxation does not depend on a seed."""
    return np.exp(2j * np.pi * np.random.default_rng(columns).random((columns, users))) / np.sqrt(columns)


def beams(problem: Normalized, columns: int) -> Complex:
    mixed = np.empty((columns, problem.u.shape[1]), complex)
    mix_beams(problem.u, problem.b, phases(columns, problem.b.size), mixed)
    return mixed


def _fall_back(problem: Normalized, tolerance: float, clock: Stopwatch, certificate: Certificate, log: Real) -> Relaxed:
    return interior_point.solve(problem, tolerance, clock, certificate).after(log)


def _prices(problem: Normalized, certificate: Certificate) -> Real:
    """λ and z as the augmented Lagrangian has them, from the certificate's multipliers."""
    return problem.blocks * np.concatenate([certificate.y * problem.b, certificate.z])


def _suited(pace: Pace, blocks: int) -> Pace:
    return pace if blocks > 1 else pace._replace(rho=pace.rho / 2)


def first_attempt(users: int, blocks: int) -> tuple[int, Pace]:
    """Its number of columns, and its pace."""
    return WIDTH * (1 + users // 500), _suited(QUICK, blocks)


def solve(problem: Normalized, tolerance: float, clock: Stopwatch) -> tuple[Relaxed, Certificate, Real]:
    """Also return the prices, from which a local search starts."""
    (users, n), certificate = problem.u.shape, Certificate(problem)
    data = Data(problem.u, problem.b, problem.share, problem.budgets, certificate.y, certificate.z)
    (count, pace), log = first_attempt(users, problem.blocks), np.zeros((0, 4))
    columns, prices = beams(problem, count), np.zeros(users + problem.blocks)
    prices[users:] = 1
    # The fallback's cost grows as the cube of the size, so larger problems are worth more patience.
    for attempt in range(2 + (users + n) // 100):
        part = np.empty((UPDATES, 4))
        stop, updates, certificate.bound = solve_factored(
            data,
            columns,
            prices,
            pace,
            max(tolerance, SINGLE_PRECISION_LIMIT),
            clock.deadline,
            certificate.bound,
            part,
        )
        log = np.concatenate([log, part[:updates]]) if attempt else part[:updates]
        if not math.isfinite(log[-1, 0] + log[-1, 3]):
            # Too large for the fallback, it goes on from matched beams, and from the bound that it has.
            relaxed = Relaxed(factorize_rows(beams(problem, WIDTH)), log, STALLED)
            prices = _prices(problem, certificate)
            break
        relaxed = Relaxed(columns, log, LIMITS[stop])
        if relaxed.limit == Status.TIME_LIMIT or log[-1, 0] <= certificate.bound * (1 + tolerance):
            return relaxed, certificate, prices
        if relaxed.rank >= len(columns) - 1 and len(columns) ** 2 < users + problem.blocks:
            columns = np.vstack([columns, 0.05 * beams(problem, len(columns))])
        elif attempt and attempt % 2 == 0:
            pace = pace._replace(rho=2 * pace.rho)
        if not attempt:
            pace = _suited(STEADY, problem.blocks)
    if users <= Scope.max_users and n <= Scope.max_antennas:
        relaxed, prices = _fall_back(problem, tolerance, clock, certificate, log), _prices(problem, certificate)
    elif relaxed.limit is not STALLED and log[-1, 0] <= certificate.bound * (1 + OPTIMAL_GAP):
        relaxed = replace(relaxed, limit=None)
    return relaxed, certificate, prices


def relax(problem: Normalized, tolerance: float, clock: Stopwatch) -> tuple[Relaxed, Certificate]:
    return solve(problem, tolerance, clock)[:2]
