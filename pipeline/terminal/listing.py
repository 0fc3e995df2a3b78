"""`cfsea list`: the experiments, solvers and keys, a user's own too, with their defaults and a line each."""

import dataclasses
import inspect
import json
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from cfsea import InputError, checks
from cfsea.problems.arguments import ARGUMENTS
from cfsea.solvers import registry
from pipeline import own_code
from pipeline.config import groups
from pipeline.config.experiment import CASE_GROUPS
from pipeline.config.reading import source
from pipeline.config.reading.composer import Composer, composing
from pipeline.layout import USER_CONF, WORKFLOW

_TOPICS = {
    "experiments": "experiment",
    "solvers": "solver",
    "problems": "problem",
    "networks": "network",
    "csi": "csi",
    "schemes": "scheme",
}
_LONGEST_DEFAULT = 24  # characters, to leave room for the key's meaning
# These name what a file is, so they have no default to show.
_BY_FILE = ("label", "chunk_size", "method", "kind", "function", "relaxation")
# The options that take a key are named, unless there are this many and only a few others.
_MANY = 3


def columns(rows: Sequence[tuple[str, ...]]) -> str:
    """Lay out rows of text as a table."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _options(group: str) -> str:
    """The table of a group's options, each with its file's opening comment."""
    rows = [(f"{group}=", "")]
    for name in source.options(group):
        own = name in source.options(group, USER_CONF) and USER_CONF.resolve() != source.SHIPPED
        summary = source.summary_of(group, name)
        rows.append((f"  {name}", f"(yours) {summary}" if own else summary))
    return columns(rows)


def _defaults(group: str, config: dict[str, Any]) -> dict[str, Any]:
    """The default of each key that this network, CSI, problem or solver takes."""
    known: dict[str, Any] = {"budget": "ap", "grouping": "alternate", "skip_blocked_users": False, "refine": False}
    if "function" in config:
        parameters = own_code.signature(config["function"]).parameters.values()
        known |= {entry.name: entry.default for entry in parameters if entry.default is not inspect.Parameter.empty}
    elif group == "scheme":
        known["effort"] = groups.scheme.EFFORT
    elif "method" in config:
        known |= dataclasses.asdict(registry.make_settings(config["method"], {}))
    elif "relaxation" in config:
        known["tolerance"] = groups.solver.RELAXATION_TOLERANCE
    return {key: (known | config).get(key) for key in groups.valid_keys(group, config)}


def _shown(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, default=repr)
    return text if len(text) <= _LONGEST_DEFAULT else text[: _LONGEST_DEFAULT - 1] + "…"


def _group_keys(composer: Composer, group: str, meanings: dict[str, str]) -> Iterator[tuple[str, ...]]:
    """Yield the rows (key, default, meaning) of a group. A key has one row for each of its defaults."""
    options = source.options(group)
    found: dict[str, dict[str, list[str]]] = {}  # the options, by key and default
    for option in options:
        try:
            defaults = _defaults(group, composer.plain({"experiment": "single", group: option})[group])
        except InputError as error:
            yield f"{group}={option}", "", f"Cannot be used: {error}"
            continue
        for key, value in defaults.items():
            found.setdefault(key, {}).setdefault(_shown(value), []).append(option)
    for key, by_default in found.items():
        name = f"{group}.{key}"
        meaning = meanings.get(name, "A setting of your function")
        if key in _BY_FILE:
            yield name, "by file", meaning
            continue
        for default, takers in by_default.items():
            is_general = len(by_default) == 1 and len(takers) >= max(_MANY, len(options) - _MANY)
            yield name, default, meaning if is_general else f"{meaning} ({', '.join(takers)})"


def _keys() -> str:
    """The table of all keys."""
    meanings = yaml.safe_load((WORKFLOW / "pipeline" / "terminal" / "keys.yaml").read_text(encoding="utf-8"))
    for name, argument in ARGUMENTS.items():
        meanings.setdefault(f"problem.{name}", argument.help)
    rows: list[tuple[str, ...]] = [("key", "default", "")]
    with composing() as composer:
        defaults = composer.plain({"experiment": "single"}) | composer.files({}).choices
        defaults |= {"cores": "all", "profile": "local"}
        rows += [(key, _shown(defaults[key]), meaning) for key, meaning in meanings.items() if "." not in key]
        for group in CASE_GROUPS:
            rows += _group_keys(composer, group, meanings)
    return columns(rows)


def listing(topic: str | None = None) -> str:
    """The text of `cfsea list`, for one topic or for all."""
    topics = [*_TOPICS, "keys"] if topic is None else [checks.choice("topic", topic, [*_TOPICS, "keys"])]
    return "\n\n".join(_keys() if name == "keys" else _options(_TOPICS[name]) for name in topics)
