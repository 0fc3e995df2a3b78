"""Stage 2: solve one chunk of one case."""

import functools
import itertools
import statistics
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.channels.estimation import data_share
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import History, Solution, Status
from cfsea.stored.posing import Sample
from pipeline import provenance
from pipeline.cache import storage
from pipeline.files import read_json
from pipeline.layout import STARTED
from pipeline.needs import solver_name
from pipeline.stages.compiling import turns
from pipeline.stages.job import Job, read_recipe
from pipeline.stages.methods import Method, make_method
from pipeline.stages.rows import blank_row, row
from pipeline.stages.samples import samples

CURVES_KEPT = 10
_WARM_UP_BELOW_S = 0.2
_SLOW_S = 1.0
_BLOCK_S, _LARGEST_BLOCK = 0.1, 256
_CURVES = ("round", "objective", "bound", "total_power", "residual")


def _curves(history: History) -> dict[str, np.ndarray]:
    per_round = {name: [getattr(entry, name) for entry in history.rounds] for name in ("iterations", "objective")}
    curves = {name: getattr(history, name) for name in _CURVES}
    return curves | {f"round_{name}": np.array(values) for name, values in per_round.items()}


def _time_again(method: Method, sample: Sample, rows: list[dict[str, Any]]) -> None:
    """Make a user's first call, that of `rows[0]`, the warm-up: keep its answer, but take the time of a second call.

    That call comes after all the others, so it changes no answer of a method that keeps state.
    """
    first, *others = (found.get("runtime_s", 0.0) for found in rows)
    usual = statistics.median(others or [first])
    if usual > _SLOW_S and first < 2 * usual:
        return  # it would cost much and change little
    if isinstance(again := method([sample])[0], Solution):
        rows[0].update(runtime_s=again.runtime, cpu_time_s=again.cpu_time)


def _solve_all(job: Job, channels: dict[str, Any]) -> dict[str, np.ndarray]:
    recipe, method = job.recipe, make_method(job.recipe["solver"])
    share = data_share(recipe["csi"].get("pilots"), recipe["csi"].get("coherence"))
    pending, size = samples(recipe, channels, job.span), 1
    rows: list[dict[str, Any]] = []
    datasets: dict[str, np.ndarray] = {}
    is_own = "function" in recipe["solver"]
    first_call: tuple[int, Sample] | None = None
    while block := list(itertools.islice(pending, size)):
        clock = Stopwatch()
        # A user's function may keep state, so it is never begun again.
        answers = method(block) if is_own else turns.in_turn(functools.partial(method, block))
        if not rows:
            blank = blank_row(block[0].judged) | block[0].derived
            if not is_own and getattr(answers[0], "runtime", 0) < _WARM_UP_BELOW_S:
                answers = method(block)  # a process's first solve pays some milliseconds to page its code in
        for sample, answer in zip(block, answers, strict=True):
            if (number := job.span.start + len(rows)) < CURVES_KEPT:
                curves = _curves(History() if isinstance(answer, str) else answer.history)
                datasets |= {f"convergence/{number}/{name}": curve for name, curve in curves.items()}
            if first_call is None and isinstance(answer, Solution) and answer.status != Status.INFEASIBLE:
                first_call = len(rows), sample
            rows.append(row(sample, answer, share) | sample.derived)
        job.progress.advance(len(block))
        size = min(2 * size, _LARGEST_BLOCK) if clock.elapsed() < _BLOCK_S else size
    if is_own and first_call:
        position, first_sample = first_call
        _time_again(method, first_sample, rows[position:])
    for name, missing in blank.items():
        column = [found.get(name, missing) for found in rows]
        datasets[name] = storage.as_text(column) if isinstance(missing, str) else np.array(column)
    return datasets


def run(output: Path) -> None:
    job = Job(output)
    channels = read_recipe(job.recipe["channels"])
    with turns.reported(solver_name(job.recipe["solver"])):
        datasets = _solve_all(job, channels)
    for name, value in (("processor", provenance.processor()), ("date", read_json(STARTED))):
        datasets[name] = np.repeat(storage.as_text([value]), len(datasets["status"]))
    job.store("solutions", datasets, channels_recipe=channels)
