"""Stage 2: solve one chunk of one case."""

import itertools
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.channels.estimation import data_share
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import History, Solution, Status
from cfsea.stored.posing import Sample
from pipeline import provenance
from pipeline.cache import storage
from pipeline.cache.samples import first_chosen, samples
from pipeline.files import read_json
from pipeline.layout import STARTED
from pipeline.stages.job import Job, read_recipe
from pipeline.stages.methods import Answer, Method, make_method
from pipeline.stages.rows import blank_row, row

CURVES_KEPT = 10
"""Convergence curves are stored for this many samples of a case."""
_CURVES = ("round", "objective", "bound", "total_power", "residual")
# A process's first solve pays some milliseconds to page its code in, which matters in a solve shorter than this.
_WARM_UP_BELOW_S = 0.2
# A user's function that takes longer than this is timed again only if its first call stands out.
_SLOW_S = 1.0
# Small problems are solved faster in blocks. A block grows until it takes this long, so that the progress bar moves.
_BLOCK_S = 0.1
_LARGEST_BLOCK = 256


def _curves(number: int, answer: Answer) -> dict[str, np.ndarray]:
    """The datasets that hold the convergence of the sample with this number."""
    history = History() if isinstance(answer, str) else answer.history
    curves = {name: getattr(history, name) for name in _CURVES}
    curves["round_iterations"] = np.array([entry.iterations for entry in history.rounds])
    curves["round_objective"] = np.array([entry.objective for entry in history.rounds])
    return {f"convergence/{number}/{name}": curve for name, curve in curves.items()}


def _answers(job: Job, method: Method, pending: Iterator[Sample]) -> Iterator[tuple[Sample, Answer]]:
    """Yield each sample with its answer."""
    is_cold = "function" not in job.recipe["solver"]  # a user's may keep state, and so gets no call in between
    done = 0
    size = 1
    while block := list(itertools.islice(pending, size)):
        clock = Stopwatch()
        posed = [sample for sample in block if not sample.failure]
        answers = method(posed)
        if posed and is_cold and getattr(answers[0], "runtime", 0) < _WARM_UP_BELOW_S:
            answers = method(posed)
        is_cold = is_cold and not posed
        in_order = iter(answers)
        yield from ((sample, sample.failure or next(in_order)) for sample in block)
        done += len(block)
        job.report_progress(done)
        if clock.elapsed() < _BLOCK_S:
            size = min(2 * size, _LARGEST_BLOCK)


def _time_again(method: Method, sample: Sample, rows: list[dict[str, Any]]) -> None:
    """Make a user's first call, that of `rows[0]`, the warm-up: keep its answer, but take the time of a second call.

    That call comes after all the others, so it changes no answer of a method that keeps state.
    """
    first, *others = (found.get("runtime_s", 0.0) for found in rows)
    usual = statistics.median(others or [first])
    if usual > _SLOW_S and first < 2 * usual:
        return  # it would cost much and change little
    (again,) = method([sample])
    if isinstance(again, Solution):
        rows[0].update(runtime_s=again.runtime, cpu_time_s=again.cpu_time)


def _solve_all(job: Job, channels: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return the datasets of a chunk of solutions. `channels` is the recipe of its channels."""
    recipe = job.recipe
    method = make_method(recipe["solver"])
    share = data_share(recipe["csi"].get("pilots"), recipe["csi"].get("coherence"))
    rows: list[dict[str, Any]] = []
    datasets: dict[str, np.ndarray] = {}
    first_call: tuple[int, Sample] | None = None
    example = first_chosen(recipe, channels) if "scheme" in recipe else None
    for sample, answer in _answers(job, method, samples(recipe, channels, job.span)):
        if not rows:
            blank = blank_row(example or sample) | sample.derived
        number = job.span.start + len(rows)
        if number < CURVES_KEPT:
            datasets |= _curves(number, answer)
        if first_call is None and isinstance(answer, Solution) and answer.status != Status.INFEASIBLE:
            first_call = len(rows), sample
        rows.append(row(sample, answer, share) | sample.derived)
    if "function" in recipe["solver"] and first_call:
        position, first_sample = first_call
        _time_again(method, first_sample, rows[position:])
    for name, missing in blank.items():
        column = [found.get(name, missing) for found in rows]
        datasets[name] = storage.as_text(column) if isinstance(missing, str) else np.array(column)
    return datasets


def run(output: Path) -> None:
    job = Job(output)
    channels = read_recipe(job.recipe["channels"])
    datasets = _solve_all(job, channels)
    count = len(datasets["status"])
    datasets["processor"] = storage.as_text([provenance.processor()] * count)
    datasets["date"] = storage.as_text([read_json(STARTED)] * count)
    job.store("solutions", datasets, channels_recipe=channels)
