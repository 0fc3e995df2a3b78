"""One drawn network from above, with its APs' powers and its users' SINRs under the last solver listed."""

import pandas as pd

from cfsea.plot.canvas import decibels
from cfsea.plot.map import draw_network
from cfsea.problems import MaxMinFair
from cfsea.problems.users import labels_from
from pipeline.cache import keys, storage
from pipeline.report import results
from pipeline.report.figures import axes, style
from pipeline.report.figures.selection import Drawing, Request, grouped


def draw(request: Request) -> Drawing | None:
    from cfsea.scoring import evaluate  # which waits for numba, as no other figure need

    last = grouped(request.members, lambda case: case.scenario)[-1]
    members = [member for member in last if not member.case.is_relaxation]
    if not members or keys.source_of(members[0].case.channels["network"]) != "drawn":
        return None
    case, samples = members[-1]
    sample, settings = int(results.solved(samples).index[0]), case.recipe["problem"]
    path, rows = next(storage.parts(case.channels_folder, sample, sample + 1))
    with storage.open_chunk(path) as file:
        h, users, aps = file["h"][rows][0], file["user_positions"][rows][0], file["ap_positions"][:]
    problem = MaxMinFair(h, settings["noise_power"], groups=labels_from(settings["groups"], len(h)))
    merits = evaluate(problem, storage.read(case.folder, ["w"], sample, sample + 1)["w"][0])

    figure, (panel,) = style.panels(1)
    figure.set_figheight(3.3)
    draw_network(panel, aps, users, merits.ap_power, merits.snr, problem.groups)
    data = [
        pd.DataFrame({"node": "ap", "x_m": aps[:, 0], "y_m": aps[:, 1], "power_w": merits.ap_power}),
        pd.DataFrame({"node": "user", "x_m": users[:, 0], "y_m": users[:, 1], "snr_db": decibels(merits.snr)}),
    ]
    if problem.groups is not None:
        data[1]["group"] = problem.groups
    notes = axes.scenario_notes(case, request.cases)
    if case.design != "perfect":
        notes.append("SINRs are on the true channels.")
    caption = f"Sample {sample} under {case.label}. APs are sized by their power."
    return Drawing(figure, pd.concat(data), caption, notes=notes)
