"""`relax`: the semidefinite relaxation alone."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from cfsea import checks, scoring
from cfsea.arrays import Complex
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.numerics.workers import run_interruptibly
from cfsea.problems import Problem, checked_problem
from cfsea.problems.subproblem import Subproblem
from cfsea.solution import History, Multipliers, Relaxation, Status
from cfsea.solvers import registry
from cfsea.solvers.common.outcome import Stage, to_history
from cfsea.solvers.traits import Traits
from cfsea.solving import BRIEF_ENTRIES

_MOST_ENTRIES = 2**27  # two gigabytes


@dataclass(frozen=True, eq=False)
class FactoredRelaxation:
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


def _run_relaxation(
    problem: Problem, entry: registry.SolverEntry, tolerance: float, time_limit: float | None
) -> FactoredRelaxation:
    """Solve the relaxation in its engine's normal form, and convert the answer to the problem's units."""
    normalize = registry.load(f"{entry.engine}.form:normalize")
    run = registry.load(entry.function)
    subproblem = Subproblem.of(problem)
    with single_threaded:
        clock = Stopwatch(time_limit)
        form = normalize(subproblem.part)
        relaxed, certificate = run(form, tolerance, clock)
        runtime, cpu_time = clock.spent()
        beams, objective, rank = relaxed.in_users_units(form)
    bound = float(form.to_objective(certificate.bound))
    if objective == np.inf:
        status = Status.INFEASIBLE if bound == np.inf else Status.NOT_FOUND
    else:
        status = scoring.status_of(scoring.relative_gap(problem, objective, bound), relaxed.limit)
    multipliers = subproblem.multipliers_of_whole(form.to_multipliers(certificate.y, certificate.z))
    history = to_history(form, [Stage(relaxed.log, rank, np.nan)])
    beams = subproblem.to_whole(beams)
    return FactoredRelaxation(beams, objective, bound, rank, status, runtime, multipliers, history, cpu_time)


def relax_in_factors(
    problem: Problem, method: str = "lowrank", tolerance: float = 1e-5, time_limit: float | None = None
) -> FactoredRelaxation:
    """Solve the relaxation as `relax` does, but never form W."""
    checks.choice("method", method, list(registry.RELAXATIONS))
    tolerance = checks.number("tolerance", tolerance, 1e-9, 0.1)
    time_limit = checks.time_limit(time_limit)
    entry = registry.entry_for(registry.RELAXATIONS, method, Traits.of(problem))
    if trivial := scoring.trivial_solution(problem):
        beams = np.zeros((problem.group_count, 1, *problem.shape[1:]), complex)
        return FactoredRelaxation(
            beams, trivial.objective, trivial.bound, 0, trivial.status, 0.0, trivial.multipliers, History(), 0.0
        )
    run = functools.partial(_run_relaxation, problem, entry, tolerance, time_limit)
    is_brief = max(problem.shape[0], problem.antenna_count) ** 2 <= BRIEF_ENTRIES
    return run() if is_brief or entry.main_thread_only else run_interruptibly(run)


def relax(
    problem: Problem, method: str = "lowrank", tolerance: float = 1e-5, time_limit: float | None = None
) -> Relaxation:
    """Solve the semidefinite relaxation of a problem, which bounds the objective of every beamformer.

    Parameters
    ----------
    problem : MaxMinFair, QoS, SumPower or SumRate
        The problem to relax. A sum rate of several groups has no relaxation.
    method : {"lowrank", "interior_point", "admm", "cvxpy"}, default "lowrank"
        "lowrank" is the fastest, and "interior_point" the most exact. "admm", which is the paper's, and "cvxpy" take
        one group on known channels only.
    tolerance : float, default 1e-5
        The relative distance between `objective` and `bound` to aim for.
    time_limit : float, optional
        Seconds, after which the method stops. Its bound is valid all the same.

    Returns
    -------
    Relaxation
        The matrix `W`, its `objective` and `rank`, and the proven `bound`.

    Examples
    --------
    >>> problem = cfsea.MaxMinFair([[[1, 0]], [[0, 1]]], noise_power=0.1)
    >>> round(cfsea.relax(problem).bound, 2)
    5.0
    """
    n = checked_problem(problem).antenna_count
    shape = (*problem.beam_shape[:-2], n, n)
    checks.integer("The number of entries in W", math.prod(shape), 1, _MOST_ENTRIES)
    figures = dict(vars(relax_in_factors(problem, method, tolerance, time_limit)))
    beams = figures.pop("beams").reshape(problem.group_count, -1, n)
    with single_threaded:
        return Relaxation((beams.mT @ beams.conj()).reshape(shape), **figures)
