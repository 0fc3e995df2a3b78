"""Keys in decibels, each of which stands in for a linear one."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cfsea import InputError, checks

# Each key, its linear twin, and that one's unit in dB.
_TWINS = {
    "max_power_dbm": ("max_power", 30),
    "snr_target_db": ("snr_target", 0),
    "power_cap_dbm": ("power_cap", 30),
    "pilot_power_dbm": ("pilot_power", 30),
}


def keys_for(linear_keys: Collection[str]) -> list[str]:
    return [key for key, (linear, _) in _TWINS.items() if linear in linear_keys]


def given(config: Mapping[str, Any]) -> dict[str, Any]:
    return {key: config[key] for key in _TWINS if config.get(key) is not None}


def as_linear(group: str, config: Mapping[str, Any], written: Collection[str]) -> dict[str, Any]:
    """`written` has the keys that the user set, since a default gives way to its twin in dB."""
    converted = {}
    for key, value in given(config).items():
        linear, unit = _TWINS[key]
        if f"{group}.{linear}" in written and config.get(linear) is not None:
            raise InputError(f"{key} and {group}.{linear} are both given. Keep one, or set the other to null.")
        levels = checks.numeric(key, value, "iuf")
        if not (np.abs(levels) <= 1000).all():
            raise InputError(f"{key} must lie within ±1000 dB, not {value}.")
        converted[linear] = 10 ** ((levels - unit) / 10)
    return converted
