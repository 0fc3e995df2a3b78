"""The `problem` group."""

import inspect
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cfsea import InputError, checks
from cfsea.problems import PROBLEMS
from cfsea.problems.users import labels_from
from pipeline.config.experiment import check_keys
from pipeline.config.groups.common import naming
from pipeline.config.groups.network import Channels

SKIP = "skip_blocked_users"
# Each key in decibels, its linear twin, and that one's unit in dB.
DECIBELS = {"max_power_dbm": ("max_power", 30), "snr_target_db": ("snr_target", 0)}


def _arguments(config: Mapping[str, Any]) -> list[str]:
    kind = PROBLEMS[checks.choice("kind", config.get("kind"), list(PROBLEMS))]
    return [name for name in inspect.signature(kind).parameters if name not in ("h", "error_covariance")]


def keys(config: Mapping[str, Any]) -> list[str]:
    arguments = _arguments(config)
    return ["kind", *arguments, *(key for key, (linear, _) in DECIBELS.items() if linear in arguments), SKIP]


def belongs_to(key: str) -> str | None:
    """For the error on a key that only other problems have."""
    kinds = [kind for kind in PROBLEMS if key in keys({"kind": kind})]
    return f"Only problem={' and problem='.join(kinds)} can have it." if kinds else None


def _plain(value: Any) -> Any:
    """One number where all are equal."""
    if not isinstance(value, np.ndarray):
        return value
    return value.flat[0].item() if (value == value.flat[0]).all() else value.tolist()


def decibels(config: dict[str, Any]) -> dict[str, Any]:
    return {key: config[key] for key in DECIBELS if config.get(key) is not None}


def checked(config: dict[str, Any], channels: Channels, written: Collection[str]) -> dict[str, Any]:
    """In linear units. `written` has the keys that the user set, since a default gives way to its twin in dB."""
    check_keys("problem.", config, valid := keys(config), belongs_to)
    names = _arguments(config)
    arguments = {"noise_power": channels.noise_power} | {key: config[key] for key in names if key in config}
    with naming("problem", valid):
        for key, value in decibels(config).items():
            linear, unit = DECIBELS[key]
            if f"problem.{linear}" in written and config.get(linear) is not None:
                raise InputError(f"{key} and problem.{linear} are both given. Keep one, or set the other to null.")
            levels = checks.numeric(key, value, "iuf")
            if not (np.abs(levels) <= 1000).all():
                raise InputError(f"{key} must lie within ±1000 dB, not {value}.")
            arguments[linear] = 10 ** ((levels - unit) / 10)
        groups = arguments.get("groups")
        arguments["groups"] = labels_from(groups, channels.shape[0])
        built = PROBLEMS[config["kind"]](np.ones(channels.shape), **arguments)
        recipe = {"kind": config["kind"], SKIP: checks.flag(SKIP, config.get(SKIP, False))}
    recipe |= {key: _plain(getattr(built, key)) for key in names}
    return recipe | {
        "groups": np.asarray(built.groups).tolist() if isinstance(groups, list) else groups and int(groups)
    }
