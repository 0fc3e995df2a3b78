"""Time and peak memory as the users and the antennas grow in number."""

import resource
from collections.abc import Iterator

import numpy as np

from benchmarks.peers import scs_relaxation
from benchmarks.tools import commands, entrants, markdown
from benchmarks.tools.entrants import Entrant, relaxation, solver
from benchmarks.tools.options import Options

# L, N, K and the number of instances.
SIZES = [
    (9, 4, 10, 6),
    (9, 4, 30, 6),
    (9, 4, 100, 3),
    (9, 4, 300, 1),
    (9, 1, 30, 6),
    (25, 4, 30, 1),
    (100, 4, 30, 1),
    (100, 4, 300, 1),
]
MEMORY_SIZES = [(9, 4, 30), (25, 4, 100), (100, 4, 300)]
TIME_LIMIT = 8.0
# Of its K × (LN)² matrix. Beyond this, SCS needs gigabytes.
SCS_MOST_ENTRIES = 5_000_000


def _suits_scs(users: int, antennas: int) -> bool:
    return users * antennas**2 <= SCS_MOST_ENTRIES


def _field(users: int, antennas: int, eps: float, limit: float) -> dict[str, Entrant]:
    field = {"lowrank": solver("lowrank"), "sea_admm": solver("sea_admm", time_limit=limit)}
    if _suits_scs(users, antennas):
        field["SCS"] = scs_relaxation.native_scs(eps, limit)
    return field | ({"CVXPY": relaxation("cvxpy", limit)} if antennas <= 256 else {})


def _cell(table: np.ndarray, exact: np.ndarray) -> str:
    seconds, objective, bound = table.T
    if seconds.max() >= TIME_LIMIT:
        return f"over {TIME_LIMIT:g} s"
    quality = f"slack {100 * (bound / exact - 1).max():.2f}%"
    if np.isfinite(objective).all():
        quality = f"gap {100 * (bound / objective - 1).mean():.1f}%, {quality}"
    return f"**{markdown.rounded(1e3 * seconds.mean())}** ({quality})"


def _peak_megabytes(name: str, aps: int, antennas: int, users: int, seed: int) -> float:
    """In a process of its own. Memory is taken in the first iterations, so the solve is cut short."""
    (problem,) = entrants.problems(1, seed, aps=aps, antennas=antennas, users=users)
    _field(users, aps * antennas, 1e-5, 2.0)[name](problem)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def run(options: Options) -> Iterator[str]:
    rows = []
    (small,) = entrants.problems(1, options.seed + 1)
    for aps, antennas, users, count in options.sizes(SIZES):
        instances = entrants.problems(count, options.seed, aps=aps, antennas=antennas, users=users)
        exact = scs_relaxation.exact_bounds(instances)
        eps = scs_relaxation.loosest_eps(instances, exact, TIME_LIMIT) if _suits_scs(users, aps * antennas) else np.nan
        runs = entrants.race(_field(users, aps * antennas, eps, TIME_LIMIT), instances, small)
        rows.append(
            {
                "LN": aps * antennas,
                "K": users,
                "n": count,
                **{f"{name} (ms)": _cell(table, exact) for name, table in runs.items()},
            }
        )
    yield markdown.table(rows)

    memory = []
    for aps, antennas, users in options.sizes(MEMORY_SIZES):
        row: dict[str, object] = {"LN": aps * antennas, "K": users}
        for name in _field(users, aps * antennas, 1e-5, 2.0):
            peak = commands.in_a_small_process(_peak_megabytes, name, aps, antennas, users, options.seed)
            row[f"{name} (MB)"] = markdown.rounded(peak)
        memory.append(row)
    yield markdown.table(memory)
