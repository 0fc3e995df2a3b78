"""Each contender's loss against its reference, which shows what curves that lie on top of each other hide."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.config.plan import Case
from pipeline.report import results, statistics
from pipeline.report.figures import axes, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.kinds import trend
from pipeline.report.figures.selection import Drawing, Member, Request
from pipeline.report.judging.measures import measures
from pipeline.report.losses import excess, loss_db, loss_name

_RATE = axes.Metric("lost_spectral_efficiency", "lost minimum SE", "bit/s/Hz", estimate=statistics.skewed_mean)
_PERCENT = axes.Metric("excess", "loss", "%", 100, stem="loss")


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


def draw(request: Request) -> Drawing | str:
    tables, cases = request.tables, request.tables.plan.cases
    problems = {case.problem for case in request.cases}
    pairs = [pair for pair in tables.pairs if pair[0] in request.spec.cases and cases[pair[0]].problem in problems]
    if not pairs:
        return "no case has a reference. Run two solvers, or name a swept key in compare."
    if len({cases[index].problem_type.sums_rates for index, _ in pairs}) > 1:
        return "a loss in sum rate and a loss in dB cannot share an axis."
    measure, _ = measures([[cases[index], cases[other]] for index, other in pairs])
    members, references, apart = [], [], []
    for index, other in pairs:
        mine, theirs = results.on_common_samples([tables.frames[index], tables.frames[other]])
        if len(mine):
            members.append(Member(cases[index], _losses(cases[index], mine, theirs, measure.column)))
            references.append(cases[other])
        else:
            apart.append(f"{cases[index].contender} and {cases[other].contender}")
    if not members:
        return f"no sample was solved by both {', nor by both '.join(dict.fromkeys(apart))}."

    request = _with_curves(replace(request, members=members))
    arrangement = Arrangement(request, has_x=True)
    loss = " or ".join(dict.fromkeys(loss_name(case) for case in request.cases))
    in_db = axes.Metric("loss", loss, "dB", estimate=statistics.skewed_mean)
    metric, notes = in_db, []
    beside: tuple[axes.Metric, ...] = (_PERCENT, in_db, _RATE)
    if request.problem_type.sums_rates:
        name = "lost weighted sum rate" if measure.column == "objective" else "lost sum rate"
        metric, beside = replace(_RATE, column="lost_sum_rate", name=name), ()
    elif request.problem_type.maximizes and not all(np.isfinite(samples["loss"]).all() for _, samples in members):
        metric = _RATE
        notes.append("The loss in dB is infinite, since some user got no signal.")
    if apart:
        notes.append(
            f"A point is left out where no sample was solved by both {', or by both '.join(dict.fromkeys(apart))}."
        )
    if any(case.design != "perfect" for case in request.cases):
        notes.append("The estimation error counts as noise.")
    against = " or ".join(dict.fromkeys(case.contender for case in references))
    caption = f"Mean {metric.name} against {against} on the same samples, with 95% intervals. Positive is worse."
    groups = arrangement.panels(members)
    drawing = trend.draw_means(request, arrangement, groups, metric, caption, beside)
    zeros = [panel.axhline(0, color="0.2", linewidth=0.8, zorder=1.5) for panel in drawing.figure.axes]
    legend = [*drawing.legend, (style.literal(f"{against} (reference)"), zeros[0])]
    return drawing._replace(legend=legend, notes=[*drawing.notes, *notes])
