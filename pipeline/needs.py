"""What a case needs of the library, known from its recipe alone. The planner, the keys and the jobs all ask here."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cfsea.problems import PROBLEMS
from cfsea.problems.users import group_count
from cfsea.solvers.registry import RELAXATIONS, SOLVERS, Scope
from cfsea.solvers.traits import Traits


class Needs(NamedTuple):
    seen: Traits
    """The problem as the solver gets it."""
    judged: Traits
    """The problem that its design is scored on. A naive design sees no error, but is judged with it."""


def statistics_settings(recipe: Mapping[str, Any]) -> dict[str, Any]:
    """Just what the statistics of its local precoders depend on, so that other cases can share them."""
    csi, problem = recipe["csi"], recipe["problem"]
    found = {key: csi[key] for key in ("precoder", "pilots", "pilot_power", "realizations") if key in csi}
    return found | {key: problem.get(key) for key in ("noise_power", "groups", "grouping")}


def _most_members(problem: Mapping[str, Any], users: int) -> int:
    """That a group can have, in any sample."""
    if isinstance(groups := problem["groups"], list):
        return max(Counter(groups).values())
    if problem.get("grouping") == "location":
        return max(1, users - groups + 1)
    return math.ceil(users / group_count(groups))


def _most_serving_aps(problem: Mapping[str, Any], users: int, aps: int) -> int:
    """That a stream can have, in any sample."""
    if problem.get("serving") is not None:
        return int(np.sum(problem["serving"], axis=-1).max())
    if problem.get("strongest_aps") is not None:
        return min(aps, problem["strongest_aps"] * _most_members(problem, users))
    return aps


def needs_of(recipe: Mapping[str, Any], shape: Sequence[int] = (1, 1, 1)) -> Needs:
    """Only the size limits depend on the shape."""
    problem, design, (users, aps, antennas) = recipe["problem"], recipe["csi"]["design"], shape
    several = group_count(problem["groups"]) > 1
    statistical, capped = design == "statistical", problem.get("power_cap") is not None
    largest = _most_serving_aps(problem, users, aps) * (1 if statistical else antennas)
    errors = design in ("aware", "naive")
    judged = Traits(PROBLEMS[problem["kind"]], several, errors, users, largest, capped, statistical)
    return Needs(judged._replace(errors=design == "aware"), judged)


def solver_name(solver: Mapping[str, Any]) -> str:
    """Whose kernels its jobs run. A function of a user's gets its bound from lowrank."""
    return solver.get("method") or solver.get("relaxation") or "lowrank"


def _named(solver: Mapping[str, Any]) -> Scope:
    return RELAXATIONS[solver["relaxation"]] if "relaxation" in solver else SOLVERS[solver["method"]]


def needs_our_bound(recipe: Mapping[str, Any]) -> bool:
    """Whether lowrank's relaxation gives the bound, since the solver proves none for the problem that is judged."""
    solver, needs = recipe["solver"], needs_of(recipe)
    return "function" in solver or not _named(solver).proves_bound or needs.seen != needs.judged


def solver_modules(recipe: Mapping[str, Any]) -> list[str]:
    """Those that can run for it, under cfsea.solvers."""
    solver, needs = recipe["solver"], needs_of(recipe)
    scopes: list[Scope]
    if "function" in solver:  # which may call any of ours
        scopes = [*SOLVERS.values(), *RELAXATIONS.values()]
        scopes += [scope.general for scope in scopes if scope.general]
    else:
        named = _named(solver)
        scopes = [named, named.variant(needs.seen)]
        if needs_our_bound(recipe):
            scopes += [RELAXATIONS["lowrank"].variant(traits) for traits in needs]
    modules = [module for scope in scopes for module in (scope.module, scope.engine.normalizing)]
    if "function" in solver or solver.get("refine"):
        modules += [scope.engine.refining for scope in scopes]
    if SOLVERS["lowrank"] in scopes:
        modules.append("lowrank.slices")  # its way for small problems
    return modules
