"""The cases for which a figure has no meaning, and why."""

from dataclasses import replace

from pipeline.config.figures.metrics import FURTHER, QUANTITIES, USER_RATES, Quantity
from pipeline.config.figures.spec import FigureSpec
from pipeline.report import results
from pipeline.report.figures.selection import Member, Request
from pipeline.report.losses import NO_BOUND, has_bound

_NAIVE = "a naive design's own figures would hold only if its estimates were exact"


def _unmeasured(measure: Quantity, member: Member) -> str | None:
    case, samples = member.case, member.samples
    if case.is_relaxation:
        return "a bound has no beamformer to measure"
    if measure.column not in case.metrics:
        return f"their experiment has no measure {measure.column}"
    if results.lacks(samples, measure.column):
        return f"the measure {measure.column} failed on all of their samples"
    return None


def _reason(spec: FigureSpec, member: Member) -> str | None:
    case, samples = member.case, member.samples
    of_bounds = spec.kind == "optimality" or spec.metric == "gap"
    if of_bounds and not has_bound(case):
        return NO_BOUND
    # A naive design's course, and its bound on a power, hold only if its estimates are exact.
    if case.design == "naive" and (spec.kind == "convergence" or (of_bounds and case.problem_type.has_targets)):
        return _NAIVE
    if spec.metric.startswith("true_") and results.lacks(samples, "true_min_spectral_efficiency"):
        return "a design on statistics has no true channels to be measured on"
    if spec.metric == "true_weighted_sum_rate" and not case.problem_type.sums_rates:
        return "only the sum-rate problem has group weights"
    if case.is_relaxation and spec.metric in (*FURTHER, USER_RATES) and results.lacks(samples, spec.metric):
        return f"a relaxation does not bound the {QUANTITIES[spec.metric].name}"
    return None


def without_the_meaningless(request: Request) -> tuple[list[Member], list[str]]:
    """The members that stay, and notes on the others. If none stays, the notes are the bare reasons."""
    members, measure = request.members, request.measure
    reasons = [_unmeasured(measure, member) if measure else _reason(request.spec, member) for member in members]
    kept = [member for member, reason in zip(members, reasons, strict=True) if reason is None]
    distinct = list(dict.fromkeys(filter(None, reasons)))
    if not kept:
        return [], [", and ".join(distinct) + "."]
    notes = [f"Some cases are left out, since {reason}." for reason in distinct]
    if measure and any(len(results.errors_of(member.samples, measure)) for member in kept):
        notes.append(f"Samples on which the measure {measure.column} failed are left out, like unsolved ones.")
        kept = [replace(member, is_shown=member.samples[measure.column].notna()) for member in kept]
    return kept, notes
