"""Checks of single numbers, flags and names."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from cfsea.errors import InputError, unknown


def scalar(value: Any) -> Any:
    """Unwrap an array of one entry, which is how `loadmat` gives every scalar. Return anything else as it is."""
    return value.item() if type(value) is np.ndarray and value.size == 1 else value


def integer(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    """Return a whole number from `least` to `most`. It may come as a float, as it does from MATLAB."""
    value = scalar(value)
    whole = isinstance(value, int | np.integer) or (isinstance(value, float | np.floating) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if value > most:
        raise InputError(f"{name} is {value}, above the limit of {most}.")
    return int(value)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """Return a finite number from `least` to `most`."""
    value = scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value!r}.")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    value = scalar(value)
    if number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value!r}.")
    return float(value)


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**128)


def time_limit(value: Any) -> float | None:
    """Return a time limit in seconds. None and infinity both mean that there is none."""
    value = scalar(value)
    if value is None or (isinstance(value, float) and value == math.inf):
        return value
    return number("time_limit", value, 0.0)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.size == 1 and value.item() in (0, 1):
        return bool(value.item())  # loadmat gives a logical as uint8
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value
