"""Means with 95% intervals against a swept parameter, or curve by curve if nothing is swept."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.report import results, statistics
from pipeline.report.figures import axes, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import Drawing, Member, Request, paired, tiers
from pipeline.report.tables import excess, loss_name


def _plot(panel: Axes, arrangement: Arrangement, curve: list[Member], estimates: list[statistics.Estimate]) -> None:
    x, look = [arrangement.position(member.case) for member in curve], arrangement.look(curve[0].case)
    value, low, high = np.array(estimates).T
    if panel.get_yscale() == "log":
        low = np.maximum(low, value / 3)  # an interval that reaches zero has no end on this scale
    if x[0] is None:
        panel.axhline(value[0], color=look["color"], linestyle=look["linestyle"])
        if np.isfinite(low[0]):
            panel.axhspan(low[0], high[0], color=look["color"], alpha=0.15, linewidth=0)
        return
    spread = np.maximum([value - low, high - value], 0)
    panel.errorbar(np.array(x), value, spread, fmt="none", ecolor=look["color"], elinewidth=0.6, capsize=1.5)
    panel.plot(np.array(x), value, **look)


def _draw(
    request: Request, arrangement: Arrangement, groups: list[list[Member]], metric: axes.Metric, caption: str
) -> Drawing:
    figure, panels = style.panels(len(groups))
    rows, means = [], [metric.mean(*member)[0] for members in groups for member in members if metric.logarithmic]
    is_wide = max(means, default=0) > 3 * min(means, default=0)
    for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
        panel.set_yscale(request.spec.yscale or ("log" if metric.logarithmic and is_wide else "linear"))
        for curve in arrangement.curves(members):
            estimates = [metric.mean(*member) for member in curve]
            _plot(panel, arrangement, curve, estimates)
            for (case, samples), estimate in zip(curve, estimates, strict=True):
                identity = request.tables.identity(case)
                rows.append({"panel": number, **identity, "n": len(samples), **estimate.columns(metric.heading)})
        arrangement.label_x(panel)
        panel.set_title(arrangement.title(members))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel(metric.mean_label)
    legend = arrangement.legend([member for members in groups for member in members]) if arrangement.x else []
    return Drawing(figure, pd.DataFrame(rows), caption + arrangement.note, legend)


def draw(request: Request) -> Drawing:
    arrangement = Arrangement(request, has_x=True)
    metric = axes.metric(request.spec.metric, request.cases, arrangement.x)
    levels = tiers(request.members)[-1 if metric.column == "runtime_s" else 0 :]
    groups = [
        paired(group, arrangement.x, not metric.is_share) for tier in levels for group in arrangement.panels(tier)
    ]
    caption = f"{metric.name[0].upper()}{metric.name[1:]}" if metric.is_share else f"Mean {metric.name}"
    caption += ", with 95% confidence intervals." + " A feasible sample is solved within the budgets." * (
        metric.column == "feasible"
    )
    return _draw(request, arrangement, groups, metric, caption)


def draw_paired(request: Request) -> Drawing | None:
    """Each solver's loss against the reference, which shows what curves that lie on top of each other hide."""
    tables, members, shown = request.tables, [], {id(case) for case in request.cases}
    references: dict[str, None] = {}
    for index, other in tables.pairs:
        if id(case := tables.plan.cases[index]) in shown:
            mine, theirs = results.on_common_samples([tables.frames[index], tables.frames[other]])
            members += [Member(case, excess(case, mine["objective"], theirs["objective"]).to_frame("loss"))] * bool(
                len(mine)
            )
            references[tables.plan.cases[other].label] = None
    if not members:
        return None
    request, against = replace(request, members=members), " or ".join(references)
    arrangement = Arrangement(request, has_x=True)
    metric = axes.Metric("loss", max(loss_name(member.case) for member in members), "%", 100)
    caption = f"Mean {metric.name} against {against} on the same samples, with 95% intervals. Positive is worse."
    drawing = _draw(request, arrangement, arrangement.panels(members), metric, caption)
    zeros = [panel.axhline(0, color="0.2", linewidth=0.8, zorder=1.5) for panel in drawing.figure.axes]
    return drawing._replace(legend=[*drawing.legend, (style.literal(f"{against} (reference)"), zeros[0])])
