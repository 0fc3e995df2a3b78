"""Keywords that a function does not take, such as a value in dB under a name of the user's own."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

from cfsea.errors import TO_LINEAR, KeywordError, stem_and_unit, unknown

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _conversion(stem: str, unit: str) -> str:
    if not stem.endswith("power"):
        return f"{stem} is a linear ratio: for a value in dB, pass {stem}={TO_LINEAR['dB']}."
    advice = f"{stem} is in watts: for a value in dBm, pass {stem}={TO_LINEAR['dBm']}"
    return f"{advice}." if unit == "dBm" else f"{advice}; for dB relative to 1 W, {TO_LINEAR['dB']}."


def _hint(keyword: str, names: list[str], remedies: Mapping[str, str]) -> str | None:
    stem, unit = stem_and_unit(keyword.lower())
    if stem not in names:
        return remedies.get(stem)
    if unit in TO_LINEAR and stem.endswith(("power", "target", "weights", "covariance")):
        return _conversion(stem, unit)
    return None


def known_keywords(
    **remedies: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Explain an unknown keyword, and keep the signature. `remedies` are for those whose nearest name would mislead."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        names = [name for name in inspect.signature(function).parameters if name != "self"]
        owner = function.__qualname__.removesuffix(".__init__")

        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            for keyword in keywords:
                if keyword not in names:
                    raise KeywordError(
                        *unknown(f"{owner} argument", keyword, names, _hint(keyword, names, remedies)).args
                    )
            return function(*arguments, **keywords)

        return checked

    return decorate
