"""Means with 95% intervals against a swept parameter, or curve by curve if nothing is swept."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D

from pipeline.measures import Measure
from pipeline.report import results
from pipeline.report.figures import measure_axis, shares, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import (
    NONE_IN_COMMON,
    Drawing,
    Member,
    NothingToDraw,
    Request,
    by_sample_count,
    shows_any,
)
from pipeline.report.formats import capitalized
from pipeline.report.statistics import Estimate

_LOG_RATIO = 3  # means that are closer together than this factor read better on a linear scale


def _estimate(request: Request, measure: Measure, member: Member) -> Estimate:
    """A member's mean. On an axis that may be logarithmic, an interval that reaches zero has no lower end."""
    estimate = measure_axis.mean(measure, member)
    may_be_logarithmic = request.spec.scale("y", prefers_log=measure.logarithmic) == "log"
    return estimate._replace(low=-np.inf) if may_be_logarithmic and estimate.low <= 0 else estimate


def _draw_open_end(panel: Axes, x: float, value: float, colour: Any) -> None:
    """Draw an arrow to the panel's edge on the side of small values, wherever the limits come to lie."""

    def edge(_: Any) -> Any:
        flip = Affine2D().scale(1, -1).translate(0, 1) if panel.yaxis_inverted() else Affine2D()
        return flip + panel.get_xaxis_transform()

    look = {"arrowstyle": "->", "color": colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0, "clip_box": panel.bbox}
    panel.annotate("", (x, 0), (x, value), edge, "data", look, annotation_clip=False, in_layout=False)
    panel.set_ymargin(0.2)  # or the lowest marker would cover its arrow


def _draw_intervals(panel: Axes, x: np.ndarray, estimates: np.ndarray, is_whole: np.ndarray, colour: Any) -> None:
    """Draw a curve's error bars. `is_whole` says which means are of most of their samples."""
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


def _draw_level(panel: Axes, positions: list[float], estimate: Estimate, look: dict[str, Any]) -> None:
    """Draw a horizontal line with its band, for a case that the x axis does not affect."""
    value, low, high = estimate
    is_open = low == -np.inf
    panel.axhline(value, color=look["color"], linestyle=look["linestyle"], gid=look["gid"])
    if np.isfinite(high):
        panel.axhspan(value if is_open else low, high, color=look["color"], alpha=0.15, linewidth=0)
    if is_open and positions:
        _draw_open_end(panel, float(np.mean(positions[:2])), value, look["color"])


class MeansPlot:
    """A figure with the means of one measure. The measures `beside` are only in its CSV file."""

    def __init__(self, request: Request, arrangement: Arrangement, measure: Measure, beside: list[Measure]) -> None:
        self._request = request
        self._arrangement = arrangement
        self._measure = measure
        self._beside = beside
        self._markers = shares.MeanMarkers()
        self._has_open_end = False

    def _draw_curve(self, panel: Axes, curve: list[Member]) -> None:
        x_axis = self._arrangement.x_axis
        look = self._arrangement.styles.look(curve[0].case)
        x = np.array([x_axis.position(member.case) for member in curve], dtype=float)
        estimates = np.array([_estimate(self._request, self._measure, member) for member in curve])
        share = np.array([self._request.share(member) for member in curve])
        self._has_open_end |= -np.inf in estimates[share >= results.MOSTLY_SOLVED, 1]
        if np.isnan(x[0]):  # the x axis does not affect it
            if share[0] >= results.MOSTLY_SOLVED:
                _draw_level(panel, x_axis.positions, Estimate(*estimates[0]), look)
                return
            # A line cannot be hollow, so it gets a point at each position.
            x = np.array(x_axis.positions, dtype=float)
            estimates = np.tile(estimates[0], (len(x), 1))
            share = np.full(len(x), share[0])
        _draw_intervals(panel, x, estimates, share >= results.MOSTLY_SOLVED, look["color"])
        self._markers.draw_curve(panel, x, estimates[:, 0], share, **look)

    def _row(self, member: Member) -> dict[str, Any]:
        """A member's row of the CSV file. An open end is an empty cell."""
        row = self._request.tables.identity(member.case) | {"n": int(member.is_shown.sum())}
        for measure in self._beside:
            row |= measure_axis.mean(measure, member).columns(measure_axis.csv_name(measure))
        estimate = _estimate(self._request, self._measure, member)
        if estimate.low == -np.inf:
            estimate = estimate._replace(low=np.nan)
        return row | estimate.columns(measure_axis.csv_name(self._measure)) | {"solved_share": member.is_solved.mean()}

    def _scale(self, members: list[Member]) -> str:
        means = [measure_axis.mean(self._measure, member).value for member in members if member.is_shown.any()]
        return self._request.spec.scale("y", self._measure.logarithmic and max(means) > _LOG_RATIO * min(means))

    def draw(self, groups: list[list[Member]], caption: str) -> Drawing:
        """Draw a panel for each group of members."""
        arrangement = self._arrangement
        x_axis = arrangement.x_axis
        everyone = [member for members in groups for member in members]
        figure, panels = style.panels(len(groups))
        scale = self._scale(everyone)
        rows = []
        for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
            panel.set_yscale(scale)
            for curve in arrangement.curves(members):
                self._draw_curve(panel, curve)
                rows += [{"panel": number} | self._row(member) for member in curve]
            x_axis.draw(panel)
            panel.set_title(arrangement.title(members))
        style.label_left_panels(figure, measure_axis.label(self._measure, of_means=True))

        legend = arrangement.legend(everyone) if x_axis.key else []
        drawing = Drawing(figure, pd.DataFrame(rows), caption, legend, arrangement.notes, arrangement.warnings)
        if x_axis.csv_name:
            drawing.xy_columns = (x_axis.csv_name, f"{measure_axis.csv_name(self._measure)}_mean")
        if self._has_open_end:
            drawing.notes.append("An arrow marks an interval that reaches zero, and so has no lower end on this axis.")
        self._markers.explain(drawing, is_paired=self._request.spec.kind == "paired")
        return drawing


def draw(request: Request) -> Drawing:
    """Draw a figure of the kind `trend`."""
    arrangement = Arrangement(request)
    asked = measure_axis.asked_for(request, arrangement.x_axis.key)
    measure = measure_axis.in_readable_unit(asked, request, "y")
    members = request.members

    # Runtimes are far apart, so a slow solver's few samples need no panels of their own.
    rows = [members] if measure.column == "runtime_s" else by_sample_count(members)
    groups = [group for row in rows for group in arrangement.panels(row)]
    if not any(map(shows_any, groups)):
        raise NothingToDraw(NONE_IN_COMMON)
    caption = capitalized(measure.label) if measure.is_share else f"Mean {measure_axis.in_caption(measure)}"
    caption += ", with 95% confidence intervals."
    if measure.column == "feasible":
        caption += " A feasible sample is solved within the budgets."
    return MeansPlot(request, arrangement, measure, beside=[asked]).draw(groups, caption)
