"""Rows and columns that a spreadsheet computed from the others, and that would pass for channels."""

import re

import numpy as np

_SUMMARY = re.compile(
    r"((grand|row|col|column)[ _.-]?)?((sub)?totals?|sums?|summe|gesamt|σ|∑"
    r"|means?|averages?|avg|median|std|stdev|min|max|all)([ _(:.].*)?",
    re.IGNORECASE,
)


def _last_sums_the_rest(matrix: np.ndarray) -> str | None:
    # Among few or whole numbers, that happens by chance.
    if len(matrix) < 3 or matrix.shape[1] < 2 or np.array_equal(matrix, matrix.round()):
        return None
    rest, last = matrix[:-1], matrix[-1]
    if not np.isfinite(matrix).all() or not last.all() or (rest == last).all():
        return None
    for name, values in (("sum", rest.sum(axis=0)), ("mean", rest.mean(axis=0))):
        if np.allclose(last, values, rtol=1e-4, atol=0):
            return name
    return None


def find_total(kind: str, labels: list[str], matrix: np.ndarray) -> str | None:
    """Describe a row of `matrix` that sums up the others. `kind` is what the file's author calls it."""
    found = [label for label in labels if _SUMMARY.fullmatch(label.strip())]
    if 0 < len(found) < len(labels):
        return f"the {kind} {found[0]!r}"
    if name := _last_sums_the_rest(matrix):
        return f"the last {kind}, which is the {name} of the others,"
    return None
