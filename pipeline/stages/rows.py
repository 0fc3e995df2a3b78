"""From an answer to its row in a solutions chunk. Every design is scored in the same ways, whichever solver made it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cfsea.arrays import Real
from cfsea.problems import Problem
from cfsea.relaxing import FactoredRelaxation, relax_in_factors
from cfsea.scoring import evaluate, relative_gap, relaxed_snr, status_of, unreachable
from cfsea.solution import NO_CHANNEL, WITHOUT_BEAMFORMER, History, Solution, Status
from cfsea.stored.cases import FAILED
from cfsea.stored.posing import Sample
from pipeline.measures import STORED, USER_RATES
from pipeline.stages.methods import Answer

_TARGET_ROUNDING = 1e-6  # a user who falls short by less has not missed its target
_BOUND_TOLERANCE = 1e-4  # of the relaxation that gives a bound to a solver without one
_SILENT_SHARE = 1e-9
"""Of the strongest AP's power. A numerical solver's zeros lie below it."""


def _sinr(problem: Problem, answer: Solution | FactoredRelaxation) -> Real:
    return evaluate(problem, answer.w).snr if isinstance(answer, Solution) else relaxed_snr(problem, answer.beams)


def _against_our_bound(problem: Problem, answer: Any) -> Any:
    """Return the answer with the bound of `lowrank`'s relaxation, whose time is no part of its runtime."""
    proof = relax_in_factors(problem, tolerance=_BOUND_TOLERANCE)
    if answer.status in WITHOUT_BEAMFORMER:
        return replace(answer, bound=proof.bound, multipliers=proof.multipliers)
    if proof.status == Status.INFEASIBLE:  # that holds up to a huge power, which this answer has gone beyond
        return _without_proof(answer)
    limit = Status.FEASIBLE if answer.status == Status.OPTIMAL else answer.status
    status = status_of(relative_gap(problem, answer.objective, proof.bound), limit)
    return replace(answer, bound=proof.bound, status=status, multipliers=proof.multipliers)


def _without_proof(answer: Any) -> Any:
    status = Status.FEASIBLE if answer.status == Status.OPTIMAL else answer.status
    return replace(answer, bound=math.nan, status=status, multipliers=None)


def _as_judged(sample: Sample, answer: Any, snr: Real) -> Any:
    """Return the answer with the objective and the bound that count.

    A naive design keeps its power, but not its rate.
    """
    judged = sample.judged
    is_rescored = not judged.has_targets and sample.seen is not judged and answer.status not in WITHOUT_BEAMFORMER
    if is_rescored:
        objective = _weighted_sum(judged, snr) if judged.sums_rates else (snr / judged.levels)[judged.is_admitted].min()
        answer = replace(answer, objective=objective)
    if judged.sums_rates and judged.group_count > 1:  # also in a sample where only one group is left
        return _without_proof(answer)
    if is_rescored:
        return _against_our_bound(judged, answer)
    return _against_our_bound(sample.seen, answer) if math.isnan(answer.bound) else answer


def _weighted_sum(problem: Problem, snr: Real) -> float:
    return float(problem.stream_weights @ problem.group_rates(snr))


def _of_beamformer(solution: Solution) -> dict[str, float]:
    """Return the measures of a solved sample that need a beamformer, and that a relaxation therefore lacks."""
    ap_power = solution.ap_power
    return {"active_aps": float(np.count_nonzero(ap_power > _SILENT_SHARE * ap_power.max()))}


def _service(problem: Problem, snr: Real, data_share: float, has_sums: bool) -> dict[str, Any]:
    """Return what the users get at these SINRs. All members of a group receive its stream at one rate."""
    snr = np.maximum(snr, 0.0)
    admitted = problem.is_admitted
    found: dict[str, Any] = {"min_spectral_efficiency": data_share * math.log2(1 + min(snr[admitted], default=0.0))}
    if problem.has_targets:
        misses_target = admitted & (snr < problem.levels * (1 - _TARGET_ROUNDING))
        found["missed_target_share"] = misses_target.sum() / max(admitted.sum(), 1)
    if has_sums:
        rates = data_share * problem.group_rates(snr)
        found["sum_rate"] = float(rates.sum())
        found[USER_RATES] = np.where(admitted, rates[problem.group_index], 0.0)
        if problem.sums_rates:
            found["weighted_sum_rate"] = data_share * _weighted_sum(problem, snr)
    return found


