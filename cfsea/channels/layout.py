"""From the axes of a file, as its author names them, to (samples, K, L, N)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.channels.formats.variable import Variable
from cfsea.errors import InputError

STACKED = "ap*antenna"
NAMES = ("sample", "user", "ap", "antenna", STACKED, "_")
MAX_FILE_ENTRIES = 500_000_000
_ORDER = ("sample", "user", "ap", "antenna")


@dataclass(frozen=True)
class Layout:
    names: list[str]
    sizes: list[int]

    @property
    def shape(self) -> tuple[int, ...]:
        axes = list(zip(self.names, self.sizes, strict=True))
        return tuple(math.prod(size for name, size in axes if name == wanted) for wanted in _ORDER)

    def arrange(self, array: np.ndarray) -> np.ndarray:
        """Several sample axes merge with the last running fastest."""
        order = sorted(range(len(self.names)), key=lambda axis: (*_ORDER, "_").index(self.names[axis]))
        return np.array(array.reshape(self.sizes).transpose(order), dtype=complex, order="C").reshape(self.shape)


def _names(axes: str | Sequence[str]) -> list[str]:
    if not isinstance(axes, str | list | tuple):
        raise InputError(f"axes must be text such as 'sample,user,ap,antenna', not {axes!r}.")
    words = axes.split(",") if isinstance(axes, str) else axes
    names = [checks.choice("axis", "".join(str(word).split()), NAMES) for word in words]
    unstacked = [part for name in names for part in name.split("*")]
    for name in _ORDER[1:]:
        if unstacked.count(name) > 1:
            raise InputError(f"axes names {name} twice: {','.join(names)}. Only sample and _ may repeat.")
    if "user" not in names or not {"ap", "antenna"} & set(unstacked):
        raise InputError(f"axes must name user, and ap, antenna or {STACKED}. It is {','.join(names)}.")
    return names


def _sizes(variable: Variable, names: list[str]) -> list[int]:
    sizes = list(variable.shape)
    if variable.from_matlab:
        sizes += [1] * (len(names) - len(sizes))
    if len(sizes) != len(names):
        raise InputError(
            f"axes names {len(names)} axes ({','.join(names)}), but the array has shape {variable.shape}. "
            "Give one name per axis, with _ for an axis of size 1."
        )
    if 0 in sizes:
        raise InputError(f"The array has an empty axis: its shape is {variable.shape}.")
    for name, size in zip(names, sizes, strict=True):
        if name == "_" and size != 1:
            raise InputError(
                f"_ in axes stands for an axis of size 1, but that axis of {variable.shape} has size {size}."
            )
    return sizes


def plan_layout(variable: Variable, axes: str | Sequence[str], aps: int | None) -> Layout:
    """Check the axes against the variable's shape, and its size against the limits, before it is loaded."""
    names = _names(axes)
    sizes = _sizes(variable, names)
    aps = None if aps is None else checks.integer("aps", aps, 1)
    if STACKED in names:
        at = names.index(STACKED)
        if aps is None or sizes[at] % aps:
            given = "Add aps=" if aps is None else f"{aps} APs do not divide it. Correct aps="
            raise InputError(
                f"The {STACKED} axis has size {sizes[at]}. {given} (--aps, network.aps), the number of APs."
            )
        names[at : at + 1], sizes[at : at + 1] = ["ap", "antenna"], [aps, sizes[at] // aps]
    layout = Layout(names, sizes)
    if aps is not None and aps != layout.shape[2]:
        raise InputError(f"aps is {aps}, but by these axes the file has {layout.shape[2]}. Did you mean {STACKED}?")
    checks.size(*layout.shape[1:])
    checks.integer("The number of entries in the array", math.prod(sizes), 1, MAX_FILE_ENTRIES)
    return layout
