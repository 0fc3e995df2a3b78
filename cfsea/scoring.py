"""The one place where a beamformer is scaled and scored, outside every solver."""

import math
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks, printing
from cfsea.arrays import Complex, Real
from cfsea.errors import BoundError, InputError
from cfsea.numerics.timing import Spent
from cfsea.problems import Problem, checked_problem
from cfsea.solution import (
    BOUND_ROUNDING,
    NO_CHANNEL,
    OPTIMAL_GAP,
    Evaluation,
    Multipliers,
    Solution,
    Status,
)
from cfsea.solvers.common.measuring import AS_IT_IS, TO_BUDGETS, TO_TARGETS, assess
from cfsea.solvers.common.outcome import STALLED, Outcome
from cfsea.solvers.traits import ONE_GROUP, Traits

_WIDE_GAP = 0.1
_NO_ERRORS, _NONE_CANCELLED = np.zeros(0), checks.read_only(np.zeros((0, 0), bool))
_NOT_FOUND = (
    "No beamformer was found that meets the targets, nor a proof that there is none. Try lowrank with more effort."
)
_BROKEN = "The numerical method broke down, and left no finite beamformer. Try another solver, and please report this."
_ENDINGS = {
    Status.FEASIBLE: "The beamformer is feasible",
    Status.ITERATION_LIMIT: "An iteration limit stopped the solver; {remedy}. The beamformer is feasible",
    Status.TIME_LIMIT: "The time limit stopped the solver; raise time_limit to go on. The beamformer is feasible",
    Status.OPTIMAL: "The beamformer is optimal",
}


def relative_gap(problem: Problem, objective: float, bound: float) -> float:
    """Raise `BoundError` if the objective is past the bound."""
    if math.isnan(bound) or math.isnan(objective):
        return math.nan
    lower, upper = (objective, bound) if problem.maximizes else (bound, objective)
    if lower == upper:
        return 0.0
    if lower > upper * (1 + BOUND_ROUNDING):
        raise BoundError(f"The objective {objective:.9g} is past the proven bound {bound:.9g}. Please report this.")
    return max(upper / lower, lower / upper) - 1 if lower > 0 else math.inf


def status_of(gap: float, limit: Status | None) -> Status:
    return Status.OPTIMAL if gap <= OPTIMAL_GAP else limit or Status.FEASIBLE


def _errors(problem: Problem, beams: Complex) -> Real:
    """Each user's Σ_g w_g^H C_k w_g."""
    if problem.is_statistical:
        powers = (beams.real**2 + beams.imag**2).reshape(problem.group_count, -1, problem.shape[1]).sum(axis=1)
        return np.tensordot(problem.h.variance, powers, 2)
    if (covariance := problem.error_covariance) is None:
        return _NO_ERRORS
    sent = (
        np.vecdot(beams, beams).sum(axis=0)
        if covariance.ndim == 2
        else beams.transpose(1, 2, 0).conj() @ beams.swapaxes(0, 1)
    )
    return np.maximum((covariance.reshape(len(covariance), -1) @ sent.ravel()).real, 0)


def _assess(problem: Problem, w: Complex, scaling: int, align: bool) -> Evaluation | int:
    """Scale `w` in place and score it, or return a user whose target no scaling meets."""
    users, aps, antennas = problem.shape
    beams, snr, rates, ap_power = w.reshape(-1, aps, antennas), np.empty(users), np.empty(users), np.empty(aps)
    cancelled = _NONE_CANCELLED if problem.cancelled is None else problem.cancelled
    data = (
        problem.stream_channels,
        problem.noise_power,
        problem.group_index,
        cancelled,
        problem.levels,
        problem.limits,
    )
    least, load, unserved = assess(*data, _errors(problem, beams), scaling, align, beams, snr, rates, ap_power)
    if unserved >= 0:
        return unserved
    return Evaluation(*problem.judge(snr, ap_power, least, load), snr, ap_power, rates)


