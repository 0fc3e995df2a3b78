"""The one place where a beamformer is scaled and scored, outside every solver."""

import math

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import BoundError, InputError
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import MaxMinFair, Problem, QoS
from cfsea.solution import BOUND_ROUNDING, OPTIMAL_GAP, History, Solution, Status
from cfsea.solvers.common.outcome import STALLED, Outcome
from cfsea.solvers.common.scaling import measure

_WIDE_GAP = 0.1
_ENDINGS = {
    Status.FEASIBLE: "The beamformer is feasible",
    Status.ITERATION_LIMIT: "An iteration limit stopped the solver; raise it to go on. The beamformer is feasible",
    Status.TIME_LIMIT: "The time limit stopped the solver; raise time_limit to go on. The beamformer is feasible",
    Status.OPTIMAL: "The beamformer is optimal",
}


def relative_gap(problem: Problem, objective: float, bound: float) -> float:
    """Raise `BoundError` if the objective is past the bound."""
    if math.isnan(bound) or math.isnan(objective):
        return math.nan
    lower, upper = (objective, bound) if isinstance(problem, MaxMinFair) else (bound, objective)
    if lower > upper * (1 + BOUND_ROUNDING):
        raise BoundError(f"The objective {objective:.9g} is past the proven bound {bound:.9g}. Please report this.")
    return max(upper / lower, lower / upper) - 1 if lower > 0 else math.inf


def status_of(gap: float, limit: Status | None) -> Status:
    return Status.OPTIMAL if gap <= OPTIMAL_GAP else limit or Status.FEASIBLE


def _measure(problem: Problem, w: Complex) -> tuple[Real, Real, Real]:
    snr, sure_snr, ap_power = np.empty(len(problem.h)), np.empty(len(problem.h)), np.empty(len(w))
    measure(problem.h, problem.noise_power, w, snr, sure_snr, ap_power)
    return snr, sure_snr, ap_power


def _scale_to_constraints(problem: Problem, w: Complex) -> Complex:
    """Scale `w` until its tightest budget (MMF) or its tightest target (otherwise) is just met."""
    _, sure_snr, ap_power = _measure(problem, w)
    if isinstance(problem, MaxMinFair):
        return w / math.sqrt((ap_power / problem.max_power).max())
    margins = sure_snr / problem.snr_target
    if not (least := margins.min()) > 0:
        raise InputError(f"w gives user {margins.argmin()} no signal, so no scaling of it meets the targets.")
    return w / math.sqrt(least)


def score(problem: Problem, outcome: Outcome, clock: Stopwatch) -> Solution:
    runtime, cpu_time = clock.elapsed(), clock.cpu_time()
    w = _scale_to_constraints(problem, np.ascontiguousarray(outcome.w))
    snr, _, ap_power = _measure(problem, w)
    if isinstance(problem, MaxMinFair):
        objective = float(snr.min())
    else:
        objective = float((ap_power / problem.max_power).max() if isinstance(problem, QoS) else ap_power.sum())
    gap = relative_gap(problem, objective, outcome.bound)
    status = status_of(gap, outcome.limit)
    message = _ENDINGS[status]
    message += "; this method proves no bound." if math.isnan(gap) else f", with a proven gap of {gap:.3%}."
    if outcome.limit is STALLED and status != Status.OPTIMAL:
        message += " Its numerical method broke down before it converged."
    if gap > _WIDE_GAP and outcome.advice:
        message += f" {outcome.advice}"
    if isinstance(problem, QoS) and objective > 1:
        message += f" Meeting the targets takes {objective:.4g} times an AP's budget."
    return Solution(
        w=w,
        objective=objective,
        bound=outcome.bound,
        gap=gap,
        status=status,
        message=message,
        runtime=runtime,
        snr=snr,
        ap_power=ap_power,
        spectral_efficiency=np.log2(1 + snr),
        multipliers=outcome.multipliers,
        history=outcome.history,
        cpu_time=cpu_time,
    )


def infeasible(problem: Problem) -> Solution | None:
    """Return the solution of a problem in which some user has no channel at all, and otherwise None."""
    if np.count_nonzero(problem.h) == problem.h.size:
        return None
    reached = problem.h.any(axis=(1, 2))
    if reached.all():
        return None
    users, aps, antennas = problem.h.shape
    missing = np.flatnonzero(~reached).tolist()
    listed = ", ".join(map(str, missing[:25])) + (f" and {len(missing) - 25} more" if len(missing) > 25 else "")
    worst = 0.0 if isinstance(problem, MaxMinFair) else math.inf
    return Solution(
        w=np.zeros((aps, antennas), complex),
        objective=worst,
        bound=worst,
        gap=math.nan,
        status=Status.INFEASIBLE,
        message=f"No AP has a channel to user{'s' * (len(missing) > 1)} {listed} (counting from 0). "
        "Remove such users from h.",
        runtime=0.0,
        snr=np.zeros(users),
        ap_power=np.zeros(aps),
        spectral_efficiency=np.zeros(users),
        multipliers=None,
        history=History(),
        cpu_time=0.0,
    )
