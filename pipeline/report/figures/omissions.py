"""The cases for which a figure has no meaning, and why."""

from dataclasses import replace

import pandas as pd

from pipeline.config.figures.spec import FigureSpec
from pipeline.measures import MEASURES, USER_RATES, Measure
from pipeline.report import results
from pipeline.report.figures.selection import Member, NothingToDraw, Request
from pipeline.report.objectives import NO_BOUND, ONLY_FOR_THE_CHOICE, has_bound

MISSED_TARGETS = ("missed_target_share", "true_missed_target_share")

_NAIVE = "a naive design's own figures would hold only if its estimates were exact"


def _unmeasured(measure: Measure, member: Member) -> str | None:
    """Why a case has no values of a user's own measure, or None if it has some."""
    case = member.case
    samples = member.samples
    if case.is_relaxation:
        return "a bound has no beamformer to measure"
    if measure.column not in case.metrics:
        return f"their experiment has no measure {measure.column}"
    if results.lacks(samples, measure.column):
        return f"the measure {measure.column} failed on all of their samples"
    return None


def _reason(spec: FigureSpec, member: Member) -> str | None:
    """Why a figure of a built-in measure has no meaning for a case, or None if it has one."""
    case = member.case
    samples = member.samples
    of_bounds = spec.kind == "optimality" or spec.metric == "gap"
    if of_bounds and not has_bound(case):
        return NO_BOUND
    # A naive design's course, and its bound on a power, hold only if its estimates are exact.
    if case.design == "naive" and (spec.kind == "convergence" or (of_bounds and case.problem_type.has_targets)):
        return _NAIVE
    if case.scheme_key and spec.metric.startswith("true_") and "h" in results.changed_by_scheme(samples):
        return "a scheme that changes h has no true channels to be measured on"
    if spec.metric == USER_RATES and results.has_other_rows(samples):
        return "a scheme that changes the number of users has no rate for each user"
    if spec.metric.startswith("true_") and results.lacks(samples, "true_min_spectral_efficiency"):
        return "a design on statistics has no true channels to be measured on"
    if spec.metric == "true_weighted_sum_rate" and not case.problem_type.sums_rates:
        return "only the sum-rate problem has group weights"
    if case.is_relaxation and spec.metric in results.FURTHER and results.lacks(samples, spec.metric):
        return f"a relaxation has no value for the {MEASURES[spec.metric].label}"
    return None


def without_the_meaningless(request: Request) -> tuple[Request, list[str]]:
    """Return the request with the members for which it has a meaning, and notes on the others."""
    spec = request.spec
    measure = request.own_measure
    reasons = [_unmeasured(measure, member) if measure else _reason(spec, member) for member in request.members]
    kept = [member for member, reason in zip(request.members, reasons, strict=True) if reason is None]
    distinct = dict.fromkeys(filter(None, reasons))
    if not kept:
        raise NothingToDraw(", and ".join(distinct) + ".")
    if spec.shows_share and not measure:
        kept = [replace(member, is_shown=pd.Series(True, member.samples.index)) for member in kept]
    elif not any(member.is_solved.any() for member in kept):
        raise NothingToDraw("no sample was solved.")
    problem_type = request.cases[0].problem_type
    if spec.metric in MISSED_TARGETS and not problem_type.has_targets:
        raise NothingToDraw(f"{problem_type.title} has no targets to miss.")

    notes = [f"Some cases are left out, since {reason}." for reason in distinct]
    if spec.metric == "admitted_share" and not measure:
        notes.append("A sample that is unsolved, or over its budget, counts with 0.")
    elif any(not admitted.all() for member in kept for admitted in results.solved(member.samples)["admitted"]):
        notes.append("Some users are not admitted. They count in no least rate, and need no power.")
    shows_bounds = spec.metric == "gap" or spec.kind in ("optimality", "convergence")
    if any(case.scheme_key and (shows_bounds or case.is_relaxation) for case in request.cases):
        notes.append(ONLY_FOR_THE_CHOICE)
    if spec.metric != "sum_rate" and any(results.has_other_rows(member.samples) for member in kept):
        notes.append("A scheme changes the number of users, so its least rates are those of the new problem's rows.")
    if measure and any(len(results.errors_of(member.samples, measure)) for member in kept):
        notes.append(f"Samples on which the measure {measure.column} failed are left out, like unsolved ones.")
        kept = [replace(member, is_shown=member.samples[measure.column].notna()) for member in kept]
    return replace(request, members=kept), notes
