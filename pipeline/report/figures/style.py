"""The look of every figure: IEEE column widths, embedded TrueType fonts, and curves that differ in greyscale."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.config.plan import Case

COLUMN_IN, PAGE_IN = 3.5, 7.16

RC: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.5,
    "lines.markerfacecolor": "none",
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "savefig.dpi": 300,
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_LOOKS = [
    ("#0072B2", "-", "o"),
    ("#D55E00", "--", "s"),
    ("#009E73", "-.", "^"),
    ("#CC79A7", (0, (5, 1, 1, 1, 1, 1)), "D"),
    ("#000000", ":", "x"),
    ("#777777", (0, (1, 3)), "+"),
    ("#E69F00", (0, (7, 2)), "v"),
    ("#56B4E9", (0, (2, 1)), "*"),
    ("#882255", (0, (4, 2, 1, 2)), "<"),
]
_USUAL_LOOKS = {"sea_admm": 0, "lowrank": 1, "sea_cvx": 2, "asca": 3, "bound_admm": 4, "bound_cvx": 5}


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
    indices = {name: _USUAL_LOOKS[name] for name in series if name in _USUAL_LOOKS}
    spare = (index for index in range(len(series) + len(_LOOKS)) if index not in indices.values())
    return indices | {name: next(spare) for name in series if name not in indices}


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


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


def add_legend(figure: Figure, handles: dict[str, Any]) -> None:
    """Above the panels, where it hides no data."""
    width = figure.get_figwidth()
    fitting = max(1, int(width / (0.62 + 0.058 * max(map(len, handles)))))
    rows = math.ceil(len(handles) / fitting)
    figure.set_figheight(figure.get_figheight() + 0.16 * (rows - 1))
    labels = [literal(label) for label in handles]
    figure.legend(list(handles.values()), labels, loc="outside upper center", ncols=math.ceil(len(handles) / rows))
