"""The README's picture: a network with clusters, and what each method gets on such networks."""

import math
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cfsea
from cfsea.plot.canvas import COLOURS
from pipeline.report.figures import style

NETWORK = cfsea.Network(aps=36, antennas=4, users=40, area_side_m=1500, wrap_around=False)
NETWORKS, GROUPS, APS_PER_USER = 100, 4, 3
PRECODERS = {"mrt": "Maximum ratio", "zf": "Zero forcing", "mmse": "MMSE"}


def _problem(drop: cfsea.Drop) -> cfsea.MaxMinFair:
    groups = cfsea.group_users(drop.gain, GROUPS)
    serving = cfsea.strongest_aps(drop.gain, APS_PER_USER, groups)
    return cfsea.MaxMinFair(drop.h, NETWORK.noise_power, groups=groups, serving=serving)


def _mean_rate(sinrs: list[float]) -> float:
    return float(np.mean([math.log2(1 + sinr) for sinr in sinrs]))


def _draw_bars(panel: Axes, solved: dict[str, list[cfsea.Solution]]) -> None:
    rates = [_mean_rate([solution.objective for solution in solutions]) for solutions in solved.values()]
    bound = _mean_rate([solution.bound for solution in solved["lowrank"]])
    colours = ["0.7"] * len(PRECODERS) + [COLOURS[0]]
    bars = panel.bar([*PRECODERS.values(), "cfsea's lowrank"], rates, 0.65, color=colours)
    for label, colour in zip(panel.bar_label(bars, fmt="%.2f", padding=-12), "kkkw", strict=True):
        label.set_color(colour)
    panel.axhline(bound, color=COLOURS[1], linestyle="--")
    words = f"Proven bound: no beamformer exceeds {math.ceil(100 * bound) / 100:.2f}"
    panel.text(0.02, 1.02 * bound, words, color=COLOURS[1], transform=panel.get_yaxis_transform())
    panel.set(ylabel="Rate of the weakest user (bit/s/Hz)", ylim=(0, 1.12 * bound))
    panel.set_title(f"Mean over {NETWORKS} such networks")
    panel.grid(False)


def draw(path: Path) -> None:
    drops = [NETWORK.draw(sample) for sample in range(NETWORKS)]
    problems = [_problem(drop) for drop in drops]
    solved = {name: cfsea.solve_many(problems, name, 1, progress=False) for name in (*PRECODERS, "lowrank")}
    with matplotlib.rc_context(style.RC):
        figure = Figure(figsize=(7.6, 3.7), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.1))
        cfsea.plot.network(drops[0], solved["lowrank"][0], left).grid(False)
        _draw_bars(right, solved)
        figure.savefig(path, dpi=200)
