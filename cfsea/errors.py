"""Errors and warnings, and the wording that their messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """An argument, setting or file cannot be used. The message names it, the cause and the remedy."""


class InputWarning(UserWarning):
    """An input can be used, but is probably not what was meant."""


class BoundError(RuntimeError):
    """An objective is better than a proven bound, so one of the two is wrong."""


def unknown(what: str, given: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `choices`, with the nearest one."""
    names = list(choices)
    lowered = str(given).lower()
    nearest = [name for name in names if len(lowered) > 2 and name.startswith(lowered)]
    nearest = nearest if len(nearest) == 1 else difflib.get_close_matches(lowered, names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {given!r}.{hint} Valid choices: {', '.join(names) or 'none'}.")
