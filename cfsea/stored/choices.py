"""What a scheme chose for each sample: the arguments of the problem that it changed, and how they are stored."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cfsea.problems import Problem, Statistics
from cfsea.stored.chunks import Opener, Span, column, parts

# In the dataset `changes`, these stand for a value that has datasets of its own.
_ARRAY = "<array>"
_STATISTICS = "<statistics>"


class Choice(NamedTuple):
    """One call of a scheme."""

    changes: dict[str, Any]
    """The arguments that differ from those that it was given. None takes one away."""
    seconds: float
    failure: str = ""
    """Why it returned no problem, if it did not."""


def _are_equal(first: Any, second: Any) -> bool:
    if isinstance(first, Statistics) and isinstance(second, Statistics):
        return np.array_equal(first.mean, second.mean) and np.array_equal(first.variance, second.variance)
    return type(first) is type(second) and np.array_equal(first, second)


def changes_between(given: Problem, returned: Problem) -> dict[str, Any]:
    """Return the arguments for which `given.replace` gives a problem equal to `returned`."""
    before = given.arguments
    after = returned.arguments
    return {name: after.get(name) for name in before | after if not _are_equal(before.get(name), after.get(name))}


def to_row(changes: Mapping[str, Any]) -> tuple[str, dict[str, np.ndarray]]:
    """Split one sample's changes into a text of JSON, and the arrays that are stored beside it."""
    plain = dict(changes)
    arrays: dict[str, np.ndarray] = {}
    for name, value in changes.items():
        if isinstance(value, Statistics):
            plain[name] = _STATISTICS
            arrays |= {"mean": value.mean, "variance": value.variance}
        elif isinstance(value, np.ndarray):
            plain[name] = _ARRAY
            arrays[name] = value
    return json.dumps(plain), arrays


def _from_row(text: str, arrays: Mapping[str, np.ndarray], row: int) -> dict[str, Any]:
    changes = json.loads(text)
    for name, value in changes.items():
        if value == _STATISTICS:
            changes[name] = Statistics(arrays["mean"][row], arrays["variance"][row])
        elif value == _ARRAY:
            changes[name] = arrays[name][row]
    return changes


def stored_choices(folder: Path, span: Span, opener: Opener) -> Iterator[Choice]:
    """Yield a scheme's choice for each sample in `span`."""
    for path, rows in parts(folder, *span):
        with opener(path) as file:
            texts, seconds, failures = (column(file, name, rows) for name in ("changes", "scheme_time_s", "message"))
            arrays = {name: dataset[rows] for name, dataset in file.get("arguments", {}).items()}
        for row, text in enumerate(texts):
            yield Choice(_from_row(text, arrays, row), float(seconds[row]), failures[row])
