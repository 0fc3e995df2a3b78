"""Decibels."""

from typing import Any

import numpy as np

_OFFSETS = {"dB": 0, "dBm": 30}


def from_decibels(level: Any, unit: str = "dB") -> Any:
    """Convert dB to a linear ratio, or dBm to watts."""
    return 10 ** ((level - _OFFSETS[unit]) / 10)


def to_decibels(power: Any, unit: str = "dB") -> Any:
    """Convert a linear ratio to dB, or watts to dBm. No power is minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power) + _OFFSETS[unit]
