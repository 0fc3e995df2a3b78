"""Draw each figure of a plan, once for each problem in it."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from pipeline.config.figures.spec import FigureSpec
from pipeline.report import results
from pipeline.report.figures import omissions, overlays, shares, style, visibility
from pipeline.report.figures.kinds import cdf, convergence, network_map, optimality, paired, trend
from pipeline.report.figures.selection import NONE_IN_COMMON, Drawing, Member, Request
from pipeline.report.judging.measures import how_measured
from pipeline.report.tables import Tables
from pipeline.report.writing import presentation

# Each kind, and why it may have nothing to draw. One with several such reasons returns its own.
_KINDS: dict[str, tuple[Callable[[Request], Drawing | str | None], str]] = {
    "cdf": (cdf.draw, ""),
    "trend": (trend.draw, ""),
    "paired": (paired.draw, ""),
    "convergence": (convergence.draw, "these solvers record no iterations."),
    "map": (network_map.draw, "a map needs positions and a beamformer."),
    "optimality": (optimality.draw, "no solver here has a beamformer to compare."),
}
_MISSED = ("missed_target_share", "true_missed_target_share")
# Without a date, the same results give the same bytes.
_FORMATS: dict[str, dict[str, Any]] = {"pdf": {"metadata": {"CreationDate": None}}, "png": {}}


@dataclass(frozen=True)
class Drawn:
    name: str
    caption: str
    width_in: float
    files: dict[str, bytes]
    """By suffix."""
    is_empty: bool
    warnings: tuple[str, ...] = ()
    """The caption has them too."""


def _apply_options(spec: FigureSpec, drawing: Drawing) -> None:
    figure, panels = drawing.figure, drawing.figure.axes
    width, height = spec.size or (None, None)
    figure.set_size_inches(width or figure.get_figwidth(), height or figure.get_figheight())
    # The optimality figure's second panel has instances along x, so options for x are not meant for it.
    along = {"x": panels[:1] if spec.kind == "optimality" else panels, "y": panels}
    for axis, chosen in along.items():
        scale, limits = getattr(spec, f"{axis}scale"), getattr(spec, f"{axis}lim")
        is_scaled = axis == "x" and spec.kind in ("trend", "paired", "optimality")  # by the arrangement
        for panel in chosen:
            if not is_scaled and scale not in (None, getattr(panel, f"get_{axis}scale")()):
                panel.set(**{f"{axis}scale": scale, f"autoscale{axis}_on": True})
                panel.autoscale_view()
            if limits:
                panel.set(**{f"{axis}lim": limits})
    for panel in panels:
        for ruler in (panel.xaxis, panel.yaxis):
            largest = max(map(abs, ruler.get_view_interval()))
            # Only where a power of ten may be shown, since typesetting every tick takes as long as all else.
            if isinstance(formatter := ruler.get_major_formatter(), ScalarFormatter) and not 1e-4 < largest < 1e5:
                formatter.set_useMathText(True)
        if spec.xlabel is not None and panel in along["x"]:
            panel.set_xlabel(style.literal(str(spec.xlabel)))
        if spec.ylabel is not None and panel.get_ylabel():
            panel.set_ylabel(style.literal(str(spec.ylabel)))
    if spec.title is not None and len(panels) == 1:
        panels[0].set_title("")
    if spec.title:
        figure.suptitle(style.literal(spec.title), fontsize=10, wrap=True)
    if drawing.legend:
        style.add_legend(figure, drawing.legend, below=bool(spec.title), grow=not height)


def _caption(request: Request, drawing: Drawing) -> str:
    spec, panels = request.spec, drawing.figure.axes
    problems = " and ".join(dict.fromkeys(case.problem_type.title for case in request.cases))
    parts = [f"{problems[0].upper()}{problems[1:]}.", (panels and spec.caption) or drawing.caption, *drawing.notes]
    if spec.title is not None and len(panels) == 1 and panels[0].get_title():  # which gives way to the user's
        parts.append(f"{style.plain(panels[0].get_title())}.")
    misses = any(case.design == "naive" and case.problem_type.has_targets for case in request.cases)
    if misses and spec.metric not in _MISSED:
        parts.append("A naive design's power buys less, since it misses targets that the others meet.")
    is_over_budget = any(results.over_budget(member.case, member.samples).any() for member in request.members)
    if is_over_budget and spec.metric != "feasible_share":
        parts.append("Some samples meet their targets only above the power budget. They count as solved.")
    if spec.kind in ("cdf", "trend") and len({case.knowledge == "statistical" for case in request.cases}) > 1:
        parts += how_measured(request.cases)
    return " ".join(parts)


def _saved(figure: Figure) -> tuple[dict[str, bytes], list[str]]:
    """The figure's file in each format, and the letters that its font lacks."""
    files = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for suffix, options in _FORMATS.items():
            buffer = io.BytesIO()
            figure.savefig(buffer, format=suffix, **options)
            files[suffix] = buffer.getvalue()
            figure.set_layout_engine("none")  # the layout is found once, and kept for the next format
    codes = [code for warning in caught for code in re.findall(r"^Glyph (\d+)", str(warning.message))]
    return files, [chr(int(code)) for code in dict.fromkeys(codes)]


