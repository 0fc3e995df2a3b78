"""Errors and warnings, and the wording that their messages share."""

import difflib
from collections.abc import Iterable

_UNITS = {"db": "dB", "dbm": "dBm"}


class InputError(ValueError):
    """An argument, setting or file cannot be used. The message names it, the cause and the remedy."""


class InputWarning(UserWarning):
    """An input can be used, but is probably not what was meant."""


class BoundError(RuntimeError):
    """An objective is better than a proven bound, so one of the two is wrong."""


def _stem_and_unit(name: str) -> tuple[str, str]:
    stem, _, suffix = name.rpartition("_")
    return (stem, _UNITS[suffix]) if stem and suffix in _UNITS else (name, "linear units")


def _hint(given: str, names: list[str]) -> str:
    """The same number under a name in another unit would be another setting, so that is no mere misspelling."""
    stem, unit = _stem_and_unit(given)
    if twins := [name for name in names if name != given and _stem_and_unit(name)[0] == stem]:
        twin = max(twins, key=len)  # of two, the one in decibels, like the name given
        return f" There is {twin!r}, but it is in {_stem_and_unit(twin)[1]}, not {unit}: convert your value."
    nearest = [name for name in names if len(given) > 2 and name.startswith(given)]
    nearest = nearest if len(nearest) == 1 else difflib.get_close_matches(given, names, n=1)
    if nearest and (theirs := _stem_and_unit(nearest[0])[1]) != unit:
        return f" Did you mean {nearest[0]!r}, which is in {theirs}?"
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def unknown(what: str, given: object, choices: Iterable[str], hint: str | None = None) -> InputError:
    """Return the error for a name that is not among `choices`, with a hint such as the nearest one."""
    names = list(choices)
    hint = _hint(str(given).lower(), names) if hint is None else f" {hint}"
    return InputError(f"Unknown {what} {given!r}.{hint} Valid choices: {', '.join(names) or 'none'}.")
