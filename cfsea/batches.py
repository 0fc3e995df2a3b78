"""`solve_many`: threads, which need no `__main__` guard, around kernels that release the GIL.

Each thread prepares a slice of the problems, solves it in one compiled call if it can, and scores it.
"""

import operator
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from tqdm import tqdm

from cfsea import checks
from cfsea.errors import InputError
from cfsea.numerics.threads import available_cores, single_threaded
from cfsea.numerics.workers import in_threads
from cfsea.problems import Problem, checked_problem
from cfsea.solution import Solution
from cfsea.solvers import registry
from cfsea.solvers.traits import Traits
from cfsea.solving import Method, Task, interruptibly, prepare, settle_plain

_BAR_AFTER_S = 2.0
# A thread needs the GIL once for a whole slice, and so seldom finds it taken.
_SLICE = 32


class _Batch:
    """Work that any number of threads take from."""

    def __init__(self, task_at: Callable[[int], Task], count: int, done: dict[int, Solution], workers: int) -> None:
        self._task_at, self._indices, self._done, self._workers = task_at, iter(range(count)), done, workers
        self.stop, self.errors = threading.Event(), dict[int, Exception]()

    def _prepare_slice(self) -> dict[int, Task]:
        # Smaller slices toward the end let the threads finish together.
        size, tasks = min(_SLICE, 1 + operator.length_hint(self._indices) // (2 * self._workers)), {}
        for index in self._indices:
            try:
                tasks[index] = self._task_at(index)
            except Exception as error:
                self.errors[index] = error
                break
            if len(tasks) == size or not tasks[index].is_plain:
                break
        return tasks

    def solve_slice(self) -> bool:
        """Return whether there may be more."""
        tasks = self._prepare_slice()
        settled = settle_plain(tasks)
        for index, task in tasks.items():
            if self.stop.is_set():
                return False
            try:
                solution = settled.get(index) or interruptibly(task)
            except Exception as error:
                self.errors[index] = error
                break
            if not self.stop.is_set():  # else it was cut short
                self._done[index] = solution
        return bool(tasks) and not self.errors

    def solve_all(self) -> None:
        while self.solve_slice():
            pass


def solve_each(
    task_at: Callable[[int], Task],
    count: int,
    solver: object,
    workers: int | None,
    done: dict[int, Solution],
    progress: bool = True,
) -> None:
    """Put the solutions into `done`, which keeps what was finished if this is interrupted."""
    if workers is None:  # a function of a user's may not be safe in threads
        workers = 1 if callable(solver) else available_cores()
    workers = min(checks.integer("workers", workers, 1), max(count, 1), 1024)
    if isinstance(solver, str) and solver in registry.SOLVERS and registry.SOLVERS[solver].main_thread_only:
        workers = 1
    batch = _Batch(task_at, count, done, workers)
    with single_threaded, tqdm(total=count, unit="solve", delay=_BAR_AFTER_S, leave=False, disable=not progress) as bar:

        def show_progress() -> None:
            if news := len(done) - bar.n:
                bar.update(news)

        if workers > 1:
            in_threads(batch.solve_all, workers, batch.stop, show_progress)
        else:
            while batch.solve_slice():
                show_progress()
    if batch.errors:
        error = batch.errors[first := min(batch.errors)]
        if isinstance(error, InputError):
            raise InputError(f"{error} This was problem {first}, counting from 0.") from error
        raise error


def solve_many(
    problems: Iterable[Problem],
    solver: str | Method | None = None,
    workers: int | None = None,
    *,
    seed: int | Sequence[int] = 0,
    time_limit: float | None = None,
    refine: bool = False,
    progress: bool = True,
    **settings: Any,
) -> list[Solution]:
    """Return what `solve` gives for each problem, using all cores or this many `workers`.

    `seed` is one for all, or one for each. A function of your own gets one worker unless you ask for more, and must
    then be safe to call from several threads. `progress` shows a bar once the work has taken two seconds.
    """
    if isinstance(problems, str | Mapping) or not np.iterable(problems) or getattr(problems, "dtype", "O") != "O":
        raise InputError(f"problems must be a list of problems, not a {type(problems).__name__}.")
    posed, done, solver, seed = list(problems), dict[int, Solution](), checks.scalar(solver), checks.scalar(seed)
    seeds: list[Any] = list(cast(Any, seed)) if np.iterable(seed) else [seed] * len(posed)
    if len(seeds) != len(posed):
        raise InputError(f"seed must be one number, or one for each of the {len(posed)} problems, not {len(seeds)}.")

    prepared: dict[object, Task] = {}

    def task_at(index: int) -> Task:
        problem = checked_problem(posed[index])
        if (like := (Traits.of(problem), problem.shape)) not in prepared:
            prepared[like] = prepare(problem, solver, seeds[index], time_limit, refine, settings)
        return prepared[like].on(problem, seeds[index])

    solve_each(task_at, len(posed), solver, workers, done, checks.flag("progress", progress))
    return [done[index] for index in range(len(posed))]
