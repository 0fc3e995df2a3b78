"""Time beside quality with interference: max-min fairness for three groups of ten."""

import time
from collections.abc import Iterator

import numpy as np

import cfsea
from benchmarks.peers import scs_relaxation
from benchmarks.tools import entrants, markdown
from benchmarks.tools.entrants import Run, solver
from benchmarks.tools.options import Options

INSTANCES = 8


def _estimated(seed: int) -> entrants.Entrant:
    """On the estimates of the same drops, from ten pilots."""
    network, known = cfsea.Network(), {}
    for sample in range(INSTANCES + 1):
        drop = network.draw(sample, seed)
        known[drop.h.tobytes()] = cfsea.estimate_channels(drop.h, drop.covariance, network.noise_power, seed=sample)

    def run(problem: cfsea.MaxMinFair) -> Run:
        estimate, start = known[problem.h.tobytes()], time.perf_counter()
        cfsea.solve(
            cfsea.MaxMinFair(
                estimate.h, problem.noise_power, groups=problem.groups, error_covariance=estimate.error_covariance
            )
        )
        return Run(time.perf_counter() - start, np.nan, np.nan)

    return run


def run(options: Options) -> Iterator[str]:
    *instances, spare = entrants.problems(options.count(INSTANCES) + 1, options.seed, groups=3)
    peer = "SCS, one relaxation at 10 dB"
    field = {
        peer: scs_relaxation.several_groups,
        **{name: solver(name) for name in ("lowrank", "sea", "sca", "sdr_randomization")},
    }
    runs = entrants.race(field | {"lowrank, estimated channels": _estimated(options.seed)}, instances, spare)
    thorough = [solver("lowrank", effort=30, seed=1)(problem).objective for problem in instances]
    best = np.fmax(thorough, np.nanmax([table[:, 1] for table in runs.values()], axis=0))
    rows = []
    for name, table in runs.items():
        seconds, loss = table[:, 0].mean(), 100 * (best / table[:, 1] - 1)
        row = {
            "Method": name,
            "Time (ms)": markdown.rounded(1e3 * seconds),
            "SCS's time / this": markdown.rounded(runs[peer][:, 0].mean() / seconds),
        }
        rows.append(
            row
            | {
                f"{word} lost SINR (%)": f"{value:.3g}" if np.isfinite(value) else ""
                for word, value in (("Mean", loss.mean()), ("Worst", loss.max()))
            }
        )
    yield markdown.table(rows)
