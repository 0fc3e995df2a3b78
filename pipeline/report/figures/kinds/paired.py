"""Each case's loss against its reference, which shows what curves that lie on top of each other hide."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.config.case import Case
from pipeline.measures import DECIBELS, RATE, Measure
from pipeline.report import results
from pipeline.report.figures import measure_axis, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.kinds.trend import MeansPlot
from pipeline.report.figures.selection import NONE_IN_COMMON, Drawing, Member, NothingToDraw, Request, shows_any
from pipeline.report.losses import excess, loss_db, loss_name
from pipeline.report.objectives import MIN_SE, how_measured, judged_measure

_LOST_SE = Measure("lost_spectral_efficiency", "lost minimum SE", RATE, has_long_tail=True)
_LOSS_PERCENT = Measure("loss", "loss", "%", scale=100)


def _differences(
    request: Request, case: Case, mine: pd.DataFrame, theirs: pd.DataFrame, judged: Measure
) -> pd.DataFrame:
    """The columns that a paired figure can show, for a case and its reference on the same samples."""
    if own := request.own_measure:
        return pd.DataFrame({f"{own.column}_difference": mine[own.column] - theirs[own.column]})
    if case.problem_type.sums_rates:
        return pd.DataFrame({"lost_sum_rate": theirs[judged.column] - mine[judged.column]})
    lost_se = theirs[MIN_SE.column] - mine[MIN_SE.column]
    return pd.DataFrame(
        {
            "loss_db": loss_db(case, mine, theirs),
            _LOSS_PERCENT.column: excess(case, mine["objective"], theirs["objective"]),
            _LOST_SE.column: lost_se if case.problem_type.maximizes else np.nan,
        }
    )


def _member(request: Request, index: int, other: int, judged: Measure) -> Member:
    """A case and its reference as one member, which has solved the samples that both sides solved."""
    case = request.tables.plan.cases[index]
    frames = request.tables.frames
    mine = frames[index].iloc[: len(frames[other])]
    theirs = frames[other].iloc[: len(frames[index])]
    values = _differences(request, case, mine, theirs, judged)
    both_solved = results.is_solved(mine) & results.is_solved(theirs)
    return Member(case, values, both_solved, is_shown=both_solved & values.notna().any(axis=1))


def _measures(request: Request, judged: Measure) -> tuple[Measure, list[Measure]]:
    """The measure on the y axis, and those that are only in the CSV file."""
    if own := request.own_measure:  # whether more of it is better is not known, so this is no loss
        label = f"Difference in {own.label}"
        return replace(own, column=f"{own.column}_difference", label=label, has_long_tail=True), []
    problem_type = request.cases[0].problem_type
    if problem_type.sums_rates:
        return Measure("lost_sum_rate", f"lost {judged.label}", RATE, has_long_tail=True), []
    label = " or ".join(dict.fromkeys(map(loss_name, request.cases)))
    in_db = Measure("loss_db", label, DECIBELS, has_long_tail=True)
    is_finite = all(np.isfinite(member.shown["loss_db"]).all() for member in request.members)
    return _LOST_SE if problem_type.maximizes and not is_finite else in_db, [_LOSS_PERCENT, in_db, _LOST_SE]


def _with_curves(request: Request) -> Request:
    """Make the compared key's values the curves, unless the figure's options say otherwise."""
    spec = request.spec
    key = request.cases[0].compare
    if spec.chose_curves or key in ("solver", spec.x):
        return request
    has_looks = spec.labels or spec.colors or spec.markers or spec.linestyles  # which were checked as the solvers'
    has_solvers = len({case.solver for case in request.cases}) > 1 and spec.x != "solver"
    return replace(request, spec=replace(spec, curves=["solver", key] if has_looks or has_solvers else [key]))


def _pairs(request: Request) -> list[tuple[int, int]]:
    """The indices of this figure's cases that have a reference, each with that of its reference."""
    cases = request.tables.plan.cases
    problems = {case.problem for case in request.cases}
    pairs = [
        (index, other)
        for index, other in request.tables.pairs
        if index in request.spec.cases
        and cases[index].problem in problems
        and not (request.own_measure and cases[index].is_relaxation)
    ]
    if not pairs:
        raise NothingToDraw("no case has a reference. Run two solvers, or name a swept key in compare.")
    if not request.own_measure and len({cases[index].problem_type.sums_rates for index, _ in pairs}) > 1:
        raise NothingToDraw("a loss in sum rate and a loss in dB cannot share an axis.")
    return pairs


def draw(request: Request) -> Drawing:
    """Draw a figure of the kind `paired`."""
    own = request.own_measure
    pairs = _pairs(request)
    cases = request.tables.plan.cases
    comparisons = [[cases[index], cases[other]] for index, other in pairs]
    judged = judged_measure(comparisons)
    request = _with_curves(replace(request, members=[_member(request, *pair, judged) for pair in pairs]))
    measure, beside = _measures(request, judged)
    arrangement = Arrangement(request)
    groups = arrangement.panels(request.members)
    against = " or ".join(dict.fromkeys(reference.contender for _, reference in comparisons))
    if not any(map(shows_any, groups)):
        unpaired = f"no sample was {'measured for' if own else 'solved by'} both {against} and another."
        raise NothingToDraw(NONE_IN_COMMON if request.spec.samples == "common" else unpaired)

    name = f"difference in {measure_axis.in_caption(own)}" if own else measure.label
    positive = "more" if own else "worse"
    caption = f"Mean {name} against {against} on the same samples, with 95% intervals. Positive is {positive}."
    drawing = MeansPlot(request, arrangement, measure, beside).draw(groups, caption)
    for panel in drawing.figure.axes:
        zero = panel.axhline(0, color="0.2", linewidth=0.8, zorder=1.5)
    drawing.legend.append((style.literal(f"{against} (reference)"), zero))
    notes = drawing.notes
    if not all(member.is_solved.all() for member in request.members):
        notes.append("A sample counts as solved here if both sides solved it. The verdict also counts the others.")
    if measure is _LOST_SE:
        notes.append("The loss in dB is infinite, since some user got no signal.")
    notes += how_measured([case for pair in comparisons for case in pair])
    return drawing
