"""Each contender's loss against its reference, which shows what curves that lie on top of each other hide."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.config.figures.metrics import Quantity
from pipeline.config.plan import Case
from pipeline.report import results, statistics
from pipeline.report.figures import axes, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.kinds import trend
from pipeline.report.figures.selection import NONE_IN_COMMON, Drawing, Member, Request
from pipeline.report.judging.measures import how_measured, measures
from pipeline.report.losses import excess, loss_db, loss_name

_RATE = axes.Metric("lost_spectral_efficiency", "lost minimum SE", "bit/s/Hz", estimate=statistics.skewed_mean)
_PERCENT = axes.Metric("excess", "loss", "%", 100, stem="loss")


class Pair(NamedTuple):
    """A case and its reference, on the samples that both ran on."""

    case: Case
    reference: Case
    mine: pd.DataFrame
    theirs: pd.DataFrame

    def member(self, values: pd.DataFrame) -> Member:
        """The pair as one member of a figure. It has solved the samples that both sides solved."""
        both_solved = results.is_solved(self.mine) & results.is_solved(self.theirs)
        return Member(self.case, values, both_solved, both_solved & values.notna().any(axis=1))


def _losses(case: Case, mine: pd.DataFrame, theirs: pd.DataFrame, summed: str) -> pd.DataFrame:
    """`summed` is the column in which a sum rate is judged."""
    rate = theirs["min_spectral_efficiency"] - mine["min_spectral_efficiency"]
    return pd.DataFrame(
        {
            "loss": loss_db(case, mine, theirs),
            "excess": excess(case, mine["objective"], theirs["objective"]),
            "lost_spectral_efficiency": rate if case.problem_type.maximizes else np.nan,
            "lost_sum_rate": theirs[summed] - mine[summed] if case.problem_type.sums_rates else np.nan,
        }
    )


def _with_curves(request: Request) -> Request:
    """The compared key's values are the curves, unless the figure's options say otherwise."""
    spec, key = request.spec, request.cases[0].compare
    if spec.chose_curves or key in ("solver", spec.x):
        return request
    has_looks = spec.labels or spec.colors or spec.markers or spec.linestyles  # which were checked as the solvers'
    has_solvers = len({case.solver for case in request.cases}) > 1 and spec.x != "solver"
    return replace(request, spec=replace(spec, curves=["solver", key] if has_looks or has_solvers else [key]))


def _against_references(
    request: Request, references: list[Case], metric: axes.Metric, sign: str, beside: tuple[axes.Metric, ...] = ()
) -> Drawing | str:
    """`sign` says what a positive value means."""
    request = _with_curves(request)
    arrangement = Arrangement(request, has_x=True)
    against = " or ".join(dict.fromkeys(case.contender for case in references))
    caption = f"Mean {metric.name} against {against} on the same samples, with 95% intervals. Positive is {sign}."
    groups = arrangement.panels(request.members)
    if not any(member.is_shown.any() for members in groups for member in members):
        if request.spec.samples == "common":
            return NONE_IN_COMMON
        return f"no sample was {'measured for' if request.measure else 'solved by'} both {against} and another."
    drawing = trend.draw_means(request, arrangement, groups, metric, caption, beside)
    zeros = [panel.axhline(0, color="0.2", linewidth=0.8, zorder=1.5) for panel in drawing.figure.axes]
    legend = [*drawing.legend, (style.literal(f"{against} (reference)"), zeros[0])]
    notes = list(drawing.notes)
    if not all(member.is_solved.all() for member in request.members):
        notes.append("A sample counts as solved here if both sides solved it. The verdict also counts the others.")
    return drawing._replace(legend=legend, notes=notes)


def _draw_differences(request: Request, pairs: list[Pair], measure: Quantity) -> Drawing | str:
    """Whether more of a user's own measure is better is not known, so this is no loss."""
    members = [pair.member(pair.mine[[measure.column]] - pair.theirs[[measure.column]]) for pair in pairs]
    metric = axes.own_metric(measure, "Difference in ")
    stem, name = f"{measure.column}_difference", f"difference in {metric.name}"
    metric = replace(metric, stem=stem, name=name, estimate=statistics.skewed_mean)
    return _against_references(replace(request, members=members), [pair.reference for pair in pairs], metric, "more")


def _draw_losses(request: Request, pairs: list[Pair]) -> Drawing | str:
    measure, _ = measures([[pair.case, pair.reference] for pair in pairs])
    members = [pair.member(_losses(pair.case, pair.mine, pair.theirs, measure.column)) for pair in pairs]
    request = replace(request, members=members)
    loss = " or ".join(dict.fromkeys(loss_name(case) for case in request.cases))
    in_db = axes.Metric("loss", loss, "dB", estimate=statistics.skewed_mean)
    metric = in_db
    beside: tuple[axes.Metric, ...] = (_PERCENT, in_db, _RATE)
    if request.problem_type.sums_rates:
        name = "lost weighted sum rate" if measure.column == "objective" else "lost sum rate"
        metric, beside = replace(_RATE, column="lost_sum_rate", name=name), ()
    elif request.problem_type.maximizes and not all(np.isfinite(member.shown["loss"]).all() for member in members):
        metric = _RATE
    drawing = _against_references(request, [pair.reference for pair in pairs], metric, "worse", beside)
    if isinstance(drawing, str) or metric is not _RATE:
        return drawing
    return drawing._replace(notes=[*drawing.notes, "The loss in dB is infinite, since some user got no signal."])


def _pair(request: Request, index: int, other: int) -> Pair:
    mine, theirs = request.tables.frames[index], request.tables.frames[other]
    cases = request.tables.plan.cases
    return Pair(cases[index], cases[other], mine.iloc[: len(theirs)], theirs.iloc[: len(mine)])


def draw(request: Request) -> Drawing | str:
    tables, cases = request.tables, request.tables.plan.cases
    problems = {case.problem for case in request.cases}
    indices = [pair for pair in tables.pairs if pair[0] in request.spec.cases and cases[pair[0]].problem in problems]
    if request.measure:
        indices = [pair for pair in indices if not cases[pair[0]].is_relaxation]
    if not indices:
        return "no case has a reference. Run two solvers, or name a swept key in compare."
    if not request.measure and len({cases[index].problem_type.sums_rates for index, _ in indices}) > 1:
        return "a loss in sum rate and a loss in dB cannot share an axis."
    pairs = [_pair(request, *pair) for pair in indices]
    drawing = _draw_differences(request, pairs, request.measure) if request.measure else _draw_losses(request, pairs)
    if isinstance(drawing, str):
        return drawing
    notes = how_measured([case for pair in pairs for case in (pair.case, pair.reference)])
    return drawing._replace(notes=[*drawing.notes, *notes])
