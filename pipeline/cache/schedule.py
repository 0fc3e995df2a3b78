"""Which chunks a plan needs: those already on disk, and new ones for the samples that they leave out."""

import math
import sys
from dataclasses import dataclass
from pathlib import Path

from cfsea.problems.users import group_count
from cfsea.stored.spans import Span, cover, spans_in
from pipeline.cache.storage import DamagedChunk, open_chunk
from pipeline.config.plan import Case, Plan

_CHANNEL_CHUNK_SAMPLES = 15_000
_CHANNEL_CHUNK_BYTES = 2**26
# Simulated entries of h in one job, which then takes about a minute.
_SIMULATED_ENTRIES = 2 * 10**8
# A job costs a second or two to start, so none is cut below this share of its solver's chunk size to fill cores.
_SMALLEST_SHARE = 1 / 8


def _intact_spans(folder: Path, samples: int) -> list[Span]:
    intact = []
    for span in spans_in(folder):
        if span.start < samples:
            try:
                with open_chunk(span.file_in(folder)):
                    intact.append(span)
            except DamagedChunk:
                print(f"{span.file_in(folder)} is truncated or damaged, and will be computed again.", file=sys.stderr)
    return intact


def _chunks(folder: Path, samples: int, size: int, cores: int, exact: bool) -> list[Span]:
    spans = []
    for chunk, gap in cover(_intact_spans(folder, samples), 0, samples):
        if chunk is not None:
            spans.append(chunk)
            continue
        missing = gap.stop - gap.start
        # Equal jobs, and as many for each core.
        jobs = cores * math.ceil(missing / size / cores)
        step = size if exact else max(math.ceil(missing / jobs), int(size * _SMALLEST_SHARE))
        spans += [Span(start, min(start + step, gap.stop)) for start in range(gap.start, gap.stop, step)]
    return spans


def _channel_chunk_size(case: Case) -> int:
    entries = math.prod(case.shape)
    stored, limits = entries, [_CHANNEL_CHUNK_SAMPLES]
    users, aps, antennas = case.shape
    if case.value("network.covariance") is not None:
        stored += entries * antennas
    if statistics := case.channels.get("statistics"):
        stored += 2 * users * aps * group_count(statistics["groups"])
        limits.append(_SIMULATED_ENTRIES // (entries * statistics.get("realizations", 100)))
    return max(1, min(*limits, _CHANNEL_CHUNK_BYTES // (16 * stored)))


@dataclass(frozen=True)
class Schedule:
    channels: dict[Path, list[Span]]
    solutions: dict[Path, list[Span]]


def make_schedule(plan: Plan, cores: int) -> Schedule:
    """A folder that several cases share gets the chunks for the case with the most samples."""
    cases = sorted(plan.cases, key=lambda case: case.samples)
    channel_sets = {case.channels_folder: case for case in cases}
    channels = {}
    for folder, case in channel_sets.items():
        fitting = _channel_chunk_size(case)
        size = min(fitting, case.chunk_size) if case.exact_chunks else fitting
        channels[folder] = _chunks(folder, case.samples, size, math.ceil(cores / len(channel_sets)), case.exact_chunks)
    # Many cases fill the cores by themselves.
    share = cores if len(cases) < 4 * cores else 1
    solutions = {
        folder: _chunks(folder, case.samples, case.chunk_size, share, case.exact_chunks)
        for folder, case in {case.folder: case for case in cases}.items()
    }
    return Schedule(channels, solutions)
