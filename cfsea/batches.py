"""`solve_many`: threads, which need no `__main__` guard, around kernels that release the GIL."""

import itertools
import operator
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, cast

import numpy as np
from tqdm import tqdm

from cfsea import checks
from cfsea.errors import InputError
from cfsea.numerics.steps import Call, Result, Steps, reply_to
from cfsea.numerics.threads import available_cores, single_threaded
from cfsea.problems import Problem
from cfsea.solution import Solution
from cfsea.solving import Method, solve_in_steps

_BAR_AFTER_S, _LOOK_EVERY_S = 2.0, 0.2
# So many problems share a compiled call. A thread then needs the GIL once for them all, and seldom finds it taken.
_GROUP = 32
# Their back ends keep global state, or take over Ctrl-C, which only the main thread may do.
_MAIN_THREAD_ONLY = ("sea_cvx",)


class _Paused(NamedTuple):
    number: int
    steps: Steps[Any]
    call: Call


class _Batch(Generic[Result]):
    """Work that any number of threads take from."""

    def __init__(self, work: Callable[[int], Steps[Result]], count: int, done: dict[int, Result], workers: int) -> None:
        self._work, self._indices, self._done, self._workers = work, iter(range(count)), done, workers
        self.stop, self.errors = threading.Event(), dict[int, Exception]()

    def _resume(self, index: int, steps: Steps[Result], reply: Any, waiting: list[_Paused]) -> bool:
        """Return whether it paused, and so joined those `waiting`."""
        try:
            waiting.append(_Paused(index, steps, steps.send(reply)))
            return True
        except StopIteration as end:
            self._done[index] = end.value
        except Exception as error:
            self.errors[index] = error
            self.stop.set()
        return False

    def advance(self) -> bool:
        """Solve some problems, and return whether there may be more."""
        waiting: list[_Paused] = []
        # Smaller groups toward the end let the threads finish together.
        group = min(_GROUP, 1 + operator.length_hint(self._indices) // (2 * self._workers))
        try:
            while not self.stop.is_set() and (index := next(self._indices, None)) is not None:
                if not self._resume(index, self._work(index), None, waiting) or len(waiting) == group:
                    break
            else:
                index = None
            while waiting:
                alike = list(
                    itertools.takewhile(lambda paused: paused.call.function is waiting[0].call.function, waiting)
                )
                for paused, reply in zip(alike, reply_to([paused.call for paused in alike]), strict=True):
                    self._resume(paused.number, paused.steps, reply, waiting)
                del waiting[: len(alike)]
        finally:
            for paused in waiting:
                paused.steps.close()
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
    batch = _Batch(work, count, done, max(workers, 1))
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
    posed, done = list(problems), dict[int, Solution]()
    seeds: list[Any] = list(cast(Any, seed)) if np.iterable(seed) else [seed] * len(posed)
    if len(seeds) != len(posed):
        raise InputError(f"seed must be one number, or one for each of the {len(posed)} problems, not {len(seeds)}.")

    def work(index: int) -> Steps[Solution]:
        try:
            return (yield from solve_in_steps(posed[index], solver, seeds[index], time_limit, refine, settings))
        except InputError as error:
            raise InputError(f"{error} This was problem {index}, counting from 0.") from error

    run_each(work, len(posed), solver, workers, done, checks.flag("progress", progress))
    return [done[index] for index in range(len(posed))]
