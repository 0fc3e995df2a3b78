"""The course of the first relaxation for a few samples: a panel per solver, in the last scenario that has any."""

import numpy as np
import pandas as pd

from pipeline.config.plan import Case
from pipeline.report import results
from pipeline.report.figures import axes, style
from pipeline.report.figures.selection import Drawing, Member, Request, grouped
from pipeline.report.losses import has_bound

_SAMPLES = 4


def _first_round(case: Case, sample: int, name: str) -> np.ndarray:
    curves = results.read_curves(case, sample)
    values = curves[name][curves["round"] == 0]
    if name != "objective" or axes.metric(name, [case]).column != "min_spectral_efficiency":
        return values
    sinr = (case.recipe["problem"]["weights"] or 1) * np.where(values < 0, np.nan, values)  # a negative one has no rate
    return case.data_share * np.log2(1 + sinr)


def _courses(members: list[Member], name: str) -> list[tuple[Case, dict[int, np.ndarray]]]:
    """Each case that recorded iterations, with the values of its first samples."""
    curves = []
    for member in members:
        courses = {
            sample: _first_round(member.case, sample, name) for sample in member.shown.index if sample < _SAMPLES
        }
        if courses := {sample: values for sample, values in courses.items() if np.isfinite(values).sum() > 1}:
            curves.append((member.case, courses))
    return curves


def draw(request: Request) -> Drawing | None:
    name = request.spec.metric
    label = "Residual" if name == "residual" else axes.metric(name, request.cases).label
    scenarios = reversed(grouped(request.members, lambda case: case.scenario))
    curves = next(filter(None, (_courses(members, name) for members in scenarios)), None)
    if not curves:
        return None
    figure, panels = style.panels(len(curves), share_y=False)
    handles, data = {}, []
    for panel, (case, courses) in zip(panels, curves, strict=True):
        for sample, values in courses.items():
            iteration = np.arange(1, len(values) + 1)
            look = style.look(sample, markevery=[-1], gid=f"sample {sample} of {case.label}")
            (handles[f"Sample {sample}"],) = panel.plot(iteration, values, **look)
            data.append(
                pd.DataFrame(
                    {**request.tables.identity(case), "sample": sample, "iteration": iteration, "value": values}
                )
            )
        settings = [axes.setting_text(key, case.value(key)) for key in axes.varying(request.cases)[:2]]
        title = ", ".join([*settings, style.literal(case.label)])
        panel.set(
            xlabel="Iteration", title=title, yscale=request.spec.scale("y", "log" if name == "residual" else "linear")
        )
        panel.set_ylabel(label)
        panel.locator_params(axis="x", integer=True)
    caption = "Convergence of the first relaxation, whose iterates are no beamformers. A marker shows where it stopped."
    if not has_bound(curves[0][0]):
        caption = "Convergence of the first local search. A marker shows where it stopped."
    return Drawing(
        figure, pd.concat(data), caption, list(handles.items()), axes.scenario_notes(curves[0][0], request.cases)
    )