def _render(name: str, request: Request, drawing: Drawing) -> Drawn:
    caption, is_empty = _caption(request, drawing), not drawing.figure.axes
    if not is_empty:
        _apply_options(request.spec, drawing)
        shares.place_labels(drawing.figure)
    problems = [*drawing.warnings, *visibility.hidden(request.spec, drawing.figure)]
    files, lacking = _saved(drawing.figure)
    files["csv"] = presentation.to_csv(drawing.data).encode()
    if lacking:
        problems.append(f"Its font has no {', '.join(lacking)}, so it shows boxes instead. Use other letters.")
    remarks = [*visibility.missing(request.spec, drawing.figure), *(f"Warning: {problem}" for problem in problems)]
    return Drawn(name, " ".join([caption, *remarks]), drawing.figure.get_figwidth(), files, is_empty, tuple(problems))


def _nothing(reason: str) -> Drawing:
    """Every figure of the plan gets its files, so one that cannot be drawn says why."""
    figure = Figure(figsize=(style.COLUMN_IN, 0.9))
    figure.text(0.5, 0.5, style.literal(f"Nothing to draw: {reason}"), ha="center", va="center", wrap=True)
    problems = ["It is empty. Remove samples: common, or the cases that solve nothing."] * (reason == NONE_IN_COMMON)
    return Drawing(figure, pd.DataFrame(columns=["n"]), f"Nothing to draw: {reason}", warnings=problems)


def _draw(request: Request) -> Drawing:
    spec = request.spec
    members, notes = omissions.without_the_meaningless(request)
    if not members:
        return _nothing(" ".join(notes))
    if spec.metric not in ("solved_share", "feasible_share") and not any(member.is_solved.any() for member in members):
        return _nothing("no sample was solved.")
    if spec.metric in _MISSED and not request.problem_type.has_targets:
        return _nothing(f"{request.problem_type.title} has no targets to miss.")
    draw, reason = _KINDS[spec.kind]
    drawing = draw(replace(request, members=members)) or reason
    drawing = _nothing(drawing) if isinstance(drawing, str) else overlays.add(request, drawing)
    return drawing._replace(notes=[*drawing.notes, *notes])


def _requests(tables: Tables) -> dict[str, Request]:
    """By the name of the figure's files."""
    plan, looks, found = tables.plan, style.look_indices(tables.plan.cases), {}
    for spec in plan.figures:
        names = plan.figure_names(spec)
        members = [Member.of(plan.cases[index], tables.frames[index]) for index in spec.cases]
        for name in dict.fromkeys(names.values()):
            found[name] = Request(
                spec, [member for member in members if names[member.case.problem] == name], tables, looks
            )
    return found


def draw_all(tables: Tables) -> list[Drawn]:
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # not a user's matplotlibrc
        matplotlib.rcParams.update(style.RC)
        return [_render(name, request, _draw(request)) for name, request in _requests(tables).items()]
