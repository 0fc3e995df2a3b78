"""The `scheme` group: none, one of ours, or a user's function."""

from collections.abc import Mapping
from typing import Any

from cfsea import InputError, checks
from cfsea.problems import PROBLEMS
from pipeline.config.experiment import check_keys
from pipeline.config.groups.common import function_keys, function_settings, naming

NONE = "none"
EFFORT = 1.0
# Our keys beside a user's function, and the arguments that we call it with.
_RESERVED = ("function", "depends_on", "label")
_PASSED = ("problem", "drop", "rng")
_SETTINGS = {"select_aps": ["count", "effort", "time_limit"], "admit_users": ["effort", "time_limit"]}


def keys(config: Mapping[str, Any]) -> list[str]:
    """The keys that this scheme takes. `scheme=none` takes no key."""
    if not config:
        return []
    if "function" in config:
        return function_keys(config, _RESERVED, _PASSED)
    if "method" not in config:
        given = ", ".join(f"scheme.{key}" for key in config)
        raise InputError(f"it has {given}, but no function. Give one, or add scheme=select_aps, for example.")
    return ["method", *_SETTINGS[checks.choice("method", config["method"], list(_SETTINGS))], "label"]


def checked(config: dict[str, Any], problem: Mapping[str, Any], aps: int) -> dict[str, Any]:
    """Return what the scheme's choices depend on, which is nothing if there is no scheme. `problem` is checked."""
    check_keys("scheme.", config, valid := keys(config))
    if not config:
        return {}
    with naming("scheme", valid):
        if "function" in config:
            settings, files = function_settings(config, _RESERVED, _PASSED)
            return {"function": config["function"], "settings": settings, "depends_on": files}
        recipe = {"method": config["method"], "time_limit": checks.time_limit(config.get("time_limit"))}
        recipe["effort"] = checks.number("effort", config.get("effort", EFFORT), 0.0, 1e6)
        if config["method"] == "select_aps":
            recipe["count"] = checks.integer("count", config.get("count"), 1)
            if recipe["count"] > aps:
                raise InputError(f"count is {recipe['count']}, but the network has only {aps} APs.")
        elif not PROBLEMS[problem["kind"]].has_targets:
            raise InputError(f"admit_users needs targets, so problem can be qos or sum_power, not {problem['kind']}.")
        return recipe


def name_and_label(option: str, config: Mapping[str, Any]) -> tuple[str, str]:
    """Name the scheme that really runs.

    Keys that are set beside a shipped file can make it another than that file's.
    """
    if not config:
        return option, "Baseline (no scheme)"
    runs = config.get("method") or config["function"].rpartition(":")[2]
    if option == NONE or (option in _SETTINGS and config.get("method") not in (None, option)):
        return runs, str(config.get("label") or runs) if option == NONE else runs
    return option, str(config.get("label") or option)
