"""The one place where a beamformer is scaled and scored, outside every solver."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.errors import BoundError, InputError
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import MaxMinFair, Problem, QoS, SumPower, beam_shape, group_index, interferes, limits, targets
from cfsea.solution import (
    BOUND_ROUNDING,
    NO_CHANNEL,
    OPTIMAL_GAP,
    UNREACHABLE,
    Evaluation,
    Multipliers,
    Solution,
    Status,
)
from cfsea.solvers.common.measuring import LEAK, SIGNAL, SURE_LEAK, SURE_SIGNAL, measure
from cfsea.solvers.common.outcome import STALLED, Outcome
from cfsea.solvers.registry import kind_of

_WIDE_GAP = 0.1
_BUDGETS = {"ap": "an AP's budget", "antenna": "an antenna's budget", "total": "the budget"}
_NOT_FOUND = "No beamformer was found that meets the targets, nor a proof that there is none. Try more effort."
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


def _measure(problem: Problem, w: Complex) -> tuple[Real, Real]:
    """What the users receive over their noise, as `measure` has it, and each antenna's power."""
    beams = w.reshape(-1, *problem.h.shape[1:])
    received, power = np.zeros((4, len(problem.h))), np.zeros(problem.h.shape[1:])
    measure(problem.h, group_index(problem), beams, received, power)
    if (covariance := problem.error_covariance) is not None:
        sent = power.sum(axis=1) if covariance.ndim == 2 else beams.transpose(1, 2, 0).conj() @ beams.swapaxes(0, 1)
        received[[LEAK, SURE_LEAK]] += np.maximum((covariance.reshape(len(covariance), -1) @ sent.ravel()).real, 0)
    return received / problem.noise_power, power


def _load(problem: Problem, power: Real) -> float:
    """The largest power over its budget. For sum power, the total."""
    budgets = limits(problem)
    return float((power.reshape(budgets.size, -1).sum(axis=1) / budgets).max())


def _evaluate(problem: Problem, w: Complex) -> Evaluation:
    received, power = _measure(problem, w)
    snr = received[SIGNAL] / (1 + received[LEAK])
    least, load = float((snr / targets(problem)).min()), _load(problem, power)
    objective, feasible = (least, load <= 1 + 1e-9) if isinstance(problem, MaxMinFair) else (load, least >= 1 - 1e-9)
    return Evaluation(objective, feasible, snr, power.sum(axis=1), np.log2(1 + snr))


def evaluate(problem: Problem, w: ArrayLike) -> Evaluation:
    """Score `w` as it is, without scaling it. It is (L, N), or (G, L, N) in the order of the sorted group labels."""
    kind_of(problem)
    return _evaluate(problem, checks.beamformers("w", w, beam_shape(problem)))


def _scale_to_constraints(problem: Problem, w: Complex) -> Complex | None:
    """Scale all of `w` until its tightest budget (MMF) or target (otherwise) is just met, if that can be."""
    received, power = _measure(problem, w)
    if isinstance(problem, MaxMinFair):
        return w / math.sqrt(_load(problem, power))
    margins = received[SURE_SIGNAL] / problem.snr_target - received[SURE_LEAK]
    if (least := margins.min()) > 0:
        return w / math.sqrt(least)
    if not interferes(problem):
        raise InputError(f"w gives user {margins.argmin()} no signal, so no scaling of it meets the targets.")
    return None


def _without_beamformer(
    problem: Problem, outcome: Outcome, status: Status, message: str, clock: Stopwatch | None
) -> Solution:
    users, aps, _ = problem.h.shape
    return Solution(
        w=np.zeros(beam_shape(problem), complex),
        objective=0.0 if isinstance(problem, MaxMinFair) else math.inf,
        bound=outcome.bound,
        gap=math.nan,
        status=status,
        message=message,
        runtime=clock.elapsed() if clock else 0.0,
        snr=np.zeros(users),
        ap_power=np.zeros(aps),
        spectral_efficiency=np.zeros(users),
        multipliers=outcome.multipliers,
        history=outcome.history,
        cpu_time=clock.cpu_time() if clock else 0.0,
        groups=problem.groups,
    )


def _message(problem: Problem, outcome: Outcome, status: Status, objective: float, gap: float) -> str:
    message = _ENDINGS[status]
    message += "; this method proves no bound." if math.isnan(gap) else f", with a proven gap of {gap:.3%}."
    if outcome.limit is STALLED and status != Status.OPTIMAL:
        message += " Its numerical method broke down before it converged."
    if gap > _WIDE_GAP and outcome.advice:
        message += f" {outcome.advice}"
    if isinstance(problem, QoS) and objective > 1:
        message += f" Meeting the targets takes {objective:.4g} times {_BUDGETS[problem.budget]}."
    return message


def score(problem: Problem, outcome: Outcome, clock: Stopwatch) -> Solution:
    runtime, cpu_time = clock.elapsed(), clock.cpu_time()
    if outcome.limit is Status.INFEASIBLE:
        return _without_beamformer(problem, outcome, Status.INFEASIBLE, UNREACHABLE, clock)
    w = _scale_to_constraints(problem, np.ascontiguousarray(outcome.w).reshape(beam_shape(problem)))
    if w is None:
        stopped = " The time limit stopped the solver." * (outcome.limit is Status.TIME_LIMIT)
        return _without_beamformer(problem, outcome, Status.NOT_FOUND, _NOT_FOUND + stopped, clock)
    merits = _evaluate(problem, w)
    gap = relative_gap(problem, merits.objective, outcome.bound)
    status = status_of(gap, outcome.limit)
    return Solution(
        w=w,
        objective=merits.objective,
        bound=outcome.bound,
        gap=gap,
        status=status,
        message=_message(problem, outcome, status, merits.objective, gap),
        runtime=runtime,
        snr=merits.snr,
        ap_power=merits.ap_power,
        spectral_efficiency=merits.spectral_efficiency,
        multipliers=outcome.multipliers,
        history=outcome.history,
        cpu_time=cpu_time,
        groups=problem.groups,
    )


def infeasible(problem: Problem) -> Solution | None:
    """Return the solution of a problem in which some user has no channel at all, and otherwise None."""
    if np.count_nonzero(problem.h) == problem.h.size:
        return None
    blocked = np.count_nonzero(problem.h, axis=(1, 2)) == 0
    if not blocked.any():
        return None
    missing = np.flatnonzero(blocked).tolist()
    listed = ", ".join(map(str, missing[:25])) + (f" and {len(missing) - 25} more" if len(missing) > 25 else "")
    message = f"{NO_CHANNEL}{'s' * (len(missing) > 1)} {listed} (counting from 0). Remove such users from h."
    prices = np.ones(problem.h.shape[1] if isinstance(problem, SumPower) else problem.max_power.shape)
    proof = Multipliers(blocked.astype(float), prices) if interferes(problem) else None
    outcome = Outcome(np.zeros(0, complex), 0.0 if isinstance(problem, MaxMinFair) else math.inf, proof)
    return _without_beamformer(problem, outcome, Status.INFEASIBLE, message, None)
