"""The iterations of the first relaxation for a few samples: a panel per solver, in the last scenario that has any."""

import numpy as np
import pandas as pd

from pipeline.config.case import Case
from pipeline.report import results
from pipeline.report.figures import measure_axis, parameters, style
from pipeline.report.figures.selection import Drawing, Member, NothingToDraw, Request, grouped
from pipeline.report.objectives import MIN_SE, has_bound, objective_of

_SAMPLES = 4


def _first_round(case: Case, sample: int, name: str) -> np.ndarray:
    """A sample's values in each iteration of the first round. A least SINR is given as its rate."""
    history = results.read_curves(case, sample)
    values = history[name][history["round"] == 0]
    if name != "objective" or objective_of(case).shown is not MIN_SE:
        return values
    sinr = (case.recipe["problem"]["weights"] or 1) * np.where(values < 0, np.nan, values)  # a negative one has no rate
    return case.data_share * np.log2(1 + sinr)


def _histories(members: list[Member], name: str) -> list[tuple[Case, dict[int, np.ndarray]]]:
    """Each case that recorded iterations, with the values of its first samples."""
    found = []
    for member in members:
        curves = {sample: _first_round(member.case, sample, name) for sample in member.shown.index if sample < _SAMPLES}
        curves = {sample: values for sample, values in curves.items() if np.isfinite(values).sum() > 1}
        if curves:
            found.append((member.case, curves))
    return found


def draw(request: Request) -> Drawing:
    """Draw a figure of the kind `convergence`."""
    name = request.spec.metric
    for members in reversed(grouped(request.members, lambda case: case.scenario)):
        if histories := _histories(members, name):
            break
    else:
        raise NothingToDraw("these solvers record no iterations.")
    label = "Residual" if name == "residual" else measure_axis.label(measure_axis.asked_for(request))
    scale = request.spec.scale("y", prefers_log=name == "residual")
    figure, panels = style.panels(len(histories), share_y=False)
    legend = {}
    data = []
    for panel, (case, curves) in zip(panels, histories, strict=True):
        for sample, values in curves.items():
            iterations = np.arange(1, len(values) + 1)
            look = style.look(sample, markevery=[-1], gid=f"sample {sample} of {case.label}")
            (legend[f"Sample {sample}"],) = panel.plot(iterations, values, **look)
            columns = {"sample": sample, "iteration": iterations, "value": values}
            data.append(pd.DataFrame(request.tables.identity(case) | columns))
        settings = parameters.scenario_texts(case, request.cases)[:2]  # more would not fit
        title = ", ".join([*settings, style.literal(case.label)])
        panel.set(xlabel="Iteration", ylabel=label, title=title, yscale=scale)
        panel.locator_params(axis="x", integer=True)
    what = "relaxation, whose iterates are no beamformers" if has_bound(case) else "local search"
    caption = f"Convergence of the first {what}. A marker shows where it stopped."
    notes = parameters.scenario_notes(case, request.cases)
    return Drawing(figure, pd.concat(data), caption, list(legend.items()), notes)
