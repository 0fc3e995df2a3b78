"""Means with 95% intervals against a swept parameter, or solver by solver if nothing is swept."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.report import statistics
from pipeline.report.figures import axes, style
from pipeline.report.figures.selection import Drawing, Member, Request, count_label, grouped, paired, tiers

_DRIVEN_BY = {"total_antennas": ("network.aps", "network.antennas")}


class Abscissa:
    """Where each case lies along the x axis."""

    def __init__(self, request: Request) -> None:
        varying = axes.varying(request.cases)
        self.key = request.spec.x or next(iter(varying), None)
        self.other_keys = [key for key in varying if key != self.key and key not in _DRIVEN_BY.get(self.key or "", ())]
        if self.key == "total_antennas" and set(_DRIVEN_BY[self.key]) <= set(varying):
            self.other_keys.append("network.aps")
        values = list(dict.fromkeys(self.value(member) for member in request.members))
        self._numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
        self._values = sorted(values) if self._numeric else values

    def value(self, member: Member) -> Any:
        return member.case.label if self.key is None else axes.parameter(member.case, self.key)

    def position(self, member: Member) -> float:
        return self.value(member) if self._numeric else self._values.index(self.value(member))

    def split(self, members: list[Member]) -> list[list[Member]]:
        """One group for each value of the parameters that are not on the axis."""
        return grouped(members, lambda case: tuple(case.varied.get(key) for key in self.other_keys))

    def label(self, panel: Axes) -> None:
        values = self._values
        panel.set_xlabel(axes.parameter_label(self.key) if self.key else "")
        if not self._numeric:
            labels = [style.literal(str(value)[-30:]) for value in values]
            tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 36 else {}
            panel.set_xticks(range(len(values)), labels, **tilt)
            panel.set_xlim(-0.5, len(values) - 0.5)
            return
        if values[0] > 0 and len(values) > 2 and values[-1] >= 10 * values[0] and np.ptp(np.diff(values)) > 0:
            panel.set_xscale("log")
        if len(values) <= 8:
            panel.set_xticks(values, [f"{value:g}" for value in values])
            panel.set_xticks([], minor=True)


def _plot(panel: Axes, x: list[float], estimates: list[statistics.Estimate], look: dict[str, Any]) -> Any:
    value, low, high = np.array(estimates).T
    if panel.get_yscale() == "log":
        low = np.maximum(low, value / 3)  # an interval that reaches zero has no end on this scale
    panel.errorbar(x, value, [value - low, high - value], fmt="none", ecolor=look["color"], elinewidth=0.6, capsize=1.5)
    return panel.plot(x, value, **look)[0]


def draw(request: Request) -> Drawing:
    metric, abscissa = axes.metric(request.spec.metric, request.kind), Abscissa(request)
    levels = tiers(request.members)
    groups = [group for tier in levels[-1 if metric.logarithmic else 0 :] for group in abscissa.split(paired(tier))]
    figure, panels = style.panels(len(groups))
    handles, rows = {}, []
    for number, (panel, members) in enumerate(zip(panels, groups, strict=True)):
        if metric.logarithmic:
            panel.set_yscale("log")
        for curve in grouped(sorted(members, key=abscissa.position), lambda case: case.series):
            estimates = [statistics.mean(metric.of(member.samples)) for member in curve]
            x, look = [abscissa.position(member) for member in curve], style.look(request.looks[curve[0].case.series])
            handles[curve[0].case.label] = _plot(panel, x, estimates, look)
            for (case, samples), estimate in zip(curve, estimates, strict=True):
                identity = request.tables.identity(case)
                rows.append({"panel": number, **identity, "n": len(samples), **estimate.columns(metric.heading)})
        abscissa.label(panel)
        panel.set_title(axes.panel_title(members[0].case, abscissa.other_keys, count_label(members)))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel(metric.mean_label)
    if abscissa.key:
        style.add_legend(figure, handles)
    return Drawing(figure, pd.DataFrame(rows), f"Mean {metric.name}, with 95% confidence intervals.")
