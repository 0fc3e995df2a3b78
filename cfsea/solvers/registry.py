"""The solvers by name.

Each is a module with a `Settings` dataclass and `run(problem, settings, clock, rng)`. It is imported
on first use, which keeps `import cfsea` light.
"""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import ModuleType
from typing import Any

from cfsea import checks
from cfsea.errors import InputError, unknown
from cfsea.problems import PROBLEMS, Problem, SumPower


@dataclass(frozen=True)
class Scope:
    """Where a solver is, and the problems that it takes. The sizes keep its dense matrices within a few gigabytes."""

    module: str
    max_antennas: int = 2048
    max_users: int = 5000
    problems: tuple[type[Problem], ...] = tuple(PROBLEMS.values())
    proves_bound: bool = True
    default_time_limit: float | None = None

    def load(self) -> ModuleType:
        return importlib.import_module(f"cfsea.solvers.{self.module}")

    def check(self, solver: str, kind: type[Problem], shape: tuple[int, ...]) -> None:
        users, aps, antennas = shape
        if kind not in self.problems:
            taken = " and ".join(problem.__name__ for problem in self.problems)
            raise InputError(f"{solver} solves {taken} only, not {kind.__name__}. Use sea_admm or lowrank for it.")
        if users > self.max_users or aps * antennas > self.max_antennas:
            raise InputError(
                f"{users} users and {aps * antennas} antennas in all are above the limit of {solver}, "
                f"which is {self.max_users} users and {self.max_antennas} antennas. lowrank takes the largest problems."
            )


_LARGEST = (checks.MAX_TOTAL_ANTENNAS, checks.MAX_USERS)
SOLVERS = {
    "sea_admm": Scope("sea.sea_admm"),
    "lowrank": Scope("lowrank.solver", *_LARGEST),
    "sea_admm_paper": Scope("sea.sea_admm_paper", max_antennas=256, max_users=500),
    "sea_cvx": Scope("baselines.sea_cvx", max_antennas=256, max_users=500),
    "sdr_randomization": Scope("baselines.sdr_randomization", *_LARGEST),
    "asca": Scope("baselines.asca", problems=(SumPower,), proves_bound=False),
    "branch_and_bound": Scope("branching.branch_and_bound", max_antennas=512, max_users=1000, default_time_limit=60.0),
}
RELAXATIONS = {
    "lowrank": Scope("lowrank.relaxation", *_LARGEST),
    "interior_point": Scope("common.interior_point"),
    "admm": Scope("sea.admm_relaxation"),
    "cvxpy": Scope("baselines.cvx_relaxation", max_antennas=256, max_users=500),
}
COMMON_SETTINGS = ("time_limit", "refine")


def kind_of(problem: Problem) -> type[Problem]:
    for kind in PROBLEMS.values():
        if isinstance(problem, kind):
            return kind
    raise InputError(f"problem must be a MaxMinFair, QoS or SumPower, not {type(problem).__name__}.")


def load(solver: str) -> ModuleType:
    return SOLVERS[checks.choice("solver", solver, list(SOLVERS))].load()


def setting_names(solver: str) -> list[str]:
    return [field.name for field in fields(load(solver).Settings)]


def make_settings(solver: str, given: Mapping[str, Any]) -> Any:
    """Build a solver's settings, naming the nearest valid setting for any that it lacks."""
    for key in given:
        if key not in setting_names(solver):
            raise unknown(f"{solver} setting", key, [*setting_names(solver), *COMMON_SETTINGS])
    return load(solver).Settings(**given)
