"""One progress bar for the whole run, or plain lines where there is no terminal."""

import contextlib
import shutil
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from pipeline.config.plan import Plan
from pipeline.layout import PROGRESS
from pipeline.stages.progress import being_compiled
from pipeline.terminal.eta import jobs_of, seconds_left

_POLL_S, _LINE_EVERY_S = 0.1, 20.0


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _notice(solvers: list[str]) -> str:
    *others, last = solvers
    names = f"{', '.join(others)} and {last}" if others else last
    return f"cfsea: compiling {names} for this machine. This is done once, and can take a minute."


class Display:
    """Watches the jobs' files from a thread. `when_solved` is called once every chunk is there."""

    def __init__(self, plan: Plan, chunks: list[Path], cores: int, when_solved: Callable[[], None]) -> None:
        self._jobs, self._cores, self._figures = jobs_of(plan, chunks), cores, len(plan.figures)
        self._when_solved, self._stop, self._start = when_solved, threading.Event(), time.monotonic()
        self._total = sum(job.size for job in self._jobs if job.solves)
        self._has_given_notice = False
        shutil.rmtree(PROGRESS, ignore_errors=True)
        with contextlib.suppress(OSError):
            PROGRESS.mkdir()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def _status(self) -> tuple[int, str, str]:
        """The solves done, the phase, and the times."""
        for job in self._jobs:
            if not job.finished:
                job.look()
        done = sum(job.done for job in self._jobs if job.solves)
        times = f"{_duration(time.monotonic() - self._start)} so far"
        if all(job.finished for job in self._jobs):
            return done, "writing the report", times
        if solvers := being_compiled():
            if not self._has_given_notice:
                self._has_given_notice = True
                with contextlib.suppress(OSError):
                    tqdm.write(_notice(solvers), file=sys.stderr)
            return done, "compiling", times
        left = seconds_left(self._jobs, self._cores, self._figures)
        return done, "solving" if done else "starting", times + (f", about {_duration(left)} left" if left else "")

    def _watch(self) -> None:
        layout = "{desc} {percentage:3.0f}%|{bar}| {n:,} of {total:,} solves{postfix}"
        bar = tqdm(
            total=max(self._total, 1),
            bar_format=layout if self._total else "{desc}{postfix}",
            leave=False,
            disable=None,
            dynamic_ncols=True,
        )
        printed, last_phase = time.monotonic(), "starting"
        shown = {"starting", "compiling"}  # the notice stands for the latter
        while not self._stop.wait(_POLL_S * (1 + len(self._jobs) // 200)):
            done, phase, times = self._status()
            if phase != last_phase and phase == "writing the report":
                self._when_solved()
            if not bar.disable:
                bar.n, bar.desc = done, phase
                bar.set_postfix_str(times)
            elif phase not in shown or time.monotonic() - printed > _LINE_EVERY_S:
                printed = time.monotonic()
                shown.add(phase)
                with contextlib.suppress(OSError):
                    print(f"{phase}: {done:,} of {self._total:,} solves, {times}", file=sys.stderr, flush=True)
            last_phase = phase
        bar.close()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
