"""How soon a large solve ends after its time limit, and after Ctrl-C."""

import _thread
import contextlib
import signal
import threading
import time
from collections.abc import Iterator

import numpy as np

import cfsea
from benchmarks.tools import markdown
from benchmarks.tools.options import Options

LIMIT_S = 3.0
# The solver, and L, K and G, with N = 4.
CASES = (
    ("lowrank", 400, 200, 20),
    ("lowrank", 512, 2000, 20),
    ("lowrank", 500, 10_000, 1),
    ("sea_admm", 100, 300, 1),
    ("sea_admm", 512, 300, 1),
)


def _problem(aps: int, users: int, groups: int, seed: int) -> cfsea.MaxMinFair:
    h = np.random.default_rng(seed).standard_normal((users, aps, 8)).view(complex)
    return cfsea.MaxMinFair(h, 100.0, groups=np.arange(users) % groups)


def run(options: Options) -> Iterator[str]:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rows, others = [], set(threading.enumerate())
    for solver, aps, users, groups in options.sizes(CASES):
        cfsea.solve(_problem(4, 20, groups, options.seed), solver, time_limit=100)
        problem, effort = _problem(aps, users, groups, options.seed), {"effort": 1e4} if solver == "lowrank" else {}
        start = time.perf_counter()
        cfsea.solve(problem, solver, time_limit=LIMIT_S, **effort)  # type: ignore[arg-type]
        limited = time.perf_counter()
        with contextlib.suppress(KeyboardInterrupt):
            threading.Timer(LIMIT_S, _thread.interrupt_main).start()
            cfsea.solve(problem, solver, **effort)  # type: ignore[arg-type]
            time.sleep(LIMIT_S)
        interrupted = time.perf_counter()
        for thread in set(threading.enumerate()) - others:
            thread.join()
        ends = {
            "After the limit (s)": limited - start,
            "Returns after Ctrl-C (s)": interrupted - limited,
            "Its thread ends (s)": time.perf_counter() - limited,
        }
        row = {"Solver": solver, "LN": 4 * aps, "K": users, "G": groups}
        rows.append(row | {name: f"{end - LIMIT_S:.1f}" for name, end in ends.items()})
    yield markdown.table(rows)
