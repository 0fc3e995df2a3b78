"""Time and peak memory as the users and the antennas grow in number."""

import multiprocessing
import os
import resource
from pathlib import Path

import numpy as np

from benchmarks import entrants, markdown
from benchmarks.entrants import Entrant, relaxation, solver

# L, N, K and the number of instances.
SIZES = [
    (9, 4, 10, 6),
    (9, 4, 30, 6),
    (9, 4, 100, 3),
    (9, 4, 300, 2),
    (9, 1, 30, 6),
    (25, 4, 30, 2),
    (100, 4, 30, 1),
    (100, 4, 300, 1),
]
MEMORY_SIZES = [(9, 4, 30), (25, 4, 100), (100, 4, 300)]
TIME_LIMIT = 20.0
SCS_BYTES_PER_ENTRY = 300  # of its K × (LN)² matrix, with some to spare


def _field(users: int, antennas: int, eps: float, limit: float) -> dict[str, Entrant]:
    field = {"lowrank": solver("lowrank"), "sea_admm": solver("sea_admm", time_limit=limit)}
    if SCS_BYTES_PER_ENTRY * users * antennas**2 < os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        field["SCS"] = entrants.native_scs(eps, limit)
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


def run(seed: int, folder: Path) -> str:
    # Children of a fork server start small, whatever this process holds.
    memory = []
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        for size in MEMORY_SIZES:
            names = _field(size[2], size[0] * size[1], 1e-5, 2.0)
            peaks = {
                f"{name} (MB)": markdown.rounded(pool.apply(_peak_megabytes, (name, *size, seed))) for name in names
            }
            memory.append({"LN": size[0] * size[1], "K": size[2], **peaks})
    rows = []
    (small,) = entrants.problems(1, seed + 1)
    for aps, antennas, users, count in SIZES:
        instances = entrants.problems(count, seed, aps=aps, antennas=antennas, users=users)
        exact = entrants.exact_bounds(instances)
        eps = entrants.loosest_eps(instances, exact, TIME_LIMIT)
        runs = entrants.race(_field(users, aps * antennas, eps, TIME_LIMIT), instances, small)
        rows.append(
            {
                "LN": aps * antennas,
                "K": users,
                "n": count,
                **{f"{name} (ms)": _cell(table, exact) for name, table in runs.items()},
            }
        )
    return f"{markdown.table(rows)}\n\n{markdown.table(memory)}"
