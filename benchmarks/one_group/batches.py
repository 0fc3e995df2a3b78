"""`solve_many` with `lowrank` on one worker and on two, for one group and for three."""

import hashlib
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import cfsea
from benchmarks.tools import entrants, markdown
from benchmarks.tools.options import Options

ROUNDS = 10
PER_BATCH = 500
GROUPS = (1, 3)


def _hashing_seconds(workers: int) -> float:
    """Threads that share nothing. A virtual machine's two cores can give much less than twice one."""
    block, start = bytes(2**20), time.perf_counter()
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(lambda _: [hashlib.sha512(block) for _ in range(100)], range(2)))
    return time.perf_counter() - start


def run(options: Options) -> Iterator[str]:
    rng = np.random.default_rng(0)
    rows = []
    for groups in options.sizes(GROUPS):
        problems = entrants.problems(PER_BATCH, options.seed, groups if groups > 1 else None)
        cfsea.solve_many(problems, "lowrank", progress=False)
        solving = {1: 0.0, 2: 0.0}
        hashing = {1: 0.0, 2: 0.0}
        for _ in range(options.count(ROUNDS)):
            for workers in rng.permutation([1, 2]).tolist():
                start = time.perf_counter()
                cfsea.solve_many(problems, "lowrank", workers, progress=False)
                solving[workers] += time.perf_counter() - start
                hashing[workers] += _hashing_seconds(workers)
        rows.append(
            {
                "Groups": groups,
                "Gain from a second worker": f"{solving[1] / solving[2]:.2f}",
                "The same for threads that share nothing": f"{hashing[1] / hashing[2]:.2f}",
            }
        )
    yield markdown.table(rows)
