"""Draw each figure of a plan, once for each problem in it."""

import io
import re
import warnings
from dataclasses import dataclass

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from pipeline.config.figures.spec import FigureSpec
from pipeline.report import results
from pipeline.report.figures import omissions, overlays, shares, style, visibility
from pipeline.report.figures.kinds import cdf, convergence, network_map, optimality, paired, trend
from pipeline.report.figures.selection import NONE_IN_COMMON, Drawing, Member, NothingToDraw, Request
from pipeline.report.formats import capitalized
from pipeline.report.objectives import are_measured_differently, how_measured
from pipeline.report.tables import Tables, to_csv

_KINDS = {
    "cdf": cdf.draw,
    "trend": trend.draw,
    "paired": paired.draw,
    "convergence": convergence.draw,
    "map": network_map.draw,
    "optimality": optimality.draw,
}
# Without a date, the same results give the same bytes.
_METADATA = {"pdf": {"CreationDate": None}, "png": None}
# Within this range, matplotlib writes ticks without a power of ten.
_SMALLEST_PLAIN = 1e-4
_LARGEST_PLAIN = 1e5


@dataclass(frozen=True)
class SavedFigure:
    """A finished figure, for the results folder and the page."""

    name: str
    caption: str
    width_in: float
    files: dict[str, bytes]
    """The content of each file, by its suffix."""
    is_empty: bool
    warnings: list[str]
    """What the terminal is to show. The caption has them too."""


def _set_axis(panel: Axes, axis: str, scale: str | None, limits: list[float | None] | None) -> None:
    if scale not in (None, getattr(panel, f"get_{axis}scale")()):
        panel.set(**{f"{axis}scale": scale, f"autoscale{axis}_on": True})
        panel.autoscale_view()
    if limits:
        panel.set(**{f"{axis}lim": limits})


def _typeset_powers_of_ten(panel: Axes) -> None:
    """Write 10⁻⁵ for 1e-5, but only on an axis that may need it: typesetting every tick takes as long as all else."""
    for axis in (panel.xaxis, panel.yaxis):
        largest = max(map(abs, axis.get_view_interval()))
        formatter = axis.get_major_formatter()
        if isinstance(formatter, ScalarFormatter) and not _SMALLEST_PLAIN < largest < _LARGEST_PLAIN:
            formatter.set_useMathText(True)


def _apply_options(spec: FigureSpec, drawing: Drawing) -> None:
    """Apply the options that all kinds share, and add the legend."""
    figure = drawing.figure
    panels = figure.axes
    width, height = spec.size or (None, None)
    figure.set_size_inches(width or figure.get_figwidth(), height or figure.get_figheight())
    # The optimality figure's second panel has instances along x, so options for x are not meant for it.
    for panel in panels[:1] if spec.kind == "optimality" else panels:
        has_x_axis = spec.kind in ("trend", "paired", "optimality")  # and `XAxis` has set its scale
        _set_axis(panel, "x", None if has_x_axis else spec.xscale, spec.xlim)
        if spec.xlabel is not None:
            panel.set_xlabel(style.literal(str(spec.xlabel)))
    for panel in panels:
        _set_axis(panel, "y", spec.yscale, spec.ylim)
        if spec.ylabel is not None and panel.get_ylabel():
            panel.set_ylabel(style.literal(str(spec.ylabel)))
        _typeset_powers_of_ten(panel)
    if spec.title is not None and len(panels) == 1:
        panels[0].set_title("")
    if spec.title:
        figure.suptitle(style.literal(spec.title), fontsize=10, wrap=True)
    if drawing.legend:
        style.add_legend(figure, drawing.legend, below=bool(spec.title), grow=not height)


