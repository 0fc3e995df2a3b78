"""Between solving and the tables: compute a user's own measures from the stored beamformers."""

import copy
import math
import numbers
import reprlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.problems import Problem
from cfsea.solution import Solution
from cfsea.stored.cases import UNSOLVED, StoredCase
from pipeline import inputs, own_code
from pipeline.cache import storage
from pipeline.cache.receipts import write_receipt
from pipeline.config.case import Case
from pipeline.config.plan import Plan
from pipeline.layout import RESULTS
from pipeline.report import measured
from pipeline.report.measured import Measured


def _as_number(value: Any) -> tuple[float, str]:
    """Return a measure's result as a number, or NaN and what is wrong with it. True and False count as 1 and 0."""
    array = np.asarray(float(value) if isinstance(value, numbers.Real) else value)
    if array.size > 1:
        wrong = f"{array.size} values"
    elif array.dtype.kind == "c":
        wrong = "a complex number"
    elif np.ma.is_masked(value):
        wrong = "a masked value"
    elif not array.size or array.dtype.kind not in "biuf":
        wrong = " ".join(reprlib.repr(value).split())
    elif not np.isfinite(array).all():
        wrong = str(array.item())
    else:
        return float(array.item()), ""
    return math.nan, f"It returned {wrong}, but must return one finite real number"


def _measure(function: Callable[..., Any], settings: Any, problem: Problem, solution: Solution) -> tuple[float, str]:
    """Measure one sample, as `_as_number` returns it. A fault in a user's function costs one value, and no result."""
    if solution.status in UNSOLVED:
        return math.nan, ""
    found = own_code.result_or_failure(lambda: _as_number(function(problem, solution, **copy.deepcopy(settings))))
    return (math.nan, found) if isinstance(found, str) else found


def _compute(function: Callable[..., Any], case: Case, recipe: dict[str, Any]) -> Measured:
    """Measure every sample of a case."""
    files = {name: inputs.content(Path(name)) for name in recipe["depends_on"]}
    solved = StoredCase(RESULTS, case.key, case.samples, storage.open_chunk).solved()
    values, errors = zip(*(_measure(function, recipe["settings"], *pair) for pair in solved), strict=True)
    # A function may import more while it runs.
    files |= {str(path): inputs.content(path) for path in own_code.executed_files() if path.exists()}
    inputs.check_unchanged(inputs.stamps(map(Path, files)))
    return Measured(list(values), list(errors), files)


def _fill_in(name: str, cases: list[Case]) -> None:
    """Compute and save a measure for the cases that have no current values of it."""
    missing = [case for case in cases if measured.if_current(case, name) is None]
    if missing:
        with own_code.isolated(missing[0].metrics[name]["function"]) as function:
            for case in missing:
                measured.save(case, name, _compute(function, case, case.metrics[name]))


def run(output: Path) -> None:
    """Bring all measures up to date. The receipt lists the user's files too, so that an edit makes it stale."""
    plan = Plan.load(output.stem)
    listed: set[Path] = set()
    for name in plan.metrics:
        cases = [case for case in plan.cases if name in case.metrics and not case.is_relaxation]
        _fill_in(name, cases)
        for case in cases:
            listed |= {measured.path_of(case, name), *map(Path, measured.load(case, name).files)}
    write_receipt(output, sorted(listed))
