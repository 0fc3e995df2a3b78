"""`relax`: the semidefinite relaxation alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfsea import checks, scoring
from cfsea.arrays import Complex
from cfsea.numerics.notice import NOTICE
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.numerics.workers import aside
from cfsea.problems import Problem, checked_problem
from cfsea.problems.active import active
from cfsea.solution import History, Multipliers, Relaxation, Status
from cfsea.solvers import registry
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Relaxed, Stage, to_history
from cfsea.solvers.common.rounding import feasible_rows
from cfsea.solvers.traits import ONE_GROUP, Traits

_MAX_ENTRIES, _BRIEF_ENTRIES = 2**27, 10_000


@dataclass(frozen=True, eq=False)
class Factored:
    """A `Relaxation` with the factors of W in its place, which stay small in a large network."""

    beams: Complex
    """(G, columns, L, N)"""
    objective: float
    bound: float
    rank: int
    status: Status
    runtime: float
    multipliers: Multipliers | None
    history: History
    cpu_time: float


def _one_group(problem: Normalized, relaxed: Relaxed) -> tuple[Complex, float, int]:
    """The factor of W, its objective and its rank."""
    finite = np.isfinite(relaxed.factor).all(axis=1)
    rows = feasible_rows(problem, relaxed.factor[finite])
    value = float(problem.block_powers(rows).sum(axis=0).max())
    beams = problem.to_beamformers(rows)
    if not problem.posed.has_targets:
        beams /= np.sqrt(problem.need * value)
    rank = Relaxed(np.linalg.svd(beams, compute_uv=False)[:, None] + 0j, relaxed.log).rank
    return beams, float(problem.to_objective(value)), rank


def _general(problem: Any, factors: Any) -> tuple[Complex, float, int]:
    rows = problem.to_beamformers(factors.rows if factors.value < np.inf else np.zeros_like(factors.rows))
    beams = replace(factors, rows=rows)
    return beams.orthogonal, float(problem.to_objective(factors.value)), beams.rank


def _carry_out(posed: Problem, scope: registry.Scope, tolerance: float, time_limit: float | None) -> Factored:
    problem, module, normalization = active(posed), scope.load(), scope.engine.normalization()
    with single_threaded:
        clock = Stopwatch(time_limit)
        normalized = normalization.normalize(problem.part)
        relaxed, certificate = module.relax(normalized, tolerance, clock)
        runtime, cpu_time = clock.spent()
        beams, objective, rank = (_one_group if scope.engine is ONE_GROUP else _general)(normalized, relaxed)
    bound = float(normalized.to_objective(certificate.bound))
    if objective == np.inf:
        status = Status.INFEASIBLE if bound == np.inf else Status.NOT_FOUND
    else:
        status = scoring.status_of(scoring.relative_gap(posed, objective, bound), relaxed.limit)
    multipliers = problem.all_multipliers(normalized.to_multipliers(certificate.y, certificate.z))
    history = to_history(normalized, [Stage(relaxed.log, rank, np.nan)])
    return Factored(problem.outward(beams), objective, bound, rank, status, runtime, multipliers, history, cpu_time)


def relax_in_factors(
    problem: Problem, method: str = "lowrank", tolerance: float = 1e-5, time_limit: float | None = None
) -> Factored:
    checks.choice("method", method, list(registry.RELAXATIONS))
    tolerance, time_limit = checks.number("tolerance", tolerance, 1e-9, 0.1), checks.time_limit(time_limit)
    scope = registry.scope_for(registry.RELAXATIONS, method, Traits.of(problem))
    NOTICE.subject = scope.title(f"the relaxation {method}")
    if hopeless := scoring.infeasible(problem):
        figures = (hopeless.objective, hopeless.bound, 0, hopeless.status, 0.0, hopeless.multipliers, History(), 0.0)
        return Factored(np.zeros((problem.group_count, 1, *problem.shape[1:]), complex), *figures)
    if max(problem.shape[0], problem.antenna_count) ** 2 <= _BRIEF_ENTRIES or scope.main_thread_only:
        return _carry_out(problem, scope, tolerance, time_limit)
    return aside(lambda: _carry_out(problem, scope, tolerance, time_limit))


def relax(
    problem: Problem, method: str = "lowrank", tolerance: float = 1e-5, time_limit: float | None = None
) -> Relaxation:
    """Solve the semidefinite relaxation of `problem`, which bounds the objective of every beamformer.

    `tolerance` is the relative distance between `objective` and `bound` to aim for. docs/library.md lists the methods.
    """
    n = checked_problem(problem).antenna_count
    shape = (*problem.beam_shape[:-2], n, n)
    checks.integer("The number of entries in W", math.prod(shape), 1, _MAX_ENTRIES)
    figures = dict(vars(relax_in_factors(problem, method, tolerance, time_limit)))
    beams = figures.pop("beams").reshape(problem.group_count, -1, n)
    with single_threaded:
        return Relaxation((beams.mT @ beams.conj()).reshape(shape), **figures)
