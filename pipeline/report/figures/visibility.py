"""What a finished figure fails to show. A curve of data is a line with a `gid`, which is its name."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeline.config.figures.spec import FigureSpec


def curves(figure: Figure) -> list[tuple[Axes, Line2D]]:
    """Each curve of data, with its panel."""
    return [(panel, line) for panel in figure.axes for line in panel.lines if line.get_gid() is not None]


def _names(lines: list[Line2D]) -> str:
    return ", ".join(dict.fromkeys(str(line.get_gid()) for line in lines))


def _hidden_along(axis: str, spec: FigureSpec, figure: Figure) -> list[str]:
    may_zoom = spec.kind in ("cdf", "convergence")  # their curves have many points, and to show a part is usual
    all_values: list[float] = []
    outside = []
    not_positive = []
    for panel, line in curves(figure):
        points = np.asarray(line.get_xydata())
        values = points[np.isfinite(points).all(axis=1), "xy".index(axis)]
        is_level = line.get_transform() is not panel.transData  # which spans the panel, and has no x
        if not values.size or (axis == "x" and is_level):
            continue
        all_values.extend(values)
        low, high = sorted(getattr(panel, f"get_{axis}lim")())
        is_all_outside = values.max() < low or values.min() > high
        is_partly_outside = values.min() < low or values.max() > high
        if is_all_outside or (is_partly_outside and not may_zoom):
            outside.append(line)
        if getattr(panel, f"get_{axis}scale")() == "log" and values.min() <= 0:
            not_positive.append(line)

    found = []
    if outside and spec.limits(axis):
        found.append(
            f"{axis}lim hides {'all' if may_zoom else 'points'} of {_names(outside)}. The values run from "
            f"{min(all_values):.4g} to {max(all_values):.4g}, so widen {axis}lim or remove it."
        )
    always_reaches_zero = (spec.kind == "cdf" and axis == "y") or spec.metric == "residual"
    if not_positive and not always_reaches_zero:
        names = _names(not_positive)
        found.append(f"The log scale hides values of {names} that are not positive. Set {axis}scale: linear.")
    return found


def hidden(spec: FigureSpec, figure: Figure) -> list[str]:
    """Warnings about data that the axes' limits or scales hide."""
    return _hidden_along("x", spec, figure) + _hidden_along("y", spec, figure)


def missing(spec: FigureSpec, figure: Figure) -> list[str]:
    """A note on values that no axis can show, such as the gap of a method that proves no bound."""
    lines = []
    for _, line in curves(figure):
        is_finite = np.isfinite(line.get_xydata()).all(axis=1)
        if not is_finite.any() or (spec.kind != "convergence" and not is_finite.all()):
            lines.append(line)
    return [f"Values of {_names(lines)} that are unknown or infinite are not drawn."] if lines else []
