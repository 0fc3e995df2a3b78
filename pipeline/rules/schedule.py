"""Which chunks a plan needs: those already on disk, and new ones for the samples that they leave out."""

import math
import sys
from pathlib import Path

from cfsea.problems import group_count
from cfsea.stored.chunks import Span, cover, spans_in
from pipeline.cache.storage import DamagedChunk, open_chunk
from pipeline.config.case import Case
from pipeline.layout import SCHEMES

# A chunk of channels is drawn in seconds, and held in memory as a whole.
_CHANNEL_CHUNK_SAMPLES = 15_000
_CHANNEL_CHUNK_BYTES = 2**26
_COMPLEX_BYTES = 16
# Simulated entries of h in one job, which then takes about a minute.
_SIMULATED_ENTRIES = 2 * 10**8
# A closed form costs about as much as this many simulated realizations.
_CLOSED_FORM_COST = 100
# A job costs a second or two to start, so none is cut below this share of its solver's chunk size to fill cores.
_SMALLEST_SHARE = 1 / 8
# From this many cases for each core, whole cases keep the cores busy, and none is split among them.
_CASES_PER_CORE = 4


def _intact_spans(folder: Path, samples: int) -> list[Span]:
    """The chunks on disk that hold some of the first `samples` and can be opened."""
    intact = []
    for span in spans_in(folder):
        if span.start < samples:
            try:
                with open_chunk(span.file_in(folder)):
                    intact.append(span)
            except DamagedChunk:
                print(f"{span.file_in(folder)} is truncated or damaged, and will be computed again.", file=sys.stderr)
    return intact


def _chunks(folder: Path, case: Case, size: int, cores: int) -> list[Span]:
    """Cover a case's samples with the chunks in `folder`, and with new ones of at most `size` samples."""
    spans = []
    for chunk, gap in cover(_intact_spans(folder, case.samples), 0, case.samples):
        if chunk is not None:
            spans.append(chunk)
            continue
        step = size
        if not case.exact_chunks:  # equal jobs, and as many for each core
            missing = gap.stop - gap.start
            jobs = cores * math.ceil(missing / size / cores)
            step = max(math.ceil(missing / jobs), int(size * _SMALLEST_SHARE))
        spans += [Span(start, min(start + step, gap.stop)) for start in range(gap.start, gap.stop, step)]
    return spans


def _channel_chunk_size(case: Case) -> int:
    """The most samples of channels that one job should make."""
    users, aps, antennas = case.shape
    entries = users * aps * antennas
    stored_entries = entries
    limits = [_CHANNEL_CHUNK_SAMPLES]
    if case.exact_chunks:
        limits.append(case.chunk_size)
    if case.value("network.covariance") is not None:
        stored_entries += entries * antennas
    if statistics := case.channels.get("statistics"):
        stored_entries += 2 * users * aps * group_count(statistics["groups"])
        limits.append(_SIMULATED_ENTRIES // (entries * statistics.get("realizations", _CLOSED_FORM_COST)))
    limits.append(_CHANNEL_CHUNK_BYTES // (_COMPLEX_BYTES * stored_entries))
    return max(1, min(limits))


def channel_chunks(cases: list[Case], cores: int) -> dict[str, list[Span]]:
    """The chunks for each key of channels. Of the cases that share a key, that with the most samples decides."""
    largest = {case.recipe["channels"]: case for case in sorted(cases, key=lambda case: case.samples)}
    cores_each = math.ceil(cores / len(largest))
    return {
        key: _chunks(case.channels_folder, case, _channel_chunk_size(case), cores_each) for key, case in largest.items()
    }


def scheme_chunks(cases: list[Case], cores: int) -> dict[str, list[Span]]:
    """The chunks for each key of a scheme. Of the cases that share a key, that with the most samples decides."""
    largest = {case.scheme_key: case for case in sorted(cases, key=lambda case: case.samples) if case.scheme_key}
    cores_each = cores if len(largest) < _CASES_PER_CORE * cores else 1
    return {key: _chunks(SCHEMES / key, case, case.scheme_chunk_size, cores_each) for key, case in largest.items()}


def solution_chunks(cases: list[Case], cores: int) -> dict[str, list[Span]]:
    """The chunks for each case's key. Of the cases that share a key, that with the most samples decides."""
    largest = {case.key: case for case in sorted(cases, key=lambda case: case.samples)}
    cores_each = cores if len(cases) < _CASES_PER_CORE * cores else 1
    return {key: _chunks(case.folder, case, case.chunk_size, cores_each) for key, case in largest.items()}
