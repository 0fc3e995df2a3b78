"""How a figure marks a mean that stands for only a part of the samples."""

import itertools
from collections import Counter
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Bbox, offset_copy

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
_LABEL: dict[str, Any] = _TEXT | {
    "ha": "center",
    "gid": "share",
    "bbox": {"fc": "w", "lw": 0, "pad": 0.3, "alpha": 0.7},
}
# Where a label's centre may go, in points from its marker, the best first.
_PLACES = [(11, 0), (-11, 0), (0, 7.5), (0, -8), (10, 6), (-10, 6), (10, -6), (-10, -6)]
_ROW_PT = 7.5  # the height of a row below the axis
_LABEL_WIDTH = 0.12  # about, as a share of a panel


def legend_entry(is_paired: bool = False) -> tuple[str, Line2D]:
    text = "Both solved only this share" if is_paired else "Only this share solved"
    return text, Line2D([], [], color="0.3", marker="o", **_HOLLOW)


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


def place_labels(figure: Figure) -> None:
    """Move each share to the side of its point where it covers least. Call this once the figure is complete."""
    labels = [text for panel in figure.axes for text in panel.texts if text.get_gid() == "share"]
    if not labels:
        return
    figure.draw_without_rendering()
    radius = 3 * figure.dpi / 72
    taken = [
        Bbox([centre - radius, centre + radius])
        for panel in figure.axes
        for line in panel.lines
        if line.get_gid() is not None
        for centre in line.get_transform().transform(line.get_xydata())
    ]
    for label in labels:
        frame = cast(Axes, label.axes).bbox
        clashes = []
        for place in _PLACES:
            label.set_position(place)
            box = label.get_window_extent()
            is_inside = frame.contains(*box.min) and frame.contains(*box.max)
            clashes.append(box.count_overlaps(taken) + (0 if is_inside else 1.5))
        label.set_position(_PLACES[int(np.argmin(clashes))])
        taken.append(label.get_window_extent())


class Marks:
    """Draws the means of one figure: filled and joined where they are whole, and otherwise hollow with their share."""

    def __init__(self) -> None:
        self.has_hollow = False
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
            panel.set_xmargin(_LABEL_WIDTH)
            if shares[index]:
                panel.plot(x[index], means[index], **_hollow(look))
                point = (x[index], means[index])
                panel.annotate(percent(shares[index]), point, (0, 0), color=look["color"], **_LABEL)
            else:
                self._draw_empty(panel, x[index], look)

    def _draw_empty(self, panel: Axes, x: float, look: dict[str, Any]) -> None:
        """A case without any solved sample has no height, so it stands below the axis, above the ticks' labels."""
        self._empty[panel, x] += 1
        depth = _ROW_PT * self._empty[panel, x]
        below = offset_copy(panel.get_xaxis_transform(), panel.get_figure(root=True), y=-depth, units="points")
        look = _hollow(look) | {"gid": None, "markersize": 3.5, "clip_on": False, "in_layout": False}
        panel.plot(x, 0, transform=below, **look)
        panel.update_datalim([(x, 1)], updatey=False)
        panel.annotate("0%", (x, 0), (3.5, 0), below, color=look["color"], ha="left", annotation_clip=False, **_TEXT)
        panel.tick_params(axis="x", pad=_ROW_PT * max(self._empty.values()) + 2)
