"""From an answer to its row in a solutions chunk. Every design is scored in the same ways, whatever it promised."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cfsea.arrays import Real
from cfsea.problems import Problem
from cfsea.problems.users import for_all_groups, for_all_users
from cfsea.relaxing import Factored, relax_in_factors
from cfsea.scoring import evaluate, relative_gap, relaxed_snr, status_of, unreachable
from cfsea.solution import NO_CHANNEL, History, Solution, Status
from pipeline.stages.methods import Answer
from pipeline.stages.samples import Sample

FAILED = "failed"
_UNSOLVED = (Status.INFEASIBLE, Status.NOT_FOUND)
_TARGET_ROUNDING = 1e-6


def _sinr(problem: Problem, answer: Solution | Factored) -> Real:
    return evaluate(problem, answer.w).snr if isinstance(answer, Solution) else relaxed_snr(problem, answer.beams)


def _against_our_bound(problem: Problem, answer: Any, objective: float) -> Any:
    """The bound is not part of the runtime."""
    proof = relax_in_factors(problem, tolerance=1e-4)
    if answer.status in _UNSOLVED:
        return replace(answer, bound=proof.bound, multipliers=proof.multipliers)
    limit = Status.FEASIBLE if answer.status == Status.OPTIMAL else answer.status
    status = status_of(relative_gap(problem, objective, proof.bound), limit)
    return replace(answer, objective=objective, bound=proof.bound, status=status, multipliers=proof.multipliers)


def _merits(sample: Sample, answer: Solution | Factored, data_share: float) -> dict[str, Any]:
    judged, fair = sample.judged, not sample.judged.has_targets
    as_seen = sample.seen is judged and isinstance(answer, Solution)
    snr = answer.snr if as_seen else _sinr(judged, answer)  # type: ignore[union-attr]
    if fair and sample.seen is not judged and answer.status not in _UNSOLVED:
        answer = _against_our_bound(judged, answer, float((snr / judged.levels).min()))
    elif math.isnan(answer.bound):
        answer = _against_our_bound(sample.seen, answer, answer.objective)
    row = {"status": str(answer.status), "objective": answer.objective, "bound": answer.bound}
    row |= {"runtime_s": answer.runtime, "cpu_time_s": answer.cpu_time}
    if answer.multipliers is not None:
        row |= {"user_multipliers": answer.multipliers.users, "ap_multipliers": answer.multipliers.aps}
    if isinstance(answer, Solution):
        row |= {"w": answer.w, "total_power": float(answer.ap_power.sum())}
    else:
        row["total_power"] = float(np.vdot(answer.beams, answer.beams).real)
    if answer.status in _UNSOLVED:
        blocked = sample.seen.blocked is not None
        said = f"{NO_CHANNEL}s." if blocked else unreachable(judged) if answer.status == Status.INFEASIBLE else ""
        return row | {"message": getattr(answer, "message", said), "min_spectral_efficiency": 0.0}
    row["gap"] = relative_gap(judged, answer.objective, answer.bound)
    for prefix, values in (("", snr), ("true_", snr if sample.true is judged else _sinr(sample.true, answer))):
        row[f"{prefix}min_spectral_efficiency"] = data_share * math.log2(1 + max(values.min(), 0.0))
        if not fair:
            row[f"{prefix}missed_target_share"] = (
                np.count_nonzero(values < judged.levels * (1 - _TARGET_ROUNDING)) / values.size
            )
    return row


def _counts(history: History) -> dict[str, int]:
    rounds = history.rounds
    return {
        "iterations": history.iterations,
        "rounds": len(rounds),
        "first_round_iterations": rounds[0].iterations if rounds else 0,
        "first_round_rank": rounds[0].rank if rounds else 0,
    }


def blank_row(problem: Problem) -> dict[str, Any]:
    """What an answer does not give stays like this."""
    numbers = ["objective", "bound", "gap", "runtime_s", "cpu_time_s", "total_power"]
    numbers += [
        prefix + name for prefix in ("", "true_") for name in ("min_spectral_efficiency", "missed_target_share")
    ]
    return {
        "w": np.full(problem.beam_shape, np.nan, complex),
        "user_multipliers": np.full(problem.shape[0], np.nan),
        "ap_multipliers": problem.prices(np.full(problem.limits.size, np.nan)),
        "status": FAILED,
        "message": "",
        "blocked_users": 0,
        **dict.fromkeys(numbers, math.nan),
        **_counts(History()),
    }


def row(sample: Sample, answer: Answer, data_share: float) -> dict[str, Any]:
    """`data_share` is what the pilots leave of a coherence block."""
    found: dict[str, Any] = (
        {"message": answer}
        if isinstance(answer, str)
        else _merits(sample, answer, data_share) | _counts(answer.history)
    )
    if sample.kept is not None:
        found["blocked_users"] = int((~sample.kept).sum())
        if "user_multipliers" in found:
            found["user_multipliers"] = for_all_users(found["user_multipliers"], sample.kept, 0.0)
        if "w" in found:
            found["w"] = for_all_groups(found["w"], sample.whole, sample.kept)
    return found
