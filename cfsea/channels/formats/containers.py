"""Cell and struct arrays as plain arrays: the container's axes, and then an entry's.

A name such as `sim.UE.h` takes every entry on its way. `H{2}` and `UE(1,3).h` pick one, as in MATLAB.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfsea.channels.formats.variable import Container, Index, Node, Variable, as_logical, unusable
from cfsea.errors import InputError

_STEP = re.compile(r"\.\w+|\{[^{}]*\}|\([^()]*\)")
_WHOLE_AXIS = re.compile(r":|(?!end$)[A-Za-z]\w*")
_DEEPEST = 20


def _opened(node: Node) -> Variable | Container | dict[str, Node]:
    return _opened(node()) if callable(node) else node


def _paths(node: Node, depth: int = 0) -> Iterator[str]:
    """The fields that lead to arrays. A container's first entry and its last stand for all."""
    node = _opened(node)
    if isinstance(node, Variable):
        yield ""
    elif depth < _DEEPEST and isinstance(node, dict):
        yield from (f".{field}{path}" for field, inner in node.items() for path in _paths(inner, depth + 1))
    elif depth < _DEEPEST and isinstance(node, Container) and 0 not in node.shape:
        ends = dict.fromkeys([(0,) * len(node.shape), tuple(size - 1 for size in node.shape)])
        yield from dict.fromkeys(path for place in ends for path in _paths(node.entry(place), depth + 1))


def _stacked(name: str, container: Container, entries: list[Variable]) -> Variable:
    numeric = any(entry.numeric for entry in entries)
    shapes = list(dict.fromkeys(entry.shape for entry in entries))
    logical = all(entry.logical for entry in entries)
    if (numeric or logical) and len(shapes) > 1:
        sizes = ", ".join("×".join(map(str, shape)) for shape in shapes[:6])
        if len(shapes) > 6:
            sizes += ", …"
        first = container.brackets[0] + "1" + container.brackets[1]
        remedy = f"Pick one entry, as in variable='{name.replace('@', first)}', or pad them to one size"
        return unusable(container.shape, f"ragged: its entries have sizes {sizes}. {remedy}", numeric)
    for entry in entries or [unusable((0,), "empty")]:
        if entry.unusable:
            return replace(entry, shape=container.shape, numeric=numeric)
    places = np.arange(len(entries)).reshape(container.shape)

    def load(index: Index) -> np.ndarray:
        chosen = places[index[: places.ndim]]
        arrays = np.array([entries[place].load(index[places.ndim :]) for place in chosen.flat])
        return arrays.reshape(chosen.shape + arrays.shape[1:])

    stacked = Variable(container.shape + shapes[0], load, from_matlab=True, from_container=True)
    return as_logical(stacked) if logical else stacked


def _picked(container: Container, step: str, name: str) -> Container:
    """The entries that an index leaves. A colon, or a word such as `k`, takes a whole axis."""
    words, shape = [word.strip() for word in step[1:-1].split(",")], container.shape
    if len(words) == 1 and _WHOLE_AXIS.fullmatch(words[0]):
        return container
    if len(words) == 1 and words[0].isdecimal() and 1 <= int(words[0]) <= math.prod(shape):
        words = [str(place + 1) for place in np.unravel_index(int(words[0]) - 1, shape, order="F")]
    ranges = [
        range(int(word) - 1, int(word)) if word.isdecimal() else range(size)
        for word, size in zip(words, shape, strict=False)
        if (1 <= int(word) <= size if word.isdecimal() else _WHOLE_AXIS.fullmatch(word))
    ]
    if not len(ranges) == len(words) == len(shape):
        raise InputError(f"{name}{step} is no entry of {name}, whose shape is {shape}. Indices count from 1.")
    return Container(
        tuple(map(len, ranges)),
        lambda place: container.entry(tuple(axis[at] for axis, at in zip(ranges, place, strict=True))),
        container.brackets,
    )


def _follow(node: Node, name: str, steps: list[str], depth: int = 0) -> Variable | None:
    node = _opened(node)
    if isinstance(node, Variable) or depth > _DEEPEST:
        return node if isinstance(node, Variable) and (not steps or node.unusable) else None
    if isinstance(node, dict):
        if steps and re.fullmatch(r"\(\s*(1|:|[A-Za-z]\w*)\s*\)", steps[0]):
            return _follow(node, name + steps[0], steps[1:], depth)
        known = steps and steps[0][1:] in node
        return _follow(node[steps[0][1:]], name + steps[0], steps[1:], depth + 1) if known else None
    here, picked = name + node.brackets[0] + "1" + node.brackets[1], False
    if steps and steps[0][0] != ".":
        node, here, steps, picked = _picked(node, steps[0], name), name + steps[0], steps[1:], True
    places = list(itertools.product(*map(range, node.shape)))
    found = [_follow(node.entry(place), here, steps, depth + 1) for place in places]
    if picked and len(found) == 1:
        return found[0]
    if found and not any(found):
        return None
    entries = [entry or unusable((0,), "missing from some entries") for entry in found]
    return _stacked(name + "@" + "".join(steps), node, entries)


def find(nodes: dict[str, Node], name: str) -> Variable | None:
    if name in nodes:
        return _follow(nodes[name], name, [])
    root = re.split(r"[.({]", name, maxsplit=1)[0]
    steps = _STEP.findall(name, len(root))
    return _follow(nodes[root], root, steps) if root in nodes and root + "".join(steps) == name else None


def listed(nodes: dict[str, Node]) -> dict[str, Variable]:
    """Every array in a file, by its name."""
    names = [root + path for root, node in nodes.items() for path in _paths(node)]
    return {name: variable for name in names if (variable := find(nodes, name))}
