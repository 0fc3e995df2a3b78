"""Compile what a run needs before its first solve, in one fork for each core."""

import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NoReturn

from pipeline.stages.compiling import turns
from pipeline.stages.compiling.rehearsals import Rehearsal

_PAUSE_S = 0.5
_UNFINISHED = b"-"


def _in_fork(task: Callable[[], bool], answer: int, lifeline: int) -> NoReturn:
    def end_with_the_parent() -> None:
        os.read(lifeline, 1)
        os._exit(0)

    try:
        threading.Thread(target=end_with_the_parent, daemon=True).start()
        if not task():
            os.write(answer, _UNFINISHED)
    finally:  # whatever went wrong, a job will meet it too, and report it
        os._exit(0)


def _unfinished(
    task: Callable[[Rehearsal], bool], rehearsals: list[Rehearsal], cores: int, retry: bool
) -> list[Rehearsal]:
    """Those for which `task` returns False. With `retry`, they join the queue again until there are none."""
    waiting, running, left = deque(rehearsals), dict[int, Rehearsal](), list[Rehearsal]()
    lifeline, alive = os.pipe()
    while waiting or running:
        while waiting and len(running) < cores:
            heard, answer = os.pipe()
            running[heard] = waiting.popleft()
            if os.fork() == 0:
                os.close(alive)
                _in_fork(lambda: task(running[heard]), answer, lifeline)  # noqa: B023  # called at once
            os.close(answer)
        for heard in select.select(list(running), [], [])[0]:
            rehearsal = running.pop(heard)
            if os.read(heard, 1) == _UNFINISHED:
                (waiting if retry else left).append(rehearsal)
            os.close(heard)
    os.close(lifeline)
    os.close(alive)
    return sorted(left, key=rehearsals.index)


def _is_compiled(rehearsal: Rehearsal) -> bool:
    return turns.from_cache(rehearsal.solve_as_a_job)


def _compile(rehearsal: Rehearsal) -> bool:
    """At a kernel that another fork is compiling, leave the core to the next in the queue."""
    turns.silence_the_library()
    try:
        turns.unless_taken(rehearsal.solve_as_a_job)
    except turns.NotCompiled:
        time.sleep(_PAUSE_S)
        return False
    return True


def compile_missing(rehearsals: list[Rehearsal], cores: int) -> bool:
    """Return whether any kernel was missing."""
    missing = _unfinished(_is_compiled, rehearsals, cores, retry=False)
    if missing:
        turns.say_compiling([rehearsal.name for rehearsal in missing])
        _unfinished(_compile, missing, cores, retry=True)
        turns.say_compiling([])
    return bool(missing)
