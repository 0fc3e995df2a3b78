"""Command-line overrides, in Hydra's grammar."""

from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from cfsea import InputError

# Taken as typed: Hydra would read a comma or a bracket in them as syntax.
TEXT_KEYS = ("name", "network.path", "network.axes", "network.variable", "solver.label")


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _values(argument: str) -> list[Any]:
    try:
        override = OverridesParser.create().parse_overrides([argument])[0]
        if not override.is_sweep_override():
            return [override.value()]
        if override.is_choice_sweep() or override.is_range_sweep():
            return list(override.sweep_iterator(transformer=override._convert_value))
    except HydraException:
        pass
    raise InputError(f"Cannot read {argument!r}. Write key=value, key=[a,b] for a list, or key=a,b for a sweep.")


def parse(arguments: list[str]) -> dict[str, list[Any]]:
    """Return each key's values: one, or several for a sweep."""
    parsed: dict[str, list[Any]] = {}
    for argument in arguments:
        key, equals, text = argument.lstrip("+").partition("=")
        if not equals or key.startswith("~"):
            raise InputError(f"Cannot read {argument!r}. An override is key=value, such as network.users=20.")
        if key in parsed:
            raise InputError(f"{key} is given twice. To try several values, write {key}=a,b.")
        parsed[key] = [_unquoted(text)] if key in TEXT_KEYS else _values(argument)
        if not parsed[key]:
            raise InputError(f"{argument!r} sweeps over no values.")
    return parsed
