"""Stage 2: solve one chunk of one case."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.arrays import Complex
from cfsea.problems import PROBLEMS
from cfsea.solution import History
from pipeline.cache import keys, storage
from pipeline.cache.spans import Span
from pipeline.files import read_json
from pipeline.layout import CHANNELS, STATE
from pipeline.stages.methods import Result, make_method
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


def run(output: Path) -> None:
    recipe, span = keys.verified_recipe(output.parent.name, keys.solutions_key), Span.parse(output.stem)
    channels = read_json(STATE / f"{recipe['channels']}.recipe")
    arguments = dict(recipe["problem"])
    kind, method = arguments.pop("kind"), make_method(recipe["solver"])
    rows: list[dict[str, Any]] = []
    datasets: dict[str, np.ndarray] = {}
    samples = reporting(f"solving {kind}", span)
    for sample, h in zip(samples, _channels(recipe["channels"], span), strict=True):
        # The solver's seed, like the channels, depends on the run's seed and the sample alone.
        problem, seed = PROBLEMS[kind](h, **arguments), channels["seed"] * 2**32 + sample
        result = method(problem, seed)
        if not rows and result.runtime_s < _WARM_UP_BELOW_S and "function" not in recipe["solver"]:
            result = method(problem, seed)  # a process's first solve pays some milliseconds to page its code in
        rows.append(_row(result))
        if sample < CURVES_KEPT:
            datasets |= {f"convergence/{sample}/{name}": getattr(result.history, name) for name in _CURVES}
    for name, first in rows[0].items():
        column = [row[name] for row in rows]
        datasets[name] = storage.as_text(column) if isinstance(first, str) else np.array(column)
    storage.write_chunk(output, "solutions", recipe | {"channels_recipe": channels}, datasets)
