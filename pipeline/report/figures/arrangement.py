"""Which key lies along the x axis, which tell the curves apart, and which are left to tell the panels apart."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pipeline.config import words
from pipeline.config.figures.fit import names_of
from pipeline.config.plan import Case
from pipeline.report.figures import axes, style
from pipeline.report.figures.selection import Member, Request, grouped
from pipeline.report.tables import SHAPE_KEYS
from pipeline.report.writing.numbers import percent

_OPTIONS = {"colors": "color", "markers": "marker", "linestyles": "linestyle"}
_SECOND_LINES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (1, 3)))


class Arrangement:
    def __init__(self, request: Request, has_x: bool) -> None:
        spec, cases = request.spec, request.cases
        self._request, self._varying = request, axes.varying(cases)
        self._has_x = has_x
        self.curve_keys: list[str] = spec.curves
        free = [key for key in self._varying if key not in spec.curves]
        self.x: str | None = None
        self.panel_keys: list[str] = []
        if has_x:
            self.x = spec.x or next((key for key in free if self._splits(key)), None)
        # A key that changes only in step with those before it, as under `together`, needs no panels.
        for key in [*free, "solver"]:
            if self._splits(key):
                self.panel_keys.append(key)
        everyone = [request.tables.plan.cases[index] for index in spec.cases]  # a look stays put if a curve is missing
        self._values = {key: list(dict.fromkeys(self.value(case, key) for case in everyone)) for key in self.curve_keys}
        places = list(dict.fromkeys(value for case in cases if (value := self._x_value(case)) is not None))
        numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in places)
        self._numeric = bool(places and numbers and np.isfinite(places).all())
        self._places = sorted(places) if self._numeric else places

    def _variant(self, case: Case) -> str:
        """A solver's setting that has an axis or curves of its own is no part of its name."""
        return case.variant_without([self.x, *self.curve_keys])

    def value(self, case: Case, key: str) -> Any:
        return f"{case.solver} {self._variant(case)}".strip() if key == "solver" else case.value(key)

    def _splits(self, key: str) -> bool:
        known = [*self.curve_keys, *filter(None, [self.x]), *self.panel_keys]
        points = {tuple(self.value(case, name) for name in [*known, key]) for case in self._request.cases}
        return len(points) > len({point[:-1] for point in points})

    def _text(self, case: Case, key: str) -> str:
        if key == "solver":
            is_whole = self._variant(case) == case.variant
            return style.literal(case.label if is_whole else f"{case.solver_label} {self._variant(case)}".strip())
        if key in case.renamed:
            return style.literal(case.renamed[key])
        return axes.setting_text(key, case.value(key))

    def _option(self, name: str, case: Case, key: str) -> Any:
        given = getattr(self._request.spec, name)
        if isinstance(given, list):
            owner = self.curve_keys[-1 if name == "linestyles" else 0]
            return given[self._values[key].index(self.value(case, key)) % len(given)] if key == owner else None
        named = {
            f"{entry:g}" if isinstance(entry, float) else str(entry): value for entry, value in (given or {}).items()
        }
        return next((named[entry] for entry in names_of(case, key) if entry in named), None)

    def label(self, case: Case, key: str) -> str:
        own = self._option("labels", case, key) if key in self.curve_keys else None
        labels = self._request.spec.labels
        shared = key == "solver" and isinstance(labels, dict) and case.series not in labels  # by all its variants
        return self._text(case, key) if own is None else style.literal(f"{own} {self._variant(case) * shared}".strip())

    def name(self, case: Case) -> str:
        """Of its curve, as plain text."""
        return style.plain(", ".join(self.label(case, key) for key in self.curve_keys))

    def _look_of(self, case: Case, key: str) -> dict[str, Any]:
        index = self._values[key].index(self.value(case, key))
        if key != self.curve_keys[0]:
            look = {"linestyle": _SECOND_LINES[index % len(_SECOND_LINES)]}
        else:
            first = next(other for other in self._request.cases if self.value(other, key) == self.value(case, key))
            look = style.look(self._request.looks[first.series] if key == "solver" else index)
        chosen = {name: self._option(option, case, key) for option, name in _OPTIONS.items()}
        return look | {name: value for name, value in chosen.items() if value is not None}

    def look(self, case: Case) -> dict[str, Any]:
        """With two keys, the first gives the colour and the marker, and the second the line."""
        return {name: value for key in self.curve_keys for name, value in self._look_of(case, key).items()}

    def legend(self, members: list[Member], with_shares: bool = False) -> list[tuple[str, Any]]:
        """An entry for each value of the curves' keys. `with_shares` adds how much of a partial curve is solved."""
        entries = []
        for key in self.curve_keys:
            for value in self._values[key]:
                if not (own := [member for member in members if self.value(member.case, key) == value]):
                    continue
                case = own[0].case
                look: dict[str, Any] = {"color": "0.3"} | self._look_of(case, key)
                look |= {"linestyle": "none"} if key != self.curve_keys[-1] else {}
                look |= {"marker": "none"} if self.position(case) is None and self.x else {}
                label = self.label(case, key)
                if all(member.case.design == "naive" and member.case.problem_type.has_targets for member in own):
                    label += " (misses targets)"
                shares = sorted(map(self._request.share, own))
                if with_shares and shares[0] < 1:
                    ends = dict.fromkeys(map(percent, [shares[0], shares[-1]]))
                    label += f" ({' to '.join(ends)} solved)"
                entries.append((label, Line2D([], [], **look)))
        return entries

    def curves(self, members: list[Member]) -> list[list[Member]]:
        ordered = sorted(members, key=lambda member: self.position(member.case) or 0)
        return grouped(ordered, lambda case: tuple(self.value(case, key) for key in self.curve_keys))

    def _by_panel(self, members: list[Member]) -> list[list[Member]]:
        """Perfect knowledge has no pilots, so it stands in the panel of each number of them."""

        def place(case: Case) -> tuple[Any, ...]:
            return tuple(self.value(case, key) for key in self.panel_keys)

        def fits(mine: tuple[Any, ...], panel: tuple[Any, ...]) -> bool:
            pairs = zip(self.panel_keys, mine, panel, strict=True)
            return all(value == other or (value is None and key.startswith("csi.")) for key, value, other in pairs)

        if not any(key.startswith("csi.") for key in self.panel_keys):
            return grouped(members, place)
        places = list(dict.fromkeys(place(member.case) for member in members))
        places = [mine for mine in places if not any(other != mine and fits(mine, other) for other in places)]
        return [[member for member in members if fits(place(member.case), panel)] for panel in places]

    def panels(self, members: list[Member]) -> list[list[Member]]:
        """The members of each panel, on the samples that the figure asks for."""
        return [self._request.in_one_panel(group) for group in self._by_panel(members)]

    def _unplaced(self) -> list[str]:
        """The keys that change in step with others, but for those that a network or a derived axis implies."""
        placed = [self.x, *self.curve_keys, *self.panel_keys]
        implied = "network" in placed or self.x in ("total_antennas", "group_size")
        return [key for key in self._varying if key not in placed and not (implied and key.startswith("network."))]

    def title(self, members: list[Member]) -> str:
        cases = [member.case for member in members]
        in_step = [key for key in self._unplaced() if self.panel_keys and len({case.value(key) for case in cases}) == 1]
        parts = [
            self._text(case, key)
            for key in [*self.panel_keys, *in_step]
            if (case := next((case for case in cases if self.value(case, key) is not None), None))
        ]
        title = ", ".join([*parts, self._request.count_label(members)])
        return title if parts else title[0].upper() + title[1:]

    @property
    def notes(self) -> list[str]:
        """For the caption, since the figure itself may not show these."""
        return [f"These change in step: {', '.join(self._unplaced())}."] if self._unplaced() else []

    @property
    def warnings(self) -> list[str]:
        """About options that these cases leave without effect."""
        spec, found = self._request.spec, []
        if self._has_x and not self._numeric and spec.xscale == "log":
            found.append("xscale has no effect, since the x axis has names and not numbers.")
        if self._has_x and self.x is None and spec.linestyles:
            found.append("linestyles has no effect, since nothing is swept and each curve is one point.")
        if len(self.curve_keys) == 2 and isinstance(spec.linestyles, dict):
            first, second = self.curve_keys
            if any(self._option("linestyles", case, first) for case in self._request.cases):
                found.append(f"linestyles has no effect on {first}, since the lines tell {second} apart.")
        return found

    def _x_value(self, case: Case) -> Any:
        if self.x is None or self.x == "solver":
            return ", ".join(self.label(case, key) for key in ([self.x] if self.x else self.curve_keys))
        value = case.value(self.x)
        return words.null(self.x) if value is None and not self.x.startswith(("csi.", "solver.")) else value

    def position(self, case: Case) -> float | None:
        """None for a case that the x axis does not affect."""
        value = self._x_value(case)
        return value if self._numeric or value is None else self._places.index(value)

    @property
    def places(self) -> list[float]:
        """Where the x axis has points."""
        return self._places if self._numeric else list(range(len(self._places)))

    @property
    def x_column(self) -> str | None:
        """Its name in the figure's CSV file, if the axis has numbers."""
        if not self._numeric or self.x is None:
            return None
        return self.x.removeprefix("network.") if self.x in SHAPE_KEYS else self.x

    def label_x(self, panel: Axes) -> None:
        values = self._places
        panel.set_xlabel(axes.parameter_label(self.x, self._request.cases) if self.x else "")
        if not self._numeric:
            labels = values if self.x in (None, "solver") else [axes.value_text(value) for value in values]
            tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 36 else {}
            panel.set_xticks(range(len(values)), labels, **tilt)
            panel.set_xlim(-0.5, max(len(values), 1) - 0.5)
            return
        uneven = len(values) > 2 and values[-1] >= 10 * values[0] > 0 and np.ptp(np.diff(values)) > 1e-9 * values[-1]
        scale = self._request.spec.scale(
            "x", "log" if uneven and not str(self.x).endswith(("_db", "_dbm")) else "linear"
        )
        if scale == "log":
            values = [value for value in values if value > 0]
        panel.set_xscale(scale)
        others = [x for overlay in self._request.overlays for x, _ in overlay["points"]]
        margin = np.ptp(self._places) / 20
        if any(not self._places[0] - margin <= x <= self._places[-1] + margin for x in others):
            return  # ticks at the swept values alone would leave a part of the axis without any
        spots = np.log(values) if scale == "log" else np.array(values, float)
        if 0 < len(values) <= 9 and np.diff(spots).min(initial=np.inf) >= np.ptp(spots) / 14:
            panel.set_xticks(values, [axes.value_text(float(value)) for value in values])
            panel.set_xticks([], minor=True)
