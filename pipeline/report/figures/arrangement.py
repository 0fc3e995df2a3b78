"""Which key lies along the x axis, which tell the curves apart, and which are left to tell the panels apart."""

from typing import Any

from matplotlib.lines import Line2D

from pipeline.config import words
from pipeline.config.case import Case, is_optional
from pipeline.config.figures.spec import DERIVED_KEYS
from pipeline.report.figures import parameters
from pipeline.report.figures.curve_styles import CurveStyles
from pipeline.report.figures.selection import Member, Request, grouped
from pipeline.report.figures.x_axis import XAxis
from pipeline.report.formats import capitalized, percent, span


class Arrangement:
    """Splits a figure's members into panels and curves, and names these."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.styles = CurveStyles(request)
        has_x = request.spec.kind != "cdf"
        x = request.spec.x
        varying = parameters.varying(request.cases)

        # Each key that tells further cases apart becomes the x axis, if that is free, or else gets panels.
        # A key that changes only in step with those before it, as under `together`, needs neither.
        placed = [*self.styles.keys, x] if x else [*self.styles.keys]
        self.panel_keys: list[str] = []
        for key in [*varying, "solver"]:
            if self._count_distinct([*placed, key]) == self._count_distinct(placed):
                continue
            placed.append(key)
            if has_x and x is None and key != "solver":
                x = key
            else:
                self.panel_keys.append(key)
        implies_network = "network" in placed or x in DERIVED_KEYS
        self._in_step = [
            key for key in varying if key not in placed and not (implies_network and key.startswith("network."))
        ]

        self.x_axis = XAxis(request, self.styles, x)
        self.notes = [f"These change in step: {', '.join(self._in_step)}."] if self._in_step else []
        self.warnings = (self.x_axis.warnings() if has_x else []) + self.styles.warnings()

    def _values(self, case: Case, keys: list[str]) -> tuple[Any, ...]:
        return tuple(self.styles.value(case, key) for key in keys)

    def _count_distinct(self, keys: list[str]) -> int:
        return len({self._values(case, keys) for case in self._request.cases})

    def _belongs(self, values: tuple[Any, ...], panel: tuple[Any, ...]) -> bool:
        """Whether these values of the panels' keys fit a panel. Perfect knowledge fits each number of pilots."""
        return all(
            value == wanted or (value is None and is_optional(key))
            for key, value, wanted in zip(self.panel_keys, values, panel, strict=True)
        )

    def panels(self, members: list[Member]) -> list[list[Member]]:
        """The members of each panel, on the samples that the figure asks for."""
        values = [self._values(member.case, self.panel_keys) for member in members]
        distinct = dict.fromkeys(values)
        panels = []
        for panel in distinct:
            if not any(other != panel and self._belongs(panel, other) for other in distinct):
                inside = [member for member, own in zip(members, values, strict=True) if self._belongs(own, panel)]
                panels.append(self._request.in_one_panel(inside))
        return panels

    def curves(self, members: list[Member]) -> list[list[Member]]:
        """The members of each curve of one panel, in the order of x."""
        ordered = sorted(members, key=lambda member: self.x_axis.position(member.case) or 0)
        return grouped(ordered, lambda case: self._values(case, self.styles.keys))

    def title(self, members: list[Member]) -> str:
        """The title of the panel with these members: its settings and its number of samples."""
        cases = [member.case for member in members]
        in_step = [key for key in self._in_step if self.panel_keys and len({case.value(key) for case in cases}) == 1]
        parts = []
        for key in [*self.panel_keys, *in_step]:
            null_has_a_name = words.null(key) != "none"
            with_key = [
                case for case in cases if case.value(key) is not None or (null_has_a_name and key in case.varied)
            ]
            if with_key:
                parts.append(self.styles.label(with_key[0], key))
        count = self._request.count_label(members)
        return ", ".join([*parts, count]) if parts else capitalized(count)

    def _legend_entry(self, members: list[Member], key: str, with_shares: bool) -> tuple[str, Line2D]:
        case = members[0].case
        look: dict[str, Any] = {"color": "0.3"} | self.styles.look_for(case, key)
        if key != self.styles.keys[-1]:
            look["linestyle"] = "none"
        if self.x_axis.position(case) is None:
            look["marker"] = "none"
        label = self.styles.label(case, key)
        if all(member.case.design == "naive" and member.case.problem_type.has_targets for member in members):
            label += " (misses targets)"
        shares = sorted(map(self._request.share, members))
        if with_shares and shares[0] < 1:
            label += f" ({span(list(map(percent, shares)))} solved)"
        return label, Line2D([], [], **look)

    def legend(self, members: list[Member], with_shares: bool = False) -> list[tuple[str, Any]]:
        """An entry for each value of the curves' keys. `with_shares` adds how much of a partial curve is solved."""
        entries = []
        for key, values in self.styles.values.items():
            for value in values:
                if own := [member for member in members if self.styles.value(member.case, key) == value]:
                    entries.append(self._legend_entry(own, key, with_shares))
        return entries
