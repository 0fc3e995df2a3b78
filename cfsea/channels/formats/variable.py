"""What a file holds, before it is loaded."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cfsea.errors import InputError

Index = tuple[slice, ...]


@dataclass(frozen=True)
class Variable:
    """An array."""

    shape: tuple[int, ...]
    """As the file's author sees it."""
    load: Callable[[Index], np.ndarray]
    """Takes a slice for each axis, and reads no more than that if the format allows."""
    unusable: str | None = None
    """Why this cannot be a channel array, and the remedy."""
    numeric: bool = True
    """Even an unusable array of numbers may be the channels, so no other is then taken for them."""
    from_matlab: bool = False
    """MATLAB drops trailing axes of size 1, and gives a vector two axes."""
    from_container: bool = False
    axes: str | None = None
    """Known for cfsea's own files."""
    logical: bool = False
    """It can be a mask, but not the channels."""


@dataclass(frozen=True)
class Container:
    """A cell array, or a struct array, whose entries are dictionaries."""

    shape: tuple[int, ...]
    entry: Callable[[tuple[int, ...]], "Node"]
    brackets: str


Node = Variable | Container | dict[str, "Node"] | Callable[[], "Node"]
"""A function stands for a node that is costly to look into."""


def in_memory(array: np.ndarray, from_matlab: bool = False) -> Variable:
    return Variable(array.shape, array.__getitem__, from_matlab=from_matlab)


def as_logical(variable: Variable) -> Variable:
    return replace(variable, numeric=False, logical=True)


def unusable(shape: tuple[int, ...], reason: str, numeric: bool = False) -> Variable:
    return Variable(shape, lambda _: np.zeros(0), reason, numeric)


def truncated(path: Path, detail: object) -> InputError:
    return InputError(f"{path} is truncated or damaged ({detail}). Copy or save it again.")
