"""Stage 2: solve one chunk of one case."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.channels.estimation import data_share
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import History
from pipeline import provenance
from pipeline.cache import storage
from pipeline.files import read_json
from pipeline.layout import STARTED
from pipeline.stages.job import Job, noticing_ctrl_c, read_recipe
from pipeline.stages.methods import make_method
from pipeline.stages.rows import blank_row, row
from pipeline.stages.samples import samples

CURVES_KEPT = 10
_WARM_UP_BELOW_S = 0.2
_BLOCK_S, _LARGEST_BLOCK = 0.1, 256
_CURVES = ("round", "objective", "bound", "total_power", "residual")


def _curves(history: History) -> dict[str, np.ndarray]:
    per_round = {name: [getattr(entry, name) for entry in history.rounds] for name in ("iterations", "objective")}
    curves = {name: getattr(history, name) for name in _CURVES}
    return curves | {f"round_{name}": np.array(values) for name, values in per_round.items()}


def _solve_all(job: Job, channels: dict[str, Any]) -> dict[str, np.ndarray]:
    recipe, method = job.recipe, make_method(job.recipe["solver"])
    share = data_share(recipe["csi"].get("pilots"), recipe["csi"].get("coherence"))
    pending, size = samples(recipe, channels, job.span), 1
    rows: list[dict[str, Any]] = []
    datasets: dict[str, np.ndarray] = {}
    while block := list(itertools.islice(pending, size)):
        clock = Stopwatch()
        answers = method(block)
        if not rows:
            blank = blank_row(block[0].whole)
            if "function" not in recipe["solver"] and getattr(answers[0], "runtime", 0) < _WARM_UP_BELOW_S:
                answers = method(block)  # a process's first solve pays some milliseconds to page its code in
        for sample, answer in zip(block, answers, strict=True):
            if (number := job.span.start + len(rows)) < CURVES_KEPT:
                curves = _curves(History() if isinstance(answer, str) else answer.history)
                datasets |= {f"convergence/{number}/{name}": curve for name, curve in curves.items()}
            rows.append(row(sample, answer, share))
        job.progress.advance(len(block))
        size = min(2 * size, _LARGEST_BLOCK) if clock.elapsed() < _BLOCK_S else size
    for name, missing in blank.items():
        column = [found.get(name, missing) for found in rows]
        datasets[name] = storage.as_text(column) if isinstance(missing, str) else np.array(column)
    return datasets


def run(output: Path) -> None:
    job = Job(output)
    channels = read_recipe(job.recipe["channels"])
    with noticing_ctrl_c():
        datasets = _solve_all(job, channels)
    for name, value in (("processor", provenance.processor()), ("date", read_json(STARTED))):
        datasets[name] = np.repeat(storage.as_text([value]), len(datasets["status"]))
    job.store("solutions", datasets, channels_recipe=channels)
