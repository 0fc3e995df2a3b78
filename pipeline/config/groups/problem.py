"""The `problem` group."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cfsea import InputError, checks
from cfsea.problems import PROBLEMS, labels_from
from cfsea.problems.arguments import ARGUMENTS, settings_of
from pipeline.config.experiment import check_keys
from pipeline.config.groups import decibels
from pipeline.config.groups.common import naming
from pipeline.config.groups.network import Channels

SKIP = "skip_blocked_users"
_MASKS = [name for name, argument in ARGUMENTS.items() if argument.is_mask]


def _arguments(config: Mapping[str, Any]) -> list[str]:
    """Return the arguments of the configured problem that have a key. The error covariance comes from `csi`."""
    kind = PROBLEMS[checks.choice("kind", config.get("kind"), list(PROBLEMS))]
    return [name for name in settings_of(kind) if name != "error_covariance"]


def keys(config: Mapping[str, Any]) -> list[str]:
    """Return the keys that this kind of problem takes."""
    arguments = _arguments(config)
    return ["kind", *arguments, *decibels.keys_for(arguments), "grouping", "strongest_aps", SKIP]


def belongs_to(key: str) -> str | None:
    """Return a sentence that names the problems which have this key, if any do."""
    kinds = [kind for kind in PROBLEMS if key in keys({"kind": kind})]
    return f"Only problem={' and problem='.join(kinds)} can have it." if kinds else None


def _plain(key: str, value: Any) -> Any:
    """Return a checked argument as JSON holds it: one number where all are equal, unless the shape has a meaning."""
    if not isinstance(value, np.ndarray):
        return value
    if key in _MASKS:
        return value.astype(int).tolist()
    caps_antennas = key == "power_cap" and value.ndim == 2
    return value.flat[0].item() if (value == value.flat[0]).all() and not caps_antennas else value.tolist()


def _grouping(config: dict[str, Any]) -> dict[str, Any]:
    """Return the count of groups and the rule that forms them, or nothing if the groups are given as labels."""
    groups = config.get("groups")
    rule = config.get("grouping")
    if rule is not None:
        checks.choice("grouping", rule, ("alternate", "location"))
    if groups is None or isinstance(groups, list):
        if rule is not None:
            cause = "is not set" if groups is None else "already gives each user its label"
            raise InputError(f"grouping needs a count of groups, such as problem.groups=3, but that key {cause}.")
        return {}
    by_group = [mask for mask in _MASKS if config.get(mask) is not None]
    if isinstance(config.get("group_weights"), list):
        by_group.append("group_weights")
    for key in by_group:
        if rule == "location":
            remedy = "use problem.strongest_aps, or give" if key == "serving" else "give"
            raise InputError(
                f"{key} is written for fixed groups, but problem.grouping=location forms new ones in each sample. "
                f"Instead, {remedy} labels in problem.groups."
            )
    return {"groups": int(groups), "grouping": rule or "alternate"}


def _strongest_aps(config: dict[str, Any], aps: int) -> int | None:
    if config.get("strongest_aps") is None:
        return None
    if config.get("serving") is not None:
        raise InputError("strongest_aps and problem.serving are both given. Keep one, or set the other to null.")
    count = checks.integer("strongest_aps", config["strongest_aps"], 1)
    if count > aps:
        raise InputError(f"strongest_aps is {count}, but the network has only {aps} APs. For all of them, write null.")
    return count


def checked(config: dict[str, Any], channels: Channels, written: Collection[str]) -> dict[str, Any]:
    """Return the problem's recipe, in linear units. `written` has the keys that the user set."""
    check_keys("problem.", config, valid := keys(config), belongs_to)
    names = _arguments(config)
    users, aps, _ = channels.shape
    arguments = {"noise_power": channels.noise_power} | {key: config[key] for key in names if key in config}
    with naming("problem", valid):
        arguments |= decibels.as_linear("problem", config, written)
        arguments["groups"] = labels_from(config.get("groups"), users)
        rules = _grouping(config) | {"strongest_aps": _strongest_aps(config, aps)}
        built = PROBLEMS[config["kind"]](np.ones(channels.shape), **arguments)
        recipe = {"kind": config["kind"], SKIP: checks.flag(SKIP, config.get(SKIP, False))}
    recipe |= {key: _plain(key, getattr(built, key)) for key in names}
    return recipe | {"groups": None if built.groups is None else built.groups.tolist()} | rules
