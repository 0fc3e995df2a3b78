"""How far each solver is from the optimum, which lies between the best beamformer found and the best bound proven."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cfsea.solution import OPTIMAL_GAP
from pipeline.report import results, statistics
from pipeline.report.figures import parameters, shares, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import (
    Drawing,
    Member,
    NothingToDraw,
    Request,
    grouped,
    on_samples_run_by_all,
    shows_any,
)
from pipeline.report.formats import count_of
from pipeline.report.losses import excess, loss_name

_LINEAR_BELOW = 100 * OPTIMAL_GAP  # in percent. Any smaller distance counts as optimal
_INSTANCES_SHOWN = 60  # more would merge in one panel
_CAPTION = (
    "Distance to the optimum: 100% is a factor of two. Markers are proven upper limits. Left: bands reach down to the "
    "least possible mean, and whiskers are 95% intervals. Right: bars span the possible values where the optimum is "
    "not proven to 0.1%. The scale is linear below 0.1%."
)
# A loss of over 100% would read as more than everything.
_AXIS_LABELS = {
    "extra power": "Extra power against the optimum (%)",
    "lost SINR": "The optimum's lead in SINR (%)",
    "lost sum rate": "The optimum's lead in sum rate (%)",
}


def _distances(scenario: list[Member]) -> list[Member]:
    """The solvers of one scenario, with the least and the most that each loses against the optimum, in percent."""
    case = scenario[0].case
    solvers = [member for member in scenario if not member.case.is_relaxation]
    if not solvers:
        return []
    objectives = pd.concat([member.samples["objective"].where(member.is_solved) for member in solvers], axis=1)
    bounds = pd.concat([member.samples["bound"].where(member.is_solved) for member in scenario], axis=1)
    best = objectives.max(axis=1) if case.problem_type.maximizes else objectives.min(axis=1)
    bound = bounds.min(axis=1) if case.problem_type.maximizes else bounds.max(axis=1)
    closed = excess(case, best, bound) <= OPTIMAL_GAP
    distances = []
    for member in solvers:
        if member.case.recipe["solver"].get("method") != "branch_and_bound":  # which only serves to find the optimum
            objective = member.samples["objective"].where(member.is_solved)
            ends = {"least": 100 * excess(case, objective, best), "most": 100 * excess(case, objective, bound)}
            distances.append(replace(member, samples=pd.DataFrame(ends | {"closed": closed})))
    return distances


def _draw_means(
    panel: Axes, request: Request, arrangement: Arrangement, curves: list[list[Member]]
) -> shares.MeanMarkers:
    """Draw the left panel: each curve's mean distance against x."""
    markers = shares.MeanMarkers()
    lowest = 0.0
    for curve in curves:
        look = arrangement.styles.look(curve[0].case)
        x = np.array([arrangement.x_axis.position(member.case) for member in curve], dtype=float)
        least, low, _ = np.transpose([statistics.mean(member.shown["least"]) for member in curve])
        most, _, high = np.transpose([statistics.mean(member.shown["most"]) for member in curve])
        if np.isnan(x[0]):  # the x axis does not affect it
            panel.axhline(most[0], color=look["color"], linestyle=look["linestyle"], gid=look["gid"])
            continue
        share = np.array([request.share(member) for member in curve])
        panel.fill_between(x, least, most, share >= results.MOSTLY_SOLVED, color=look["color"], alpha=0.25, linewidth=0)
        panel.vlines(x, low, high, color=look["color"], linewidth=0.6)
        markers.draw_curve(panel, x, most, share, **look)
        lowest = np.nanmin([lowest, *low])
    arrangement.x_axis.draw(panel)
    panel.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.6)
    panel.yaxis.set_major_formatter("{x:,.12g}")
    _, top = panel.get_ylim()
    panel.set_ylim(1.2 * lowest, 1.6 * top)  # margins that look even on this scale
    everyone = [member for curve in curves for member in curve]
    loss = max(loss_name(member.case) for member in everyone)
    panel.set(ylabel=_AXIS_LABELS[loss], title=f"Mean, {request.count_label(everyone)}")
    return markers


def _draw_instances(panel: Axes, request: Request, arrangement: Arrangement, scenario: list[Member]) -> None:
    """Draw the right panel: the first samples of one scenario, in the order of its first solver's distance."""
    members = [member.first(_INSTANCES_SHOWN) for member in scenario]
    is_solved = pd.concat([member.is_shown for member in members], axis=1).any(axis=1)
    order = members[0].samples["least"][is_solved].sort_values(kind="stable").index
    x = np.arange(1, len(order) + 1)
    panel.locator_params(axis="x", integer=True)
    for member in members:
        look = arrangement.styles.look(member.case)
        look.update(linestyle="none", markersize=3, gid=None)
        rows = member.samples.loc[order]
        is_open = ~rows["closed"].to_numpy()
        panel.plot(x, rows["most"], **look)
        panel.vlines(x[is_open], rows["least"][is_open], rows["most"][is_open], color=look["color"], linewidth=1.4)
    first = scenario[0]
    proven = count_of(first.shown["closed"].sum(), len(first.shown))
    title = [*parameters.scenario_texts(first.case, request.cases), f"optimum proven in {proven}"]
    panel.set(xlabel=f"Sample, sorted by the distance of {style.literal(first.case.label)}", title=", ".join(title))


def _row(request: Request, member: Member) -> dict[str, Any]:
    samples = member.shown
    row = request.tables.identity(member.case) | {"n": len(samples), "closed": int(samples["closed"].sum())}
    for end in ("least", "most"):
        row |= statistics.mean(samples[end]).columns(f"{end}_percent")
    return row | {"worst_percent": samples["most"].max(), "solved_share": member.is_solved.mean()}


def draw(request: Request) -> Drawing:
    """Draw a figure of the kind `optimality`."""
    scenarios = grouped(on_samples_run_by_all(request.members), lambda case: case.scenario)
    members = [member for scenario in scenarios for member in _distances(scenario)]
    if not shows_any(members):
        raise NothingToDraw("no solver here has a beamformer to compare.")
    arrangement = Arrangement(replace(request, members=members))
    members.sort(key=lambda member: arrangement.x_axis.position(member.case) or 0)
    curves = [curve for group in arrangement.panels(members) for curve in arrangement.curves(group)]
    last = grouped([member for member in members if member.is_shown.any()], lambda case: case.scenario)[-1]

    figure, (left, right) = style.panels(2)
    _draw_instances(right, request, arrangement, last)  # first, since the left panel sets the limits of both
    markers = _draw_means(left, request, arrangement, curves)
    data = pd.DataFrame(_row(request, member) for curve in curves for member in curve)
    drawing = Drawing(figure, data, _CAPTION, arrangement.legend(members), arrangement.notes, arrangement.warnings)
    if len(last[0].samples) > _INSTANCES_SHOWN:
        drawing.notes.append(f"The right panel has the first {_INSTANCES_SHOWN} of {len(last[0].samples)} samples.")
    if keys := ", ".join(arrangement.panel_keys):
        drawing.warnings.append(f"The curves for the values of {keys} look alike. The CSV file tells them apart.")
    markers.explain(drawing)
    return drawing
