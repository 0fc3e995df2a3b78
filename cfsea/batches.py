"""`solve_many`: many problems on all cores.

The workers are threads, which need no `__main__` guard, and the kernels release the GIL.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

from cfsea import checks
from cfsea.errors import InputError
from cfsea.numerics.threads import available_cores, single_threaded
from cfsea.numerics.workers import run_in_threads
from cfsea.problems import Problem, checked_problem
from cfsea.solution import Solution
from cfsea.solvers import registry
from cfsea.solvers.traits import Traits
from cfsea.solving import Method, Task, prepare, run_task, solve_batchable

_BAR_AFTER_S = 2.0
_MOST_WORKERS = 1024
# A thread takes this many batchable tasks at a time. It needs the GIL once for all, and so seldom finds it taken.
_TASKS_AT_ONCE = 32


class _Queue:
    """The tasks of a batch, which any number of threads take from."""

    def __init__(self, task_at: Callable[[int], Task], count: int, done: dict[int, Solution], workers: int) -> None:
        self._task_at = task_at
        self._indices = iter(range(count))
        self._done = done
        self._workers = workers
        self.stop = threading.Event()
        self.errors: dict[int, Exception] = {}

    def _take(self) -> dict[int, Task]:
        """Prepare the next few batchable tasks, up to the first one that is not."""
        # Taking fewer toward the end lets the threads finish together.
        count = min(_TASKS_AT_ONCE, 1 + operator.length_hint(self._indices) // (2 * self._workers))
        tasks = {}
        for index in self._indices:
            try:
                tasks[index] = self._task_at(index)
            except Exception as error:
                self.errors[index] = error
                break
            if len(tasks) == count or not tasks[index].is_batchable:
                break
        return tasks

    def solve_next(self) -> bool:
        """Solve the next few tasks, and return whether there may be more."""
        tasks = self._take()
        solved = solve_batchable(tasks)
        for index, task in tasks.items():
            try:
                solution = solved.get(index) or run_task(task)
            except Exception as error:
                self.errors[index] = error
                break
            if self.stop.is_set():  # the solve may have been cut short
                return False
            self._done[index] = solution
        return bool(tasks) and not self.errors

    def solve_all(self) -> None:
        while self.solve_next():
            pass


def solve_each(
    task_at: Callable[[int], Task],
    count: int,
    solver: object,
    workers: int | None,
    done: dict[int, Solution],
    progress: bool = True,
) -> None:
    """Solve `count` tasks, and put the solutions into `done`, which keeps what was finished if this is interrupted."""
    if workers is None:  # a function of a user's may not be safe in threads
        workers = 1 if callable(solver) else available_cores()
    workers = min(checks.integer("workers", workers, 1), max(count, 1), _MOST_WORKERS)
    if isinstance(solver, str) and solver in registry.SOLVERS and registry.SOLVERS[solver].main_thread_only:
        workers = 1
    queue = _Queue(task_at, count, done, workers)
    with single_threaded, tqdm(total=count, unit="solve", delay=_BAR_AFTER_S, leave=False, disable=not progress) as bar:

        def show_progress() -> None:
            if len(done) > bar.n:
                bar.update(len(done) - bar.n)

        if workers > 1:
            run_in_threads(queue.solve_all, workers, queue.stop, show_progress)
        else:
            while queue.solve_next():
                show_progress()
    if queue.errors:
        first = min(queue.errors)
        error = queue.errors[first]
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
    """Solve many problems on several cores. Each gets the answer that `solve` would give.

    Parameters
    ----------
    problems : iterable of MaxMinFair, QoS, SumPower or SumRate
        The problems, which may differ in kind and size.
    solver : str or function, optional
        As for `solve`. A function of your own must be safe to call from several threads, if you give it `workers`.
    workers : int, optional
        The number of threads. By default, one for each core, and only one for a function of your own.
    seed : int, or one int per problem, default 0
        The same seeds give the same answers, with any number of workers.
    time_limit : float, optional
        Seconds for each problem.
    refine : bool, default False
        Whether to follow each solve with a local search.
    progress : bool, default True
        Whether to show a bar once the work has taken two seconds.
    **settings
        The solver's own settings.

    Returns
    -------
    list of Solution
        In the order of `problems`.

    Examples
    --------
    >>> network = cfsea.Network(aps=4, antennas=2, users=6)
    >>> problems = [cfsea.MaxMinFair(network.draw(sample).h, network.noise_power) for sample in range(20)]
    >>> solutions = cfsea.solve_many(problems, "lowrank")
    >>> rates = [solution.spectral_efficiency.min() for solution in solutions]
    >>> len(rates)
    20
    """
    is_array_of_numbers = getattr(problems, "dtype", "O") != "O"
    if isinstance(problems, str | Mapping) or not np.iterable(problems) or is_array_of_numbers:
        raise InputError(f"problems must be a list of problems, not a {type(problems).__name__}.")
    listed = list(problems)
    solver = checks.scalar(solver)
    given_seed = checks.scalar(seed)
    seeds = list(given_seed) if np.iterable(given_seed) else [given_seed] * len(listed)
    if len(seeds) != len(listed):
        raise InputError(f"seed must be one number, or one for each of the {len(listed)} problems, not {len(seeds)}.")

    prepared: dict[object, Task] = {}

    def task_at(index: int) -> Task:
        """Prepare a task. Problems of one kind and size share the checks of the settings."""
        problem = checked_problem(listed[index])
        kind_and_size = (Traits.of(problem), problem.shape)
        if kind_and_size not in prepared:
            prepared[kind_and_size] = prepare(problem, solver, seeds[index], time_limit, refine, settings)
        return prepared[kind_and_size]._replace(problem=problem, seed=checks.seed(seeds[index]))

    done: dict[int, Solution] = {}
    solve_each(task_at, len(listed), solver, workers, done, checks.flag("progress", progress))
    return [done[index] for index in range(len(listed))]
