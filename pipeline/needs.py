"""What a case needs of the library, known from its recipe alone. The planner, the keys and the jobs all ask here."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cfsea.problems import PROBLEMS, group_count
from cfsea.solvers.registry import RELAXATIONS, SOLVERS
from cfsea.solvers.traits import Traits


class Needs(NamedTuple):
    """The traits of a case's problem, in the two views of a `Sample` that need a solver."""

    seen: Traits
    """The problem as the solver gets it."""
    judged: Traits
    """The problem that its design is scored on. A naive design sees no error, but is judged with it."""


def statistics_settings(recipe: Mapping[str, Any]) -> dict[str, Any]:
    """Return just what the statistics of a case's local precoders depend on, so that other cases can share them."""
    csi = recipe["csi"]
    problem = recipe["problem"]
    found = {key: csi[key] for key in ("precoder", "pilots", "pilot_power", "realizations") if key in csi}
    if has_own_scheme(recipe):
        found["keeps_covariance"] = True
    return found | {key: problem.get(key) for key in ("noise_power", "groups", "grouping")}


def _most_members(problem: Mapping[str, Any], users: int) -> int:
    """Return the most members that a group can have, in any sample."""
    if isinstance(groups := problem["groups"], list):
        return max(Counter(groups).values())
    if problem.get("grouping") == "location":
        return max(1, users - groups + 1)
    return math.ceil(users / group_count(groups))


def _most_serving_aps(problem: Mapping[str, Any], users: int, aps: int) -> int:
    """Return the most APs that a stream can have, in any sample."""
    if problem.get("serving") is not None:
        return int(np.sum(problem["serving"], axis=-1).max())
    if problem.get("strongest_aps") is not None:
        return min(aps, problem["strongest_aps"] * _most_members(problem, users))
    return aps


def has_own_scheme(recipe: Mapping[str, Any]) -> bool:
    """Return whether a user's function chooses a case's problems. They may then have any traits, and several groups."""
    return "function" in recipe.get("scheme", ())


def needs_of(recipe: Mapping[str, Any], shape: Sequence[int] = (1, 1, 1)) -> Needs:
    """Return the traits of a case's problems. Only their sizes depend on `shape`, which is (K, L, N)."""
    users, aps, antennas = shape
    problem = recipe["problem"]
    design = recipe["csi"]["design"]
    judged = Traits(
        PROBLEMS[problem["kind"]],
        several_groups=group_count(problem["groups"]) > 1 or has_own_scheme(recipe),
        errors=design in ("aware", "naive"),
        users=users,
        antennas=_most_serving_aps(problem, users, aps) * (1 if design == "statistical" else antennas),
        capped=problem.get("power_cap") is not None,
        statistical=design == "statistical",
    )
    return Needs(judged._replace(errors=design == "aware"), judged)


def solver_modules(recipe: Mapping[str, Any]) -> list[str]:
    """Return the modules that the registry can load for a case or a scheme, and that no import therefore leads to."""
    solver = recipe.get("solver", {})
    needs = needs_of(recipe)
    # A user's function may call any of ours, and after a scheme a problem may need either engine.
    may_be_any = "function" in solver or "scheme" in recipe
    if may_be_any:
        entries = [*SOLVERS.values(), *RELAXATIONS.values()]
        entries += [entry.general for entry in entries if entry.general]
    else:
        named = RELAXATIONS[solver["relaxation"]] if "relaxation" in solver else SOLVERS[solver["method"]]
        entries = [named, named.variant(needs.seen)]
        if not named.proves_bound or needs.seen != needs.judged:  # the bound then comes from lowrank's relaxation
            entries += [RELAXATIONS["lowrank"].variant(traits) for traits in needs]
    modules = [module for entry in entries for module in (entry.module, f"{entry.engine}.form")]
    if may_be_any or solver.get("refine"):
        modules += [f"{entry.engine}.solver" for entry in entries]
    return [f"cfsea.solvers.{module}" for module in modules]
