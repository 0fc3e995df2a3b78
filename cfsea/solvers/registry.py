"""The solvers by name.

Each is a module with a `Settings` dataclass and `run(problem, settings, clock, rng)`. It is imported
on first use, which keeps `import cfsea` light.
"""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import ModuleType
from typing import Any

from cfsea import checks
from cfsea.errors import InputError, unknown
from cfsea.problems import PROBLEMS, Problem, SumPower


@functools.cache
def _module(name: str) -> ModuleType:
    return importlib.import_module(f"cfsea.solvers.{name}")


@dataclass(frozen=True)
class Scope:
    """Where a solver is, and the problems that it takes. The sizes keep its dense matrices within a few gigabytes."""

    module: str
    max_antennas: int = 2048
    max_users: int = 5000
    problems: tuple[type[Problem], ...] = tuple(PROBLEMS.values())
    proves_bound: bool = True
    default_time_limit: float | None = None
    interference: bool = False
    """Whether it works on the problem with interference, of which one group is a special case."""
    multigroup: "Scope | None" = None
    """The variant that does, with the same settings."""

    def normalize(self, problem: Problem) -> Any:
        """The problem as this solver's `run` takes it."""
        folder = "multigroup" if self.interference else "common"
        return _module(f"{folder}.normalized").normalize(problem)

    def load(self) -> ModuleType:
        return _module(self.module)

    def refusal(self, name: str, kind: type[Problem], shape: tuple[int, ...], interference: bool) -> str | None:
        users, aps, antennas = shape
        if interference and not self.interference:
            return f"{name} takes one group with known channels only, not several groups or an error covariance."
        if kind not in self.problems:
            return f"{name} solves {' and '.join(taken.__name__ for taken in self.problems)} only, not {kind.__name__}."
        if users > self.max_users or aps * antennas > self.max_antennas:
            return (
                f"{users} users and {aps * antennas} antennas in all are above the limit of {name}"
                f"{' with interference' * interference}, which is {self.max_users} users "
                f"and {self.max_antennas} antennas."
            )
        return None

    def variant(self, interference: bool) -> "Scope":
        return self.multigroup if interference and self.multigroup else self


def takers(table: Mapping[str, Scope], kind: type[Problem], shape: tuple[int, ...], interference: bool) -> list[str]:
    return [
        name
        for name, scope in table.items()
        if not scope.variant(interference).refusal(name, kind, shape, interference)
    ]


def scope_for(
    table: Mapping[str, Scope], name: str, kind: type[Problem], shape: tuple[int, ...], interference: bool
) -> Scope:
    """The variant of a solver or relaxation that takes such a problem. If it has none, say which do."""
    scope = table[name].variant(interference)
    if refusal := scope.refusal(name, kind, shape, interference):
        others = takers(table, kind, shape, interference)
        raise InputError(refusal + f" These take it: {', '.join(others)}." * bool(others))
    return scope


def default_solver(interference: bool) -> str:
    return "lowrank" if interference else "sea_admm"


def _multigroup(module: str, max_antennas: int = 2048, max_users: int = 2000, proves_bound: bool = True) -> Scope:
    return Scope(module, max_antennas, max_users, proves_bound=proves_bound, interference=True)


_LARGEST = (checks.MAX_TOTAL_ANTENNAS, checks.MAX_USERS)
SOLVERS = {
    "sea_admm": Scope("sea.sea_admm"),
    "lowrank": Scope("lowrank.solver", *_LARGEST, multigroup=_multigroup("multigroup.solver")),
    "sea_admm_paper": Scope("sea.sea_admm_paper", max_antennas=256, max_users=500),
    "sea_cvx": Scope("baselines.sea_cvx", max_antennas=256, max_users=500),
    "sdr_randomization": Scope(
        "baselines.sdr_randomization", *_LARGEST, multigroup=_multigroup("baselines.multigroup_randomization")
    ),
    "asca": Scope("baselines.asca", problems=(SumPower,), proves_bound=False),
    "branch_and_bound": Scope("branching.branch_and_bound", max_antennas=512, max_users=1000, default_time_limit=60.0),
    "sea": _multigroup("baselines.multigroup_sea", 256, 500),
    "sca": _multigroup("baselines.sca", 512, 500, proves_bound=False),
}
RELAXATIONS = {
    "lowrank": Scope("lowrank.relaxation", *_LARGEST, multigroup=_multigroup("multigroup.relaxation")),
    "interior_point": Scope("common.interior_point", multigroup=_multigroup("multigroup.interior_point", 512, 1000)),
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
