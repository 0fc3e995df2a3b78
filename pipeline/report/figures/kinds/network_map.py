"""One drawn network from above, with its clusters, powers and SINRs under the last solver listed."""

import numpy as np
import pandas as pd

from cfsea.plot.map import draw_clusters, draw_network
from cfsea.stored.chunks import Span, parts
from cfsea.stored.drops import ap_positions
from cfsea.units import to_decibels
from pipeline.cache import keys, storage
from pipeline.cache.samples import samples as samples_of
from pipeline.report.figures import parameters, style
from pipeline.report.figures.selection import Drawing, NothingToDraw, Request, grouped


def draw(request: Request) -> Drawing:
    """Draw a figure of the kind `map`."""
    from cfsea.scoring import evaluate  # which waits for numba, as no other figure need

    members = [member for member in request.members if not member.case.is_relaxation and member.is_solved.any()]
    members = grouped(members, lambda case: case.scenario)[-1] if members else []
    if not members or keys.source_of(members[0].case.channels["network"]) != "drawn":
        raise NothingToDraw("a map needs positions and a beamformer.")
    case = members[-1].case
    sample = int(members[-1].shown.index[0])
    network = case.channels["network"]
    path, rows = next(parts(case.channels_folder, sample, sample + 1))
    with storage.open_chunk(path) as file:
        users = file["user_positions"][rows][0]
        aps = ap_positions(file, rows)[0]
    posed = next(samples_of(case.recipe, case.channels, Span(sample, sample + 1)))
    problem = posed.true or posed.judged
    if problem.shape[:2] != (len(users), len(aps)):
        raise NothingToDraw("the scheme changes the number of users or APs, so they have no positions.")
    (w,) = storage.read(case.folder, ["w"], sample, sample + 1)["w"]
    merits = evaluate(problem, w)

    figure, (panel,) = style.panels(1)
    figure.set_figheight(3.3)
    draw_network(panel, aps, users, merits.ap_power, merits.snr, problem.groups, problem.admitted)
    ap_rows = pd.DataFrame({"node": "ap", "x_m": aps[:, 0], "y_m": aps[:, 1], "power_w": merits.ap_power})
    user_rows = pd.DataFrame(
        {"node": "user", "x_m": users[:, 0], "y_m": users[:, 1], "snr_db": to_decibels(merits.snr)}
    )
    if problem.groups is not None:
        user_rows["group"] = problem.groups
    if problem.admitted is not None:
        user_rows["admitted"] = problem.admitted
    notes = parameters.scenario_notes(case, request.cases)
    if (sending := problem.sending) is not None and problem.groups is not None:
        side = network["area_side_m"] if network["wrap_around"] else None
        serving = np.count_nonzero(sending, axis=2) > 0
        ap_rows["serves"] = [" ".join(map(str, np.unique(problem.groups)[streams])) for streams in serving.T]
        if draw_clusters(panel, aps, users, problem.groups, serving, side, problem.admitted):
            notes.append("A line joins each AP to the nearest user of each group that it serves.")
    if merits.objective > problem.most_allowed:
        notes.append("These powers are above the budget.")
    if case.design != "perfect" and posed.true is not None:
        notes.append("SINRs are on the true channels.")
    caption = f"Sample {sample} under {case.label}. APs are sized by their power."
    return Drawing(figure, pd.concat([ap_rows, user_rows]), caption, notes=notes)
