"""Three groups of ten on large arrays, with uncorrelated fading. The antennas are counted over all APs."""

import functools
from collections.abc import Iterator

import numpy as np

import cfsea
from benchmarks.tools import entrants, markdown
from benchmarks.tools.entrants import Run
from benchmarks.tools.options import Options

INSTANCES, ANTENNAS, TARGET = 5, (128, 1024), 10.0
CASES = (("Max-min", 1), ("Max-min", 4), ("Sum power", 1), ("Sum power", 4))


def _solve(kind: str, aps: int, antennas: int, seed: int, sample: int) -> Run:
    """A sample has the same users and gains at every size."""
    network, groups = cfsea.Network(aps=aps, antennas=1), np.arange(30) % 3
    fading = np.random.default_rng([seed, sample]).standard_normal((30, aps, 2 * antennas // aps)).view(complex)
    h = np.sqrt(network.draw(sample, seed).gain / 2)[..., None] * fading
    if kind == "Max-min":
        return entrants.as_posed("lowrank")(cfsea.MaxMinFair(h, network.noise_power, groups=groups))
    return entrants.as_posed("lowrank")(cfsea.SumPower(h, network.noise_power, TARGET, groups=groups))


def run(options: Options) -> Iterator[str]:
    rows, count = [], options.count(INSTANCES)
    for kind, aps in CASES:
        field = {f"{size} antennas": functools.partial(_solve, kind, aps, size, options.seed) for size in ANTENNAS}
        runs = entrants.race(field, range(count), count)
        small, large = (table[:, 0].mean() for table in runs.values())
        _, objective, bound = np.concatenate(list(runs.values())).T
        gaps = np.maximum(bound / objective, objective / bound) - 1
        rows.append(
            {
                "Problem": kind,
                "APs": aps,
                **{f"{name} (ms)": markdown.rounded(1e3 * table[:, 0].mean()) for name, table in runs.items()},
                "Ratio": f"{large / small:.2f}",
                "Largest gap (%)": markdown.rounded(100 * gaps.max()),
            }
        )
    yield markdown.table(rows)
