"""What a process does when it needs a kernel that is not in the cache."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import filelock
from cfsea.numerics.notice import NOTICE
from numba.core import event

from cfsea.numerics.timing import untimed
from pipeline.layout import STATE
from pipeline.stages.progress import compiling_file

Result = TypeVar("Result")
_LOCKS = STATE / "kernels"


class NotCompiled(BaseException):
    """A kernel is missing, and this process is not the one to compile it. The argument is its name.

    It is no Exception, so that numba does not take it for a fault in the kernel's caller.
    """


class _Listener(event.Listener):
    """Hears of what the cache keeps, which are our entry points, and not of a user's kernels."""

    def __init__(self, before: Callable[[str], object], after: Callable[[], object] = lambda: None) -> None:
        self._before, self._after = before, after

    @staticmethod
    def _entry(happening: Any) -> str | None:
        dispatcher = happening.data["dispatcher"]
        name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"
        return name if name.startswith("cfsea.") and dispatcher.stats.cache_path else None

    def on_start(self, happening: event.Event) -> None:
        if name := self._entry(happening):
            self._before(name)

    def on_end(self, happening: event.Event) -> None:
        if self._entry(happening):
            self._after()


def _refuse(name: str) -> None:
    raise NotCompiled(name)


def from_cache(work: Callable[[], object]) -> bool:
    """Do `work` as far as the cache allows. Return whether it had every kernel."""
    try:
        with event.install_listener("numba:compile", _Listener(_refuse)):
            work()
    except NotCompiled:
        return False
    return True


def _lock(name: str) -> filelock.BaseFileLock:
    _LOCKS.mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(_LOCKS / name, thread_local=False)  # a long solve has a thread of its own


def unless_taken(work: Callable[[], Result]) -> Result:
    """Do `work`, but raise NotCompiled at a kernel that another process is compiling."""
    locks: dict[str, filelock.BaseFileLock] = {}
    with contextlib.ExitStack() as held:

        def claim(name: str) -> None:
            try:
                held.enter_context(locks.setdefault(name, _lock(name)).acquire(timeout=0))
            except filelock.Timeout:
                raise NotCompiled(name) from None

        with event.install_listener("numba:compile", _Listener(claim)):
            return work()


def in_turn(work: Callable[[], Result]) -> Result:
    """Do `work`. At a kernel that another process is compiling, wait for it, and begin again."""
    while True:
        try:
            return unless_taken(work)
        except NotCompiled as taken:
            with untimed(), _lock(taken.args[0]):
                pass


def silence_the_library() -> None:
    NOTICE.is_silent = True


def say_compiling(solvers: list[str]) -> None:
    """Tell the process that shows the run's progress. An empty list says that it is over."""
    with contextlib.suppress(OSError):
        compiling_file().write_text("\n".join(solvers), encoding="utf-8")


@contextlib.contextmanager
def reported(solver: str) -> Iterator[None]:
    """Leave the notice to the run, which gives one for all its jobs."""
    silence_the_library()
    begun: list[str] = []  # one entry point can call another

    def before(_: str) -> None:
        begun.append(solver)
        say_compiling(begun)

    def after() -> None:
        del begun[-1:]
        say_compiling(begun)

    with event.install_listener("numba:compile", _Listener(before, after)):
        yield
