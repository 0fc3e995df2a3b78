"""What the server loads before it forks for a job, so that later jobs find it loaded."""

import functools
import importlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numba.core.registry import cpu_target

from cfsea.problems import Problem, Statistics, SumPower, SumRate
from cfsea.relaxing import relax
from cfsea.solvers.registry import RELAXATIONS, SOLVERS
from cfsea.solvers.traits import GENERAL, Traits
from cfsea.solving import solve
from pipeline.needs import needs_of
from pipeline.stages.job import read_recipe

# The others call libraries that may start threads, which a fork would lose.
_OURS_ALONE = ("lowrank", "sea_admm", "sdr_randomization", "asca", "branch_and_bound", "admm")


def _small(problem: Traits) -> Problem:
    """One that runs the same kernels."""
    h = np.exp(1j * np.arange(24.0).reshape(6, 2, 2) ** 2)
    groups = np.arange(6) % 2 if problem.engine is GENERAL else None
    known = Statistics(h, np.full(h.shape, 0.1)) if problem.statistical else h
    if problem.has_bound:
        return SumPower(known, 1.0, 0.1, groups=groups)
    return SumRate(known, 1.0, groups=groups)


@functools.cache
def _load(name: str, is_relaxation: bool, problem: Traits) -> None:
    """A small solve loads the kernels, or compiles them once for all jobs."""
    (RELAXATIONS if is_relaxation else SOLVERS)[name].variant(problem).load()
    if name in _OURS_ALONE:
        (relax if is_relaxation else solve)(_small(problem), name)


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
    importlib.import_module(f"pipeline.stages.{stage}")
    if stage not in ("generate", "solve"):
        return True
    recipe = read_recipe(output.parent.name)
    if "function" in recipe["solver" if stage == "solve" else "network"]:
        return False
    if stage == "solve":
        solver, seen = recipe["solver"], needs_of(recipe).seen
        _load(solver.get("method") or solver["relaxation"], "relaxation" in solver, seen)  # type: ignore[arg-type]  # a class is hashable
    return True