def evaluate(problem: Problem, w: ArrayLike) -> Evaluation:
    """Score `w` as it is, without scaling it. It is (L, N), or (G, L, N) or (LN, G) by sorted group labels."""
    checked_problem(problem)
    beams = problem.checked_beams("w", w)
    merits = cast(Evaluation, _assess(problem, beams, AS_IT_IS, False))
    return replace(merits, feasible=False) if stray_power(problem, beams) else merits


def stray_power(problem: Problem, w: Complex) -> str:
    """Where `w` sends from an AP that may not. Empty if nowhere."""
    sending = problem.sending
    if sending is None or not (stray := (w.reshape(sending.shape) != 0) & ~sending).any():
        return ""
    group, ap, _ = np.argwhere(stray)[0]
    serves = problem.serving is None or problem.serving.reshape(len(sending), -1)[group, ap]
    cause = "where the budget is 0" if serves else "which does not serve it"
    return f"sends stream {group} from AP {ap} (counting from 0), {cause}"


def relaxed_snr(problem: Problem, beams: Complex) -> Real:
    """Each user's SINR if every stream is a sum of independent beams, (G, columns, L, N), as in a relaxation."""
    h = problem.stream_channels.reshape(problem.shape[0], -1, problem.antenna_count).transpose(1, 2, 0)
    gains = (np.abs(beams.reshape(*beams.shape[:2], -1) @ h.conj()) ** 2).sum(axis=1)
    own = problem.group_index == np.arange(len(beams))[:, None]
    disturbing = ~own if problem.cancelled is None else ~own & ~problem.cancelled.T
    errors = _errors(problem, beams.reshape(-1, *beams.shape[2:]))
    leak = (gains * disturbing).sum(axis=0) + (errors if errors.size else 0)
    return (gains * own).sum(axis=0) / (leak + problem.noise_power)


def _without_beamformer(problem: Problem, outcome: Outcome, status: Status, message: str, spent: Spent) -> Solution:
    users, aps, _ = problem.shape
    return Solution(
        w=np.zeros(problem.beam_shape, complex),
        objective=problem.worst_objective,
        bound=outcome.bound,
        gap=math.nan,
        status=status,
        message=message,
        runtime=spent.seconds,
        snr=np.zeros(users),
        ap_power=np.zeros(aps),
        spectral_efficiency=np.zeros(users),
        multipliers=outcome.multipliers,
        history=outcome.history,
        cpu_time=spent.cpu_seconds,
        groups=problem.groups,
        measure=printing.measure(problem),
        antennas=printing.antennas(problem),
    )


def _message(problem: Problem, outcome: Outcome, status: Status, objective: float, gap: float) -> str:
    remedy = f"raise {' or '.join(outcome.limit_names)} to go on" if outcome.limit_names else "no setting raises it"
    message = _ENDINGS[status].format(remedy=remedy)
    if not math.isnan(gap):
        message += f", with a proven gap of {gap:.3%}."
    elif Traits.of(problem).has_bound:
        message += "; this method proves no bound."
    else:
        message += ". For a sum rate of several groups no bound is proven, so a better one may exist."
    if outcome.limit is STALLED and status != Status.OPTIMAL:
        message += " Its numerical method broke down before it converged."
    if gap > _WIDE_GAP and outcome.advice:
        message += f" {outcome.advice}"
    if outcome.note:
        message += f" {outcome.note}"
    return message + problem.remark(objective, outcome.w)


def unreachable(problem: Problem, proof: Multipliers) -> str:
    """Say what the multipliers of an infeasible problem prove.

    Rounding cannot tell no power at all from an absurd one, so without caps they prove a lower bound on the power.
    """
    if problem.is_capped:
        return "No power meets the targets within the caps, as `multipliers` proves."
    least_power = proof.users @ problem.levels / proof.aps.max()
    rounded_down = 10.0 ** math.floor(math.log10(least_power))
    return (
        f"Under this interference, no total power below {rounded_down:.0e} W meets the targets, "
        "as `multipliers` proves."
    )


