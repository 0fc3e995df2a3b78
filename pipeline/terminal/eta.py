"""How long a run has left, from the seconds per sample that its jobs measure. Those leave out compilation."""

import contextlib
import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path

from cfsea.stored.chunks import Span
from pipeline.cache.schedule import kinds_of_work
from pipeline.config.plan import Plan
from pipeline.stages.progress import progress_file

# Rough costs of what no job measures.
_JOB_START_S, _REPORT_S, _FIGURE_S = 0.3, 2.5, 0.4
# A running job's pace counts once it rests on this long a time.
_LEAST_TIMED_S = 0.2


@dataclass
class Job:
    chunk: Path
    size: int
    kind: str
    solves: bool = True
    """If not, it draws channels."""
    begun: bool = False
    done: int = 0
    timed: int = 0
    seconds: float = 0.0
    finished: bool = False

    def look(self) -> None:
        self.finished = self.finished or self.chunk.exists()
        with contextlib.suppress(OSError, ValueError):  # it may be absent, or half written
            done, timed, seconds = progress_file(self.chunk).read_text().split()
            self.begun, self.done, self.timed, self.seconds = True, int(done), int(timed), float(seconds)
        if self.finished:
            self.done = self.size


def jobs_of(plan: Plan, chunks: list[Path]) -> list[Job]:
    kinds, solved = kinds_of_work(plan), {case.folder for case in plan.cases}
    return [
        Job(chunk, len(range(*Span.parse(chunk.stem))), kinds[chunk.parent], chunk.parent in solved) for chunk in chunks
    ]


def _paces(jobs: list[Job], by: Callable[[Job], Hashable]) -> dict[Hashable, float]:
    """The seconds per sample, for each set of jobs that has been timed."""
    seconds, samples = defaultdict[Hashable, float](float), defaultdict[Hashable, int](int)
    for job in jobs:
        if job.timed and (job.done == job.size or job.seconds >= _LEAST_TIMED_S):
            seconds[by(job)] += job.seconds
            samples[by(job)] += job.timed
    return {key: seconds[key] / samples[key] for key in samples}


def seconds_left(jobs: list[Job], cores: int, figures: int) -> float | None:
    """None until each kind of work that is left has been timed. A case goes by its own pace, once it has one."""
    of_case, of_kind = _paces(jobs, lambda job: job.chunk.parent), _paces(jobs, lambda job: job.kind)
    left = [job for job in jobs if job.done < job.size]
    if any(job.kind not in of_kind for job in left):
        return None
    # No job can be shared, so each one goes to the core that is free first.
    ends = [0.0] * cores
    for job in sorted(left, key=lambda job: not job.begun):
        cost = (job.size - job.done) * of_case.get(job.chunk.parent, of_kind[job.kind])
        heapq.heapreplace(ends, ends[0] + cost + (0.0 if job.begun else _JOB_START_S))
    return max(ends) + _REPORT_S + _FIGURE_S * figures / cores
