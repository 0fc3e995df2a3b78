"""The `solver` group: one of ours, a relaxation, or a user's function."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from cfsea import InputError, checks
from cfsea.solvers import registry
from cfsea.solvers.traits import GENERAL, Traits
from pipeline.config.experiment import check_keys
from pipeline.config.groups.common import function_keys, function_settings, naming

_PRESENTATION = ("label", "chunk_size")
# Our keys beside a user's function, and the arguments that we call it with.
_RESERVED = ("function", "refine", "depends_on", *_PRESENTATION)
_PASSED = ("problem", "rng")
_DEFAULT_CHUNK = 100
RELAXATION_TOLERANCE = 2e-4
# For sizing chunks: a solve's time grows roughly as this power of users × antennas, from the paper's 30 × 36 on.
_GROWTH = 1.5
_PAPER_SIZE = 30 * 36
# How much longer a solve takes with interference.
_INTERFERENCE_COST = 4


class NotTaken(InputError):
    """The solver and the problem are both valid, but do not go together."""


def keys(config: Mapping[str, Any]) -> list[str]:
    """The keys that this solver takes."""
    if "function" in config:
        return function_keys(config, _RESERVED, _PASSED)
    if "relaxation" in config:
        return ["relaxation", "tolerance", "time_limit", *_PRESENTATION]
    method = checks.choice("method", config.get("method"), list(registry.SOLVERS))
    return ["method", *registry.setting_names(method), *registry.COMMON_SETTINGS, *_PRESENTATION]


def checked(config: dict[str, Any]) -> dict[str, Any]:
    """Return what the solver's results depend on."""
    check_keys("solver.", config, valid := keys(config))
    with naming("solver", valid):
        refine = checks.flag("refine", config.get("refine", False))
        if "function" in config:
            settings, files = function_settings(config, _RESERVED, _PASSED)
            return {"function": config["function"], "settings": settings, "refine": refine, "depends_on": files}
        limit = checks.time_limit(config.get("time_limit"))
        if "relaxation" in config:
            method = checks.choice("relaxation", config["relaxation"], list(registry.RELAXATIONS))
            tolerance = checks.number("tolerance", config.get("tolerance", RELAXATION_TOLERANCE), 1e-9, 0.1)
            return {"relaxation": method, "tolerance": tolerance, "time_limit": limit}
        method = config["method"]
        own = {key: config[key] for key in registry.setting_names(method) if key in config}
        settings = asdict(registry.make_settings(method, own))
        return {"method": method, **settings, "time_limit": limit, "refine": refine}


def check_takes(solver: Mapping[str, Any], problem: Traits) -> None:
    """Raise `NotTaken` unless the solver, as `checked` returned it, can solve such a problem."""
    try:
        if "relaxation" in solver and not problem.has_bound:
            raise InputError("a sum rate of several groups has no bound to show. Leave the bound out of the solvers.")
        if "relaxation" in solver:
            registry.entry_for(registry.RELAXATIONS, solver["relaxation"], problem)
        elif "method" in solver:
            registry.entry_for(registry.SOLVERS, solver["method"], problem)
    except InputError as error:
        raise NotTaken(f"solver: {error}") from None


def chunk_size(config: dict[str, Any], problem: Traits) -> int:
    """The samples for one job. A solver's `chunk_size` suits the paper's problem, and larger ones get fewer."""
    size = checks.integer("solver.chunk_size", config.get("chunk_size", _DEFAULT_CHUNK), 1)
    cost = max(1.0, problem.users * problem.antennas / _PAPER_SIZE) ** _GROWTH
    if problem.engine == GENERAL:
        cost *= _INTERFERENCE_COST
    return max(1, int(size / cost))
