"""The look of every figure: IEEE column widths, embedded TrueType fonts, and curves that differ in greyscale."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfsea.plot.canvas import COLOURS
from pipeline.config.figures.spec import WIDTHS_IN
from pipeline.config.plan import Case

COLUMN_IN, PAGE_IN = WIDTHS_IN["column"], WIDTHS_IN["page"]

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
    "savefig.dpi": 300,
}

_LINES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), ":", (0, (1, 3)), (0, (7, 2)), (0, (2, 1)), (0, (4, 2, 1, 2)))
_LOOKS = list(zip(COLOURS, _LINES, "os^DXPv*<", strict=True))
_USUAL_LOOKS = {"sea_admm": 0, "lowrank": 1, "sea_cvx": 2, "asca": 3, "bound_admm": 4, "bound_cvx": 5, "bound": 4}


def look(index: int, **changes: Any) -> dict[str, Any]:
    colour, line, _ = _LOOKS[index % len(_LOOKS)]
    return {
        "color": colour,
        "linestyle": line,
        "marker": _LOOKS[(index + index // len(_LOOKS)) % len(_LOOKS)][2],
    } | changes


def look_indices(cases: list[Case]) -> dict[str, int]:
    """Give each solver one look for the whole run, and our own solvers the same one in every run."""
    series = list(dict.fromkeys(case.series for case in cases))
    owners = {_USUAL_LOOKS[name]: name for name in series if name in _USUAL_LOOKS}
    indices = {name: index for index, name in owners.items()}
    spare = (index for index in range(len(series) + len(_LOOKS)) if index not in indices.values())
    return indices | {name: next(spare) for name in series if name not in indices}


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def plain(text: str) -> str:
    """A figure's text, for a caption."""
    return re.sub(r"(?<!\\)\$", "", text).replace(r"\$", "$").replace(r"\gamma", "γ")


def panels(count: int, columns: int | None = None, share_y: bool = True) -> tuple[Figure, list[Axes]]:
    """One panel is a column wide, and several are a page wide."""
    columns = min(columns or (2 if count == 4 else 3), 4, count)
    rows = math.ceil(count / columns)
    size = (COLUMN_IN if columns == 1 else PAGE_IN, 0.45 + rows * (2.35 if columns <= 2 else 2.05))
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def _legend_columns(labels: Sequence[str], width_in: float) -> int:
    """For the fewest rows that fit. Each column is as wide as its longest label."""
    widths = [0.62 + 0.058 * len(re.sub(r"\\[a-z]+|(?<!\\)\$", "", label)) for label in labels]
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= width_in:
            return columns
    return 1


def add_legend(figure: Figure, entries: Sequence[tuple[str, Any]], below: bool, grow: bool) -> None:
    """Outside the panels, where it hides no data."""
    labels, handles = zip(*entries, strict=True)
    columns = _legend_columns(labels, figure.get_figwidth())
    rows = math.ceil(len(entries) / columns)
    figure.set_figheight(figure.get_figheight() + 0.16 * (rows - 1 + below) * grow)
    figure.legend(handles, labels, loc="outside lower center" if below else "outside upper center", ncols=columns)
