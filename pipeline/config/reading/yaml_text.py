"""YAML as its author means it. The rules of YAML 1.1 would read 010 as 8, and MATLAB's 10:30 as 630."""

import functools
import re
from typing import Any

import yaml

from cfsea import InputError
from pipeline.config.experiment import Experiment, key_names

_TAG = "tag:yaml.org,2002:"
_NUMBERS = {
    "int": r"[-+]?(\d[\d_]*|0x[\da-fA-F_]+|0b[01_]+)",
    "float": r"[-+]?((\d[\d_]*\.[\d_]*|\.\d[\d_]*)([eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
}
_TEXT_KEYS = ("name", "label", "caption", "title", "labels", "xlabel", "ylabel", "path", "variable", "unit")
# An interpolation begins with a top-level key, with a dot, or with a resolver such as oc.env.
_INTERPOLATED = r"(\.*(" + "|".join(key_names(Experiment)) + r")\b|\.|[\w.]+:)[^}]*}"
NO_INTERPOLATION = re.compile(r"(?<!\\)\$\{(?!" + _INTERPOLATED + ")")
"""A ${ that names no key and no resolver, as in LaTeX."""


class _Loader(yaml.SafeLoader):
    """Refuses a key that is given twice, and keeps a label such as `no` or `1` as text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
                if key.value in ("label", "caption") and value.tag in (f"{_TAG}{kind}" for kind in ("bool", *_NUMBERS)):
                    value.tag = f"{_TAG}str"
        return super().construct_mapping(node, deep)


def _integer(_: _Loader, node: yaml.ScalarNode) -> int:
    return int(node.value.replace("_", ""), 0 if re.search("[xb]", node.value) else 10)


# Replace the rules for numbers by ours, and drop those for dates.
_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in entries if entry[0].removeprefix(_TAG) not in ("timestamp", "value", *_NUMBERS)]
    for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _kind, _pattern in _NUMBERS.items():
    _Loader.add_implicit_resolver(f"{_TAG}{_kind}", re.compile(f"^({_pattern})$"), list("-+.0123456789"))
_Loader.add_constructor(f"{_TAG}int", _integer)


def keep_as_text(key: str, value: Any) -> Any:
    """Escape each ${ that is no interpolation in the labels, titles and captions within `value`."""
    is_text = key.rpartition(".")[2] in _TEXT_KEYS
    if isinstance(value, dict):
        return {name: keep_as_text(key if is_text else str(name), item) for name, item in value.items()}
    if isinstance(value, list):
        return [keep_as_text(key, item) for item in value]
    return NO_INTERPOLATION.sub(r"\\${", value) if is_text and isinstance(value, str) else value


@functools.cache
def _loaded(text: str) -> Any:
    """What a text holds. Hydra asks for the same files for each composition, and PyYAML is slow."""
    return yaml.load(text, _Loader)


def parse(text: str) -> dict[Any, Any]:
    """Read a configuration file's text."""
    try:
        content = _loaded(text)
    except (yaml.YAMLError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"It is not valid YAML: {cause}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"It must hold lines of `key: value`, with a space after the colon, not {content!r:.60}.")
    return keep_as_text("", content or {})  # a copy, which the caller may change
