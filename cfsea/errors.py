"""The errors and warnings that cfsea gives."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """An argument, setting or file cannot be used. The message names it and the cause.

    Examples
    --------
    >>> try:
    ...     cfsea.MaxMinFair(np.ones((2, 3, 4)), noise_power=-94)
    ... except cfsea.InputError as error:
    ...     print(error)
    noise_power must be positive, not -94. It is linear, not in dBm.
    """


class InputWarning(UserWarning):
    """An input can be used, but probably gives a wrong number."""


class BoundError(RuntimeError):
    """An objective is better than a proven bound, so one of the two is wrong."""


def warn(message: str) -> None:
    """Give an `InputWarning` at the line that called the library."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("cfsea."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, InputWarning, stacklevel=level)


def _decibel_suffix(name: str) -> str:
    suffix = name.rpartition("_")[2]
    return suffix if suffix in ("db", "dbm", "dbw") else ""


def _suggestion(given: str, names: list[str]) -> str:
    """Return a sentence that names the choice nearest to `given`, or nothing if none is near."""
    completions = [name for name in names if len(given) > 2 and name.startswith(given)]
    nearest = completions if len(completions) == 1 else difflib.get_close_matches(given, names, n=1)
    if not nearest:
        return ""
    if _decibel_suffix(given) != _decibel_suffix(nearest[0]):
        return f" Did you mean {nearest[0]!r}, which is in another unit?"
    return f" Did you mean {nearest[0]!r}?"


def unknown(what: str, given: object, choices: Iterable[str], hint: str | None = None) -> InputError:
    """Return the error for a name that is not among `choices`. Without a `hint`, it suggests the nearest one."""
    names = list(choices)
    hint = _suggestion(str(given).lower(), names) if hint is None else f" {hint}"
    return InputError(f"Unknown {what} {given!r}.{hint} Valid choices: {', '.join(names) or 'none'}.")
