"""`solve_many`: threads, which need no `__main__` guard, around kernels that release the GIL."""

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic

import numpy as np
from tqdm import tqdm

from cfsea import checks
from cfsea.errors import InputError
from cfsea.numerics.steps import Result, Steps
from cfsea.numerics.threads import available_cores, single_threaded
from cfsea.problems import PROBLEMS, Problem
from cfsea.solution import Solution
from cfsea.solving import Method, solve_in_steps

_BAR_AFTER_S, _LOOK_EVERY_S = 2.0, 0.2
# So many problems take each step in a row: Python's share then runs on warm caches, and threads seldom meet in it.
_GROUP = 16
# Their back ends keep global state, or take over Ctrl-C, which only the main thread may do.
_MAIN_THREAD_ONLY = ("sea_cvx",)


class _Batch(Generic[Result]):
    """Work that any number of threads take from."""

    def __init__(self, work: Callable[[int], Steps[Result]], count: int, done: dict[int, Result], group: int) -> None:
        self._work, self._indices, self._done, self._group = work, iter(range(count)), done, group
        self.stop, self.errors = threading.Event(), dict[int, Exception]()

    def _is_unfinished(self, index: int, steps: Steps[Result]) -> bool:
        try:
            next(steps)
        except StopIteration as end:
            self._done[index] = end.value
        except Exception as error:
            self.errors[index] = error
            self.stop.set()
        else:
            return True
        return False

    def advance(self) -> bool:
        """Solve some problems, and return whether there may be more."""
        begun: list[tuple[int, Steps[Result]]] = []
        try:
            while not self.stop.is_set() and (index := next(self._indices, None)) is not None:
                begun.append((index, self._work(index)))
                if not self._is_unfinished(*begun[-1]):
                    begun.pop()
                    break
                if len(begun) == self._group:
                    break
            else:
                index = None
            while begun:
                begun = [entry for entry in begun if self._is_unfinished(*entry)]
        finally:
            for _, steps in begun:
                steps.close()
        return index is not None


def _in_threads(batch: _Batch[Any], workers: int, show_progress: Callable[[], object]) -> None:
    exits: list[BaseException] = []

    def loop() -> None:
        try:
            while batch.advance():
                pass
        except BaseException as error:
            exits.append(error)
            batch.stop.set()

    threads = [threading.Thread(target=loop, daemon=True) for _ in range(workers)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(_LOOK_EVERY_S)
                show_progress()
    finally:
        batch.stop.set()  # on Ctrl-C, the solves under way end by themselves
    if exits:
        raise exits[0]


def run_each(
    work: Callable[[int], Steps[Result]],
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
    batch = _Batch(work, count, done, min(_GROUP, 1 + count // (4 * workers or 1)))
    with single_threaded, tqdm(total=count, unit="solve", delay=_BAR_AFTER_S, leave=False, disable=not progress) as bar:

        def show_progress() -> None:
            if news := len(done) - bar.n:
                bar.update(news)

        if workers > 1:
            _in_threads(batch, workers, show_progress)
        while batch.advance():
            show_progress()
    if batch.errors:
        raise batch.errors[min(batch.errors)]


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

    def work(index: int) -> Steps[Solution]:
        try:
            return (yield from solve_in_steps(posed[index], solver, seeds[index], **as_for_solve))
        except InputError as error:
            raise InputError(f"{error} This was problem {index}, counting from 0.") from error

    run_each(work, len(posed), solver, workers, done, checks.flag("progress", progress))
    return [done[index] for index in range(len(posed))]
