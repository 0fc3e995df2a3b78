"""The sum rate: three groups of ten, unicast, more users than antennas, and a large network."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import cfsea
from benchmarks.peers.greedy_zero_forcing import greedy_zero_forcing
from benchmarks.peers.wmmse import wmmse
from benchmarks.tools import entrants, markdown
from benchmarks.tools.entrants import as_posed
from benchmarks.tools.options import Options

INSTANCES, OVERLOADED_INSTANCES, LARGE_INSTANCES = 10, 20, 3
UNICAST_USERS = {10: 400, 30: 20}  # with their instances. Twenty solves of a millisecond would only measure noise
OVERLOADED_USERS = 40
OVERLOADED_ANTENNAS = 8
OVERLOADED_SNRS_DB = (10, 25, 40)


def _problems(count: int, seed: int, aps: int, users: int, groups: int, **budget: Any) -> list[cfsea.SumRate]:
    network, labels = cfsea.Network(aps=aps, users=users), np.arange(users) % groups
    drops = (network.draw(sample, seed) for sample in range(count))
    return [cfsea.SumRate(drop.h, network.noise_power, groups=labels, **budget) for drop in drops]


def _rows(runs: dict[str, np.ndarray], peer: str) -> list[dict[str, object]]:
    return [
        {
            "Method": name,
            "Time (ms)": markdown.rounded(1e3 * table[:, 0].mean()),
            f"{peer}'s time / this": markdown.rounded(runs[peer][:, 0].mean() / table[:, 0].mean()),
            "Mean sum rate (bit/s/Hz)": f"{table[:, 1].mean():.3f}",
        }
        for name, table in runs.items()
    ]


def _overloaded_table(options: Options) -> str:
    """Unicast users on one AP with Rayleigh fading, where the choice of users decides the rate."""
    rng = np.random.default_rng(options.seed)
    shape = (options.count(OVERLOADED_INSTANCES) + 1, OVERLOADED_USERS, 1, OVERLOADED_ANTENNAS)
    methods = {"lowrank": as_posed("lowrank"), "Greedy zero forcing": greedy_zero_forcing, "WMMSE": wmmse}
    rows = []
    for snr_db in options.sizes(OVERLOADED_SNRS_DB):
        channels = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
        power = 10 ** (snr_db / 10)
        groups = range(OVERLOADED_USERS)
        *instances, spare = (cfsea.SumRate(h, 1.0, power, groups=groups, budget="total") for h in channels)
        runs = entrants.race(methods, instances, spare)
        for row, table in zip(_rows(runs, "WMMSE"), runs.values(), strict=True):
            lead = table[:, 1] / runs["lowrank"][:, 1] - 1
            best_lead = "" if row["Method"] == "lowrank" else f"{lead.max():+.2%}"
            rows.append({"SNR (dB)": snr_db} | row | {"Best sample, against lowrank": best_lead})
    return markdown.table(rows)


def run(options: Options) -> Iterator[str]:
    *instances, spare = _problems(options.count(INSTANCES) + 1, options.seed, 9, 30, 3)
    field = {name: as_posed(name) for name in ("lowrank", "sca", "mmse", "zf", "mrt")}
    yield markdown.table(_rows(entrants.race(field, instances, spare), "sca"))

    rows = []
    for users in options.sizes(tuple(UNICAST_USERS)):
        count = options.count(UNICAST_USERS[users]) + 1
        *instances, spare = _problems(count, options.seed, 9, users, users, max_power=9.0, budget="total")
        runs = entrants.race({"lowrank": as_posed("lowrank"), "WMMSE": wmmse}, instances, spare)
        rows += [{"Unicast users": users} | row for row in _rows(runs, "WMMSE")]
    yield markdown.table(rows)

    yield _overloaded_table(options)

    large = _problems(options.count(LARGE_INSTANCES), options.seed, 25, 100, 20)
    seconds, rates, _ = entrants.race({"": as_posed("lowrank")}, large, spare)[""].T
    measured = {
        "lowrank (s)": markdown.rounded(seconds.mean()),
        "Longest (s)": markdown.rounded(seconds.max()),
        "Mean sum rate (bit/s/Hz)": f"{rates.mean():.1f}",
    }
    yield markdown.table([{"L": 25, "K": 100, "G": 20} | measured])
