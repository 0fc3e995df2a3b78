"""`solve_many` with `lowrank` at K = 30, on one worker and on two, against one relaxation by SCS."""

import hashlib
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import cfsea
from benchmarks.peers import scs_relaxation
from benchmarks.tools import entrants, markdown
from benchmarks.tools.options import Options

ROUNDS, PER_BATCH, FOR_SCS, FOR_TUNING = 10, 1000, 6, 30


def _hashing_seconds(workers: int) -> float:
    """Threads that share nothing. A virtual machine's two cores can give much less than twice one."""
    block, start = bytes(2**20), time.perf_counter()
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(lambda _: [hashlib.sha512(block) for _ in range(100)], range(2)))
    return time.perf_counter() - start


def run(options: Options) -> Iterator[str]:
    rounds, tuning = options.count(ROUNDS), options.count(FOR_TUNING)
    problems = entrants.problems(rounds * PER_BATCH, options.seed)
    eps = scs_relaxation.loosest_eps(problems[:tuning], scs_relaxation.exact_bounds(problems[:tuning]))
    scs, rng = scs_relaxation.native_scs(eps), np.random.default_rng(0)
    cfsea.solve_many(problems[:100], "lowrank", progress=False)
    seconds, control = np.zeros((rounds, 3)), np.zeros(3)
    for index in range(rounds):
        batch = problems[index * PER_BATCH : (index + 1) * PER_BATCH]
        for workers in rng.permutation(3):
            start = time.perf_counter()
            if workers:
                cfsea.solve_many(batch, "lowrank", int(workers), progress=False)
                seconds[index, workers] = (time.perf_counter() - start) / PER_BATCH
                control[workers] += _hashing_seconds(int(workers))
            else:
                seconds[index, 0] = np.mean([scs(problem).seconds for problem in batch[:FOR_SCS]])
    names, means = (
        (f"SCS, native cone, eps {eps:g}", "solve_many, 1 worker", "solve_many, 2 workers"),
        seconds.mean(axis=0),
    )
    table = markdown.table(
        [
            {
                "Method": name,
                "Time per problem (ms)": markdown.rounded(1e3 * mean),
                "SCS's time / this": markdown.rounded(means[0] / mean),
                "One worker's / this": "" if name == names[0] else f"{means[1] / mean:.2f}",
            }
            for name, mean in zip(names, means, strict=True)
        ]
    )
    yield f"{table}\n\nTwo threads that share nothing were {control[1] / control[2]:.2f} times as fast as one."
