"""The one place where a beamformer is scaled and scored, outside every solver."""

import math
from typing import TYPE_CHECKING

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.problems import MaxMinFair, Problem, QoS
from cfsea.solution import OPTIMAL_GAP, History, Solution, Status

if TYPE_CHECKING:
    from cfsea.solvers.outcome import Outcome

_ENDINGS = {
    Status.FEASIBLE: "The beamformer is feasible",
    Status.ITERATION_LIMIT: "An iteration limit stopped the solver; raise it to go on. The beamformer is feasible",
    Status.TIME_LIMIT: "The time limit stopped the solver; raise time_limit to go on. The beamformer is feasible",
    Status.OPTIMAL: "The beamformer is optimal",
}


def relative_gap(objective: float, bound: float) -> float:
    if math.isnan(bound) or math.isnan(objective):
        return math.nan
    return max(objective / bound, bound / objective) - 1 if objective > 0 and bound > 0 else math.inf


def status_of(gap: float, limit: Status | None) -> Status:
    return Status.OPTIMAL if gap <= OPTIMAL_GAP else limit or Status.FEASIBLE


def _ap_power(w: Complex) -> Real:
    return np.einsum("ln,ln->l", w.view(float), w.view(float))


def _amplitudes(problem: Problem, w: Complex) -> Real:
    return np.abs(problem.h.reshape(len(problem.h), -1) @ w.ravel().conj())


def _scale_to_constraints(problem: Problem, w: Complex) -> Complex:
    """Scale `w` until its tightest budget (MMF) or its tightest target (otherwise) is just met."""
    w = np.ascontiguousarray(w / np.abs(w).max())
    if isinstance(problem, MaxMinFair):
        return w / math.sqrt((_ap_power(w) / problem.max_power).max())
    # Allow for rounding in h^H w, so that the targets hold however the sum is recomputed.
    rounding = 1e-15 * (np.abs(problem.h).reshape(len(problem.h), -1) @ np.abs(w).ravel())
    margins = (_amplitudes(problem, w) - rounding) / np.sqrt(problem.snr_target * problem.noise_power)
    if not margins.min() > 0:
        raise InputError(f"w gives user {margins.argmin()} no signal, so no scaling of it meets the targets.")
    return w / margins.min()


def score(problem: Problem, outcome: "Outcome", runtime: float) -> Solution:
    w = _scale_to_constraints(problem, outcome.w)
    snr, ap_power = _amplitudes(problem, w) ** 2 / problem.noise_power, _ap_power(w)
    least_snr = float(snr.min())
    if isinstance(problem, MaxMinFair):
        objective = least_snr
    else:
        objective = float((ap_power / problem.max_power).max() if isinstance(problem, QoS) else ap_power.sum())
    gap = relative_gap(objective, outcome.bound)
    status = status_of(gap, outcome.limit)
    message = _ENDINGS[status]
    message += "; this method proves no bound." if math.isnan(gap) else f", with a proven gap of {gap:.3%}."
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
        spectral_efficiency=math.log2(1 + least_snr),
        multipliers=outcome.multipliers,
        history=outcome.history,
    )


def infeasible(problem: Problem) -> Solution | None:
    """Return the solution of a problem in which some user has no channel at all, and otherwise None."""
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
        spectral_efficiency=0.0,
        multipliers=None,
        history=History(),
    )
