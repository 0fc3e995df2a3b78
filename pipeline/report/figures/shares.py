"""How a figure marks a mean that stands for only a part of the samples."""

import itertools
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import Locator

from pipeline.report.results import MOSTLY_SOLVED
from pipeline.report.writing.numbers import percent

NOTE = (
    f"A hollow point is a mean of under {MOSTLY_SOLVED:.0%} of the samples, and has their share beside it. "
    "It leaves out the others, which are often the hard ones, so do not compare it with another point."
)
_HOLLOW: dict[str, Any] = {
    "linestyle": "none",
    "markerfacecolor": "white",
    "markeredgewidth": 0.9,
    "markersize": 5,
    "zorder": 2.5,
}
_TEXT: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7, "va": "center", "in_layout": False}
_ROW_HEIGHT = 0.065  # of a panel, for one line of that text


def legend_entry() -> tuple[str, Line2D]:
    return "Only this share solved", Line2D([], [], color="0.3", marker="o", **_HOLLOW)


def _hollow(look: dict[str, Any]) -> dict[str, Any]:
    marker = look["marker"] if MarkerStyle(look["marker"]).is_filled() else "o"
    return look | _HOLLOW | {"marker": marker}


def add_panel_legend(panel: Axes, curves: list[tuple[dict[str, Any], float]]) -> None:
    """List the solved share of each curve in a panel. `curves` has their looks and shares."""
    handles = [Line2D([], [], **look) for look, _ in curves]
    labels = [percent(share) for _, share in curves]
    spacing: dict[str, Any] = {"handlelength": 2.2, "labelspacing": 0.15, "handletextpad": 0.4, "borderpad": 0.3}
    panel.legend(
        handles, labels, title="Solved", fontsize=7, title_fontsize=7, frameon=True, edgecolor="none", **spacing
    )


class _AboveStrip(Locator):
    """An axis's usual ticks, without those beside the strip at its foot, where a height means nothing."""

    def __init__(self, usual: Locator, panel: Axes, strip: float) -> None:
        self._usual = usual
        self._panel = panel
        self._strip = strip

    def __call__(self) -> list[float]:
        ticks = np.asarray(self._usual())
        to_panel = self._panel.transScale + self._panel.transLimits
        heights = to_panel.transform(np.c_[np.ones(len(ticks)), ticks])[:, 1]
        return ticks[heights > self._strip].tolist()

    def nonsingular(self, low: float, high: float) -> tuple[float, float]:
        return self._usual.nonsingular(low, high)


class Marks:
    """Draws the means of one figure: filled and joined where they are whole, and otherwise hollow with their share."""

    def __init__(self) -> None:
        self.has_hollow = False
        self._labels: Counter[tuple[Axes, float]] = Counter()
        self._empty: Counter[tuple[Axes, float]] = Counter()

    def draw_curve(self, panel: Axes, x: np.ndarray, means: np.ndarray, shares: np.ndarray, **look: Any) -> None:
        """`shares` has the share of the samples in each mean."""
        is_whole = shares >= MOSTLY_SOLVED
        for joined, run in itertools.groupby(range(len(x)), key=is_whole.__getitem__):
            indices = list(run)
            if joined:
                panel.plot(x[indices], means[indices], **look)
        for index in np.flatnonzero(~is_whole):
            self.has_hollow = True
            if shares[index]:
                self._draw_hollow(panel, x[index], means[index], shares[index], look)
            else:
                self._draw_empty(panel, x[index], look)

    def _draw_hollow(self, panel: Axes, x: float, mean: float, share: float, look: dict[str, Any]) -> None:
        panel.plot([x], [mean], **_hollow(look))
        is_right = self._labels[panel, x] % 2 == 0  # curves take turns, so that close points keep their labels apart
        self._labels[panel, x] += 1
        offset = (4.5 if is_right else -4.5, 0)
        side = "left" if is_right else "right"
        panel.annotate(percent(share), (x, mean), offset, color=look["color"], ha=side, **_TEXT)

    def _draw_empty(self, panel: Axes, x: float, look: dict[str, Any]) -> None:
        """A case without any solved sample has no height, so it stands in a row below the data."""
        height = _ROW_HEIGHT * (self._empty[panel, x] + 0.6)
        self._empty[panel, x] += 1
        along_x = panel.get_xaxis_transform()
        look = _hollow(look) | {"gid": None, "markersize": 3.5}
        panel.plot([x], [height], transform=along_x, **look)
        panel.update_datalim([(x, 1)], updatey=False)
        panel.annotate("0%", (x, height), (3.5, 0), along_x, color=look["color"], ha="left", **_TEXT)

    def make_room(self, panels: list[Axes]) -> None:
        """Widen the panels, which share their y axis, for the labels and for the rows below the data."""
        for panel in panels if self.has_hollow else ():
            panel.set_xmargin(0.1)
        if not self._empty:
            return
        strip = _ROW_HEIGHT * (max(self._empty.values()) + 0.2)
        scale = panels[0].yaxis.get_transform()
        low, high = scale.transform(panels[0].get_ylim())
        bottom = scale.inverted().transform([low - (high - low) * strip / (1 - strip)])[0]
        panels[0].update_datalim([(1, bottom)], updatex=False)
        for panel in panels:
            corners = np.array([[0, 0], [1, 0], [1, strip], [0, strip]])
            panel.fill(*corners.T, transform=panel.transAxes, color="0.94", linewidth=0, zorder=2.2)
            panel.autoscale_view()
        axis = panels[0].yaxis
        axis.set_major_locator(_AboveStrip(axis.get_major_locator(), panels[0], strip))
        axis.set_minor_locator(_AboveStrip(axis.get_minor_locator(), panels[0], strip))
