"""Empirical distributions: by default a panel per scenario and a curve per solver."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.config.figures.metrics import USER_RATES
from pipeline.report import results, statistics
from pipeline.report.figures import axes, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import Drawing, Member, Request, paired, tiers

_MOST_POINTS = 3000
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


def _likely_rates(groups: list[list[Member]], arrangement: Arrangement) -> str:
    if sum(map(len, groups)) > _MOST_IN_CAPTION:
        return "The CSV file has its values."
    parts = []
    for members in groups:
        values = [
            f"{statistics.likely_95(results.user_rates(samples)):.3g} for {arrangement.name(case)}"
            for case, samples in members
            if len(samples)
        ]
        place = f" ({style.plain(arrangement.title(members))})" if len(groups) > 1 else ""
        parts.append(", ".join(values) + place)
    return f"In bit/s/Hz it is {'; '.join(parts)}."


def _about_users(request: Request, groups: list[list[Member]], arrangement: Arrangement) -> list[str]:
    notes = ["A user's SE is its group's rate, which the weakest member sets. A user who is not served counts with 0."]
    if any(len(results.solved(samples)) < len(samples) for _, samples in request.members):
        notes.append("Samples without a beamformer are left out, so the SE that users can count on may be lower.")
    return [*notes, "The curves cross the dotted line at the 95%-likely SE.", _likely_rates(groups, arrangement)]


def draw(request: Request) -> Drawing:
    asked = axes.asked_for(request)
    metric, arrangement = axes.readable(asked, request, "x"), Arrangement(request, has_x=False)
    rows = [[paired(group) for group in arrangement.panels(tier)] for tier in tiers(request.members)]
    groups = [group for row in rows for group in row]
    figure, panels = style.panels(len(groups), len(rows[0]) if len(rows) > 1 and arrangement.panel_keys else None)
    data, scale = [], request.spec.scale("x", "log" if metric.logarithmic else "linear")
    for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
        for position, (case, samples) in enumerate(members):
            values = np.sort(metric.of(samples))
            ranks = np.linspace(1, len(values), min(len(values), _MOST_POINTS)).round().astype(int)
            x, y = values[ranks - 1], ranks / max(len(values), 1)
            # Staggered markers keep curves that coincide visible.
            curves = len({arrangement.value(other, arrangement.curve_keys[0]) for other, _ in members})
            marks = np.unique(((np.arange(5) + (position % curves + 0.5) / curves) / 5 * len(x)).astype(int)) + 1
            panel.plot(
                np.r_[x[:1], x],
                np.r_[np.zeros(len(x[:1])), y],
                drawstyle="steps-post",
                markevery=list(marks) if len(x) else None,
                gid=arrangement.name(case),
                **arrangement.look(case),
            )
            columns = {"panel": number, **request.tables.identity(case), "n": len(samples)}
            columns |= {asked.heading: np.sort(asked.of(samples))[ranks - 1], "cdf": y, metric.heading: x}
            if metric.column == USER_RATES:
                columns["likely_95"] = statistics.likely_95(values)
            data.append(pd.DataFrame(columns))
        panel.set(xlabel=metric.label, ylim=(0, 1), title=arrangement.title(members), xscale=scale)
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("CDF")
        if number:
            panel.sharex(panels[0])
    panels[0].autoscale(axis="x")
    notes = arrangement.notes
    if len({case.knowledge == "statistical" for case in request.cases}) > 1:
        notes.append(_UNLIKE_SPREADS)
    if metric.column == USER_RATES:
        notes += _about_users(request, groups, arrangement)
        for panel in panels:
            panel.axhline(0.05, color="0.3", linewidth=0.7, linestyle=":", zorder=1.5)
    if scale == "linear" and not request.spec.xlim and not request.overlays:
        notes += _trim_tails(panels[0], [metric.of(samples).to_numpy() for members in groups for _, samples in members])
    caption, legend = f"Distribution of the {metric.name}.", arrangement.legend(request.members)
    return Drawing(figure, pd.concat(data), caption, legend, notes, arrangement.warnings, (metric.heading, "cdf"))
