"""`solve_many`: threads, which need no `__main__` guard, around kernels that release the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from cfsea import checks
from cfsea.errors import InputError
from cfsea.numerics.threads import single_threaded
from cfsea.problems import PROBLEMS, Problem
from cfsea.solution import Solution
from cfsea.solving import Method, solve

Result = TypeVar("Result")
_BAR_AFTER_S, _LOOK_EVERY_S = 2.0, 0.2
# Their back ends keep global state, or take over Ctrl-C, which only the main thread may do.
_MAIN_THREAD_ONLY = ("sea_cvx",)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_threads(work: Callable[[int], Result], count: int, workers: int, done: dict[int, Result], bar: tqdm) -> None:
    indices, stop, errors = iter(range(count)), threading.Event(), dict[int, BaseException]()

    def loop() -> None:
        while not stop.is_set() and (index := next(indices, None)) is not None:
            try:
                done[index] = work(index)
            except BaseException as error:
                errors[index] = error
                stop.set()

    threads = [threading.Thread(target=loop, daemon=True) for _ in range(workers)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(_LOOK_EVERY_S)
                bar.update(len(done) - bar.n)
    finally:
        stop.set()  # on Ctrl-C, the solves under way end by themselves
    if errors:
        raise errors[min(errors)]


def run_each(
    work: Callable[[int], Result],
    count: int,
    solver: object,
    workers: int | None,
    done: dict[int, Result],
    progress: bool = True,
) -> None:
    """Put work(0), work(1), … into `done`, which keeps what was finished if this is interrupted."""
    if workers is None:  # a function of a user's may not be safe in threads
        workers = 1 if callable(solver) else available_cores()
    workers = min(checks.integer("workers", workers, 1), count, 1 if solver in _MAIN_THREAD_ONLY else 1024)
    with single_threaded, tqdm(total=count, unit="solve", delay=_BAR_AFTER_S, leave=False, disable=not progress) as bar:
        if workers > 1:
            _in_threads(work, count, workers, done, bar)
            return
        for index in range(count):
            done[index] = work(index)
            bar.update()


def solve_many(
    problems: Iterable[Problem],
    solver: str | Method | None = None,
    workers: int | None = None,
    *,
    seed: int | Sequence[int] = 0,
    progress: bool = True,
    **as_for_solve: Any,
) -> list[Solution]:
    """Return what `solve` gives for each problem, using all cores or this many `workers`.

    `seed` is one for all, or one for each. A function of your own gets one worker unless you ask for more, and must
    then be safe to call from several threads. `progress` shows a bar once the work has taken two seconds.
    """
    if isinstance(problems, (*PROBLEMS.values(), str, np.ndarray)) or not isinstance(problems, Iterable):
        raise InputError(f"problems must be a list of problems, not a {type(problems).__name__}.")
    posed, done = list(problems), dict[int, Solution]()
    seeds: list[Any] = list(seed) if isinstance(seed, Iterable) else [seed] * len(posed)
    if len(seeds) != len(posed):
        raise InputError(f"seed must be one number, or one for each of the {len(posed)} problems, not {len(seeds)}.")

    def work(index: int) -> Solution:
        try:
            return solve(posed[index], solver, seeds[index], **as_for_solve)
        except InputError as error:
            raise InputError(f"{error} This was problem {index}, counting from 0.") from error

    run_each(work, len(posed), solver, workers, done, checks.flag("progress", progress))
    return [done[index] for index in range(len(posed))]
