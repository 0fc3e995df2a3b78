"""Empirical distributions: a panel per scenario, a curve per solver."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.report.figures import axes, style
from pipeline.report.figures.selection import Drawing, Request, count_label, grouped, paired, tiers

_MOST_POINTS = 3000
_TAIL = 0.005


def _trim_tails(panel: Axes, frames: list[pd.DataFrame], metric: axes.Metric) -> None:
    """In a long run the outermost samples would squeeze the curves together, where the CDF is flat anyway."""
    ends = np.array(
        [np.quantile(metric.of(frame), [_TAIL, 1 - _TAIL], method="nearest") for frame in frames if len(frame)]
    )
    if ends.size and 0 < (width := ends.max() - ends.min()) < np.inf:
        panel.set_xlim(ends.min() - 0.03 * width, ends.max() + 0.03 * width)


def draw(request: Request) -> Drawing:
    metric, keys = axes.metric(request.spec.metric, request.kind), axes.varying(request.cases)
    rows = [grouped(paired(tier), lambda case: case.scenario) for tier in tiers(request.members)]
    scenarios = [scenario for row in rows for scenario in row]
    figure, panels = style.panels(len(scenarios), len(rows[0]) if len(rows) > 1 and keys else None)
    handles, data = {}, []
    for number, (panel, members) in enumerate(zip(panels, scenarios, strict=True)):
        for position, (case, samples) in enumerate(members):
            values = np.sort(metric.of(samples))
            ranks = np.linspace(1, len(values), min(len(values), _MOST_POINTS)).round().astype(int)
            x, y = values[ranks - 1], ranks / max(len(values), 1)
            # Staggered markers keep curves that coincide visible.
            marks = np.unique(((np.arange(5) + (position + 0.5) / len(members)) / 5 * len(x)).astype(int)) + 1
            (handles[case.label],) = panel.plot(
                np.r_[x[:1], x],
                np.r_[np.zeros(len(x[:1])), y],
                drawstyle="steps-post",
                markevery=list(marks) if len(x) else None,
                **style.look(request.looks[case.series]),
            )
            columns = {"panel": number, **request.tables.identity(case), "n": len(values)}
            data.append(pd.DataFrame({**columns, metric.heading: x, "cdf": y}))
        panel.set(xlabel=metric.label, ylim=(0, 1), title=axes.panel_title(members[0].case, keys, count_label(members)))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("CDF")
        if metric.logarithmic:
            panel.set_xscale("log")
        if number:
            panel.sharex(panels[0])
    panels[0].autoscale(axis="x")
    if not metric.logarithmic:
        _trim_tails(panels[0], [member.samples for members in scenarios for member in members], metric)
    style.add_legend(figure, handles)
    return Drawing(figure, pd.concat(data), f"Distribution of the {metric.name}.")
