"""What the server loads before it forks for a job, so that later jobs find it loaded."""

import functools
import importlib
from collections.abc import Callable
from pathlib import Path

from numba.core.registry import cpu_target

from pipeline.rules.dag import Dag
from pipeline.stages.compiling import turns
from pipeline.stages.compiling.forks import compile_missing
from pipeline.stages.compiling.rehearsals import Rehearsal, rehearsals_of
from pipeline.stages.job import read_recipe

# The others call libraries that may start threads, which a fork would lose.
_OURS_ALONE = ("lowrank", "sea_admm", "sdr_randomization", "asca", "branch_and_bound", "admm")


def _load(rehearsals: list[Rehearsal]) -> None:
    for rehearsal in rehearsals:
        rehearsal.import_solver()
        if rehearsal.name in _OURS_ALONE:
            turns.from_cache(rehearsal.solve_one)


@functools.cache
def _prepare_solvers() -> None:
    """All of the run's at once, so that the compiler can use every core, and runs beside no timed solve."""
    dag = Dag.load()
    recipes = map(read_recipe, dict.fromkeys(chunk.parent.name for chunk in dag.pending("solutions")))
    rehearsals = list(dict.fromkeys(rehearsal for recipe in recipes for rehearsal in rehearsals_of(recipe)))
    _load(rehearsals)
    if compile_missing(rehearsals, dag.cores):
        _load(rehearsals)


def _load_numba() -> None:
    """Its first kernel costs far more than the later ones."""
    cpu_target.target_context.refresh()


def _importer(module: str) -> Callable[[], object]:
    return functools.partial(importlib.import_module, module)


# For the time before the first job, when a core is idle. A job that arrives waits for one of these at most.
WHILE_IDLE = (
    _importer("pipeline.stages.generate"),
    _importer("pipeline.stages.solve"),
    _load_numba,
    _importer("pipeline.stages.aggregate"),
    _importer("pipeline.stages.plot"),
    _importer("matplotlib.backends.backend_pdf"),
)


def prepare_for(stage: str, output: Path) -> bool:
    """Return False for a job that runs a user's code, which is owed a process of its own."""
    if stage == "measure":
        return False
    importlib.import_module(f"pipeline.stages.{stage}")
    if stage not in ("generate", "solve"):
        return True
    if stage == "solve":
        _prepare_solvers()
    return "function" not in read_recipe(output.parent.name)["solver" if stage == "solve" else "network"]
