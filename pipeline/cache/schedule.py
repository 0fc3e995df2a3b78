"""Which chunks a plan needs: those already on disk, and new ones for the samples that they leave out."""

import math
import sys
from dataclasses import dataclass
from pathlib import Path

from cfsea.problems import group_count
from cfsea.stored.chunks import Span, cover, spans_in
from pipeline.cache.storage import DamagedChunk, open_chunk
from pipeline.config.plan import Case, Plan
from pipeline.files import to_json
from pipeline.needs import needs_of

_CHANNEL_CHUNK_SAMPLES = 15_000
_CHANNEL_CHUNK_BYTES = 2**26
# Simulated entries of h in one job, which then takes about a minute.
_SIMULATED_ENTRIES = 2 * 10**8
# A job costs a second or two to start, so none is cut below this share of its solver's chunk size to fill cores.
_SMALLEST_SHARE = 1 / 8
# A run is long from this many whole chunks for each core. It then begins with a short chunk of each kind of case.
_LONG_RUN_CHUNKS, _SCOUT_SHARE, _SCOUT_SAMPLES = 2, 1 / 40, 3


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


def kinds_of_work(plan: Plan) -> dict[Path, str]:
    """For each folder of chunks, a text that is equal where a sample costs about the same.

    Powers, noise and seeds change only the numbers in a problem. Targets that may be out of reach change the work.
    """
    kinds = {}
    for case in plan.cases:
        problem, network = case.recipe["problem"], case.channels["network"]
        texts = {key: value for key, value in network.items() if isinstance(value, str)}
        drawing = [case.shape, network if "function" in network else texts, case.channels.get("statistics")]
        kinds[case.channels_folder] = to_json(drawing, sort_keys=True)
        posed = problem if case.may_be_out_of_reach else [group_count(problem["groups"]), problem.get("budget")]
        solving = [case.shape, case.recipe["solver"], repr(needs_of(case.recipe, case.shape)), posed]
        kinds[case.folder] = to_json(solving, sort_keys=True)
    return kinds


def _missing(chunks: dict[Path, list[Span]]) -> list[tuple[Path, Span]]:
    return [(folder, span) for folder, spans in chunks.items() for span in spans if not span.file_in(folder).exists()]


def _scouts(plan: Plan, chunks: dict[Path, list[Span]], cores: int) -> list[Path]:
    """One chunk of each kind, to run first and tell how long the rest will take. This cuts it short in `chunks`."""
    kinds, cases, missing = kinds_of_work(plan), {case.folder: case for case in plan.cases}, _missing(chunks)
    work = sum((span.stop - span.start) / cases[folder].chunk_size for folder, span in missing if folder in cases)
    firsts: dict[str, tuple[Path, Span]] = {}
    for folder, span in missing:
        firsts.setdefault(kinds[folder], (folder, span))
    # A few kinds all begin at once anyway.
    is_worth_it = work >= _LONG_RUN_CHUNKS * cores and sum(folder in cases for folder, _ in firsts.values()) > cores
    scouts = []
    for folder, span in firsts.values():
        scout = span
        if is_worth_it and folder in cases and not cases[folder].exact_chunks:
            size = max(_SCOUT_SAMPLES, int(cases[folder].chunk_size * _SCOUT_SHARE))
            if span.stop - span.start >= 3 * size:
                scout, place = Span(span.start, span.start + size), chunks[folder].index(span)
                chunks[folder][place : place + 1] = [scout, Span(scout.stop, span.stop)]
        scouts.append(scout.file_in(folder))
    return scouts


@dataclass(frozen=True)
class Schedule:
    channels: dict[Path, list[Span]]
    solutions: dict[Path, list[Span]]
    scouts: list[Path]
    """The chunks to begin with."""
    cores: int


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
    return Schedule(channels, solutions, _scouts(plan, channels | solutions, cores), cores)
