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

from pipeline.report.figures import visibility
from pipeline.report.figures.selection import Drawing
from pipeline.report.formats import percent
from pipeline.report.results import MOSTLY_SOLVED

_NOTE = (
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
_MARKER_RADIUS_PT = 3
_OUTSIDE_COST = 1.5  # a label outside its panel is worse than one that covers a point, and better than two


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
    radius = _MARKER_RADIUS_PT * figure.dpi / 72
    taken = [
        Bbox([centre - radius, centre + radius])
        for _, line in visibility.curves(figure)
        for centre in line.get_transform().transform(line.get_xydata())
    ]
    for label in labels:
        frame = cast(Axes, label.axes).bbox
        clashes = []
        for place in _PLACES:
            label.set_position(place)
            box = label.get_window_extent()
            is_inside = frame.contains(*box.min) and frame.contains(*box.max)
            clashes.append(box.count_overlaps(taken) + (0 if is_inside else _OUTSIDE_COST))
        label.set_position(_PLACES[int(np.argmin(clashes))])
        taken.append(label.get_window_extent())


class MeanMarkers:
    """Draws the means of one figure: filled and joined where they are whole, and otherwise hollow with their share."""

    def __init__(self) -> None:
        self.has_hollow = False
        self._empty: Counter[tuple[Axes, float]] = Counter()

    def draw_curve(self, panel: Axes, x: np.ndarray, means: np.ndarray, shares: np.ndarray, **look: Any) -> None:
        """Draw the means of one curve. `shares` has the share of the samples in each mean."""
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

    def explain(self, drawing: Drawing, is_paired: bool = False) -> None:
        """Add hollow points to a drawing's legend and notes, if it has any."""
        if self.has_hollow:
            text = "Both solved only this share" if is_paired else "Only this share solved"
            drawing.legend.append((text, Line2D([], [], color="0.3", marker="o", **_HOLLOW)))
            drawing.notes.append(_NOTE)

    def _draw_empty(self, panel: Axes, x: float, look: dict[str, Any]) -> None:
        """Mark a case without any solved sample. It has no height, so it stands between the axis and its labels."""
        self._empty[panel, x] += 1
        depth = _ROW_PT * self._empty[panel, x]
        below = offset_copy(panel.get_xaxis_transform(), panel.get_figure(root=True), y=-depth, units="points")
        look = _hollow(look) | {"gid": None, "markersize": 3.5, "clip_on": False, "in_layout": False}
        panel.plot(x, 0, transform=below, **look)
        panel.update_datalim([(x, 1)], updatey=False)
        panel.annotate("0%", (x, 0), (3.5, 0), below, color=look["color"], ha="left", annotation_clip=False, **_TEXT)
        panel.tick_params(axis="x", pad=_ROW_PT * max(self._empty.values()) + 2)
