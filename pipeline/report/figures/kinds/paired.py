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
from pipeline.report.losses import excess, loss_db, loss_name, shared_objective

_RATE = axes.Metric("lost_spectral_efficiency", "lost minimum SE", "bit/s/Hz", estimate=statistics.skewed_mean)
_PERCENT = axes.Metric("excess", "loss", "%", 100, stem="loss")


def _losses(case: Case, mine: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    rate = theirs["min_spectral_efficiency"] - mine["min_spectral_efficiency"]
    above = mine["objective"] - theirs["objective"]
    return pd.DataFrame(
        {
            "loss": loss_db(case, mine, theirs),
            "excess": excess(case, mine["objective"], theirs["objective"]),
            "lost_spectral_efficiency": rate if case.problem_type.maximizes else np.nan,
            "difference": -above if case.problem_type.maximizes else above,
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
    members, references, apart = [], [], []
    for index, other in pairs:
        mine, theirs = results.on_common_samples([tables.frames[index], tables.frames[other]])
        if len(mine):
            members.append(Member(cases[index], _losses(cases[index], mine, theirs)))
            references.append(cases[other])
        else:
            apart.append(f"{cases[index].contender} and {cases[other].contender}")
    if not members:
        return f"no sample was solved by both {', nor by both '.join(dict.fromkeys(apart))}."

    request = _with_curves(replace(request, members=members))
    arrangement = Arrangement(request, has_x=True)
    loss = " or ".join(dict.fromkeys(loss_name(case) for case in request.cases))
    in_db = axes.Metric("loss", loss, "dB", estimate=statistics.skewed_mean)
    objective = shared_objective(request.cases)
    metric, notes = in_db, []
    if not objective.has_decibels:
        name, unit = objective.on_axis
        metric = axes.Metric("difference", f"loss in {name}", unit, stem="loss", estimate=statistics.skewed_mean)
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
    drawing = trend.draw_means(request, arrangement, groups, metric, caption, beside=(_PERCENT, in_db, _RATE))
    zeros = [panel.axhline(0, color="0.2", linewidth=0.8, zorder=1.5) for panel in drawing.figure.axes]
    legend = [*drawing.legend, (style.literal(f"{against} (reference)"), zeros[0])]
    return drawing._replace(legend=legend, notes=[*drawing.notes, *notes])
