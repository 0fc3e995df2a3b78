"""A measure on an axis: which one a figure shows, what it is called there, and its values in that unit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cfsea.units import to_decibels
from pipeline.measures import MEASURES, OF_STATUSES, Measure
from pipeline.report import results, statistics
from pipeline.report.figures.selection import Member, Request
from pipeline.report.figures.style import literal
from pipeline.report.formats import capitalized, with_unit
from pipeline.report.objectives import gap_measure, objective_of

_SUFFIXES = {"%": "_percent", "dBm": "_dbm"}


def asked_for(request: Request, x: str | None = None) -> Measure:
    """The measure that a figure's `metric` names. `x` is the key that it is drawn against."""
    name = request.spec.metric
    measure = objective_of(*request.cases).shown if name == "objective" else request.own_measure or MEASURES[name]
    # Against a target in dB, power grows exponentially.
    is_exponential = is_power(request, measure) and x == "problem.snr_target_db"
    return replace(measure, logarithmic=True) if is_exponential else measure


def is_power(request: Request, measure: Measure) -> bool:
    """Whether a figure's measure is a linear power: in watts, or as a share of the budget."""
    if request.spec.metric == "objective":
        return measure.better == "lower" and not _is_in_dbm(measure)
    return measure.unit == "W" and not measure.is_own


def in_readable_unit(measure: Measure, request: Request, axis: str) -> Measure:
    """The measure, but large gaps in dB, as in the summary. A user's limits, label or overlay keep them in percent."""
    if (
        measure.column != "gap"
        or request.spec.limits(axis)
        or getattr(request.spec, f"{axis}label")
        or request.overlays
    ):
        return measure
    return gap_measure(request.cases, [member.shown["gap"].mean() for member in request.members])


def in_caption(measure: Measure) -> str:
    """A measure's name within a sentence."""
    return f"“{measure.label}”" if measure.is_own else measure.label


def label(measure: Measure, of_means: bool = False) -> str:
    """The label of an axis with a measure's values, or with their means."""
    text = with_unit(measure.label, measure.unit)
    if measure.is_own:
        return literal(text)
    return f"Mean {text}" if of_means and not measure.is_share else capitalized(text)


def csv_name(measure: Measure) -> str:
    """A measure's column in a figure's CSV file."""
    return measure.column if measure.is_own else measure.column + _SUFFIXES.get(measure.unit, "")


def _in_unit(measure: Measure, values: Any) -> Any:
    return to_decibels(values, "dBm") if _is_in_dbm(measure) else measure.scale * values


def _is_in_dbm(measure: Measure) -> bool:
    return measure.unit == "dBm" and not measure.is_own  # a user's unit is only text


def values(measure: Measure, member: Member) -> pd.Series:
    """A member's shown values, in the measure's unit."""
    return _in_unit(measure, results.values_of(member.shown, measure.column))


def mean(measure: Measure, member: Member) -> statistics.Estimate:
    """The mean of a member's shown values, in the measure's unit. Powers in dBm are averaged in watts."""
    if measure.column in OF_STATUSES:
        samples = results.with_status_columns(member.case, member.samples)
        return statistics.proportion(samples[measure.column]).scaled(measure.scale)
    estimator = statistics.skewed_mean if measure.has_long_tail else statistics.mean
    estimate = estimator(results.values_of(member.shown, measure.column))
    if _is_in_dbm(measure) and estimate.low < 0:
        estimate = estimate._replace(low=0.0)  # which is minus infinity in dBm
    return statistics.Estimate(*_in_unit(measure, np.array(estimate)))
