"""The solvers by name. Each is a module with a `Settings` dataclass and `run(problem, settings, clock, rng)`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import ModuleType
from typing import Any

from cfsea import checks
from cfsea.errors import InputError, unknown
from cfsea.problems import Problem, SumPower
from cfsea.solvers import traits
from cfsea.solvers.traits import GENERAL, ONE_GROUP, Engine, Traits


@dataclass(frozen=True)
class Scope:
    """Where a solver is, and the problems that it takes. The sizes keep its dense matrices within a few gigabytes."""

    module: str
    max_antennas: int = 2048
    max_users: int = 5000
    engine: Engine = ONE_GROUP
    general: "Scope | None" = None
    """Its variant for the general engine, with the same settings."""
    kind: type[Problem] = Problem
    takes_caps: bool = True
    takes_channels: bool = True
    takes_statistics: bool = True
    needs_relaxation: bool = True
    proves_bound: bool = True
    default_time_limit: float | None = None
    main_thread_only: bool = False
    """Its back end keeps global state, or takes over Ctrl-C."""

    def load(self) -> ModuleType:
        return traits.load(self.module)

    def title(self, name: str) -> str:
        return f"{name} for one group" if self.engine is ONE_GROUP else f"{name} for general problems"

    def variant(self, problem: Traits) -> "Scope":
        return self.general if self.general and problem.engine is GENERAL else self

    def refusal(self, name: str, problem: Traits) -> str | None:
        if problem.statistical and not (self.takes_statistics and self.engine is GENERAL):
            return f"{name} needs channels, not Statistics."
        if not problem.statistical and not self.takes_channels:
            return f"{name} sets only powers, so it needs Statistics in place of channels."
        if problem.interferes and self.engine is not GENERAL:
            return f"{name} takes one group with known channels only, not several groups or an error covariance."
        if problem.capped and not (self.takes_caps and self.engine is GENERAL):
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


def scope_for(table: Mapping[str, Scope], name: str, problem: Traits) -> Scope:
    """The variant of a solver or relaxation that takes such a problem. If it has none, say which do."""
    scope = table[name].variant(problem)
    if refusal := scope.refusal(name, problem):
        others = [other for other in table if not table[other].variant(problem).refusal(other, problem)]
        raise InputError(f"{refusal} These take it: {', '.join(others)}." if others else refusal)
    return scope


def default_solver(problem: Traits) -> str:
    return "sea_admm" if problem.engine is ONE_GROUP else "lowrank"


def _general(module: str, max_antennas: int = 2048, max_users: int = 2000, **more: Any) -> Scope:
    return Scope(module, max_antennas, max_users, GENERAL, **more)


_LARGEST = (checks.MAX_TOTAL_ANTENNAS, checks.MAX_USERS)
_UNPROVEN: dict[str, Any] = {"proves_bound": False, "needs_relaxation": False}
SOLVERS = {
    "sea_admm": Scope("sea.sea_admm"),
    "lowrank": Scope("lowrank.solver", *_LARGEST, general=_general("multigroup.solver", needs_relaxation=False)),
    "sea_admm_paper": Scope("sea.sea_admm_paper", max_antennas=256, max_users=500),
    "sea_cvx": Scope("baselines.sea_cvx", max_antennas=256, max_users=500, main_thread_only=True),
    "sdr_randomization": Scope(
        "baselines.sdr_randomization", *_LARGEST, general=_general("baselines.multigroup_randomization")
    ),
    "asca": Scope("baselines.asca", kind=SumPower, proves_bound=False),
    "branch_and_bound": Scope("branching.branch_and_bound", max_antennas=512, max_users=1000, default_time_limit=60.0),
    "sea": _general("baselines.multigroup_sea", 256, 500, takes_caps=False),
    "sca": _general("baselines.sca.solver", 512, 500, **_UNPROVEN),
    "mrt": _general("baselines.precoders.mrt", takes_statistics=False, **_UNPROVEN),
    "zf": _general("baselines.precoders.zf", takes_statistics=False, **_UNPROVEN),
    "mmse": _general("baselines.precoders.mmse", takes_statistics=False, **_UNPROVEN),
    "fractional": _general("baselines.fractional", takes_channels=False, **_UNPROVEN),
}
RELAXATIONS = {
    "lowrank": Scope("lowrank.relaxation", *_LARGEST, general=_general("multigroup.relaxation")),
    "interior_point": Scope(
        "common.interior_point", general=_general("multigroup.interior_point", 512, 1000, takes_caps=False)
    ),
    "admm": Scope("sea.admm_relaxation"),
    "cvxpy": Scope("baselines.cvx_relaxation", max_antennas=256, max_users=500, main_thread_only=True),
}
COMMON_SETTINGS = ("time_limit", "refine")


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
