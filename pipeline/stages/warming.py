"""What the server loads before it forks for a job, so that later jobs find it loaded."""

import functools
import importlib
from pathlib import Path

import numpy as np

from cfsea.problems import SumPower
from cfsea.relaxing import relax
from cfsea.solvers.registry import RELAXATIONS, SOLVERS
from cfsea.solving import solve
from pipeline.stages.job import read_recipe

# The others call libraries that may start threads, which a fork would lose.
_OURS_ALONE = ("lowrank", "sea_admm", "sdr_randomization", "asca", "branch_and_bound", "admm")


@functools.cache
def _load(name: str, is_relaxation: bool, interference: bool) -> None:
    """A small solve loads the kernels, or compiles them once for all jobs."""
    (RELAXATIONS if is_relaxation else SOLVERS)[name].variant(interference).load()
    h = np.exp(1j * np.arange(24.0).reshape(6, 2, 2) ** 2)
    problem = SumPower(h, 1.0, 0.1, groups=np.arange(6) % 2 if interference else None)
    if name in _OURS_ALONE:
        (relax if is_relaxation else solve)(problem, name)


def prepare_for(stage: str, output: Path) -> bool:
    """Return False for a job that runs a user's code, which is owed a process of its own."""
    importlib.import_module(f"pipeline.stages.{stage}")
    if stage not in ("generate", "solve"):
        return True
    recipe = read_recipe(output.parent.name)
    if "function" in recipe["solver" if stage == "solve" else "network"]:
        return False
    if stage == "solve":
        solver, groups = recipe["solver"], recipe["problem"]["groups"] or 1
        several = len(set(groups)) > 1 if isinstance(groups, list) else groups > 1
        interference = several or recipe["csi"]["design"] == "aware"
        _load(solver.get("method") or solver["relaxation"], "relaxation" in solver, interference)
    return True
