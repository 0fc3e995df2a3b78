"""Cell and struct arrays as plain arrays, which have the container's axes and then an entry's.

A name such as `sim.UE.h` takes every entry on its way. `H{2}` and `UE(1,3).h` pick one, as in MATLAB.
The parts of a name after the first, such as `.UE` and `{2}`, are its steps.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfsea.channels.formats.variable import EMPTY, Container, Index, Node, Position, Variable, faulty
from cfsea.errors import InputError

_STEP = re.compile(r"\.\w+|\{[^{}]*\}|\([^()]*\)")
_WHOLE_AXIS = re.compile(r":|(?!end$)[A-Za-z]\w*")  # a colon, or a word such as k
_ONLY_ENTRY = re.compile(r"\(\s*(1|:|[A-Za-z]\w*)\s*\)")  # to MATLAB, a struct is a struct array of one entry
_MAX_DEPTH = 20  # references in an HDF5 file can form a loop
_MAX_SIZES_SHOWN = 6


def find(nodes: dict[str, Node], name: str) -> Variable | None:
    """Return the array of this name among a file's contents, or None if there is none."""
    if name in nodes:
        return _follow(nodes[name], [])
    root = re.split(r"[.({]", name)[0]
    steps = _STEP.findall(name, len(root))
    if root not in nodes or root + "".join(steps) != name:
        return None
    return _follow(nodes[root], steps)


def find_all(nodes: dict[str, Node]) -> dict[str, Variable]:
    """Return every array among a file's contents, by its name."""
    names = [name for root, node in nodes.items() for name in _array_names(node, root)]
    return {name: variable for name in names if (variable := find(nodes, name))}


def _opened(node: Node) -> Variable | Container | dict[str, Node]:
    return _opened(node()) if callable(node) else node


def _array_names(node: Node, name: str, depth: int = 0) -> Iterator[str]:
    """Yield the names of the arrays within a node. A container's first entry and its last stand for all."""
    if depth > _MAX_DEPTH:
        return
    node = _opened(node)
    if isinstance(node, Variable):
        yield name
    elif isinstance(node, dict):
        for field, inner in node.items():
            yield from _array_names(inner, f"{name}.{field}", depth + 1)
    elif 0 not in node.shape:
        first = (0,) * len(node.shape)
        last = tuple(size - 1 for size in node.shape)
        entries = [node.entry(position) for position in sorted({first, last})]
        yield from dict.fromkeys(found for entry in entries for found in _array_names(entry, name, depth + 1))


def _follow(node: Node, steps: list[str], depth: int = 0) -> Variable | None:
    """Return the array to which the steps lead from a node, or None if they lead to none."""
    node = _opened(node)
    if isinstance(node, Variable):
        return node if not steps or node.fault else None
    if depth > _MAX_DEPTH:
        return None
    step = steps[0] if steps else ""
    if isinstance(node, dict):
        if _ONLY_ENTRY.fullmatch(step):
            return _follow(node, steps[1:], depth)
        field = step[1:]
        return _follow(node[field], steps[1:], depth + 1) if field in node else None

    is_indexed = step.startswith(("{", "("))
    if is_indexed:
        node = _indexed(node, step)
        steps = steps[1:]
    entries = [_follow(node.entry(position), steps, depth + 1) for position in np.ndindex(node.shape)]
    if not entries:
        return replace(EMPTY, shape=node.shape)
    if is_indexed and len(entries) == 1:
        return entries[0]
    if not any(entries):
        return None
    return _stacked(node.shape, [entry or faulty((0,), "missing from some entries") for entry in entries])


def _indexed(container: Container, step: str) -> Container:
    """Return the entries that a MATLAB index, such as {2} or (:,3), selects."""
    shape = container.shape
    words = [word.strip() for word in step[1:-1].split(",")]
    if len(words) == 1:
        (word,) = words
        if _WHOLE_AXIS.fullmatch(word):
            return container
        if word.isdecimal() and 1 <= int(word) <= math.prod(shape):  # a linear index, which runs down the columns
            words = [str(index + 1) for index in np.unravel_index(int(word) - 1, shape, order="F")]

    ranges = []
    for word, size in zip(words, shape, strict=False):
        if _WHOLE_AXIS.fullmatch(word):
            ranges.append(range(size))
        elif word.isdecimal() and 1 <= int(word) <= size:
            ranges.append(range(int(word) - 1, int(word)))
    if not len(ranges) == len(words) == len(shape):
        raise InputError(f"{step} is no entry of a cell or struct array of shape {shape}. Indices count from 1.")

    def entry(position: Position) -> Node:
        return container.entry(tuple(selected[index] for selected, index in zip(ranges, position, strict=True)))

    return Container(tuple(map(len, ranges)), entry)


def _stacked(shape: tuple[int, ...], entries: list[Variable]) -> Variable:
    """Return one array of all the entries of a container of this shape."""
    is_numeric = any(entry.may_be_channels for entry in entries)
    is_logical = all(entry.is_logical for entry in entries)
    entry_shapes = list(dict.fromkeys(entry.shape for entry in entries))
    if (is_numeric or is_logical) and len(entry_shapes) > 1:
        shown = entry_shapes[:_MAX_SIZES_SHOWN]
        return faulty(
            shape, f"ragged, with entries of the shapes {shown}. Pick one, as in H{{2}} or UE(2).h", is_numeric
        )
    for entry in entries:
        if entry.fault:
            return faulty(shape, entry.fault, is_numeric)
    entry_numbers = np.arange(len(entries)).reshape(shape)

    def load(index: Index) -> np.ndarray:
        chosen = entry_numbers[index[: len(shape)]]
        arrays = np.array([entries[number].load(index[len(shape) :]) for number in chosen.flat])
        return arrays.reshape(chosen.shape + arrays.shape[1:])

    return Variable(shape + entry_shapes[0], load, is_logical=is_logical, from_matlab=True, from_container=True)
