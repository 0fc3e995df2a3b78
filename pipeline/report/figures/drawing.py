"""Draw each figure of a plan, once for each problem in it."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from pipeline.report import presentation, results
from pipeline.report.figures import axes, cdf, convergence, network_map, optimality, style, trend
from pipeline.report.figures.selection import Drawing, Member, Request, grouped
from pipeline.report.tables import Tables

# Each kind, and why it may have nothing to draw.
_KINDS: dict[str, tuple[Callable[[Request], Drawing | None], str]] = {
    "cdf": (cdf.draw, ""),
    "trend": (trend.draw, ""),
    "convergence": (convergence.draw, "these solvers record no iterations."),
    "map": (network_map.draw, "a map needs positions and a beamformer."),
    "optimality": (optimality.draw, "no solver here has a beamformer to compare."),
}
# Without a date, the same results give the same bytes.
_METADATA = {"pdf": {"CreationDate": None}, "png": {}}


@dataclass(frozen=True)
class Drawn:
    name: str
    caption: str
    width_in: float
    files: dict[str, bytes]
    """By suffix."""


def _render(name: str, request: Request, drawing: Drawing) -> Drawn:
    files = {"csv": presentation.to_csv(drawing.data).encode()}
    for suffix, metadata in _METADATA.items():
        buffer = io.BytesIO()
        drawing.figure.savefig(buffer, format=suffix, metadata=metadata)
        files[suffix] = buffer.getvalue()
        drawing.figure.set_layout_engine("none")  # the layout is found once, and kept for the next format
    problem = axes.PROBLEM_NAMES[request.kind]
    caption = f"{problem[0].upper()}{problem[1:]}. {request.spec.caption or drawing.caption}"
    return Drawn(name, caption, drawing.figure.get_figwidth(), files)


def _nothing(reason: str) -> Drawing:
    """Every figure of the plan gets its files, so one that cannot be drawn says why."""
    figure = Figure(figsize=(style.COLUMN_IN, 0.6))
    figure.text(0.5, 0.5, f"Nothing to draw: {reason}", ha="center", va="center", wrap=True)
    return Drawing(figure, pd.DataFrame(columns=["n"]), f"Nothing to draw: {reason}")


def _draw(request: Request) -> Drawing:
    """A case that solved no sample is left out. The report's tables count it."""
    solved = [member for member in request.members if len(results.solved(member.samples))]
    if not solved:
        return _nothing("no sample was solved.")
    draw, reason = _KINDS[request.spec.kind]
    return draw(replace(request, members=solved)) or _nothing(reason)


def draw_all(tables: Tables) -> list[Drawn]:
    plan, drawn = tables.plan, []
    looks = style.look_indices(plan.cases)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # not a user's matplotlibrc
        matplotlib.rcParams.update(style.RC)
        for spec in plan.figures:
            members = [Member(plan.cases[index], tables.frames[index]) for index in spec.cases]
            for group in grouped(members, lambda case: case.problem):
                request = Request(spec, group, tables, looks)
                drawn.append(_render(plan.figure_names(spec)[group[0].case.problem], request, _draw(request)))
    return drawn
