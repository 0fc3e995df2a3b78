"""Empirical distributions: by default a panel per scenario and a curve per solver."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch

from pipeline.config.figures.metrics import USER_RATES
from pipeline.report import results, statistics
from pipeline.report.figures import axes, shares, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import NONE_IN_COMMON, Drawing, Member, Request, tiers

_MOST_POINTS = 3000
_MARKERS = 5
_TAIL = 0.005
_MOST_IN_CAPTION = 12
_UNLIKE_SPREADS = (
    "With statistical CSI a value holds for a whole drop, and otherwise for one fading. "
    "So the spreads of these curves cannot be compared."
)


def _trim_tails(panel: Axes, curves: list[np.ndarray]) -> list[str]:
    """In a long run the outermost samples would squeeze the curves together. Return a note on those left out."""
    curves = [values[np.isfinite(values)] for values in curves]
    ends = np.array([np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest") for values in curves if len(values)])
    if not ends.size or not (width := np.ptp(ends)):
        return []
    low, high = panel.set_xlim(ends.min() - 0.03 * width, ends.max() + 0.03 * width)
    values = np.concatenate(curves)
    if not (outside := np.count_nonzero((values < low) | (values > high))):
        return []
    span = f"from {values.min():.4g} to {values.max():.4g}"
    return [f"The axis leaves out {outside} of the {len(values)} values, which run {span}."]


def _counted(request: Request, metric: axes.Metric, member: Member) -> pd.DataFrame:
    """The samples that a curve is the distribution of. Unsolved ones count if it is known which end is the worst."""
    return member.samples if metric.better and request.spec.samples == "own" else member.shown


def _likely_rate(request: Request, metric: axes.Metric, member: Member) -> float:
    return statistics.likely_95(results.user_rates(_counted(request, metric, member)))


def _about_users(request: Request, metric: axes.Metric, groups: list[list[Member]], names: Arrangement) -> list[str]:
    notes = [
        "A user's SE is its group's rate, which the weakest member sets. A user who is not served counts with 0.",
        "The curves cross the dotted line at the 95%-likely SE.",
    ]
    if sum(map(len, groups)) > _MOST_IN_CAPTION:
        return [*notes, "The CSV file has its values."]
    parts = []
    for members in groups:
        values = [f"{_likely_rate(request, metric, member):.3g} for {names.name(member.case)}" for member in members]
        place = f" ({style.plain(names.title(members))})" if len(groups) > 1 else ""
        parts.append(", ".join(values) + place)
    return [*notes, f"In bit/s/Hz it is {'; '.join(parts)}."]


def _is_partial(request: Request, members: list[Member]) -> bool:
    return request.spec.samples == "own" and not all(member.is_shown.all() for member in members)


def _about_unsolved(metric: axes.Metric) -> str:
    if metric.better is None:
        return "Each curve is over its solved samples alone. The legend gives their share."
    ending = "starts at the unsolved share" if metric.better == "higher" else "ends at the solved share"
    return f"A sample without a beamformer counts as the worst value, so a curve {ending}."


def _table(request: Request, asked: axes.Metric, metric: axes.Metric, member: Member) -> tuple[pd.DataFrame, float]:
    """A curve's rows of the CSV file, and its height below its least value. With no values it has one row."""
    count = len(_counted(request, metric, member))
    solved_share = len(member.shown) / max(count, 1)
    start = 1 - solved_share if metric.better == "higher" else 0.0
    values = np.sort(metric.of(member.shown))
    ranks = np.linspace(1, len(values), min(len(values), _MOST_POINTS)).round().astype(int)
    steps = {
        asked.heading: np.sort(asked.of(member.shown))[ranks - 1],
        "cdf": start + solved_share * ranks / max(len(values), 1),
        metric.heading: values[ranks - 1],
    }
    if not len(values):
        steps = {heading: np.array([start if heading == "cdf" and count else np.nan]) for heading in steps}
    columns = request.tables.identity(member.case) | {"n": count} | steps
    if metric.column == USER_RATES:
        columns["likely_95"] = _likely_rate(request, metric, member)
    return pd.DataFrame(columns | {"solved_share": member.is_solved.mean()}), start


