"""What an experiment can ask of a figure."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cfsea import InputError, checks
from pipeline.config import words
from pipeline.config.experiment import check_keys, folder_name, key_names
from pipeline.measures import MEASURES

# The kinds of figure, each with the built-in values of its `metric`.
METRICS = {
    "cdf": ["objective", *(name for name, measure in MEASURES.items() if "cdf" in measure.kinds)],
    "trend": ["objective", *(name for name, measure in MEASURES.items() if "trend" in measure.kinds)],
    "paired": ["objective"],
    "convergence": ["objective", "total_power", "residual"],
    "map": ["objective"],
    "optimality": ["objective"],
}
DERIVED_KEYS = ("total_antennas", "group_size")
WIDTHS_IN = {"column": 3.5, "page": 7.16}
LOOKS = ("labels", "colors", "markers", "linestyles")
"""The options with an entry for each curve: a list in the order of the curves, or a mapping from their values."""

# The kinds that take each option, where not all do.
_KINDS_WITH = {
    "x": ("trend", "paired", "optimality"),
    "curves": ("cdf", "trend", "paired"),
    "overlay": ("cdf", "trend"),
    **dict.fromkeys(("samples", *LOOKS), ("cdf", "trend", "paired", "optimality")),
}
_OVERLAY_KEYS = ["file", "label", "color", "marker", "linestyle", "panel", "problem"]


def _pair(option: str, value: Any) -> list[Any]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{option} must be a list of two numbers, not {value!r}.")
    return value


def _checked_size(size: Any) -> list[float | None]:
    """The width and the height in inches. A height of None is left to the figure."""
    if isinstance(size, str):
        return [WIDTHS_IN[checks.choice("figures.size", size, list(WIDTHS_IN))], None]
    return [checks.number("figures.size, in inches,", side, 1, 30) for side in _pair("figures.size", size)]


def _checked_limits(axis: str, scale: Any, limits: Any) -> list[float | None] | None:
    if scale is not None:
        checks.choice(f"figures.{axis}scale", scale, ("linear", "log"))
    if limits is None:
        return None
    option = f"figures.{axis}lim"
    limits = [None if end is None else checks.number(option, end) for end in _pair(option, limits)]
    ends = [end for end in limits if end is not None]
    if len(set(ends)) < len(ends) or (scale == "log" and min(ends, default=1) <= 0):
        raise InputError(f"{option} must have two different ends, both positive on a log scale.")
    return limits


def _check_look(key: str, value: Any, option: str) -> None:
    """Check that matplotlib knows a colour, a marker or a line style. `option` is its name in an error."""
    from matplotlib import colors, lines, markers  # slow, and few figures need it

    if key == "colors" and not colors.is_color_like(value):
        raise InputError(f"{option} has {value!r}, which is no colour. Write a name, or '#0072B2' in quotes.")
    if key == "markers":
        checks.choice(option, value, [name for name in markers.MarkerStyle.markers if isinstance(name, str)])
    if key == "linestyles":
        checks.choice(option, value, [*lines.lineStyles, "solid", "dashed", "dashdot", "dotted", "none"])


def _checked_looks(key: str, given: Any) -> list[Any] | dict[str, Any] | None:
    """Check one of `LOOKS`. The keys of a mapping become text, in which 5 and 5.0 are the same."""
    if not isinstance(given, list | dict | None):
        raise InputError(f"figures.{key} must be a list, or a mapping such as {{lowrank: ...}}, not {given!r}.")
    values = given
    if isinstance(given, dict):
        given = {words.value_text(name): value for name, value in given.items()}
        values = list(given.values())
    if values and key != "labels":
        for value in values:
            _check_look(key, value, f"figures.{key}")
    return given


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
class FigureSpec:
    """An entry of the `figures` key, as docs/figures.md describes it. The last two fields are not options."""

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
    """Whether `curves` was given."""
    cases: list[int] = field(default_factory=list)
    """The indices of the plan's cases that it shows."""

    @classmethod
    def checked(cls, given: Any) -> "FigureSpec":
        """Check all that can be checked without knowing the cases, and fill in the defaults."""
        options = [key for key in key_names(cls) if key not in ("chose_curves", "cases")]
        check_keys("figures.", given, [*options, "colours"])
        if "colours" in given and "colors" in given:
            raise InputError("figures.colors is given twice.")
        spec = cls(**{key.replace("colours", "colors"): value for key, value in given.items()})
        checks.choice("figures.kind", spec.kind, list(METRICS))
        if not isinstance(spec.metric, str):  # which names are valid is known once all of the run's measures are
            checks.choice(f"figures.metric for a {spec.kind}", spec.metric, METRICS[spec.kind])
        spec.name = folder_name("figures.name", spec.name or f"{spec.kind}_{spec.metric}")
        for key, kinds in _KINDS_WITH.items():
            if getattr(spec, key) is not None and spec.kind not in kinds:
                raise InputError(f"figures.{key} has no meaning for a {spec.kind}, only for: {', '.join(kinds)}.")

        spec.samples = checks.choice("figures.samples", spec.samples or "own", ("own", "common"))
        if spec.samples == "common" and spec.shows_share:
            raise InputError(f"figures.samples cannot be common for {spec.metric}, which is a share of all samples.")
        spec.chose_curves = spec.curves is not None
        if not isinstance(spec.curves, list):
            spec.curves = [spec.curves or "solver"]
        repeats_x = spec.x in spec.curves and spec.curves != ["solver"]  # with x: solver, each curve is one point
        if len(spec.curves) not in (1, 2) or repeats_x:
            raise InputError(f"figures.curves must be one key or two, and not the x axis, but is {spec.curves}.")

        if spec.size is not None:
            spec.size = _checked_size(spec.size)
        spec.xlim = _checked_limits("x", spec.xscale, spec.xlim)
        spec.ylim = _checked_limits("y", spec.yscale, spec.ylim)
        for key in LOOKS:
            setattr(spec, key, _checked_looks(key, getattr(spec, key)))
        if spec.overlay is not None:
            entries = spec.overlay if isinstance(spec.overlay, list) else [spec.overlay]
            spec.overlay = [_checked_overlay(entry) for entry in entries]
        return spec

    @property
    def shows_share(self) -> bool:
        """Whether its metric is a share of all samples, solved or not."""
        return self.metric in MEASURES and MEASURES[self.metric].is_share

    def limits(self, axis: str) -> list[float | None] | None:
        """The limits that were given for the axis "x" or "y"."""
        return self.xlim if axis == "x" else self.ylim

    def scale(self, axis: str, prefers_log: bool) -> str:
        """The scale of the axis "x" or "y". Unless one was given, limits that reach zero make it linear."""
        given = self.xscale if axis == "x" else self.yscale
        is_positive = all(end is None or end > 0 for end in self.limits(axis) or ())
        return given or ("log" if prefers_log and is_positive else "linear")

    def key_of_list(self, option: str) -> str:
        """The key of `curves` whose values get the entries of one of `LOOKS`, if that is a list."""
        return self.curves[-1] if option == "linestyles" else self.curves[0]
