"""Work in threads, so that the main thread stays free to notice Ctrl-C while compiled code runs."""

import threading
from collections.abc import Callable
from typing import TypeVar

from cfsea.numerics.timing import add_pause, cut_short, moment, paused_seconds

Result = TypeVar("Result")
_POLL_EVERY_S = 0.1
# After Ctrl-C, threads get this long to end. Neither the compiler nor a user's function can be cut short.
_WAIT_S = 1.5


def run_in_threads(
    work: Callable[[], object], count: int, stop: threading.Event, poll: Callable[[], object] = lambda: None
) -> None:
    """Call `work` in each of `count` threads, and `poll` now and then. On Ctrl-C, set `stop` and end their solves."""
    errors: list[BaseException] = []
    ended = threading.Semaphore(0)  # an interrupted `join` would take a running thread for a finished one

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
            stop.set()
        finally:
            ended.release()

    threads = [threading.Thread(target=guarded, daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        for _ in threads:
            while not ended.acquire(timeout=_POLL_EVERY_S):
                poll()
    except BaseException:
        stop.set()
        given_up = moment() + _WAIT_S
        while (running := [thread for thread in threads if thread.is_alive()]) and moment() < given_up:
            for thread in running:
                cut_short(thread)
            running[0].join(_POLL_EVERY_S)
        raise
    if errors:
        raise errors[0]


def run_interruptibly(work: Callable[[], Result]) -> Result:
    """Return the result of `work`, which runs in a thread of its own so that Ctrl-C can end its solve."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    found: list[tuple[Result, float]] = []
    run_in_threads(lambda: found.append((work(), paused_seconds())), 1, threading.Event())
    result, pause = found[0]
    add_pause(pause)  # so that a caller's own stopwatch leaves compilation out too
    return result
