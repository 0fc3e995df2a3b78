"""One drawn network from above, with its APs' powers and its users' SNRs under the last solver listed."""

import numpy as np
import pandas as pd
from matplotlib.patheffects import withStroke

from pipeline.cache import storage
from pipeline.report import results
from pipeline.report.figures import style
from pipeline.report.figures.selection import Drawing, Request, grouped


def draw(request: Request) -> Drawing | None:
    members = [
        member for member in grouped(request.members, lambda case: case.scenario)[-1] if not member.case.is_relaxation
    ]
    if not members or "path" in members[0].case.channels["network"]:
        return None
    case, samples = members[-1]
    sample = int(results.solved(samples).index[0])
    path, rows = next(storage.parts(case.channels_folder, sample, sample + 1))
    with storage.open_chunk(path) as file:
        h, users, aps = file["h"][rows][0], file["user_positions"][rows][0], file["ap_positions"][:]
    w = storage.read(case.folder, ["w"], sample, sample + 1)["w"][0]
    power = (np.abs(w) ** 2).sum(axis=1)
    snr_db = 10 * np.log10(np.abs(np.einsum("kln,ln->k", h.conj(), w)) ** 2 / case.recipe["problem"]["noise_power"])

    figure, (panel,) = style.panels(1)
    figure.set_figheight(3.2)
    dots = panel.scatter(
        users[:, 0],
        users[:, 1],
        c=snr_db,
        s=22,
        cmap="cividis_r",
        edgecolors="black",
        linewidths=0.4,
        zorder=3,
        clip_on=False,
    )
    panel.scatter(
        aps[:, 0],
        aps[:, 1],
        s=15 + 110 * power / power.max(),
        marker="^",
        facecolors="white",
        edgecolors="black",
        zorder=2,
    )
    if len(aps) <= 25:
        halo = [withStroke(linewidth=1.2, foreground="white")]
        for position, watts in zip(aps, power, strict=True):
            panel.annotate(
                f"{watts:.2g} W",
                position,
                (0, -14),
                textcoords="offset points",
                ha="center",
                fontsize=7,
                path_effects=halo,
                zorder=4,
            )
    corners = np.vstack([aps, users, [[0, 0], [case.channels["network"]["area_side_m"]] * 2]])
    panel.set(xlim=(corners.min(), corners.max()), ylim=(corners.min(), corners.max()), aspect="equal")
    panel.set(xlabel="$x$ (m)", ylabel="$y$ (m)", title=f"{style.literal(case.label)}, sample {sample}")
    figure.colorbar(dots, ax=panel, label="User SNR (dB)", shrink=0.8)
    data = [
        pd.DataFrame({"node": "ap", "x_m": aps[:, 0], "y_m": aps[:, 1], "power_w": power}),
        pd.DataFrame({"node": "user", "x_m": users[:, 0], "y_m": users[:, 1], "snr_db": snr_db}),
    ]
    return Drawing(figure, pd.concat(data), "One network. Triangles are APs, sized by transmit power; dots are users.")
