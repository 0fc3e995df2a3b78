"""Draw each figure of a plan, once for each problem in it."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib

from pipeline.report import presentation, results
from pipeline.report.figures import axes, cdf, convergence, network_map, optimality, style, trend
from pipeline.report.figures.selection import Drawing, Member, Request, grouped
from pipeline.report.tables import Tables

_KINDS: dict[str, Callable[[Request], Drawing | None]] = {
    "cdf": cdf.draw,
    "trend": trend.draw,
    "convergence": convergence.draw,
    "map": network_map.draw,
    "optimality": optimality.draw,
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


def draw_all(tables: Tables) -> list[Drawn]:
    """A case that solved no sample has nothing to draw. The report's tables count it."""
    plan, drawn = tables.plan, []
    looks = style.look_indices(plan.cases)
    with matplotlib.rc_context(style.RC):
        for spec in plan.figures:
            members = [Member(plan.cases[index], tables.frames[index]) for index in spec.cases]
            problems = grouped(members, lambda case: case.problem)
            for group in problems:
                request = Request(
                    spec, [member for member in group if len(results.solved(member.samples))], tables, looks
                )
                if request.members and (drawing := _KINDS[spec.kind](request)):
                    name = spec.name if len(problems) == 1 else f"{spec.name}_{group[0].case.problem}"
                    drawn.append(_render(name, request, drawing))
    return drawn
