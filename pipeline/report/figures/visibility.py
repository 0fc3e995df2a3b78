"""What a finished figure fails to show. A curve of data is a line with a `gid`, which is its name."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeline.config.figures.spec import FigureSpec

# These curves have many points, and to zoom in on a part of one is usual.
_DENSE = ("cdf", "convergence")


def _curves(figure: Figure) -> Iterator[tuple[Axes, Line2D]]:
    return ((panel, line) for panel in figure.axes for line in panel.lines if line.get_gid() is not None)


def _values(panel: Axes, line: Line2D, axis: str) -> np.ndarray:
    """Its finite coordinates. A level that spans the panel has no x."""
    if axis == "x" and line.get_transform() is not panel.transData:
        return np.zeros(0)
    points = np.asarray(line.get_xydata())
    return points[np.isfinite(points).all(axis=1), "xy".index(axis)]


def _names(lines: list[Line2D]) -> str:
    return ", ".join(dict.fromkeys(str(line.get_gid()) for line in lines))


def _outside(panel: Axes, values: np.ndarray, axis: str, is_dense: bool) -> bool:
    low, high = sorted(getattr(panel, f"get_{axis}lim")())
    below, above = values < low, values > high
    return bool(below.all() or above.all()) if is_dense else bool(below.any() or above.any())


def hidden(spec: FigureSpec, figure: Figure) -> list[str]:
    """Warnings about data that the axes' limits or scales hide."""
    found = []
    for axis in "xy":
        curves = [
            (panel, line, values) for panel, line in _curves(figure) if (values := _values(panel, line, axis)).size
        ]
        limits = getattr(spec, f"{axis}lim")
        lost = [line for panel, line, values in curves if limits and _outside(panel, values, axis, spec.kind in _DENSE)]
        if lost:
            everything = np.concatenate([values for _, _, values in curves])
            found.append(
                f"{axis}lim hides {'all' if spec.kind in _DENSE else 'points'} of {_names(lost)}. The values run from "
                f"{everything.min():.4g} to {everything.max():.4g}, so widen {axis}lim or remove it."
            )
        lost = [
            line
            for panel, line, values in curves
            if getattr(panel, f"get_{axis}scale")() == "log" and values.min() <= 0
        ]
        if lost and (spec.kind, axis) != ("cdf", "y") and spec.metric != "residual":  # which start or end at zero
            found.append(
                f"The log scale hides values of {_names(lost)} that are not positive. Set {axis}scale: linear."
            )
    return found


def missing(spec: FigureSpec, figure: Figure) -> list[str]:
    """A note on values that no axis can show, such as the gap of a method that proves no bound."""
    lines = []
    for _, line in _curves(figure):
        finite = np.isfinite(line.get_xydata()).all(axis=1)
        if not finite.any() or (spec.kind != "convergence" and not finite.all()):
            lines.append(line)
    return [f"Values of {_names(lines)} that are unknown or infinite are not drawn."] if lines else []
