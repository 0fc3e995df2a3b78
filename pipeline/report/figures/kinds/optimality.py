"""How far each solver is from the optimum, which lies between the best beamformer found and the best bound proven."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cfsea.solution import OPTIMAL_GAP
from pipeline.report import results, statistics
from pipeline.report.figures import axes, shares, style
from pipeline.report.figures.arrangement import Arrangement
from pipeline.report.figures.selection import Drawing, Member, Request, grouped, on_samples_run_by_all
from pipeline.report.losses import excess, loss_name

_LINEAR_BELOW = 0.1
_INSTANCES_SHOWN = 60


def _distances(scenario: list[Member]) -> list[Member]:
    """Give each solver's samples the least and the most extra power, in percent, that it can need over the optimum."""
    case = scenario[0].case
    solvers = [member for member in scenario if not member.case.is_relaxation]
    objectives = pd.concat([member.samples["objective"].where(member.is_solved) for member in solvers], axis=1)
    bounds = pd.concat([member.samples["bound"].where(member.is_solved) for member in scenario], axis=1)
    best, bound = (
        (objectives.max(axis=1), bounds.min(axis=1))
        if case.problem_type.maximizes
        else (objectives.min(axis=1), bounds.max(axis=1))
    )
    closed = excess(case, best, bound) <= OPTIMAL_GAP
    distances = []
    for member in solvers:
        if member.case.recipe["solver"].get("method") != "branch_and_bound":
            objective = member.samples["objective"].where(member.is_solved)
            ends = {"least": 100 * excess(case, objective, best), "most": 100 * excess(case, objective, bound)}
            distances.append(replace(member, samples=pd.DataFrame(ends | {"closed": closed})))
    return distances


def _draw_instances(panel: Axes, members: list[Member], arrangement: Arrangement) -> None:
    members = [member.first(_INSTANCES_SHOWN) for member in members]
    is_solved = pd.concat([member.is_shown for member in members], axis=1).any(axis=1)
    order = members[0].samples["least"][is_solved].sort_values(kind="stable").index
    x = np.arange(1, len(order) + 1)
    panel.locator_params(axis="x", integer=True)
    for member in members:
        look = arrangement.look(member.case)
        rows = member.samples.loc[order]
        look.update(linestyle="none", markersize=3)
        is_open = ~rows["closed"].to_numpy()
        panel.plot(x, rows["most"], **look)
        panel.vlines(x[is_open], rows["least"][is_open], rows["most"][is_open], color=look["color"], linewidth=1.4)


def draw(request: Request) -> Drawing | None:
    scenarios = grouped(on_samples_run_by_all(request.members), lambda case: case.scenario)
    members = [
        member for group in scenarios if not all(m.case.is_relaxation for m in group) for member in _distances(group)
    ]
    if not any(member.is_shown.any() for member in members):
        return None
    arrangement = Arrangement(replace(request, members=members), has_x=True)
    members.sort(key=lambda member: arrangement.position(member.case) or 0)
    figure, (means, instances) = style.panels(2)
    rows, lowest, marks = [], 0.0, shares.Marks()
    groups = arrangement.panels(members)
    for curve in [curve for group in groups for curve in arrangement.curves(group)]:
        look = arrangement.look(curve[0].case)
        look["gid"] = arrangement.name(curve[0].case)
        x = np.array([arrangement.position(member.case) for member in curve], dtype=float)
        least, most = (np.array([statistics.mean(member.shown[end]) for member in curve]) for end in ("least", "most"))
        if np.isnan(x[0]):  # the x axis does not affect it
            means.axhline(most[0, 0], color=look["color"], linestyle=look["linestyle"], gid=look["gid"])
        else:
            share = np.array([request.share(member) for member in curve])
            is_whole = share >= results.MOSTLY_SOLVED
            means.fill_between(x, least[:, 0], most[:, 0], is_whole, color=look["color"], alpha=0.25, linewidth=0)
            means.vlines(x, least[:, 1], most[:, 2], color=look["color"], linewidth=0.6)
            marks.draw_curve(means, x, most[:, 0], share, **look)
            lowest = np.nanmin([lowest, *least[:, 1]])
        for member in curve:
            samples = member.shown
            row = request.tables.identity(member.case) | {"n": len(samples), "closed": int(samples["closed"].sum())}
            for end in ("least", "most"):
                row |= statistics.mean(samples[end]).columns(f"{end}_percent")
            rows.append(row | {"worst_percent": samples["most"].max(), "solved_share": member.is_solved.mean()})
    last = grouped([member for member in members if member.is_shown.any()], lambda case: case.scenario)[-1]
    _draw_instances(instances, last, arrangement)

    arrangement.label_x(means)
    means.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.6)
    means.yaxis.set_major_formatter("{x:g}")
    loss = max(loss_name(member.case) for member in members)
    means.set_ylim(1.2 * lowest, 1.6 * means.get_ylim()[1])
    count = request.count_label([member for group in groups for member in group])
    means.set(ylabel=f"{loss[0].upper()}{loss[1:]} against the optimum (%)", title=f"Mean, {count}")
    settings = [axes.setting_text(key, last[0].case.value(key)) for key in axes.varying(request.cases)]
    title = ", ".join([*settings, f"{(~last[0].shown['closed']).sum()} not closed"])
    instances.set(xlabel=f"Instance, in order of {style.literal(last[0].case.label)}", title=title)
    caption = (
        "Distance to the optimum. Markers are proven upper limits. Left: bands reach down to the least possible mean, "
        "and whiskers are 95% intervals. Right: bars span the possible values where the optimum is not known "
        "to 0.1%. The scale is linear below 0.1%."
    )
    notes, warnings = arrangement.notes, arrangement.warnings
    if len(last[0].samples) > _INSTANCES_SHOWN:
        notes.append(f"The right panel has the first {_INSTANCES_SHOWN} of {len(last[0].samples)} instances.")
    if keys := ", ".join(arrangement.panel_keys):
        warnings.append(f"The curves for the values of {keys} look alike. The CSV file tells them apart.")
    legend = arrangement.legend(members)
    if marks.has_hollow:
        legend.append(shares.legend_entry())
        notes.append(shares.NOTE)
    return Drawing(figure, pd.DataFrame(rows), caption, legend, notes, warnings)
