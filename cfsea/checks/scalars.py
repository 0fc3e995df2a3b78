"""Single numbers, flags and names."""

import math
import numbers
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from cfsea.errors import InputError, InputWarning, unknown


def scalar(value: Any) -> Any:
    """The entry of an array that has only one, as `loadmat` gives every scalar. Anything else stays as it is."""
    return value.item() if type(value) is np.ndarray and value.size == 1 else value


def integer(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    value = scalar(value)
    whole = isinstance(value, int | np.integer) or (isinstance(value, float | np.floating) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if value > most:
        raise InputError(f"{name} is {value}, above the limit of {most}.")
    return int(value)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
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


def noise_dbm(name: str, value: Any) -> float:
    dbm = number(name, value, -300, 300)
    if 0 < dbm < 1e-3:
        warnings.warn(
            f"{name} is {dbm:g} dBm, which is 1 mW. That looks like watts: {dbm:g} W is "
            f"{10 * math.log10(dbm) + 30:.1f} dBm.",
            InputWarning,
            stacklevel=5,
        )
    return dbm


def time_limit(value: Any) -> float | None:
    value = scalar(value)
    return (
        value if value is None or (isinstance(value, float) and value == math.inf) else number("time_limit", value, 0.0)
    )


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