def score(problem: Problem, outcome: Outcome, spent: Spent, align: bool = True) -> Solution:
    """Scale all beams by one factor, until the tightest target or budget is just met."""
    if outcome.limit is Status.INFEASIBLE:
        message = unreachable(problem, cast(Multipliers, outcome.multipliers))
        return _without_beamformer(problem, outcome, Status.INFEASIBLE, message, spent)
    w = np.array(outcome.w, order="C").reshape(problem.beam_shape)
    merits = _assess(problem, w, TO_TARGETS if problem.has_targets else TO_BUDGETS, align)
    if not np.isfinite(w).all():
        return _without_beamformer(problem, outcome, Status.NOT_FOUND, _BROKEN, spent)
    if isinstance(merits, int) and not outcome.missed and Traits.of(problem).engine is ONE_GROUP:
        raise InputError(f"w gives user {merits} no signal, so no scaling of it meets the targets.")
    if isinstance(merits, int) or (problem.is_capped and not merits.feasible):
        missed = _NOT_FOUND.replace("targets", "targets within the caps") if problem.is_capped else _NOT_FOUND
        if outcome.missed:
            missed = f"{outcome.missed} {outcome.note}".strip()
        stopped = " The time limit stopped the solver." if outcome.limit is Status.TIME_LIMIT else ""
        return _without_beamformer(problem, outcome, Status.NOT_FOUND, missed + stopped, spent)
    return solution_of(problem, replace(outcome, w=w), merits, spent)


def solution_of(problem: Problem, outcome: Outcome, merits: Evaluation, spent: Spent) -> Solution:
    """From a beamformer that has been scaled and scored."""
    gap = relative_gap(problem, merits.objective, outcome.bound)
    status = status_of(gap, outcome.limit)
    return Solution(
        w=outcome.w,
        objective=merits.objective,
        bound=outcome.bound,
        gap=gap,
        status=status,
        message=_message(problem, outcome, status, merits.objective, gap),
        runtime=spent.seconds,
        snr=merits.snr,
        ap_power=merits.ap_power,
        spectral_efficiency=merits.spectral_efficiency,
        multipliers=outcome.multipliers,
        history=outcome.history,
        cpu_time=spent.cpu_seconds,
        groups=problem.groups,
        measure=printing.measure(problem),
        antennas=printing.antennas(problem),
    )


def _all_silent(problem: Problem) -> Solution:
    """A sum rate of zero is an answer."""
    bound, status = (0.0, Status.OPTIMAL) if problem.group_count == 1 else (math.nan, Status.FEASIBLE)
    message = "Every group has a user to whom no serving AP has a channel. So all are switched off, and the rate is 0."
    silent = _without_beamformer(problem, Outcome(np.zeros(0, complex), bound), status, message, Spent())
    return replace(silent, gap=bound)


def infeasible(problem: Problem) -> Solution | None:
    """Return the solution of a problem in which blocked users leave nothing to solve, and otherwise None."""
    if (blocked := problem.blocked) is None:
        return None
    if problem.sums_rates:
        return None if len(set(problem.group_index[blocked])) < problem.group_count else _all_silent(problem)
    missing = np.flatnonzero(blocked).tolist()
    listed = ", ".join(map(str, missing[:25])) + (f" and {len(missing) - 25} more" if len(missing) > 25 else "")
    remedy = "Every channel is zero." if blocked.all() else "Remove such users from h."
    if problem.stream_channels[blocked].any():
        remedy = "Only the APs that serve a user's group, and have a budget, count. Add APs, or remove such users."
    message = f"{NO_CHANNEL}{'s' if len(missing) > 1 else ''} {listed} (counting from 0). {remedy}"
    proof = Multipliers(blocked.astype(float), problem.prices(np.ones(problem.limits.size)))
    outcome = Outcome(
        np.zeros(0, complex), problem.worst_objective, None if Traits.of(problem).engine is ONE_GROUP else proof
    )
    return _without_beamformer(problem, outcome, Status.INFEASIBLE, message, Spent())
