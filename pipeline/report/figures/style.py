"""The look of every figure: IEEE column widths, embedded TrueType fonts, and curves that differ in greyscale."""

import math
import re
from collections.abc import Sequence
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from cfsea.plot.canvas import COLOURS
from pipeline.config.case import Case
from pipeline.config.figures.spec import WIDTHS_IN

COLUMN_IN = WIDTHS_IN["column"]
PAGE_IN = WIDTHS_IN["page"]

RC: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # the second has letters that the first lacks, as in J⁻¹
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "savefig.dpi": 300,
}

_LINES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), ":", (0, (1, 3)), (0, (7, 2)), (0, (2, 1)), (0, (4, 2, 1, 2)))
_MARKERS = "os^DXPv*<"
_USUAL_LOOKS = {"sea_admm": 0, "lowrank": 1, "sea_cvx": 2, "asca": 3, "bound_admm": 4, "bound_cvx": 5, "bound": 4}

# Sizes in inches, at the font sizes above.
_ROW_IN = 2.35
_NARROW_ROW_IN = 2.05  # with three or four panels in a row
_MARGIN_IN = 0.45
_LEGEND_ROW_IN = 0.16


def look(index: int, **changes: Any) -> dict[str, Any]:
    """The line properties of the curve with this index. Once the colours repeat, they get other markers."""
    repeats, place = divmod(index, len(_LINES))
    marker = _MARKERS[(place + repeats) % len(_MARKERS)]
    return {"color": COLOURS[place], "linestyle": _LINES[place], "marker": marker} | changes


def look_indices(cases: list[Case]) -> dict[str, int]:
    """Give each solver one look for the whole run, and our own solvers the same one in every run."""
    series = list(dict.fromkeys(case.series for case in cases))
    owners = {_USUAL_LOOKS[name]: name for name in series if name in _USUAL_LOOKS}
    indices = {name: index for index, name in owners.items()}
    spare = (index for index in range(len(series) + len(_LINES)) if index not in indices.values())
    return indices | {name: next(spare) for name in series if name not in indices}


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def plain(text: str) -> str:
    """A figure's text, for a caption."""
    return re.sub(r"(?<!\\)\$", "", text).replace(r"\$", "$").replace(r"\gamma", "γ")


def panels(count: int, columns: int | None = None, share_y: bool = True) -> tuple[Figure, list[Axes]]:
    """Make a figure with this many panels. One panel is a column wide, and several are a page wide."""
    if columns is None:
        columns = 2 if count == 4 else 3
    columns = min(columns, 4, count)
    rows = math.ceil(count / columns)
    width = COLUMN_IN if columns == 1 else PAGE_IN
    height = _MARGIN_IN + rows * (_ROW_IN if columns <= 2 else _NARROW_ROW_IN)
    figure = Figure(figsize=(width, height), layout="constrained")
    for unused in figure.subplots(rows, columns, squeeze=False, sharey=share_y).flat[count:]:
        unused.remove()
    return figure, figure.axes


def label_left_panels(figure: Figure, label: str) -> None:
    """Put a label on the y axis of the first panel in each row."""
    for panel in figure.axes:
        if cast(SubplotSpec, panel.get_subplotspec()).is_first_col():
            panel.set_ylabel(label)


def add_legend(figure: Figure, entries: Sequence[tuple[str, Any]], below: bool, grow: bool) -> None:
    """Put the legend above or below the panels, where it hides no data. `grow` makes the figure taller for it."""
    labels, handles = zip(*entries, strict=True)
    place: Any = "outside lower center" if below else "outside upper center"
    for rows in range(1, len(entries) + 1):
        legend = figure.legend(handles, labels, loc=place, ncols=math.ceil(len(entries) / rows))
        if rows == len(entries) or legend.get_window_extent().width <= figure.bbox.width:
            break
        legend.remove()
    if grow:
        extra_rows = rows if below else rows - 1  # the margin has room for one row, or for a title
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_IN * extra_rows)
