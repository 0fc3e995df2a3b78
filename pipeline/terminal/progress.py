"""One progress bar for the whole run, or plain lines where there is no terminal.

The ETA rests on the seconds per sample that the jobs themselves measure, which leave out compilation.
"""

import contextlib
import math
import shutil
import statistics
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from cfsea.stored.spans import Span
from pipeline.config.plan import Plan
from pipeline.layout import PROGRESS
from pipeline.stages.progress import progress_file

_POLL_S, _LINE_EVERY_S = 0.1, 20.0
# Rough costs of what has not been measured yet.
_JOB_START_S, _CHANNEL_ENTRY_S, _REPORT_S, _FIGURE_S = 1.0, 5e-7, 2.5, 0.4


@dataclass
class Job:
    chunk: Path
    size: int
    share: float
    """One sample's share of a typical job, by its solver's chunk size. Zero for a job that draws channels."""
    solver: str = ""
    entries: int = 0
    done: int = 0
    timed: int = 0
    seconds: float = 0.0
    finished: bool = False

    def look(self) -> None:
        self.finished = self.finished or self.chunk.exists()
        with contextlib.suppress(OSError, ValueError):  # it may be absent, or half written
            done, timed, seconds = progress_file(self.chunk).read_text().split()
            self.done, self.timed, self.seconds = int(done), int(timed), float(seconds)
        self.done = self.size if self.finished else self.done


def jobs_of(plan: Plan, chunks: list[Path]) -> list[Job]:
    solved, drawn = {case.folder: case for case in plan.cases}, {case.channels_folder: case for case in plan.cases}
    sizes = [len(range(*Span.parse(chunk.stem))) for chunk in chunks]
    return [
        Job(chunk, size, 1 / solved[chunk.parent].chunk_size, solved[chunk.parent].solver)
        if chunk.parent in solved
        else Job(chunk, size, 0.0, entries=math.prod(drawn[chunk.parent].shape))
        for chunk, size in zip(chunks, sizes, strict=True)
    ]


def _seconds_per(unit: Callable[[Job], float], by: Callable[[Job], object], jobs: list[Job]) -> dict[object, float]:
    """The pace of the timed solves in each set of jobs, where `unit` is what one solve counts for."""
    seconds: dict[object, float] = defaultdict(float)
    units: dict[object, float] = defaultdict(float)
    for job in jobs:
        if job.timed and unit(job):
            seconds[by(job)] += job.seconds
            units[by(job)] += job.timed * unit(job)
    return {key: seconds[key] / units[key] for key in units}


def seconds_left(jobs: list[Job], cores: int, figures: int) -> float | None:
    """None until some solves have been timed. A case that has not begun goes by its solver, or else by the others."""
    per_sample = _seconds_per(lambda job: 1, lambda job: job.chunk.parent, jobs)
    per_job = _seconds_per(lambda job: job.share, lambda job: job.solver, jobs)
    if not per_job and any(job.share and not job.finished for job in jobs):
        return None
    typical = statistics.median_low(per_job.values()) if per_job else 0.0
    costs = [0.0]
    for job in jobs:
        guess = per_job.get(job.solver, typical) * job.share + _CHANNEL_ENTRY_S * job.entries
        start = 0.0 if job.done else _JOB_START_S
        costs.append((job.size - job.done) * per_sample.get(job.chunk.parent, guess) + start)
    return max(sum(costs) / cores, max(costs)) + _REPORT_S + _FIGURE_S * figures / cores


def _duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 100
        else f"{seconds / 60:.0f} min"
        if seconds < 6000
        else f"{seconds / 3600:.1f} h"
    )


class Display:
    """Watches the jobs' files from a thread. `when_solved` is called once every chunk is there."""

    def __init__(self, plan: Plan, chunks: list[Path], cores: int, when_solved: Callable[[], None]) -> None:
        self._jobs, self._cores, self._figures = jobs_of(plan, chunks), cores, len(plan.figures)
        self._when_solved, self._stop, self._start = when_solved, threading.Event(), time.monotonic()
        self._total = sum(job.size for job in self._jobs if job.share)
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
        done, times = (
            sum(job.done for job in self._jobs if job.share),
            f"{_duration(time.monotonic() - self._start)} so far",
        )
        if all(job.finished for job in self._jobs):
            return done, "writing the report", times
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
        while not self._stop.wait(_POLL_S * (1 + len(self._jobs) // 200)):
            done, phase, times = self._status()
            if phase != last_phase and phase == "writing the report":
                self._when_solved()
            if not bar.disable:
                bar.n, bar.desc = done, phase
                bar.set_postfix_str(times)
            elif phase != last_phase or time.monotonic() - printed > _LINE_EVERY_S:
                printed = time.monotonic()
                with contextlib.suppress(OSError):
                    print(f"{phase}: {done:,} of {self._total:,} solves, {times}", file=sys.stderr, flush=True)
            last_phase = phase
        bar.close()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
