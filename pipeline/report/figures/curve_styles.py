"""The name, colour, marker and line of each curve in a figure."""

from typing import Any

from pipeline.config.case import Case
from pipeline.config.figures.fit import names_of
from pipeline.report.figures import parameters, style
from pipeline.report.figures.selection import Request

_PROPERTIES = {"colors": "color", "markers": "marker", "linestyles": "linestyle"}
_SECOND_KEY_LINES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (1, 3)))


class CurveStyles:
    """Tells curves apart by the one or two keys of `curves`. With two, the second key sets the line style."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._spec = request.spec
        self.keys: list[str] = request.spec.curves
        all_cases = request.tables.plan.cases
        self._solver_looks = style.look_indices(all_cases)
        # From the cases of all problems, so that a look stays the same if a curve is missing.
        cases = [all_cases[index] for index in request.spec.cases]
        self.values = {key: list(dict.fromkeys(self.value(case, key) for case in cases)) for key in self.keys}

    def _variant(self, case: Case) -> str:
        """The solver's swept settings, without those that have an axis or curves of their own."""
        return case.variant_without([self._spec.x, *self.keys])

    def value(self, case: Case, key: str) -> Any:
        """A case's value of a key, as this figure tells values apart."""
        return f"{case.solver} {self._variant(case)}".strip() if key == "solver" else case.value(key)

    def _chosen(self, option: str, case: Case, key: str) -> Any:
        """The entry of an option such as `colors` for a case's value of a key, or None."""
        given = getattr(self._spec, option) or {}
        if isinstance(given, dict):
            return next((given[name] for name in names_of(case, key) if name in given), None)
        if key != self._spec.key_of_list(option):
            return None
        return given[self.values[key].index(self.value(case, key)) % len(given)]

    def label(self, case: Case, key: str) -> str:
        """The text for a case's value of any key, in a legend, a title or on a tick."""
        variant = self._variant(case)
        chosen = self._chosen("labels", case, key) if key in self.keys else None
        if chosen is not None:
            labels = self._spec.labels
            is_for_all_variants = key == "solver" and isinstance(labels, dict) and case.series not in labels
            text = f"{chosen} {variant}" if is_for_all_variants else str(chosen)
        elif key == "solver":
            text = case.label if variant == case.variant else f"{case.solver_label} {variant}"
        elif key in case.renamed:
            text = case.renamed[key]
        elif key.startswith("scheme.") and key not in case.varied and case.value(key) is None:
            text = case.renamed["scheme"]
        else:
            return parameters.setting_text(key, case.value(key))
        return style.literal(text.strip())

    def full_label(self, case: Case) -> str:
        """The text for a case's values of all keys of the curves."""
        return ", ".join(self.label(case, key) for key in self.keys)

    def look_for(self, case: Case, key: str) -> dict[str, Any]:
        """The line properties that one key gives a case's curve."""
        value = self.value(case, key)
        index = self.values[key].index(value)
        if key != self.keys[0]:
            look = {"linestyle": _SECOND_KEY_LINES[index % len(_SECOND_KEY_LINES)]}
        elif key == "solver":
            first = next(other for other in self._request.cases if self.value(other, key) == value)
            look = style.look(self._solver_looks[first.series])
        else:
            look = style.look(index)
        chosen = {name: self._chosen(option, case, key) for option, name in _PROPERTIES.items()}
        return look | {name: entry for name, entry in chosen.items() if entry is not None}

    def look(self, case: Case) -> dict[str, Any]:
        """All line properties of a case's curve. Its `gid` is its name as plain text."""
        look: dict[str, Any] = {"gid": style.plain(self.full_label(case))}
        for key in self.keys:
            look |= self.look_for(case, key)
        return look

    def warnings(self) -> list[str]:
        """A warning if `linestyles` names values of the first of two keys."""
        if len(self.keys) == 2 and isinstance(self._spec.linestyles, dict):
            first, second = self.keys
            if any(self._chosen("linestyles", case, first) for case in self._request.cases):
                return [f"linestyles has no effect on {first}, since the lines tell {second} apart."]
        return []
