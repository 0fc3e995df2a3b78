"""From a solver's outcome to a `Solution`: its scale, gap, status and message."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from cfsea.errors import BoundError, InputError
from cfsea.numerics.timing import Spent
from cfsea.problems import Problem
from cfsea.scoring.evaluation import scale_and_evaluate
from cfsea.scoring.kernels import TO_BUDGETS, TO_TARGETS
from cfsea.solution import BOUND_ROUNDING, NO_CHANNEL, OPTIMAL_GAP, Evaluation, Multipliers, Solution, Status
from cfsea.solvers.common.outcome import STALLED, Outcome
from cfsea.solvers.traits import SINGLE_GROUP, Traits

_WIDE_GAP = 0.1  # from here on, a message gives the solver's advice
_MOST_USERS_LISTED = 25
_NO_BEAMS = np.zeros(0, complex)
_NOT_FOUND = "No beamformer was found that meets the {}, nor a proof that there is none. Try lowrank with more effort."
_BROKEN = "The numerical method broke down, and left no finite beamformer. Try another solver, and please report this."
_ENDINGS = {
    Status.FEASIBLE: "The beamformer is feasible",
    Status.ITERATION_LIMIT: "An iteration limit stopped the solver; {remedy}. The beamformer is feasible",
    Status.TIME_LIMIT: "The time limit stopped the solver; raise time_limit to go on. The beamformer is feasible",
    Status.OPTIMAL: "The beamformer is optimal",
}


def relative_gap(problem: Problem, objective: float, bound: float) -> float:
    """Return max(objective / bound, bound / objective) - 1. Raise `BoundError` if the objective is past the bound."""
    if math.isnan(bound) or math.isnan(objective):
        return math.nan
    lower, upper = (objective, bound) if problem.maximizes else (bound, objective)
    if lower == upper:
        return 0.0
    if lower > upper * (1 + BOUND_ROUNDING):
        raise BoundError(f"The objective {objective:.9g} is past the proven bound {bound:.9g}. Please report this.")
    return max(upper / lower, lower / upper) - 1 if lower > 0 else math.inf


def status_of(gap: float, limit: Status | None) -> Status:
    """Return the status of a feasible beamformer, given the limit that stopped its solver, if any."""
    return Status.OPTIMAL if gap <= OPTIMAL_GAP else limit or Status.FEASIBLE


def _assemble(
    problem: Problem, outcome: Outcome, merits: Evaluation, spent: Spent, gap: float, status: Status, message: str
) -> Solution:
    return Solution(
        w=outcome.w,
        objective=merits.objective,
        bound=outcome.bound,
        gap=gap,
        status=status,
        message=message,
        runtime=spent.seconds,
        snr=merits.snr,
        ap_power=merits.ap_power,
        spectral_efficiency=merits.spectral_efficiency,
        multipliers=outcome.multipliers,
        history=outcome.history,
        cpu_time=spent.cpu_seconds,
        groups=problem.groups,
        measure=problem.objective_name,
        antennas=problem.antennas_per_ap,
        admitted=problem.admitted,
    )


def _without_beamformer(problem: Problem, outcome: Outcome, spent: Spent, status: Status, message: str) -> Solution:
    """Return a solution that sends nothing."""
    users, aps, _ = problem.shape
    silent = replace(outcome, w=np.zeros(problem.beam_shape, complex))
    merits = Evaluation(problem.worst_objective, False, np.zeros(users), np.zeros(aps), np.zeros(users))
    return _assemble(problem, silent, merits, spent, math.nan, status, message)


def _message(problem: Problem, outcome: Outcome, status: Status, objective: float, gap: float) -> str:
    """Return the message of a solution that has a beamformer."""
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


def _why_not_found(problem: Problem, outcome: Outcome) -> str:
    """Return the message of a solve whose beams meet the targets at no scale."""
    message = _NOT_FOUND.format("targets within the caps" if problem.is_capped else "targets")
    if outcome.missed:
        message = f"{outcome.missed} {outcome.note}".strip()
    if outcome.limit is Status.TIME_LIMIT:
        message += " The time limit stopped the solver."
    return message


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


def solution_of(problem: Problem, outcome: Outcome, merits: Evaluation, spent: Spent) -> Solution:
    """Return the solution of an outcome whose beamformer is scaled already, and has these `merits`."""
    gap = relative_gap(problem, merits.objective, outcome.bound)
    status = status_of(gap, outcome.limit)
    message = _message(problem, outcome, status, merits.objective, gap)
    return _assemble(problem, outcome, merits, spent, gap, status, message)


def score(problem: Problem, outcome: Outcome, spent: Spent, align: bool = True) -> Solution:
    """Scale all of an outcome's beams by one factor, until the tightest target or budget is just met, and score them.

    With `align`, each beam is also turned so that its first user receives a positive real signal.
    """
    if outcome.limit is Status.INFEASIBLE:
        message = unreachable(problem, cast(Multipliers, outcome.multipliers))
        return _without_beamformer(problem, outcome, spent, Status.INFEASIBLE, message)
    w = np.array(outcome.w, order="C").reshape(problem.beam_shape)
    merits = scale_and_evaluate(problem, w, TO_TARGETS if problem.has_targets else TO_BUDGETS, align)
    if not np.isfinite(w).all():
        return _without_beamformer(problem, outcome, spent, Status.NOT_FOUND, _BROKEN)
    if isinstance(merits, int) and not outcome.missed and Traits.of(problem).engine == SINGLE_GROUP:
        raise InputError(f"w gives user {merits} no signal, so no scaling of it meets the targets.")
    if isinstance(merits, int) or (problem.is_capped and not merits.feasible):
        return _without_beamformer(problem, outcome, spent, Status.NOT_FOUND, _why_not_found(problem, outcome))
    outcome.w = w
    return solution_of(problem, outcome, merits, spent)


def _silence_is_best(problem: Problem, message: str) -> Solution:
    """Return the solution that sends nothing and has the objective 0, which is proven if the problem has bounds."""
    is_proven = Traits.of(problem).has_bound
    zero_if_proven = 0.0 if is_proven else math.nan
    status = Status.OPTIMAL if is_proven else Status.FEASIBLE
    silent = _without_beamformer(problem, Outcome(_NO_BEAMS, zero_if_proven), Spent(), status, message)
    return replace(silent, objective=0.0, gap=zero_if_proven)


def trivial_solution(problem: Problem) -> Solution | None:
    """Return the solution of a problem that needs no solver, since users are blocked or no one is admitted."""
    if problem.admits_no_one:
        return _silence_is_best(problem, "No user is admitted, so no power is needed.")
    blocked = problem.blocked
    if blocked is None:
        return None
    if problem.sums_rates:
        if len(set(problem.group_index[blocked])) < np.count_nonzero(problem.admitted_groups):
            return None
        return _silence_is_best(
            problem,
            "Every group has a user to whom no serving AP has a channel. So all are switched off, and the rate is 0.",
        )

    users = np.flatnonzero(blocked).tolist()
    listed = ", ".join(map(str, users[:_MOST_USERS_LISTED]))
    if len(users) > _MOST_USERS_LISTED:
        listed += f" and {len(users) - _MOST_USERS_LISTED} more"
    remedy = "Every channel is zero." if blocked.all() else "Remove such users from h."
    if problem.stream_channels[blocked].any():
        remedy = "Only the APs that serve a user's group, and have a budget, count. Add APs, or remove such users."
    message = f"{NO_CHANNEL}{'s' if len(users) > 1 else ''} {listed} (counting from 0). {remedy}"
    outcome = Outcome(_NO_BEAMS, problem.worst_objective)
    if Traits.of(problem).engine != SINGLE_GROUP:
        outcome.multipliers = Multipliers(blocked.astype(float), problem.ap_multipliers(np.ones(problem.limits.size)))
    return _without_beamformer(problem, outcome, Spent(), Status.INFEASIBLE, message)
