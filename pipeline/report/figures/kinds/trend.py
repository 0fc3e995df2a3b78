"""Means with 95% intervals against a swept parameter, or curve by curve if nothing is swept."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D

from pipeline.report import results, statistics
from pipeline.report.figures import axes, shares, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import NONE_IN_COMMON, Drawing, Member, Request, tiers


def _estimate(request: Request, metric: axes.Metric, member: Member) -> statistics.Estimate:
    """An interval that reaches zero has no lower end on an axis that may be logarithmic."""
    estimate = metric.mean(member)
    may_be_logarithmic = request.spec.scale("y", "log" if metric.logarithmic else "linear") == "log"
    return estimate._replace(low=-np.inf) if may_be_logarithmic and estimate.low <= 0 else estimate


def _draw_open_end(panel: Axes, x: float, value: float, colour: Any) -> None:
    """An arrow to the panel's edge on the side of small values, wherever the limits come to lie."""

    def edge(_: Any) -> Any:
        flip = Affine2D().scale(1, -1).translate(0, 1) if panel.yaxis_inverted() else Affine2D()
        return flip + panel.get_xaxis_transform()

    look = {"arrowstyle": "->", "color": colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0, "clip_box": panel.bbox}
    panel.annotate("", (x, 0), (x, value), edge, "data", look, annotation_clip=False, in_layout=False)
    panel.set_ymargin(0.2)  # or the lowest marker would cover its arrow


def _draw_intervals(panel: Axes, x: np.ndarray, estimates: np.ndarray, is_whole: np.ndarray, colour: Any) -> None:
    value, low, high = estimates[is_whole].T
    is_open = low == -np.inf
    panel.vlines(x[is_whole], np.where(is_open, value, low), high, color=colour, linewidth=0.6)
    panel.plot(np.tile(x[is_whole], 2), np.r_[low, high], "_", color=colour, markersize=3)
    for place, mean in zip(x[is_whole][is_open], value[is_open], strict=True):
        if mean > 0 or panel.get_yscale() != "log":
            _draw_open_end(panel, place, mean, colour)
    # The interval of a few samples can be so wide that it would flatten every curve. So it may leave the panel.
    bars = [
        [(place, low if np.isfinite(low) else value), (place, high)]
        for place, (value, low, high) in zip(x[~is_whole], estimates[~is_whole], strict=True)
    ]
    panel.add_collection(LineCollection(bars, color=colour, linewidth=0.5, alpha=0.6), autolim=False)


def _draw_level(panel: Axes, places: list[float], estimate: statistics.Estimate, look: dict[str, Any]) -> None:
    """A horizontal line, for a case that the x axis does not affect."""
    value, low, high = estimate
    is_open = low == -np.inf
    panel.axhline(value, color=look["color"], linestyle=look["linestyle"], gid=look["gid"])
    if np.isfinite(high):
        panel.axhspan(value if is_open else low, high, color=look["color"], alpha=0.15, linewidth=0)
    if is_open and places:
        _draw_open_end(panel, float(np.mean(places[:2])), value, look["color"])


