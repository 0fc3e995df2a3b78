"""The figures of a run, gathered from its grid points."""

from dataclasses import asdict, replace
from typing import Any

from cfsea import InputError
from pipeline.config.figures.fit import check_figure
from pipeline.config.figures.overlay import read_curves
from pipeline.config.figures.spec import Figure, FigureSpec
from pipeline.config.plan import Case, has_pairs
from pipeline.needs import needs_of

_TEXTS = ("caption", "title")
_DIGITISING_ERROR = 0.05


def _joined_texts(variants: list[Figure]) -> dict[str, Any]:
    """An interpolation can make a figure's text differ between its cases."""
    texts = {
        key: [str(getattr(figure, key)) for figure in variants if getattr(figure, key) is not None] for key in _TEXTS
    }
    return {key: " / ".join(dict.fromkeys(found)) if found else None for key, found in texts.items()}


def _without_keys(figure: Any, dropped: list[str]) -> Any:
    """A figure's `x` or `curves` goes with its axis."""
    if not isinstance(figure, dict):
        return figure
    return {name: value for name, value in figure.items() if name not in ("x", "curves") or value not in dropped}


def _with_points(spec: FigureSpec, overlay: dict[str, Any], notes: list[str]) -> list[dict[str, Any]]:
    """An overlay for each curve in the file."""
    curves = read_curves(overlay["file"], notes)
    heights = [y for curve in curves for _, y in curve.points]
    low, high = min(heights), max(heights)
    if spec.kind == "cdf" and not -_DIGITISING_ERROR <= low <= high <= 1 + _DIGITISING_ERROR:
        raise InputError(
            f"figures.overlay cannot use {overlay['file']}: its second column runs from {low:g} to {high:g}, "
            f"but {spec.name} is a CDF, which runs from 0 to 1. Swap the columns, or divide percent by 100."
        )
    labels = [f"{overlay['label']}: {curve.name}" if curve.name else overlay["label"] for curve in curves]
    return [overlay | {"label": label, "points": curve.points} for label, curve in zip(labels, curves, strict=True)]


class FigureList:
    """Cases that name the same figure are drawn together."""

    def __init__(self, notes: list[str]) -> None:
        self._figures: dict[str, tuple[list[Figure], dict[int, None]]] = {}
        self._asked_for: set[str] = set()
        self._notes = notes

    def add(self, given: list[Any], outer: int, dropped: list[str], index: int, are_default: bool) -> None:
        """The last `outer` figures replace the experiment's own of the same name. `dropped` has the idle axes."""
        figures = [Figure.checked(_without_keys(figure, dropped)) for figure in given]
        own, added = figures[: len(figures) - outer], figures[len(figures) - outer :]
        for figure in [figure for figure in own if all(figure.name != other.name for other in added)] + added:
            variants, cases = self._figures.setdefault(figure.name, ([figure], {}))
            no_texts: dict[str, Any] = dict.fromkeys(_TEXTS)
            if replace(figure, **no_texts) != replace(variants[0], **no_texts):
                raise InputError(f"Two different figures are named {figure.name!r}. Rename one.")
            cases[index] = None
            if figure not in variants:
                variants.append(figure)
            if not are_default:
                self._asked_for.add(figure.name)

    def _is_wanted(self, spec: FigureSpec, cases: list[Case]) -> bool:
        """A default figure is left out where nothing is paired, or has a gap. One that was asked for says so."""
        members = [cases[index] for index in spec.cases]
        if spec.metric == "gap" and spec.name not in self._asked_for:
            return any(needs_of(case.recipe).judged.has_bound for case in members)
        if spec.kind != "paired" or has_pairs(members):
            return True
        if spec.name not in self._asked_for:
            return False
        swept = list(dict.fromkeys(key for case in members for key in case.varied))
        advice = f" To pair the values of a swept key, add compare={swept[0]}." if swept else ""
        self._notes.append(f"The figure {spec.name} is empty, since there is no second {members[0].compare}.{advice}")
        return True

    def specs(self, cases: list[Case], valid: list[str], overridden: bool) -> list[FigureSpec]:
        specs = [
            FigureSpec(**asdict(replace(variants[0], **_joined_texts(variants))), cases=list(members))
            for variants, members in self._figures.values()
        ]
        for spec in specs:
            check_figure(spec, cases, valid, overridden, self._notes)
            if spec.overlay:
                spec.overlay = [each for overlay in spec.overlay for each in _with_points(spec, overlay, self._notes)]
        return [spec for spec in specs if self._is_wanted(spec, cases)]
