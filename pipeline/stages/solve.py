"""Stage 2: solve one chunk of one case."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.arrays import Complex
from cfsea.problems import PROBLEMS
from cfsea.solution import History
from pipeline import provenance
from pipeline.cache import storage
from pipeline.cache.spans import Span
from pipeline.files import read_json
from pipeline.layout import CHANNELS, STARTED
from pipeline.stages.job import Job, noticing_ctrl_c, read_recipe
from pipeline.stages.methods import Result, make_method, skipping_blocked_users
from pipeline.stages.progress import reporting

CURVES_KEPT = 10
_WARM_UP_BELOW_S = 0.2
_CURVES = ("round", "objective", "bound", "total_power", "residual")


def _channels(key: str, span: Span) -> Iterator[Complex]:
    for path, rows in storage.parts(CHANNELS / key, *span):
        with storage.open_chunk(path) as file:
            block = file["h"][rows]
        yield from block


def _counts(history: History) -> dict[str, int]:
    rounds = history.rounds
    return {
        "iterations": history.iterations,
        "rounds": len(rounds),
        "first_round_iterations": rounds[0].iterations if rounds else 0,
        "first_round_rank": rounds[0].rank if rounds else 0,
    }


def _row(result: Result) -> dict[str, Any]:
    return {name: value for name, value in vars(result).items() if name != "history"} | _counts(result.history)


def _curves(history: History) -> dict[str, np.ndarray]:
    per_round = {name: [getattr(entry, name) for entry in history.rounds] for name in ("iterations", "objective")}
    curves = {name: getattr(history, name) for name in _CURVES}
    return curves | {f"round_{name}": np.array(values) for name, values in per_round.items()}


def _solve_all(job: Job, seed: int) -> dict[str, np.ndarray]:
    recipe, arguments = job.recipe, dict(job.recipe["problem"])
    kind, method = arguments.pop("kind"), make_method(recipe["solver"])
    if arguments.pop("skip_blocked_users"):
        method = skipping_blocked_users(method)
    rows: list[dict[str, Any]] = []
    datasets: dict[str, np.ndarray] = {}
    for sample, h in zip(reporting(f"solving {kind}", job.span), _channels(recipe["channels"], job.span), strict=True):
        # The solver's seed, like the channels, depends on the run's seed and the sample alone.
        problem, solver_seed = PROBLEMS[kind](h, **arguments), seed * 2**32 + sample
        result = method(problem, solver_seed)
        if not rows and result.runtime_s < _WARM_UP_BELOW_S and "function" not in recipe["solver"]:
            result = method(problem, solver_seed)  # a process's first solve pays some milliseconds to page its code in
        rows.append(_row(result))
        if sample < CURVES_KEPT:
            datasets |= {f"convergence/{sample}/{name}": curve for name, curve in _curves(result.history).items()}
    for name, first in rows[0].items():
        column = [row[name] for row in rows]
        datasets[name] = storage.as_text(column) if isinstance(first, str) else np.array(column)
    return datasets


def run(output: Path) -> None:
    job = Job(output)
    channels = read_recipe(job.recipe["channels"])
    with noticing_ctrl_c():
        datasets = _solve_all(job, channels["seed"])
    for name, value in (("processor", provenance.processor()), ("date", read_json(STARTED))):
        datasets[name] = storage.as_text([value] * len(datasets["status"]))
    job.store("solutions", datasets, channels_recipe=channels)
