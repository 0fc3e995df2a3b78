"""`relax`: the semidefinite relaxation alone."""

import numpy as np

from cfsea import checks, scoring
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import MaxMinFair, Problem
from cfsea.solution import History, Relaxation, Status
from cfsea.solvers import registry
from cfsea.solvers.common.normalized import Normalized, normalize
from cfsea.solvers.common.outcome import Certificate, Relaxed, Stage, to_history
from cfsea.solvers.common.rounding import feasible_rows


def _report(problem: Normalized, relaxed: Relaxed, certificate: Certificate, clock: Stopwatch) -> Relaxation:
    runtime, cpu_time = clock.elapsed(), clock.cpu_time()
    rows = feasible_rows(problem, relaxed.factor)
    objective = float(problem.to_objective(problem.block_powers(rows).sum(axis=0).max()))
    beams = problem.to_beamformers(rows).reshape(len(rows), -1)
    if isinstance(problem.original, MaxMinFair):
        beams *= np.sqrt(objective)
    bound = float(problem.to_objective(certificate.bound))
    rank = Relaxed(np.linalg.svd(beams, compute_uv=False)[:, None] + 0j, relaxed.log).rank
    return Relaxation(
        W=beams.T @ beams.conj(),
        objective=objective,
        bound=bound,
        rank=rank,
        status=scoring.status_of(scoring.relative_gap(problem.original, objective, bound), relaxed.limit),
        runtime=runtime,
        multipliers=problem.to_multipliers(certificate.y, certificate.z),
        history=to_history(problem, [Stage(relaxed.log, rank, np.nan)]),
        cpu_time=cpu_time,
    )


def relax(
    problem: Problem, method: str = "lowrank", tolerance: float = 1e-5, time_limit: float | None = None
) -> Relaxation:
    """Solve the semidefinite relaxation of `problem`, which bounds the objective of every beamformer.

    `tolerance` is the relative distance between `objective` and `bound` to aim for. docs/library.md lists the methods.
    """
    kind = registry.kind_of(problem)
    scope = registry.RELAXATIONS[checks.choice("method", method, list(registry.RELAXATIONS))]
    tolerance, time_limit = checks.number("tolerance", tolerance, 1e-9, 0.1), checks.time_limit(time_limit)
    scope.check(method, kind, problem.h.shape)
    if hopeless := scoring.infeasible(problem):
        nothing = np.zeros((hopeless.w.size,) * 2, complex)
        return Relaxation(nothing, hopeless.objective, hopeless.bound, 0, Status.INFEASIBLE, 0.0, None, History(), 0.0)
    module = scope.load()
    with single_threaded:
        clock = Stopwatch(time_limit)
        normalized = normalize(problem)
        relaxed, certificate = module.relax(normalized, tolerance, clock)
        return _report(normalized, relaxed, certificate, clock)
