"""Means with 95% intervals against a swept parameter, or curve by curve if nothing is swept."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from pipeline.report import statistics
from pipeline.report.figures import axes, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import Drawing, Member, Request, paired, tiers


def _on_scale(estimate: statistics.Estimate, scale: str) -> statistics.Estimate:
    """An interval that reaches zero has no lower end on a log scale."""
    return estimate._replace(low=-np.inf) if scale == "log" and estimate.low <= 0 else estimate


def _draw_open_end(panel: Axes, x: float, value: float, colour: Any) -> None:
    """An arrow to the panel's edge on the side of small values, wherever the limits come to lie."""

    def edge(_: Any) -> Any:
        flip = Affine2D().scale(1, -1).translate(0, 1) if panel.yaxis_inverted() else Affine2D()
        return flip + panel.get_xaxis_transform()

    look = {"arrowstyle": "->", "color": colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0, "clip_box": panel.bbox}
    panel.annotate("", (x, 0), (x, value), edge, "data", look, annotation_clip=False, in_layout=False)
    panel.set_ymargin(0.2)  # or the lowest marker would cover its arrow


def _plot(panel: Axes, arrangement: Arrangement, curve: list[Member], estimates: list[statistics.Estimate]) -> None:
    x = np.array([arrangement.position(member.case) for member in curve], dtype=float)
    look, name = arrangement.look(curve[0].case), arrangement.name(curve[0].case)
    value, low, high = np.array(estimates).T
    is_open = low == -np.inf
    if np.isnan(x[0]):  # the x axis does not affect it
        panel.axhline(value[0], color=look["color"], linestyle=look["linestyle"], gid=name)
        if np.isfinite(high[0]):
            panel.axhspan(value[0] if is_open[0] else low[0], high[0], color=look["color"], alpha=0.15, linewidth=0)
        if is_open[0] and arrangement.places:
            _draw_open_end(panel, float(np.mean(arrangement.places[:2])), value[0], look["color"])
        return
    panel.vlines(x, np.where(is_open, value, low), high, color=look["color"], linewidth=0.6)
    panel.plot(np.r_[x, x], np.r_[low, high], "_", color=look["color"], markersize=3)
    for place, mean in zip(x[is_open], value[is_open], strict=True):
        if mean > 0 or panel.get_yscale() != "log":
            _draw_open_end(panel, place, mean, look["color"])
    panel.plot(x, value, gid=name, **look)


def draw_means(
    request: Request,
    arrangement: Arrangement,
    groups: list[list[Member]],
    metric: axes.Metric,
    caption: str,
    beside: tuple[axes.Metric, ...] = (),
) -> Drawing:
    """The metrics `beside` are only in the CSV file."""
    figure, panels = style.panels(len(groups))
    rows, means = [], [metric.mean(*member)[0] for members in groups for member in members if metric.logarithmic]
    is_wide = max(means, default=0) > 3 * min(means, default=0)
    scale = request.spec.scale("y", "log" if metric.logarithmic and is_wide else "linear")
    has_open_end = False
    for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
        panel.set_yscale(scale)
        for curve in arrangement.curves(members):
            estimates = [_on_scale(metric.mean(*member), scale) for member in curve]
            _plot(panel, arrangement, curve, estimates)
            has_open_end |= any(estimate.low == -np.inf for estimate in estimates)
            for (case, samples), estimate in zip(curve, estimates, strict=True):
                written = estimate._replace(low=np.nan) if estimate.low == -np.inf else estimate
                row = {"panel": number, **request.tables.identity(case), "n": len(samples)}
                columns = {other.heading: other.mean(case, samples) for other in beside} | {metric.heading: written}
                for heading, each in columns.items():
                    row |= each.columns(heading)
                rows.append(row)
        arrangement.label_x(panel)
        panel.set_title(arrangement.title(members))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel(metric.mean_label)
    legend = arrangement.legend([member for members in groups for member in members]) if arrangement.x else []
    notes = arrangement.notes
    if has_open_end:
        notes.append("An arrow marks an interval that reaches zero, and so has no lower end on this axis.")
    columns_of_xy = (arrangement.x_column, f"{metric.heading}_mean") if arrangement.x_column else None
    return Drawing(figure, pd.DataFrame(rows), caption, legend, notes, arrangement.warnings, columns_of_xy)


def draw(request: Request) -> Drawing:
    arrangement = Arrangement(request, has_x=True)
    asked = axes.asked_for(request, arrangement.x)
    metric = axes.readable(asked, request, "y")
    levels = tiers(request.members)[-1 if metric.column == "runtime_s" else 0 :]
    groups = [
        paired(group, arrangement.x, not metric.is_share) for tier in levels for group in arrangement.panels(tier)
    ]
    caption = f"{metric.name[0].upper()}{metric.name[1:]}" if metric.is_share else f"Mean {metric.name}"
    caption += ", with 95% confidence intervals."
    if metric.column == "feasible":
        caption += " A feasible sample is solved within the budgets."
    return draw_means(request, arrangement, groups, metric, caption, beside=(asked,))