def _caption(request: Request, drawing: Drawing) -> str:
    spec = request.spec
    panels = drawing.figure.axes
    problems = " and ".join(dict.fromkeys(case.problem_type.title for case in request.cases))
    text = spec.caption if panels and spec.caption else drawing.caption
    parts = [f"{capitalized(problems)}.", text, *drawing.notes]
    if spec.title is not None and len(panels) == 1 and panels[0].get_title():  # which gives way to the user's
        parts.append(f"{style.plain(panels[0].get_title())}.")
    misses = any(case.design == "naive" and case.problem_type.has_targets for case in request.cases)
    if misses and spec.metric not in omissions.MISSED_TARGETS:
        parts.append("A naive design's power buys less, since it misses targets that the others meet.")
    is_over_budget = any(results.over_budget(member.case, member.samples).any() for member in request.members)
    if is_over_budget and spec.metric != "feasible_share":
        parts.append("Some samples meet their targets only above the power budget. They count as solved.")
    if spec.kind in ("cdf", "trend") and are_measured_differently(request.cases):
        parts += how_measured(request.cases)
    return " ".join(parts)


def _saved(figure: Figure) -> tuple[dict[str, bytes], list[str]]:
    """The figure's file in each format, and the letters that its font lacks."""
    files = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for suffix, metadata in _METADATA.items():
            buffer = io.BytesIO()
            figure.savefig(buffer, format=suffix, metadata=metadata)
            files[suffix] = buffer.getvalue()
            figure.set_layout_engine("none")  # the layout is found once, and kept for the next format
    codes = [code for warning in caught for code in re.findall(r"^Glyph (\d+)", str(warning.message))]
    return files, [chr(int(code)) for code in dict.fromkeys(codes)]


def _render(name: str, request: Request, drawing: Drawing) -> SavedFigure:
    """Finish a drawing with its options, its caption and its warnings, and save it."""
    figure = drawing.figure
    caption = _caption(request, drawing)
    if figure.axes:
        _apply_options(request.spec, drawing)
        shares.place_labels(figure)
    problems = drawing.warnings + visibility.hidden(request.spec, figure)
    files, lacking = _saved(figure)
    files["csv"] = to_csv(drawing.data).encode()
    if lacking:
        problems.append(f"Its font has no {', '.join(lacking)}, so it shows boxes instead. Use other letters.")
    remarks = [*visibility.missing(request.spec, figure), *(f"Warning: {problem}" for problem in problems)]
    caption = " ".join([caption, *remarks])
    return SavedFigure(name, caption, figure.get_figwidth(), files, is_empty=not figure.axes, warnings=problems)


def _empty(reason: str) -> Drawing:
    """A drawing that only says why it is empty, since every figure of the plan must get its files."""
    text = f"Nothing to draw: {reason}"
    figure = Figure(figsize=(style.COLUMN_IN, 0.9))
    figure.text(0.5, 0.5, style.literal(text), ha="center", va="center", wrap=True)
    drawing = Drawing(figure, pd.DataFrame(columns=["n"]), text)
    if reason == NONE_IN_COMMON:
        drawing.warnings.append("It is empty. Remove samples: common, or the cases that solve nothing.")
    return drawing


def _draw(request: Request) -> Drawing:
    notes: list[str] = []
    try:
        meaningful, notes = omissions.without_the_meaningless(request)
        drawing = _KINDS[request.spec.kind](meaningful)
        overlays.add(request, drawing)
    except NothingToDraw as reason:
        drawing = _empty(str(reason))
    drawing.notes += notes
    return drawing


def _requests(tables: Tables) -> dict[str, Request]:
    """The figures to draw, by the names of their files."""
    members = []
    for case, samples in zip(tables.plan.cases, tables.frames, strict=True):
        is_solved = results.is_solved(samples)
        members.append(Member(case, samples, is_solved, is_shown=is_solved))
    return {
        name: Request(spec, [members[index] for index in indices], tables)
        for name, (spec, indices) in tables.figure_cases.items()
    }


def draw_all(tables: Tables) -> list[SavedFigure]:
    """Draw all figures of a run."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # not a user's matplotlibrc
        matplotlib.rcParams.update(style.RC)
        return [_render(name, request, _draw(request)) for name, request in _requests(tables).items()]