def _why_unsolved(sample: Sample, answer: Any) -> str:
    """Return the message of an answer without a beamformer. A relaxation has none of its own."""
    if isinstance(answer, Solution):
        return answer.message
    if sample.seen.blocked is not None:
        return f"{NO_CHANNEL}s."
    return unreachable(sample.seen, answer.multipliers) if answer.status == Status.INFEASIBLE else ""


def _merits(sample: Sample, answer: Solution | FactoredRelaxation, data_share: float) -> dict[str, Any]:
    """Return the columns that an answer gives, beside its counts."""
    judged = sample.judged
    as_seen = sample.seen is judged and isinstance(answer, Solution)
    snr = answer.snr if as_seen else _sinr(judged, answer)  # type: ignore[union-attr]
    answer = _as_judged(sample, answer, snr)
    share = data_share if judged.sums_rates else 1.0
    row = {"status": str(answer.status), "objective": share * answer.objective, "bound": share * answer.bound}
    row |= {"runtime_s": answer.runtime, "cpu_time_s": answer.cpu_time}
    if answer.multipliers is not None:
        row |= {"user_multipliers": answer.multipliers.users, "ap_multipliers": answer.multipliers.aps}
    if isinstance(answer, Solution):
        row |= {"w": answer.w, "total_power": float(answer.ap_power.sum())}
    else:
        row["total_power"] = float(np.vdot(answer.beams, answer.beams).real)
    if answer.status in WITHOUT_BEAMFORMER:
        return row | {"message": _why_unsolved(sample, answer), "min_spectral_efficiency": 0.0}
    if answer.objective <= judged.most_allowed:
        users = max(judged.shape[0], sample.configured.shape[0])  # a scheme may have added rows, or dropped users
        row["admitted_share"] = judged.is_admitted.sum() / users
    row["gap"] = relative_gap(judged, answer.objective, answer.bound)
    if isinstance(answer, Solution):
        row |= _of_beamformer(answer)

    # The relaxation of several groups bounds their least rate, but neither each one's nor their sum.
    has_sums = isinstance(answer, Solution) or judged.group_count == 1
    service = _service(judged, snr, data_share, has_sums)
    row |= {name: value for name, value in service.items() if name in STORED}
    if judged.shape[0] != sample.configured.shape[0]:  # a scheme has made rows that are not the users
        row.pop(USER_RATES, None)
    if sample.true is not None:
        if sample.true is not judged:
            service = _service(sample.true, _sinr(sample.true, answer), data_share, has_sums)
        row |= {f"true_{name}": value for name, value in service.items() if f"true_{name}" in STORED}
    return row


def _counts(history: History) -> dict[str, int]:
    rounds = history.rounds
    return {
        "iterations": history.iterations,
        "rounds": len(rounds),
        "first_round_iterations": rounds[0].iterations if rounds else 0,
        "first_round_rank": rounds[0].rank if rounds else 0,
    }


def blank_row(sample: Sample) -> dict[str, Any]:
    """Return every column, in this sample's shapes, with the value that it keeps where an answer does not give it."""
    problem = sample.judged
    return {
        **dict.fromkeys(["objective", "bound", "cpu_time_s", *STORED], math.nan),
        "w": np.full(problem.beam_shape, np.nan, complex),
        "user_multipliers": np.full(problem.shape[0], np.nan),
        "ap_multipliers": problem.ap_multipliers(np.full(problem.limits.size, np.nan)),
        USER_RATES: np.full(sample.configured.shape[0], np.nan),
        "admitted": np.zeros(problem.shape[0], bool),
        "admitted_share": 0.0,
        "scheme_time_s": 0.0,
        "scheme_changes": "",
        "status": FAILED,
        "message": "",
        "blocked_users": 0,
        **_counts(History()),
    }


def row(sample: Sample, answer: Answer, data_share: float) -> dict[str, Any]:
    """Return one sample's columns. `data_share` is what the pilots leave of a coherence block."""
    found: dict[str, Any] = {"blocked_users": np.count_nonzero(~sample.configured.is_admitted)}
    if sample.choice:
        found["scheme_time_s"] = sample.choice.seconds
        found["scheme_changes"] = " ".join(sample.choice.changes)
    if isinstance(answer, str):
        return found | {"message": answer}
    found["admitted"] = sample.judged.is_admitted
    return found | _merits(sample, answer, data_share) | _counts(answer.history)
