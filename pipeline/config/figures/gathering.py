"""The figures of a run, gathered from its grid points."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from cfsea import InputError
from pipeline.config.case import Case, has_pairs
from pipeline.config.figures.fit import check_figure
from pipeline.config.figures.overlay import read_points
from pipeline.config.figures.spec import LOOKS, FigureSpec
from pipeline.needs import needs_of

_DIGITISING_ERROR = 0.05  # by which a CDF that was read off a printed figure may leave the range from 0 to 1


def _joined(texts: list[Any]) -> str | None:
    """One title or caption from those of a figure's cases, which an interpolation can make differ."""
    distinct = dict.fromkeys(str(text) for text in texts if text is not None)
    return " / ".join(distinct) if distinct else None


def _without_keys(figure: Any, dropped: list[str]) -> Any:
    """Remove a figure's `x` or `curves` if that key is no longer swept."""
    if not isinstance(figure, dict):
        return figure
    return {name: value for name, value in figure.items() if name not in ("x", "curves") or value not in dropped}


def _overlay_points(spec: FigureSpec, file: str, notes: list[str]) -> list[list[float]]:
    points = read_points(file, notes)
    low = min(y for _, y in points)
    high = max(y for _, y in points)
    if spec.kind == "cdf" and (low < -_DIGITISING_ERROR or high > 1 + _DIGITISING_ERROR):
        raise InputError(
            f"figures.overlay cannot use {file}: its second column runs from {low:g} to {high:g}, "
            f"but {spec.name} is a CDF, which runs from 0 to 1. Swap the columns, or divide percent by 100."
        )
    return points


def _with_schemes_as_curves(spec: FigureSpec, cases: list[Case]) -> FigureSpec:
    """Give each of several schemes its own curve, unless the figure's options say otherwise."""
    has_looks = any(getattr(spec, option) for option in LOOKS)  # which were checked as the solvers'
    is_free = spec.kind in ("cdf", "trend") and not spec.chose_curves and not has_looks and spec.x != "scheme"
    if not is_free or len({case.scheme for case in cases}) == 1:
        return spec
    has_solvers = len({case.series for case in cases}) > 1 and spec.x != "solver"
    return replace(spec, curves=["solver", "scheme"] if has_solvers else ["scheme"])


class FigureList:
    """The figures of all grid points so far. Cases that name the same figure are drawn together."""

    def __init__(self, notes: list[str]) -> None:
        self._versions: dict[str, list[FigureSpec]] = defaultdict(list)
        self._cases: dict[str, list[int]] = defaultdict(list)
        self._asked_for: set[str] = set()
        self._notes = notes

    def add(self, given: list[Any], outer: int, dropped: list[str], index: int, are_default: bool) -> None:
        """Add the figures of the case with this index.

        The last `outer` of them replace the experiment's own of the same name. `dropped` has the keys that the
        experiment sweeps and this run does not.
        """
        figures = [FigureSpec.checked(_without_keys(figure, dropped)) for figure in given]
        added = figures[len(figures) - outer :]
        replaced = {figure.name for figure in added}
        for figure in [figure for figure in figures if figure.name not in replaced] + added:
            versions = self._versions[figure.name]
            if figure not in versions:
                versions.append(figure)
            if replace(figure, caption=versions[0].caption, title=versions[0].title) != versions[0]:
                raise InputError(f"Two different figures are named {figure.name!r}. Rename one.")
            self._cases[figure.name].append(index)
            if not are_default:
                self._asked_for.add(figure.name)

    def _is_wanted(self, spec: FigureSpec, cases: list[Case]) -> bool:
        """Whether to draw a figure of these cases. A default one is left out if it would be empty."""
        is_default = spec.name not in self._asked_for
        if spec.metric == "gap" and is_default:
            return any(needs_of(case.recipe).judged.has_bound for case in cases)
        if spec.kind != "paired" or has_pairs(cases):
            return True
        if is_default:
            return False
        swept = [key for case in cases for key in case.varied]
        advice = f" To pair the values of a swept key, add compare={swept[0]}." if swept else ""
        self._notes.append(f"The figure {spec.name} is empty, since there is no second {cases[0].compare}.{advice}")
        return True

    def specs(self, cases: list[Case], valid: list[str], overridden: bool) -> list[FigureSpec]:
        """Return the figures to draw, checked by `check_figure`, and with the points of their overlays."""
        specs = []
        for name, versions in self._versions.items():
            spec = replace(
                versions[0],
                caption=_joined([version.caption for version in versions]),
                title=_joined([version.title for version in versions]),
                cases=list(dict.fromkeys(self._cases[name])),
            )
            check_figure(spec, cases, valid, overridden, self._notes)
            spec = _with_schemes_as_curves(spec, [cases[index] for index in spec.cases])
            for overlay in spec.overlay or ():
                overlay["points"] = _overlay_points(spec, overlay["file"], self._notes)
            if self._is_wanted(spec, [cases[index] for index in spec.cases]):
                specs.append(spec)
        return specs
