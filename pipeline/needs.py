"""What a case needs of the library, known from its recipe alone. The planner, the keys and the jobs all ask here."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cfsea.problems import PROBLEMS
from cfsea.problems.users import group_count
from cfsea.solvers.registry import RELAXATIONS, SOLVERS, Scope
from cfsea.solvers.traits import Traits


class Needs(NamedTuple):
    seen: Traits
    """The problem as the solver gets it."""
    judged: Traits
    """The problem that its design is scored on. A naive design sees no error, but is judged with it."""


def needs_of(recipe: Mapping[str, Any], shape: Sequence[int] = (1, 1, 1)) -> Needs:
    """Only the size limits depend on the shape."""
    problem, design, (users, aps, antennas) = recipe["problem"], recipe["csi"]["design"], shape
    several = group_count(problem["groups"]) > 1
    judged = Traits(PROBLEMS[problem["kind"]], several, design != "perfect", users, aps * antennas)
    return Needs(judged._replace(errors=design == "aware"), judged)


def solver_modules(recipe: Mapping[str, Any]) -> list[str]:
    """Those that can run for it, under cfsea.solvers."""
    solver, needs = recipe["solver"], needs_of(recipe)
    scopes: list[Scope]
    if "function" in solver:  # which may call any of ours
        scopes = [*SOLVERS.values(), *RELAXATIONS.values()]
        scopes += [scope.general for scope in scopes if scope.general]
    else:
        named = RELAXATIONS[solver["relaxation"]] if "relaxation" in solver else SOLVERS[solver["method"]]
        scopes = [named, named.variant(needs.seen)]
        if not named.proves_bound or needs.seen != needs.judged:  # our relaxation then gives the bound
            scopes += [RELAXATIONS["lowrank"].variant(traits) for traits in needs]
    modules = [module for scope in scopes for module in (scope.module, scope.engine.normalizing)]
    if "function" in solver or solver.get("refine"):
        modules += [scope.engine.refining for scope in scopes]
    return modules
