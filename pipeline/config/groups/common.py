"""What the groups' checks share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cfsea import InputError
from pipeline import own_code


@contextmanager
def naming(group: str, keys: list[str]) -> Iterator[None]:
    """Reword the library's errors, which name an argument, so that they name the key of this group."""
    try:
        yield
    except InputError as error:
        message = str(error)
        if message.startswith(tuple(f"Unknown {key} " for key in keys)):
            raise InputError(message.replace("Unknown ", f"Unknown {group}.", 1)) from None
        is_key = message.partition(" ")[0] in keys
        raise InputError(f"{group}.{message}" if is_key else f"{group}: {message}") from None


def function_keys(config: Mapping[str, Any], reserved: tuple[str, ...], passed: tuple[str, ...]) -> list[str]:
    """The valid keys beside `function`: our `reserved` ones, and its parameters after those that it is `passed`."""
    parameters = list(own_code.signature(config["function"]).parameters.values())
    names = [parameter.name for parameter in parameters[len(passed) :]]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):  # it takes any key
        return list(dict.fromkeys([*reserved, *config, *names[:-1]]))
    return [*reserved, *names]


def function_settings(
    config: dict[str, Any], reserved: tuple[str, ...], passed: tuple[str, ...]
) -> tuple[dict[str, Any], list[str]]:
    """The settings that a user's function gets, and the files that it depends on."""
    settings = {key: value for key, value in config.items() if key not in reserved}
    try:
        own_code.signature(config["function"]).bind(*passed, **settings)
    except TypeError as error:
        raise InputError(f"function must take ({', '.join(passed)}) and the settings given: {error}.") from None
    files = config.get("depends_on", [])
    if not isinstance(files, list) or not all(Path(str(name)).is_file() for name in files):
        raise InputError(f"depends_on must be a list of files that exist, not {files!r}.")
    return settings, list(map(str, files))
