"""Empirical distributions: by default a panel per scenario and a curve per solver."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch

from pipeline.measures import USER_RATES, Measure
from pipeline.report import results, statistics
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
from pipeline.report.objectives import are_measured_differently

_MOST_POINTS = 3000  # per curve. More would not show in print
_MARKER_COUNT = 5
_TAIL = 0.005  # the share of the values at each end that the axis may leave out
_MARGIN = 0.03  # of the axis, beside the values that it keeps
_MOST_IN_CAPTION = 12
_LOG_RATIO = 10  # on a linear axis, a curve of powers this much below another is only a vertical line
_UNLIKE_SPREADS = (
    "With statistical CSI a value holds for a whole drop, and otherwise for one fading. "
    "So the spreads of these curves cannot be compared."
)
# By the direction in which a measure is better.
_ABOUT_UNSOLVED = {
    "higher": "A sample without a beamformer counts as the worst value, so a curve starts at the unsolved share.",
    "lower": "A sample without a beamformer counts as the worst value, so a curve ends at the solved share.",
    None: "Each curve is over its solved samples alone. The legend gives their share.",
}


def _trim_tails(panel: Axes, curves: list[pd.Series]) -> list[str]:
    """Leave out the outermost values, which would squeeze a long run's curves together. Return a note on them."""
    curves = [values[np.isfinite(values)] for values in curves]
    ends = np.array([np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest") for values in curves if len(values)])
    if not ends.size or not np.ptp(ends):
        return []
    margin = _MARGIN * np.ptp(ends)
    low, high = panel.set_xlim(ends.min() - margin, ends.max() + margin)
    values = np.concatenate(curves)
    outside = np.count_nonzero((values < low) | (values > high))
    if not outside:
        return []
    span = f"from {values.min():.4g} to {values.max():.4g}"
    return [f"The axis leaves out {outside} of the {len(values)} values, which run {span}."]


def _counted(request: Request, measure: Measure, member: Member) -> pd.DataFrame:
    """The samples that a curve is the distribution of. Unsolved ones count if it is known which end is the worst."""
    return member.samples if measure.better and request.spec.samples == "own" else member.shown


def _likely_rate(request: Request, measure: Measure, member: Member) -> float:
    return statistics.likely_95(results.user_rates(_counted(request, measure, member)))


def _about_users(request: Request, measure: Measure, groups: list[list[Member]], arrangement: Arrangement) -> list[str]:
    """The notes of a distribution over users, with each curve's 95%-likely SE."""
    notes = [
        "A user's SE is its group's rate, which the weakest member sets. A user who is not served counts with 0.",
        "The curves cross the dotted line at the 95%-likely SE.",
    ]
    if sum(map(len, groups)) > _MOST_IN_CAPTION:
        return [*notes, "The CSV file has its values."]
    parts = []
    for members in groups:
        rates = ", ".join(
            f"{_likely_rate(request, measure, member):.3g} for {arrangement.styles.full_label(member.case)}"
            for member in members
        )
        parts.append(f"{rates} ({arrangement.title(members)})" if len(groups) > 1 else rates)
    return [*notes, style.plain(f"In bit/s/Hz it is {'; '.join(parts)}.")]


def _is_partial(request: Request, members: list[Member]) -> bool:
    return request.spec.samples == "own" and not all(member.is_shown.all() for member in members)


def _steps(request: Request, asked: Measure, measure: Measure, member: Member) -> tuple[pd.DataFrame, float]:
    """A curve's rows of the CSV file, and its height left of its least value. With no values it has one row."""
    count = len(_counted(request, measure, member))
    solved_share = len(member.shown) / max(count, 1)
    start = 1 - solved_share if measure.better == "higher" else 0.0
    values = np.sort(measure_axis.values(measure, member))
    ranks = np.linspace(1, len(values), min(len(values), _MOST_POINTS)).round().astype(int)
    steps = {
        measure_axis.csv_name(asked): np.sort(measure_axis.values(asked, member))[ranks - 1],
        "cdf": start + solved_share * ranks / max(len(values), 1),
        measure_axis.csv_name(measure): values[ranks - 1],
    }
    if not len(values):
        steps = dict.fromkeys(steps, np.nan) | {"cdf": [start if count else np.nan]}
    columns = request.tables.identity(member.case) | {"n": count} | steps
    if measure.column == USER_RATES:
        columns["likely_95"] = _likely_rate(request, measure, member)
    return pd.DataFrame(columns | {"solved_share": member.is_solved.mean()}), start


def _draw_curve(panel: Axes, x: np.ndarray, y: np.ndarray, start: float, stagger: float, look: dict[str, Any]) -> None:
    """Draw the steps. `stagger`, between 0 and 1, shifts the markers, so that curves that coincide stay visible."""
    marked = np.unique(((np.arange(_MARKER_COUNT) + stagger) / _MARKER_COUNT * len(x)).astype(int)) + 1
    panel.plot(np.r_[x[0], x], np.r_[start, y], drawstyle="steps-post", markevery=list(marked), **look)


def _draw_to_edge(panel: Axes, x: float, height: float, edge: int, look: dict[str, Any]) -> None:
    """Go on from a curve's end at `x` to the panel's left or right `edge`, 0 or 1, to show the unsolved share."""
    line = {"color": look["color"], "linestyle": look["linestyle"], "linewidth": matplotlib.rcParams["lines.linewidth"]}
    along_y = panel.get_yaxis_transform()
    if np.isnan(x):  # there is no curve, so the line spans the panel
        panel.plot([0, 1], [height, height], transform=along_y, clip_on=False, zorder=3, **line)
        return
    panel.add_artist(
        ConnectionPatch((x, height), (edge, height), panel.transData, along_y, in_layout=False, clip_on=True, **line)
    )


def _prefers_log(request: Request, measure: Measure, members: list[Member]) -> bool:
    """Whether a distribution reads better on a log axis. One of powers does if its curves lie far apart."""
    if not measure_axis.is_power(request, measure):
        return measure.logarithmic
    medians = [measure_axis.values(measure, member).median() for member in members if member.is_shown.any()]
    return bool(0 < _LOG_RATIO * min(medians) < max(medians))


def draw(request: Request) -> Drawing:
    """Draw a figure of the kind `cdf`."""
    asked = measure_axis.asked_for(request)
    measure = measure_axis.in_readable_unit(asked, request, "x")
    x_name = measure_axis.csv_name(measure)
    arrangement = Arrangement(request)
    styles = arrangement.styles
    rows = [arrangement.panels(members) for members in by_sample_count(request.members)]
    groups = [members for row in rows for members in row]
    everyone = [member for members in groups for member in members]
    if not shows_any(everyone):
        raise NothingToDraw(NONE_IN_COMMON)

    figure, panels = style.panels(len(groups), len(rows[0]) if len(rows) > 1 and arrangement.panel_keys else None)
    scale = request.spec.scale("x", _prefers_log(request, measure, everyone))
    data = []
    for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
        marker_kinds = len({styles.value(member.case, styles.keys[0]) for member in members})
        for position, member in enumerate(members):
            steps, start = _steps(request, asked, measure, member)
            steps.insert(0, "panel", number)
            data.append(steps)
            x = steps[x_name].to_numpy()
            y = steps["cdf"].to_numpy()
            look = styles.look(member.case)
            if member.is_shown.any():
                _draw_curve(panel, x, y, start, (position % marker_kinds + 0.5) / marker_kinds, look)
            if measure.better == "higher" and start > 0:
                _draw_to_edge(panel, np.fmin.reduce(x), start, 0, look)
            elif measure.better == "lower" and y[-1] < 1:
                _draw_to_edge(panel, np.fmax.reduce(x), y[-1], 1, look)
        if len(panels) > 1 and _is_partial(request, members):
            shares.add_panel_legend(panel, [(styles.look(member.case), request.share(member)) for member in members])
        panel.set(xlabel=measure_axis.label(measure), ylim=(0, 1), title=arrangement.title(members), xscale=scale)
        if number:
            panel.sharex(panels[0])
    panels[0].autoscale(axis="x")
    style.label_left_panels(figure, "CDF")

    notes = arrangement.notes
    if _is_partial(request, everyone):
        notes.append(_ABOUT_UNSOLVED[measure.better])
    if are_measured_differently(request.cases):
        notes.append(_UNLIKE_SPREADS)
    if measure.column == USER_RATES:
        notes += _about_users(request, measure, groups, arrangement)
        for panel in panels:
            panel.axhline(0.05, color="0.3", linewidth=0.7, linestyle=":", zorder=1.5)
    if scale == "linear" and not request.spec.xlim and not request.overlays:
        notes += _trim_tails(panels[0], [measure_axis.values(measure, member) for member in everyone])
    caption = f"Distribution of the {measure_axis.in_caption(measure)}."
    legend = arrangement.legend(everyone, with_shares=len(panels) == 1)
    return Drawing(figure, pd.concat(data), caption, legend, notes, arrangement.warnings, xy_columns=(x_name, "cdf"))
