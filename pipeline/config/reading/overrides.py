"""Overrides, in Hydra's grammar, from the command line or from `hydra.sweeper.params`."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString
from hydra.errors import HydraException

from cfsea import InputError
from cfsea.errors import unknown
from pipeline.config.experiment import CASE_GROUPS, MAX_CASES, Experiment, is_axis, key_names
from pipeline.config.reading.yaml_text import NO_INTERPOLATION, keep_as_text

Overrides = dict[str, list[Any]]
"""Each key's values: one, or several for a sweep."""


class Matches(list[str]):
    """The options that a glob() found."""


# Taken as typed: Hydra would read a comma or a bracket in them as syntax.
_TEXT_KEYS = (
    "name",
    "network.path",
    "network.axes",
    "network.variable",
    "network.covariance",
    "network.covariance_axes",
    "solver.label",
)
_METRIC_TEXT = re.compile(r"metrics\.[^.]+\.(function|label|unit)")
_QUOTED = "'[^']*'|\"[^\"]*\""
_LAUNCH_KEYS = ("cores", "profile")
# Snakemake launches the jobs, so Hydra's own settings can only say what happens anyway.
_HYDRA_KEYS = {"hydra.mode": "multirun", "hydra.job.chdir": "false"}


def check_hydra_key(key: str, value: Any) -> None:
    """Refuse a setting of Hydra's own, unless it says what happens anyway."""
    if _HYDRA_KEYS.get(key) != str(value).lower():
        raise InputError(
            f"{key} has no effect, since Snakemake launches the jobs and `name` sets the folder. Remove it. "
            "Of Hydra's own keys, hydra.sweeper.params works, in an experiment's file."
        )


def _plain(value: Any) -> Any:
    """Turn a parsed value into plain Python. The grammar reads a mapping's keys as text, also whole numbers."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {int(key) if re.fullmatch(r"-?[1-9]\d*|0", key) else key: _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def _swept(override: Override, options: Callable[[str], list[str]]) -> list[Any]:
    """The values of one override."""
    if not override.is_sweep_override():
        return [_plain(override.value())]
    if isinstance(pattern := override.value(), Glob):
        return Matches(pattern.filter(options(override.key_or_group)))
    return [_plain(value) for value in itertools.islice(override.sweep_iterator(), MAX_CASES + 1)]


def _by_grammar(key: str, text: str, options: Callable[[str], list[str]]) -> list[Any]:
    """Read the values of `key=text` with Hydra's parser."""
    try:
        return _swept(OverridesParser.create().parse_override(f"{key}={text}"), options)
    except (HydraException, ValueError, ArithmeticError, TypeError):
        raise InputError(
            f"Cannot read {f'{key}={text}'!r}. Write key=value, key=[a,b] for a list, or key=a,b or "
            "key=range(start,stop,step) for a sweep."
        ) from None


def _as_typed(key: str, text: str, notes: list[str]) -> list[str]:
    """Read the values of `key=text` as text. Only a path that names no file is split at its commas, for a sweep."""
    if key == "network.path" and not re.fullmatch(_QUOTED, text) and not Path(text).expanduser().exists():
        listed = re.sub(r"^choice\((.*)\)$", r"\1", text)
        texts = [word.strip().strip("'\"") for word in re.findall(f"{_QUOTED}|[^,]+", listed)]
    elif len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        texts = [text[1:-1]]
    else:
        texts = [text]
    if NO_INTERPOLATION.search(text):
        notes.append(f"The ${{...}} in {key}={text} names no key, so it stays as typed.")
    return [NO_INTERPOLATION.sub(r"\\${", word) for word in texts]


def _check_key(key: str, values: list[Any]) -> None:
    """Refuse an unknown top-level key, and a sweep of a key that cases cannot differ in."""
    if key in _LAUNCH_KEYS:
        raise InputError(f"{key}= is for `cfsea run`. With snakemake, use --{key}.")
    if not values:
        raise InputError(f"{key} sweeps over no values.")
    if key.partition(".")[0] == "grid":
        raise InputError(f"{key} cannot be overridden. Sweep the key itself, as in network.users=10,20.")
    if is_axis(key) or key == "experiment":
        return
    if key not in key_names(Experiment) and not key.startswith(("solver_samples.", "metrics.")):
        nested = [f"{group}.<key>" for group in (*CASE_GROUPS, "solver_samples", "metrics")]
        raise unknown("key", key, ["experiment", *key_names(Experiment), *_LAUNCH_KEYS, *nested])
    if len(values) > 1:
        raise InputError(f"{key} takes one value. Only seed, experiment, {', '.join(CASE_GROUPS)} can be swept.")


def parse(arguments: list[str], options: Callable[[str], list[str]], notes: list[str]) -> Overrides:
    """Read overrides. `options` lists a group's files, for glob(). What a user should be told is added to `notes`."""
    parsed: Overrides = {}
    for argument in arguments:
        key, equals, text = argument.lstrip("+").partition("=")
        key = "experiment" if key == "experiment@_global_" else key
        if not equals or key.startswith("~"):
            raise InputError(f"Cannot read {argument!r}. An override is key=value, such as network.users=20.")
        if key in parsed:
            raise InputError(f"{key} is given twice. To try several values, write {key}=a,b.")
        if key.startswith(("hydra.", "hydra/")):
            check_hydra_key(key, text)
            continue
        is_text = (key in _TEXT_KEYS or _METRIC_TEXT.fullmatch(key)) and text != "null"
        parsed[key] = _as_typed(key, text, notes) if is_text else _by_grammar(key, text, options)
        if key in ("figures", "metrics"):
            parsed[key] = keep_as_text(key, parsed[key])
        _check_key(key, parsed[key])
    return parsed
