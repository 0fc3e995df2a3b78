"""The solvers and the methods of `relax`, by name.

A solver is a function `(form, settings, clock, rng) -> Outcome`, in a module that has its `Settings` dataclass. A
method of `relax` is a function `(form, tolerance, clock) -> (solution, certificate)`. `form` is the engine's normal
form.
"""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from cfsea import checks
from cfsea.errors import InputError, unknown
from cfsea.problems import ARGUMENTS, Problem, SumPower
from cfsea.solvers.traits import GENERAL, SINGLE_GROUP, Traits

_import_module = functools.cache(importlib.import_module)


def load(name: str) -> Any:
    """Return what "module:name" names under `cfsea.solvers`. Importing on first use keeps `import cfsea` light."""
    module, _, attribute = name.partition(":")
    return getattr(_import_module(f"cfsea.solvers.{module}"), attribute)


@dataclass(frozen=True)
class SolverEntry:
    """Where a solver is, and which problems it takes. The sizes keep its dense matrices within a few gigabytes."""

    function: str
    """As "module:name"."""
    max_antennas: int = 2048
    max_users: int = 5000
    engine: str = SINGLE_GROUP
    general: "SolverEntry | None" = None
    """The solver's variant for the general engine, which has the same settings."""
    kind: type[Problem] = Problem
    takes_caps: bool = True
    takes_channels: bool = True
    takes_statistics: bool = True
    needs_relaxation: bool = True
    proves_bound: bool = True
    default_time_limit: float | None = None
    main_thread_only: bool = False
    """Whether its back end keeps global state, or takes over Ctrl-C."""

    @property
    def module(self) -> str:
        return self.function.partition(":")[0]

    def variant(self, problem: Traits) -> "SolverEntry":
        """Return the variant for the engine that such a problem needs, if there is one, and otherwise this entry."""
        return self.general if self.general and problem.engine == GENERAL else self

    def refusal(self, name: str, problem: Traits) -> str | None:
        """Return why this variant does not take such a problem, or None if it does."""
        is_general = self.engine == GENERAL
        if problem.statistical and not (self.takes_statistics and is_general):
            return f"{name} needs channels, not Statistics."
        if not problem.statistical and not self.takes_channels:
            return f"{name} sets only powers, so it needs Statistics in place of channels."
        if problem.interferes and not is_general:
            return f"{name} takes one group with known channels only, not several groups or an error covariance."
        if problem.capped and not (self.takes_caps and is_general):
            return f"{name} takes no power_cap."
        if not problem.has_bound and self.needs_relaxation:
            return f"{name} rests on a relaxation, and a sum rate of several groups has none."
        if not issubclass(problem.kind, self.kind):
            return f"{name} solves {self.kind.__name__} only, not {problem.kind.__name__}."
        if problem.users > self.max_users or problem.antennas > self.max_antennas:
            variant = f"{name} with interference" if problem.interferes else name
            return (
                f"{problem.users} users and {problem.antennas} antennas for one stream are above the limit of "
                f"{variant}, which is {self.max_users} users and {self.max_antennas} antennas."
            )
        return None


def _general(function: str, max_antennas: int = 2048, max_users: int = 2000, **more: Any) -> SolverEntry:
    """Return the entry of a solver that works in the general engine."""
    return SolverEntry(function, max_antennas, max_users, GENERAL, **more)


_ANY_SIZE = (checks.MAX_TOTAL_ANTENNAS, checks.MAX_USERS)
_UNPROVEN: dict[str, Any] = {"proves_bound": False, "needs_relaxation": False}
SOLVERS = {
    "sea_admm": SolverEntry("sea.sea_admm:run"),
    "lowrank": SolverEntry(
        "single_group.solver:run", *_ANY_SIZE, general=_general("general.solver:run", needs_relaxation=False)
    ),
    "sea_admm_paper": SolverEntry("sea.sea_admm_paper:run", max_antennas=256, max_users=500),
    "sea_cvx": SolverEntry("baselines.sea_cvx:run", max_antennas=256, max_users=500, main_thread_only=True),
    "sdr_randomization": SolverEntry(
        "baselines.sdr_randomization:run", *_ANY_SIZE, general=_general("baselines.sdr_randomization:run_general")
    ),
    "asca": SolverEntry("baselines.asca:run", kind=SumPower, proves_bound=False),
    "branch_and_bound": SolverEntry(
        "branching.branch_and_bound:run", max_antennas=512, max_users=1000, default_time_limit=60.0
    ),
    "sea": _general("baselines.multigroup_sea:run", max_antennas=256, max_users=500, takes_caps=False),
    "sca": _general("baselines.sca:run", max_antennas=512, max_users=500, **_UNPROVEN),
    "mrt": _general("baselines.precoders:mrt", takes_statistics=False, **_UNPROVEN),
    "zf": _general("baselines.precoders:zf", takes_statistics=False, **_UNPROVEN),
    "mmse": _general("baselines.precoders:mmse", takes_statistics=False, **_UNPROVEN),
    "fractional": _general("baselines.fractional:run", takes_channels=False, **_UNPROVEN),
}
RELAXATIONS = {
    "lowrank": SolverEntry("single_group.relaxation:relax", *_ANY_SIZE, general=_general("general.relaxation:relax")),
    "interior_point": SolverEntry(
        "single_group.interior_point:relax",
        general=_general("general.interior_point:relax", max_antennas=512, max_users=1000, takes_caps=False),
    ),
    "admm": SolverEntry("sea.sea_admm:relax"),
    "cvxpy": SolverEntry("baselines.sea_cvx:relax", max_antennas=256, max_users=500, main_thread_only=True),
}
COMMON_SETTINGS = ("time_limit", "refine")


def entry_for(table: Mapping[str, SolverEntry], name: str, problem: Traits) -> SolverEntry:
    """Return the variant of a solver or relaxation that takes such a problem. If it has none, say which others do."""
    entry = table[name].variant(problem)
    if refusal := entry.refusal(name, problem):
        others = [other for other in table if not table[other].variant(problem).refusal(other, problem)]
        raise InputError(f"{refusal} These take it: {', '.join(others)}." if others else refusal)
    return entry


def default_solver(problem: Traits) -> str:
    return "sea_admm" if problem.engine == SINGLE_GROUP else "lowrank"


def _settings_class(solver: str) -> Any:
    return load(f"{SOLVERS[checks.choice('solver', solver, list(SOLVERS))].module}:Settings")


def setting_names(solver: str) -> list[str]:
    return [field.name for field in fields(_settings_class(solver))]


def make_settings(solver: str, given: Mapping[str, Any]) -> Any:
    """Return a solver's checked `Settings`, from those that a user gave."""
    for key in given:
        if key not in setting_names(solver):
            # The nearest name, such as max_rounds for max_power, would mean something else.
            hint = "It is an argument of the problem." if key in ARGUMENTS else None
            raise unknown(f"{solver} setting", key, [*setting_names(solver), *COMMON_SETTINGS], hint)
    return _settings_class(solver)(**given)