class _Means:
    """Draws the curves of one figure, and gathers the rows of its CSV file."""

    def __init__(self, request: Request, arrangement: Arrangement, metric: axes.Metric) -> None:
        self._request = request
        self._arrangement = arrangement
        self._metric = metric
        self.marks = shares.Marks()
        self.has_open_end = False

    def draw_curve(self, panel: Axes, curve: list[Member]) -> None:
        arrangement = self._arrangement
        look = arrangement.look(curve[0].case) | {"gid": arrangement.name(curve[0].case)}
        x = np.array([arrangement.position(member.case) for member in curve], dtype=float)
        estimates = np.array([_estimate(self._request, self._metric, member) for member in curve])
        share = np.array([self._request.share(member) for member in curve])
        is_whole = share >= results.MOSTLY_SOLVED
        self.has_open_end |= bool((estimates[is_whole, 1] == -np.inf).any())
        if np.isnan(x[0]):
            if is_whole[0]:
                _draw_level(panel, arrangement.places, statistics.Estimate(*estimates[0]), look)
                return
            x = np.array(arrangement.places, dtype=float)  # a line cannot be hollow, so it gets a point at each place
            estimates, share, is_whole = (values[[0] * len(x)] for values in (estimates, share, is_whole))
        _draw_intervals(panel, x, estimates, is_whole, look["color"])
        self.marks.draw_curve(panel, x, estimates[:, 0], share, **look)

    def row(self, member: Member, beside: tuple[axes.Metric, ...]) -> dict[str, Any]:
        estimate = _estimate(self._request, self._metric, member)
        estimates = {other.heading: other.mean(member) for other in beside}
        estimates[self._metric.heading] = estimate._replace(low=np.nan) if estimate.low == -np.inf else estimate
        row = self._request.tables.identity(member.case) | {"n": int(member.is_shown.sum())}
        for heading, each in estimates.items():
            row |= each.columns(heading)
        return row | {"solved_share": member.is_solved.mean()}


def _scale(request: Request, metric: axes.Metric, members: list[Member]) -> str:
    """A quantity that may be logarithmic is so only if its means are far apart."""
    means = [metric.mean(member).value for member in members if metric.logarithmic and member.is_shown.any()]
    is_wide = max(means, default=0) > 3 * min(means, default=0)
    return request.spec.scale("y", "log" if is_wide else "linear")


def draw_means(
    request: Request,
    arrangement: Arrangement,
    groups: list[list[Member]],
    metric: axes.Metric,
    caption: str,
    beside: tuple[axes.Metric, ...] = (),
) -> Drawing:
    """Draw a panel for each group of members. The metrics `beside` are only in the CSV file."""
    everyone = [member for members in groups for member in members]
    figure, panels = style.panels(len(groups))
    scale = _scale(request, metric, everyone)
    means = _Means(request, arrangement, metric)
    rows = []
    for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
        panel.set_yscale(scale)
        for curve in arrangement.curves(members):
            means.draw_curve(panel, curve)
            rows += [{"panel": number} | means.row(member, beside) for member in curve]
        arrangement.label_x(panel)
        panel.set_title(arrangement.title(members))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel(metric.mean_label)

    legend = arrangement.legend(everyone) if arrangement.x else []
    notes = arrangement.notes
    if means.has_open_end:
        notes.append("An arrow marks an interval that reaches zero, and so has no lower end on this axis.")
    if means.marks.has_hollow:
        legend.append(shares.legend_entry(is_paired=request.spec.kind == "paired"))
        notes.append(shares.NOTE)
    columns_of_xy = (arrangement.x_column, f"{metric.heading}_mean") if arrangement.x_column else None
    return Drawing(figure, pd.DataFrame(rows), caption, legend, notes, arrangement.warnings, columns_of_xy)


def draw(request: Request) -> Drawing | str:
    arrangement = Arrangement(request, has_x=True)
    asked = axes.asked_for(request, arrangement.x)
    metric = axes.readable(asked, request, "y")
    members = request.members
    if metric.is_share:
        members = [replace(member, is_shown=pd.Series(True, member.samples.index)) for member in members]
    # Runtimes are far apart, so a slow solver's few samples need no panels of their own.
    levels = [members] if metric.column == "runtime_s" else tiers(members)
    groups = [group for tier in levels for group in arrangement.panels(tier)]
    if not any(member.is_shown.any() for group in groups for member in group):
        return NONE_IN_COMMON
    caption = f"{metric.name[0].upper()}{metric.name[1:]}" if metric.is_share else f"Mean {metric.name}"
    caption += ", with 95% confidence intervals."
    if metric.column == "feasible":
        caption += " A feasible sample is solved within the budgets."
    return draw_means(request, arrangement, groups, metric, caption, beside=(asked,))
