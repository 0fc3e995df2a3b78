"""Time beside quality on the paper's network, K = 30 and LN = 36."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib
import numpy as np

from benchmarks.peers import scs_relaxation
from benchmarks.tools import entrants, markdown
from benchmarks.tools.entrants import relaxation, solver
from benchmarks.tools.options import Options
from pipeline.report.figures import style

INSTANCES = 40


def _plot(points: dict[str, tuple[float, float]], peers: dict[str, float], path: Path) -> None:
    with matplotlib.rc_context(style.RC):
        figure, (panel,) = style.panels(1)
        figure.set_size_inches(5.2, 3.1)
        for name, (milliseconds, excess) in points.items():
            ours = name.startswith("lowrank") or "refine" in name or name == "sea_admm"
            panel.plot(milliseconds, excess, **style.look(0 if ours else 1, linestyle="none"))
            below = name in ("sea_cvx", "lowrank", "sea_admm, refine")
            panel.annotate(
                name,
                (milliseconds, excess),
                (0, -10 if below else 5),
                textcoords="offset points",
                ha="center",
                fontsize=7.5,
            )
        for name, milliseconds in peers.items():
            panel.axvline(milliseconds, color="0.3", linestyle=":", linewidth=0.8)
            panel.annotate(
                name,
                (milliseconds, 0.03),
                (-2, 0),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                rotation=90,
                ha="right",
                va="bottom",
                fontsize=7,
            )
        panel.set(xscale="log", yscale="log", xlabel="Mean time per solve (ms)", ylabel="Mean excess power (%)")
        panel.margins(0.13)
        figure.savefig(path, dpi=200)


def run(options: Options) -> Iterator[str]:
    *instances, spare = entrants.problems(options.count(INSTANCES) + 1, options.seed)
    exact = scs_relaxation.exact_bounds(instances)
    eps = scs_relaxation.loosest_eps(instances, exact)
    scs = f"SCS, native cone, eps {eps:g}"
    field = {
        scs: scs_relaxation.native_scs(eps),
        "CVXPY with SCS": relaxation("cvxpy"),
        "relax, admm": relaxation("admm"),
        "relax, lowrank": relaxation("lowrank"),
        "lowrank": solver("lowrank"),
        "lowrank, in a batch": entrants.in_a_batch("lowrank", instances),
        "lowrank, effort=10": solver("lowrank", effort=10),
        "sea_admm": solver("sea_admm"),
        "sea_admm, refine": solver("sea_admm", refine=True),
        "sea_admm_paper": solver("sea_admm_paper"),
        "sea_cvx": solver("sea_cvx"),
        "sdr_randomization": solver("sdr_randomization"),
    }
    runs = entrants.race(field, instances, spare)
    thorough = [solver("lowrank", effort=100, seed=1)(problem).objective for problem in instances]
    best = np.fmax(thorough, np.nanmax([table[:, 1] for table in runs.values()], axis=0))
    rows, points = [], {}
    for name, table in runs.items():
        seconds, objective, bound = table.T
        excess = 100 * (best / objective - 1)
        has_beamformer = np.isfinite(excess).all()
        rows.append(
            {
                "Method": name,
                "Time (ms)": markdown.rounded(1e3 * seconds.mean()),
                "SCS's time / this": markdown.rounded(runs[scs][:, 0].mean() / seconds.mean()),
                "Mean excess (%)": markdown.rounded(excess.mean()) if has_beamformer else "no beamformer",
                "Worst excess (%)": markdown.rounded(excess.max()) if has_beamformer else "",
                "Worst slack (%)": f"{100 * (bound / exact - 1).max():.3f}",
            }
        )
        if has_beamformer:
            points[name] = (1e3 * seconds.mean(), excess.mean())
    peers = {"one relaxation: SCS": scs, "one relaxation: CVXPY": "CVXPY with SCS"}
    _plot(
        points,
        {label: 1e3 * runs[name][:, 0].mean() for label, name in peers.items()},
        options.folder / "time-quality.png",
    )
    yield markdown.table(rows)
