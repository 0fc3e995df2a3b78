"""The x axis of a figure of means: a swept key, or the curves' names if nothing is swept."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pipeline.config import words
from pipeline.config.case import Case, is_optional
from pipeline.report.figures import parameters
from pipeline.report.figures.curve_styles import CurveStyles
from pipeline.report.figures.selection import Request
from pipeline.report.tables import SHAPE_KEYS

# What fits under one panel.
_MOST_LEVEL_LETTERS = 36
_MOST_TICKS = 9
_LEAST_TICK_DISTANCE = 1 / 14  # of the axis


class XAxis:
    """Places each case along x. Numbers stand at their values, and names at 0, 1, 2 and so on."""

    def __init__(self, request: Request, styles: CurveStyles, key: str | None) -> None:
        self._request = request
        self._styles = styles
        self.key = key
        values = [value for value in dict.fromkeys(map(self._value, request.cases)) if value is not None]
        are_numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
        self._is_numeric = bool(values and are_numbers and np.isfinite(values).all())
        self._values = sorted(values) if self._is_numeric else values
        self.positions: list[float] = self._values if self._is_numeric else list(range(len(values)))

    def _value(self, case: Case) -> Any:
        if self.key is None:
            return self._styles.full_label(case)
        if self.key in ("solver", "scheme"):
            return self._styles.label(case, self.key)
        value = case.value(self.key)
        may_be_missing = is_optional(self.key) or self.key.startswith("solver.")
        return words.null(self.key) if value is None and not may_be_missing else value

    def position(self, case: Case) -> float | None:
        """Where a case stands, or None if the key does not affect it."""
        value = self._value(case)
        return value if self._is_numeric or value is None else self._values.index(value)

    @property
    def csv_name(self) -> str | None:
        """The key's column in the figure's CSV file, if the axis has numbers."""
        if not self._is_numeric or self.key is None:
            return None
        return self.key.removeprefix("network.") if self.key in SHAPE_KEYS else self.key

    def warnings(self) -> list[str]:
        """Warnings about options that this axis leaves without effect."""
        spec = self._request.spec
        found = []
        if not self._is_numeric and spec.xscale == "log":
            found.append("xscale has no effect, since the x axis has names and not numbers.")
        if self.key is None and spec.linestyles:
            found.append("linestyles has no effect, since nothing is swept and each curve is one point.")
        return found

    def draw(self, panel: Axes) -> None:
        """Give a panel this axis's label, scale and ticks."""
        panel.set_xlabel(parameters.axis_label(self.key, self._request.cases) if self.key else "")
        if self._is_numeric:
            self._draw_numbers(panel, np.array(self._values, float))
            return
        labels = (
            self._values if self.key in (None, "solver", "scheme") else list(map(parameters.value_text, self._values))
        )
        tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > _MOST_LEVEL_LETTERS else {}
        panel.set_xticks(self.positions, labels, **tilt)
        panel.set_xlim(-0.5, max(len(labels), 1) - 0.5)

    def _draw_numbers(self, panel: Axes, values: np.ndarray) -> None:
        low = values[0]
        high = values[-1]
        is_uneven = len(values) > 2 and np.ptp(np.diff(values)) > 1e-9 * high  # by more than rounding
        spans_decade = low > 0 and high >= 10 * low
        is_in_decibels = str(self.key).endswith(("_db", "_dbm"))
        scale = self._request.spec.scale("x", prefers_log=is_uneven and spans_decade and not is_in_decibels)
        panel.set_xscale(scale)

        # The ticks stand at the swept values, unless they would crowd, or an overlay reaches well beyond them.
        margin = (high - low) / 20
        overlay_x = [x for overlay in self._request.overlays for x, _ in overlay["points"]]
        if any(x < low - margin or x > high + margin for x in overlay_x):
            return
        ticks = values[values > 0] if scale == "log" else values
        spots = np.log(ticks) if scale == "log" else ticks
        if 0 < len(ticks) <= _MOST_TICKS and (np.diff(spots) >= _LEAST_TICK_DISTANCE * np.ptp(spots)).all():
            panel.set_xticks(ticks, list(map(parameters.value_text, ticks)))
            panel.set_xticks([], minor=True)
