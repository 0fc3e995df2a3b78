"""Keys in decibels, each of which stands in for a linear one."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cfsea import InputError, checks
from cfsea.problems import ARGUMENTS
from cfsea.units import from_decibels

# Each key's linear twin, and its own unit.
_TWINS = {
    f"{name}_{argument.decibels.lower()}": (name, argument.decibels)
    for name, argument in ARGUMENTS.items()
    if argument.decibels and name != "noise_power"  # whose twin is a key of the network
}
_TWINS["pilot_power_dbm"] = ("pilot_power", "dBm")
_LARGEST_DB = 1000  # well within the range of a float


def keys_for(linear_keys: Collection[str]) -> list[str]:
    """The keys in decibels that can stand in for some of these."""
    return [key for key, (linear, _) in _TWINS.items() if linear in linear_keys]


def given(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a group that are given in decibels."""
    return {key: config[key] for key in _TWINS if config.get(key) is not None}


def as_linear(group: str, config: Mapping[str, Any], written: Collection[str]) -> dict[str, Any]:
    """Convert the settings in decibels. Each replaces its twin's default, but not a value that the user wrote."""
    converted = {}
    for key, value in given(config).items():
        linear, unit = _TWINS[key]
        if f"{group}.{linear}" in written and config.get(linear) is not None:
            raise InputError(f"{key} and {group}.{linear} are both given. Keep one, or set the other to null.")
        levels = checks.numeric(key, value, "iuf")
        if not (np.abs(levels) <= _LARGEST_DB).all():
            raise InputError(f"{key} must lie within ±{_LARGEST_DB} dB, not {value}.")
        converted[linear] = from_decibels(levels, unit)
    return converted
