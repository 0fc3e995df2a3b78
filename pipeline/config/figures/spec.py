"""What an experiment can ask of a figure."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cfsea import InputError, checks
from pipeline.config.experiment import check_keys, folder_name, key_names
from pipeline.config.figures.metrics import metrics_of

METRICS = {
    "cdf": metrics_of("cdf"),
    "trend": metrics_of("trend"),
    "paired": ("objective",),
    "convergence": ("objective", "total_power", "residual"),
    "map": ("objective",),
    "optimality": ("objective",),
}
DERIVED_KEYS = ("total_antennas", "group_size")
WIDTHS_IN = {"column": 3.5, "page": 7.16}
_WITH_CURVES = ("cdf", "trend", "paired", "optimality")
# The kinds that take each option, where not all do.
_KINDS_WITH = {
    "x": ("trend", "paired", "optimality"),
    "curves": ("cdf", "trend", "paired"),
    "overlay": ("cdf", "trend"),
    "samples": _WITH_CURVES,
    **dict.fromkeys(("labels", "colors", "markers", "linestyles"), _WITH_CURVES),
}
_SPELLINGS = {"colours": "colors"}
_OVERLAY_KEYS = ["file", "label", "color", "marker", "linestyle", "panel", "problem"]


def _pair(key: str, value: Any, open_ended: bool) -> list[float | None]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"figures.{key} must be a list of two numbers, not {value!r}.")
    return [None if end is None and open_ended else checks.number(f"figures.{key}", end) for end in value]


def _check_look(key: str, value: Any, option: str) -> None:
    from matplotlib import colors, lines, markers  # slow, and few figures need it

    if key == "colors" and not colors.is_color_like(value):
        raise InputError(f"{option} has {value!r}, which is no colour. Write a name, or '#0072B2' in quotes.")
    if key == "markers":
        checks.choice(option, value, [name for name in markers.MarkerStyle.markers if isinstance(name, str)])
    if key == "linestyles":
        checks.choice(option, value, [*lines.lineStyles, "solid", "dashed", "dashdot", "dotted", "none"])


def _checked_overlay(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict) or not isinstance(given.get("file"), str):
        raise InputError(f"figures.overlay must be like [{{file: theirs.csv, label: Their method}}], not {given!r}.")
    check_keys("figures.overlay.", given, _OVERLAY_KEYS)
    overlay = {key: value for key, value in given.items() if value is not None}
    if isinstance(overlay.get("label"), list | dict):
        raise InputError(f"figures.overlay.label must be text, not {overlay['label']!r}. Put it in quotes.")
    for key in overlay.keys() & {"color", "marker", "linestyle"}:
        _check_look(f"{key}s", overlay[key], f"figures.overlay.{key}")
    if "panel" in overlay:
        overlay["panel"] = checks.integer("figures.overlay.panel", overlay["panel"], 0)
    return overlay | {"label": str(overlay.get("label", "")) or Path(overlay["file"]).stem}


@dataclass
class Figure:
    kind: Any = "cdf"
    name: Any = ""
    metric: Any = "objective"
    x: Any = None
    curves: Any = None
    caption: Any = None
    title: Any = None
    xlabel: Any = None
    ylabel: Any = None
    size: Any = None
    xscale: Any = None
    yscale: Any = None
    xlim: Any = None
    ylim: Any = None
    labels: Any = None
    colors: Any = None
    markers: Any = None
    linestyles: Any = None
    overlay: Any = None
    samples: Any = None
    chose_curves: bool = False
    """Whether `curves` was given. This is no key."""

    @classmethod
    def checked(cls, given: Any) -> "Figure":
        check_keys("figures.", given, [key for key in (*key_names(cls), *_SPELLINGS) if key != "chose_curves"])
        figure = cls(**{_SPELLINGS.get(key, key): value for key, value in given.items()})
        if len({_SPELLINGS.get(key, key) for key in given}) < len(given):
            raise InputError("figures.colors is given twice.")
        checks.choice("figures.kind", figure.kind, list(METRICS))
        if not isinstance(figure.metric, str):  # which names are valid is known once all of the run's measures are
            checks.choice(f"figures.metric for a {figure.kind}", figure.metric, METRICS[figure.kind])
        figure.name = folder_name("figures.name", figure.name or f"{figure.kind}_{figure.metric}")
        for key, kinds in _KINDS_WITH.items():
            if getattr(figure, key) is not None and figure.kind not in kinds:
                raise InputError(f"figures.{key} has no meaning for a {figure.kind}, only for: {', '.join(kinds)}.")
        figure.samples = checks.choice("figures.samples", figure.samples or "own", ("own", "common"))
        if figure.samples == "common" and figure.metric in ("solved_share", "feasible_share"):
            raise InputError(f"figures.samples cannot be common for {figure.metric}, which is a share of all samples.")
        figure.chose_curves = figure.curves is not None
        figure.curves = figure.curves if isinstance(figure.curves, list) else [figure.curves or "solver"]
        if not 1 <= len(figure.curves) <= 2 or figure.x in figure.curves[figure.curves == ["solver"] :]:
            raise InputError(f"figures.curves must be one key or two, and not the x axis, but is {figure.curves}.")
        figure._check_axes()
        figure._check_looks()
        if figure.overlay is not None:
            entries = figure.overlay if isinstance(figure.overlay, list) else [figure.overlay]
            figure.overlay = [_checked_overlay(entry) for entry in entries]
        return figure

    def scale(self, axis: str, usual: str) -> str:
        """An axis that would be logarithmic is linear if its limits reach zero."""
        ends = [end for end in getattr(self, f"{axis}lim") or () if end is not None]
        return getattr(self, f"{axis}scale") or (usual if min(ends, default=1) > 0 else "linear")

    def _check_axes(self) -> None:
        if isinstance(self.size, str):
            self.size = [WIDTHS_IN[checks.choice("figures.size", self.size, list(WIDTHS_IN))], None]
        elif self.size is not None:
            self.size = [
                checks.number("figures.size, in inches,", end, 1, 30) for end in _pair("size", self.size, False)
            ]
        for axis in "xy":
            scale, limits = getattr(self, f"{axis}scale"), getattr(self, f"{axis}lim")
            if scale is not None:
                checks.choice(f"figures.{axis}scale", scale, ("linear", "log"))
            if limits is None:
                continue
            limits = _pair(f"{axis}lim", limits, True)
            setattr(self, f"{axis}lim", limits)
            ends = [end for end in limits if end is not None]
            if len(set(ends)) < len(ends) or (scale == "log" and min(ends, default=1) <= 0):
                raise InputError(f"figures.{axis}lim must have two different ends, both positive on a log scale.")

    def _check_looks(self) -> None:
        """Each is a list in the order of the curves, or a mapping from a curve's value."""
        for key in ("labels", "colors", "markers", "linestyles"):
            given = getattr(self, key)
            if not isinstance(given, list | dict | None):
                raise InputError(f"figures.{key} must be a list, or a mapping such as {{lowrank: ...}}, not {given!r}.")
            for value in given.values() if isinstance(given, dict) else given or ():
                if key != "labels":
                    _check_look(key, value, f"figures.{key}")


@dataclass
class FigureSpec(Figure):
    cases: list[int] = field(default_factory=list)
    """Indices into the plan's cases."""
