"""`cfsea list`: the experiments, solvers and keys, a user's own too, with their defaults and a line each."""

import dataclasses
import inspect
import json
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from cfsea import InputError, checks
from cfsea.solvers import registry
from pipeline import own_code
from pipeline.config import groups
from pipeline.config.experiment import CASE_GROUPS
from pipeline.config.reading import source
from pipeline.config.reading.composer import Composer, composing
from pipeline.layout import USER_CONF, WORKFLOW

_TOPICS = {"experiments": "experiment", "solvers": "solver", "problems": "problem", "networks": "network", "csi": "csi"}
_LONGEST_DEFAULT = 24


def columns(rows: Sequence[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _options(group: str) -> str:
    rows = [(f"{group}=", "")]
    for name in source.options(group):
        own = name in source.options(group, USER_CONF) and USER_CONF.resolve() != source.SHIPPED
        summary = source.summary_of(group, name)
        rows.append((f"  {name}", f"(yours) {summary}" if own else summary))
    return columns(rows)


def _defaults(group: str, config: dict[str, Any]) -> dict[str, Any]:
    """Of each key that this network, CSI, problem or solver takes."""
    known: dict[str, Any] = {"budget": "ap", "grouping": "alternate", "skip_blocked_users": False, "refine": False}
    if "function" in config:
        parameters = own_code.signature(config["function"]).parameters.values()
        known |= {entry.name: entry.default for entry in parameters if entry.default is not inspect.Parameter.empty}
    elif "method" in config:
        known |= dataclasses.asdict(registry.make_settings(config["method"], {}))
    elif "relaxation" in config:
        known["tolerance"] = groups.solver.RELAXATION_TOLERANCE
    return {key: (known | config).get(key) for key in groups.valid_keys(group, config)}


def _shown(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, default=repr)
    return text if len(text) <= _LONGEST_DEFAULT else text[: _LONGEST_DEFAULT - 1] + "…"


def _group_keys(composer: Composer, group: str, lines: dict[str, str]) -> Iterator[tuple[str, ...]]:
    found: dict[str, dict[str, list[str]]] = {}
    for option in (options := source.options(group)):
        try:
            defaults = _defaults(group, composer.plain({"experiment": "single", group: option})[group])
        except InputError as error:
            yield f"{group}={option}", "", f"Cannot be used: {error}"
            continue
        for key, value in defaults.items():
            found.setdefault(key, {}).setdefault(_shown(value), []).append(option)
    for key, by_default in found.items():
        line = lines.get(f"{group}.{key}", "A setting of your function")
        takers = [option for names in by_default.values() for option in names]
        if key in ("label", "chunk_size", "method", "kind", "function", "relaxation"):
            yield f"{group}.{key}", "by file", line
        else:
            for default, names in by_default.items():
                general = len(by_default) == 1 and len(takers) > max(2, len(options) - 4)
                yield f"{group}.{key}", default, line if general else f"{line} ({', '.join(names)})"


def _keys() -> str:
    lines = yaml.safe_load((WORKFLOW / "pipeline" / "terminal" / "keys.yaml").read_text(encoding="utf-8"))
    with composing() as composer:
        usual = (
            composer.plain({"experiment": "single"}) | composer.files({}).choices | {"cores": "all", "profile": "local"}
        )
        rows: list[tuple[str, ...]] = [(key, _shown(usual[key]), line) for key, line in lines.items() if "." not in key]
        rows += [row for group in CASE_GROUPS for row in _group_keys(composer, group, lines)]
    return columns([("key", "default", ""), *rows])


def listing(topic: str | None = None) -> str:
    topics = [*_TOPICS, "keys"] if topic is None else [checks.choice("topic", topic, [*_TOPICS, "keys"])]
    return "\n\n".join(_keys() if name == "keys" else _options(_TOPICS[name]) for name in topics)
