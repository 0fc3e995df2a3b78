"""YAML as its author means it. The rules of YAML 1.1 would read 010 as 8, and MATLAB's 10:30 as 630."""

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
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MATLAB_VECTOR = re.compile(rf"{_NUMBER}(?:(?:\s*[:;]\s*|\s+){_NUMBER})+")
_WORDS = ("name", "label", "caption", "title", "labels", "xlabel", "ylabel", "path", "variable")
NO_INTERPOLATION = re.compile(rf"(?<!\\)\$\{{(?!(\.*({'|'.join(key_names(Experiment))})\b|\.|[\w.]+:)[^}}]*}})")
"""A ${ that names no key and no resolver, as in LaTeX."""


class _Loader(yaml.SafeLoader):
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


_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in entries if entry[0].removeprefix(_TAG) not in ("timestamp", "value", *_NUMBERS)]
    for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _kind, _pattern in _NUMBERS.items():
    _Loader.add_implicit_resolver(f"{_TAG}{_kind}", re.compile(f"^({_pattern})$"), list("-+.0123456789"))
_Loader.add_constructor(f"{_TAG}int", _integer)


def _as_list(text: str) -> str:
    numbers = [float(word) for word in re.findall(_NUMBER, text)]
    if ":" in text and len(numbers) <= 3:
        first, step, last = numbers if len(numbers) == 3 else (numbers[0], 1.0, numbers[1])
        count = int(min((last - first) / step + 1 + 1e-9, 1e9)) if step else 0
        if count > 8:
            return f"[{first:g}, {first + step:g}, ..., {first + (count - 1) * step:g}]"
        numbers = [first + index * step for index in range(count)] or [first, last]
    return f"[{', '.join(f'{number:g}' for number in numbers)}]"


def refuse_matlab_vectors(key: str, value: Any) -> None:
    if key.rpartition(".")[2] in _WORDS or key == "hydra":
        return
    if isinstance(value, dict):
        for name, item in value.items():
            refuse_matlab_vectors(f"{key}.{name}".lstrip("."), item)
    elif isinstance(value, list):
        for item in value:
            refuse_matlab_vectors(key, item)
    elif isinstance(value, str) and _MATLAB_VECTOR.fullmatch(value):
        raise InputError(
            f"{key} has {value}, which is MATLAB's notation. Write out the list with commas, as in {_as_list(value)}. "
            "On the command line, sweep with key=10,20,30 or key=range(10,31)."
        )


def keep_as_text(key: str, value: Any) -> Any:
    """Escape each ${ that is no interpolation in the labels, titles and captions within `value`."""
    is_text = key.rpartition(".")[2] in (*_WORDS, "unit")
    if isinstance(value, dict):
        return {name: keep_as_text(key if is_text else str(name), item) for name, item in value.items()}
    if isinstance(value, list):
        return [keep_as_text(key, item) for item in value]
    return NO_INTERPOLATION.sub(r"\\${", value) if is_text and isinstance(value, str) else value


def parse(text: str) -> dict[Any, Any]:
    try:
        content = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"It is not valid YAML: {cause}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"It must hold lines of `key: value`, with a space after the colon, not {content!r:.60}.")
    return keep_as_text("", content or {})
