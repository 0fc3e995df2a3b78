"""Errors and warnings, and the wording that their messages share."""

import difflib
import inspect
import warnings
from collections.abc import Iterable

_UNITS = {"db": "dB", "dbm": "dBm"}
_UNUSED_UNITS = {"dbw": "dBW", "mw": "mW", "km": "kilometres", "rad": "radians", "ms": "milliseconds"}
TO_LINEAR = {"dB": "10 ** (value / 10)", "dBm": "10 ** ((value - 30) / 10)"}


class InputError(ValueError):
    """An argument, setting or file cannot be used. The message names it, the cause and the remedy."""


class KeywordError(InputError, TypeError):
    """A keyword is unknown. Python's own error for that is a `TypeError`."""


class InputWarning(UserWarning):
    """An input can be used, but is probably not what was meant."""


class BoundError(RuntimeError):
    """An objective is better than a proven bound, so one of the two is wrong."""


def warn(message: str) -> None:
    """Give an `InputWarning` at the line that called the library."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("cfsea."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def stem_and_unit(name: str) -> tuple[str, str]:
    stem, _, suffix = name.rpartition("_")
    return (stem, _UNITS[suffix]) if stem and suffix in _UNITS else (name, "linear units")


def _hint(given: str, names: list[str]) -> str:
    """The same number under a name in another unit would be another setting, so that is no mere misspelling."""
    stem, unit = stem_and_unit(given)
    if twins := [name for name in names if name != given and stem_and_unit(name)[0] == stem]:
        twin = max(twins, key=len)  # of two, the one in decibels, like the name given
        return f" There is {twin!r}, but it is in {stem_and_unit(twin)[1]}, not {unit}: convert your value."
    nearest = [name for name in names if len(given) > 2 and name.startswith(given)]
    nearest = nearest if len(nearest) == 1 else difflib.get_close_matches(given, names, n=1)
    if nearest and (unused := _UNUSED_UNITS.get(given.rpartition("_")[2])):
        return f" There is {nearest[0]!r}, but it is not in {unused}: convert your value."
    if nearest and (theirs := stem_and_unit(nearest[0])[1]) != unit:
        return f" Did you mean {nearest[0]!r}, which is in {theirs}?"
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def unknown(what: str, given: object, choices: Iterable[str], hint: str | None = None) -> InputError:
    """Return the error for a name that is not among `choices`, with a hint such as the nearest one."""
    names = list(choices)
    hint = _hint(str(given).lower(), names) if hint is None else f" {hint}"
    return InputError(f"Unknown {what} {given!r}.{hint} Valid choices: {', '.join(names) or 'none'}.")