def _draw_curve(panel: Axes, x: np.ndarray, y: np.ndarray, start: float, stagger: float, look: dict[str, Any]) -> None:
    """`stagger`, between 0 and 1, shifts the markers, so that curves that coincide stay visible."""
    marks = np.unique(((np.arange(_MARKERS) + stagger) / _MARKERS * len(x)).astype(int)) + 1
    panel.plot(np.r_[x[0], x], np.r_[start, y], drawstyle="steps-post", markevery=list(marks), **look)


def _draw_flat(panel: Axes, x: np.ndarray, height: float, edge: int, look: dict[str, Any]) -> None:
    """Go on from the end of a curve to the panel's left or right `edge`, 0 or 1, to show the unsolved share."""
    line = {"color": look["color"], "linestyle": look["linestyle"], "linewidth": matplotlib.rcParams["lines.linewidth"]}
    along_y = panel.get_yaxis_transform()
    if np.isnan(x).all():
        panel.plot([0, 1], [height, height], transform=along_y, clip_on=False, zorder=3, **line)
        return
    end = (x[-edge], height)
    joint = ConnectionPatch(end, (edge, height), panel.transData, along_y, in_layout=False, clip_on=True, **line)
    panel.add_artist(joint)


def draw(request: Request) -> Drawing | str:
    asked = axes.asked_for(request)
    metric = axes.readable(asked, request, "x")
    arrangement = Arrangement(request, has_x=False)
    rows = [arrangement.panels(tier) for tier in tiers(request.members)]
    groups = [group for row in rows for group in row]
    everyone = [member for members in groups for member in members]
    if not any(member.is_shown.any() for member in everyone):
        return NONE_IN_COMMON
    figure, panels = style.panels(len(groups), len(rows[0]) if len(rows) > 1 and arrangement.panel_keys else None)
    scale = request.spec.scale("x", "log" if metric.logarithmic else "linear")
    data = []
    for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
        curves = len({arrangement.value(member.case, arrangement.curve_keys[0]) for member in members})
        for position, member in enumerate(members):
            table, start = _table(request, asked, metric, member)
            table.insert(0, "panel", number)
            data.append(table)
            x, y = table[metric.heading].to_numpy(), table["cdf"].to_numpy()
            look = arrangement.look(member.case) | {"gid": arrangement.name(member.case)}
            if member.is_shown.any():
                _draw_curve(panel, x, y, start, (position % curves + 0.5) / curves, look)
            if metric.better == "higher" and start > 0:
                _draw_flat(panel, x, start, 0, look)
            elif metric.better == "lower" and y[-1] < 1:
                _draw_flat(panel, x, y[-1], 1, look)
        if len(panels) > 1 and _is_partial(request, members):
            shares.add_panel_legend(panel, [(arrangement.look(each.case), request.share(each)) for each in members])
        panel.set(xlabel=metric.label, ylim=(0, 1), title=arrangement.title(members), xscale=scale)
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("CDF")
        if number:
            panel.sharex(panels[0])
    panels[0].autoscale(axis="x")

    notes = arrangement.notes
    if _is_partial(request, everyone):
        notes.append(_about_unsolved(metric))
    if len({case.knowledge == "statistical" for case in request.cases}) > 1:
        notes.append(_UNLIKE_SPREADS)
    if metric.column == USER_RATES:
        notes += _about_users(request, metric, groups, arrangement)
        for panel in panels:
            panel.axhline(0.05, color="0.3", linewidth=0.7, linestyle=":", zorder=1.5)
    if scale == "linear" and not request.spec.xlim and not request.overlays:
        notes += _trim_tails(panels[0], [metric.of(member.shown).to_numpy() for member in everyone])
    caption = f"Distribution of the {metric.name}."
    legend = arrangement.legend(everyone, with_shares=len(panels) == 1)
    return Drawing(figure, pd.concat(data), caption, legend, notes, arrangement.warnings, (metric.heading, "cdf"))
