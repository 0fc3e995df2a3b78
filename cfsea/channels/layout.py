"""From the axes of a file, as its author names them, to (samples, K, L, N)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.channels.formats.variable import Variable
from cfsea.errors import InputError

STACKED, PARTS = "ap*antenna", "real_imag"
NAMES = ("sample", "user", "ap", "antenna", STACKED, PARTS, "_")
_FIXED = {"_": 1, PARTS: 2}
MAX_FILE_ENTRIES = 500_000_000
_ORDER = ("sample", "user", "ap", "antenna")


@dataclass(frozen=True)
class Layout:
    names: list[str]
    sizes: list[int]
    sources: list[int]
    """The variable's axis behind each of these."""

    @property
    def shape(self) -> tuple[int, ...]:
        axes = list(zip(self.names, self.sizes, strict=True))
        return tuple(math.prod(size for name, size in axes if name == wanted) for wanted in _ORDER)

    def read(self, variable: Variable, start: int, stop: int) -> np.ndarray:
        """Return these samples as (samples, K, L, N). Several sample axes merge with the last running fastest."""
        index, sizes, skipped = [slice(None)] * len(variable.shape), list(self.sizes), 0
        outer = next((axis for axis, name in enumerate(self.names) if name == "sample" and sizes[axis] > 1), None)
        if outer is not None and stop - start < self.shape[0]:
            stride = self.shape[0] // sizes[outer]
            first, last = start // stride, -(-stop // stride)
            index[self.sources[outer]], sizes[outer], skipped = slice(first, last), last - first, first * stride
        order = sorted(range(len(sizes)), key=lambda axis: (PARTS, *_ORDER, "_").index(self.names[axis]))
        array = variable.load(tuple(index)).reshape(sizes).transpose(order)
        if PARTS in self.names:
            array = joined(array[0], array[1])
        return np.array(array, dtype=complex, order="C").reshape(-1, *self.shape[1:])[start - skipped : stop - skipped]


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    if any(np.iscomplexobj(part) and part.imag.any() for part in (real, imaginary)):
        raise InputError("Real and imaginary parts must themselves be real, but these are complex already.")
    return real.real.astype(float) + 1j * imaginary.real.astype(float)


def _names(axes: str | Sequence[str]) -> list[str]:
    if not isinstance(axes, str | list | tuple):
        raise InputError(f"axes must be text such as 'sample,user,ap,antenna', not {axes!r}.")
    words = axes.split(",") if isinstance(axes, str) else axes
    names = [checks.choice("axis", "".join(str(word).split()), NAMES) for word in words]
    unstacked = [part for name in names for part in name.split("*")]
    for name in (*_ORDER[1:], PARTS):
        if unstacked.count(name) > 1:
            raise InputError(f"axes names {name} twice: {','.join(names)}. Only sample and _ may repeat.")
    if "user" not in names or not {"ap", "antenna"} & set(unstacked):
        raise InputError(f"axes must name user, and ap, antenna or {STACKED}. It is {','.join(names)}.")
    return names


def _places(shape: tuple[int, ...], names: list[str]) -> list[int]:
    """The axis of a container that each name stands for, where those of size 1 may be left out."""
    needed = {axis for axis, size in enumerate(shape) if size != 1}
    padded, readings = shape + (1,) * len(names), {}
    for spare in itertools.combinations(sorted(set(range(len(padded))) - needed), max(len(names) - len(needed), 0)):
        places = sorted([*needed, *spare])
        sizes = [padded[axis] for axis in places]
        if len(places) == len(names) and all(
            size == _FIXED.get(name, size) for name, size in zip(names, sizes, strict=True)
        ):
            readings[", ".join(f"{name} = {size}" for name, size in zip(names, sizes, strict=True) if size > 1)] = (
                places
            )
    if len(readings) > 1:
        raise InputError(
            f"axes {','.join(names)} fits the shape {shape} in several ways: {' or '.join(list(readings)[:3])}. "
            f"Leave out every axis of size 1, or name all {len(shape)}, with _ for those."
        )
    return next(iter(readings.values()), list(range(len(shape))))


def _sources(variable: Variable, names: list[str]) -> list[int]:
    shape = variable.shape
    sources = list(range(max(len(shape), len(names) * variable.from_matlab)))
    if variable.from_container and len(names) != len(shape) and len(names) + len(shape) < 24:
        sources = _places(shape, names)
    if len(sources) != len(names):
        raise InputError(
            f"axes names {len(names)} axes ({','.join(names)}), but the array has shape {shape}. "
            "Give one name per axis, with _ for an axis of size 1."
        )
    if 0 in shape:
        raise InputError(f"The array has an empty axis: its shape is {shape}.")
    return sources


def plan_layout(variable: Variable, axes: str | Sequence[str], aps: int | None) -> Layout:
    """Check the axes against the variable's shape, and its size against the limits, before it is loaded."""
    names = _names(axes)
    sources = _sources(variable, names)
    sizes = [variable.shape[axis] if axis < len(variable.shape) else 1 for axis in sources]
    for name, size in zip(names, sizes, strict=True):
        if size != _FIXED.get(name, size):
            raise InputError(
                f"{name} in axes stands for an axis of size {_FIXED[name]}, "
                f"but that axis of {variable.shape} has size {size}."
            )
    aps = None if aps is None else checks.integer("aps", aps, 1)
    if STACKED in names:
        at = names.index(STACKED)
        if aps is None or sizes[at] % aps:
            given = "Add aps=" if aps is None else f"{aps} APs do not divide it. Correct aps="
            raise InputError(
                f"The {STACKED} axis has size {sizes[at]}. {given} (--aps, network.aps), the number of APs."
            )
        names[at : at + 1], sizes[at : at + 1] = ["ap", "antenna"], [aps, sizes[at] // aps]
        sources.insert(at, sources[at])
    layout = Layout(names, sizes, sources)
    if aps is not None and aps != layout.shape[2]:
        raise InputError(f"aps is {aps}, but by these axes the file has {layout.shape[2]}. Did you mean {STACKED}?")
    checks.size(*layout.shape[1:])
    checks.integer("The number of entries in the array", math.prod(layout.shape), 1, MAX_FILE_ENTRIES)
    return layout
