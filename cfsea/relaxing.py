"""`relax`: the semidefinite relaxation alone."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cfsea import checks, scoring
from cfsea.arrays import Complex
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import Problem, checked_problem
from cfsea.solution import History, Relaxation, Status
from cfsea.solvers import registry
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Relaxed, Stage, to_history
from cfsea.solvers.common.rounding import feasible_rows
from cfsea.solvers.traits import ONE_GROUP, Traits

_MAX_ENTRIES = 2**27


def _one_group(problem: Normalized, relaxed: Relaxed) -> tuple[Complex, float, int]:
    """W, its objective and its rank."""
    rows = feasible_rows(problem, relaxed.factor)
    objective = float(problem.to_objective(problem.block_powers(rows).sum(axis=0).max()))
    beams = problem.to_beamformers(rows)
    if not problem.posed.has_targets:
        beams *= np.sqrt(objective)
    rank = Relaxed(np.linalg.svd(beams, compute_uv=False)[:, None] + 0j, relaxed.log).rank
    return beams.T @ beams.conj(), objective, rank


def _general(problem: Any, factors: Any) -> tuple[Complex, float, int]:
    found = factors.value < np.inf
    beams = replace(factors, rows=problem.to_beamformers(factors.rows) * found)
    return beams.orthogonal.mT @ beams.orthogonal.conj(), problem.to_objective(factors.value), beams.rank


def relax(
    problem: Problem, method: str = "lowrank", tolerance: float = 1e-5, time_limit: float | None = None
) -> Relaxation:
    """Solve the semidefinite relaxation of `problem`, which bounds the objective of every beamformer.

    `tolerance` is the relative distance between `objective` and `bound` to aim for. docs/library.md lists the methods.
    """
    traits = Traits.of(checked_problem(problem))
    checks.choice("method", method, list(registry.RELAXATIONS))
    tolerance, time_limit = checks.number("tolerance", tolerance, 1e-9, 0.1), checks.time_limit(time_limit)
    scope = registry.scope_for(registry.RELAXATIONS, method, traits)
    shape = (*problem.beam_shape[:-2], problem.h[0].size, problem.h[0].size)
    checks.integer("The number of entries in W", math.prod(shape), 1, _MAX_ENTRIES)
    if hopeless := scoring.infeasible(problem):
        figures = (hopeless.objective, hopeless.bound, 0, Status.INFEASIBLE, 0.0, hopeless.multipliers, History(), 0.0)
        return Relaxation(np.zeros(shape, complex), *figures)
    module, normalization = scope.load(), scope.engine.normalization()
    with single_threaded:
        clock = Stopwatch(time_limit)
        normalized = normalization.normalize(problem)
        relaxed, certificate = module.relax(normalized, tolerance, clock)
        runtime, cpu_time = clock.spent()
        W, objective, rank = (_one_group if scope.engine is ONE_GROUP else _general)(normalized, relaxed)
    bound = float(normalized.to_objective(certificate.bound))
    if objective == np.inf:
        status = Status.INFEASIBLE if bound == np.inf else Status.NOT_FOUND
    else:
        status = scoring.status_of(scoring.relative_gap(problem, objective, bound), relaxed.limit)
    return Relaxation(
        W=W.reshape(shape),
        objective=objective,
        bound=bound,
        rank=rank,
        status=status,
        runtime=runtime,
        multipliers=normalized.to_multipliers(certificate.y, certificate.z),
        history=to_history(normalized, [Stage(relaxed.log, rank, np.nan)]),
        cpu_time=cpu_time,
    )
