"""What a file holds, before it is loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfsea.errors import InputError

Index = tuple[slice, ...]
Position = tuple[int, ...]


@dataclass(frozen=True)
class Variable:
    """An array in a file."""

    shape: tuple[int, ...]
    """The shape as the file's author sees it."""
    load: Callable[[Index], np.ndarray]
    """Takes a slice for each axis, and reads no more than that if the format allows."""
    fault: str | None = None
    """Why the array cannot be loaded, in words that follow "it is"."""
    is_numeric: bool = True
    """Even a faulty array of numbers may be the channels, so no other is then taken for them."""
    is_logical: bool = False
    """A logical array can be a mask, but not the channels."""
    from_matlab: bool = False
    """MATLAB drops trailing axes of size 1, and gives a vector two axes."""
    from_container: bool = False
    """Whether it is stacked from the entries of a cell or struct array."""
    axes: str | None = None
    """The names of the axes, which only cfsea's own files tell."""

    @property
    def may_be_channels(self) -> bool:
        return self.is_numeric and not self.is_logical


@dataclass(frozen=True)
class Container:
    """A cell array, or a struct array, whose entries are dictionaries."""

    shape: tuple[int, ...]
    entry: Callable[[Position], "Node"]


Node = Variable | Container | dict[str, "Node"] | Callable[[], "Node"]
"""An array, a container or a struct. A function stands for a node that is costly to look into."""


def faulty(shape: tuple[int, ...], fault: str, is_numeric: bool = False) -> Variable:
    """Return a variable that is listed among a file's contents, but is refused if it is asked for."""
    return Variable(shape, lambda _: np.zeros(0), fault, is_numeric)


def of_other_type(shape: tuple[int, ...], kind: object) -> Variable:
    """Return a faulty variable, whose NumPy dtype or MATLAB class is `kind`."""
    return faulty(shape, f"of type {kind}, not a full array of numbers", is_numeric=str(kind) == "sparse")


EMPTY = faulty((0,), "empty")


def truncated(path: Path, detail: object) -> InputError:
    """Return the error for a file that cannot be read to its end."""
    return InputError(f"{path} is truncated or damaged ({detail}).")
