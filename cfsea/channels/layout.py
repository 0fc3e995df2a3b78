"""From the axes of a file, as its author names them, to ours: (samples, K, L, N) for the channels."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.arrays import Integers
from cfsea.channels.formats.variable import Variable
from cfsea.errors import InputError

STACKED, PARTS = "ap*antenna", "real_imag"
NAMES = ("sample", "user", "ap", "antenna", STACKED, PARTS, "_")
_FIXED = {"_": 1, PARTS: 2}
MAX_FILE_ENTRIES = 500_000_000
_ORDER = ("sample", "user", "ap", "antenna")

Axes = str | Sequence[str]
Form = tuple[str, ...]
"""The axes of one sample of an array, in our order. A name that stands twice is a matrix's rows, then its columns."""


@dataclass(frozen=True)
class Layout:
    names: list[str]
    sizes: list[int]
    sources: list[int]
    """The variable's axis behind each of these."""
    form: Form = _ORDER[1:]

    def sizes_of(self, wanted: str) -> list[int]:
        return [size for name, size in zip(self.names, self.sizes, strict=True) if name == wanted]

    @property
    def shape(self) -> tuple[int, ...]:
        """The samples, and then the form. An axis that the file leaves out has size 1."""
        sizes = {name: iter(self.sizes_of(name)) for name in self.form}
        return (math.prod(self.sizes_of("sample")), *(next(sizes[name], 1) for name in self.form))

    def read(self, variable: Variable, start: int, stop: int, dtype: type | None = complex) -> np.ndarray:
        """Return these samples in our order. Several sample axes merge with the last running fastest."""
        index, sizes, skipped = [slice(None)] * len(variable.shape), list(self.sizes), 0
        outer = next((axis for axis, name in enumerate(self.names) if name == "sample" and sizes[axis] > 1), None)
        if outer is not None and stop - start < self.shape[0]:
            stride = self.shape[0] // sizes[outer]
            first, last = start // stride, -(-stop // stride)
            index[self.sources[outer]], sizes[outer], skipped = slice(first, last), last - first, first * stride
        order = sorted(range(len(sizes)), key=lambda axis: (PARTS, "sample", *self.form, "_").index(self.names[axis]))
        array = variable.load(tuple(index)).reshape(sizes).transpose(order)
        if PARTS in self.names:
            array = joined(array[0], array[1])
        return np.array(array, dtype=dtype, order="C").reshape(-1, *self.shape[1:])[start - skipped : stop - skipped]


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    if any(np.iscomplexobj(part) and part.imag.any() for part in (real, imaginary)):
        raise InputError("Real and imaginary parts must themselves be real, but these are complex already.")
    return real.real.astype(float) + 1j * imaginary.real.astype(float)


def _names(axes: Axes, choices: Sequence[str]) -> list[str]:
    if not isinstance(axes, str | list | tuple):
        raise InputError(f"axes must be text such as 'sample,user,ap,antenna', not {axes!r}.")
    words = axes.split(",") if isinstance(axes, str) else axes
    return [checks.choice("axis", "".join(str(word).split()), choices) for word in words]


def _unstacked(names: list[str]) -> list[str]:
    return [part for name in names for part in name.split("*")]


def _channel_names(axes: Axes) -> list[str]:
    names = _names(axes, NAMES)
    unstacked = _unstacked(names)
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


def _sources(variable: Variable, names: list[str], squeeze: bool) -> list[int]:
    shape = variable.shape
    sources = list(range(max(len(shape), len(names) * variable.from_matlab)))
    if squeeze and len(names) != len(shape) and len(names) + len(shape) < 24:
        sources = _places(shape, names)
    if len(sources) != len(names):
        raise InputError(
            f"axes names {len(names)} axes ({','.join(names)}), but the array has shape {shape}. "
            "Give one name per axis, with _ for an axis of size 1."
        )
    if 0 in shape:
        raise InputError(f"The array has an empty axis: its shape is {shape}.")
    return sources


def _fitted(variable: Variable, given: list[str], aps: int | None, form: Form, squeeze: bool) -> Layout:
    """With `squeeze`, axes of size 1 need no name."""
    names, sources = list(given), _sources(variable, given, squeeze)
    sizes = [variable.shape[axis] if axis < len(variable.shape) else 1 for axis in sources]
    for name, size in zip(names, sizes, strict=True):
        if size != _FIXED.get(name, size):
            raise InputError(
                f"{name} in axes stands for an axis of size {_FIXED[name]}, "
                f"but that axis of {variable.shape} has size {size}."
            )
    if STACKED in names:
        at = names.index(STACKED)
        if aps is None or sizes[at] % aps:
            remedy = "Add aps=" if aps is None else f"{aps} APs do not divide it. Correct aps="
            raise InputError(
                f"The {STACKED} axis has size {sizes[at]}. {remedy} (--aps, network.aps), the number of APs."
            )
        names[at : at + 1], sizes[at : at + 1] = ["ap", "antenna"], [aps, sizes[at] // aps]
        sources.insert(at, sources[at])
    return Layout(names, sizes, sources, form)


def _check_entries(layout: Layout) -> None:
    checks.integer("The number of entries in the array", math.prod(layout.shape), 1, MAX_FILE_ENTRIES)


def plan_layout(variable: Variable, axes: Axes, aps: int | None) -> Layout:
    """Check the axes against the variable's shape, and its size against the limits, before it is loaded."""
    aps = None if aps is None else checks.integer("aps", aps, 1)
    layout = _fitted(variable, _channel_names(axes), aps, _ORDER[1:], variable.from_container)
    if aps is not None and aps != layout.shape[2]:
        raise InputError(f"aps is {aps}, but by these axes the file has {layout.shape[2]}. Did you mean {STACKED}?")
    checks.size(*layout.shape[1:])
    _check_entries(layout)
    return layout


def _in_words(forms: Sequence[Form]) -> str:
    return " or ".join(repr(",".join(form)) for form in forms if form) or "none"


def _evident_names(variable: Variable, forms: Sequence[Form]) -> list[str]:
    """One number needs no axes. Nor does a row or a column, where a vector has one meaning."""
    long_axes = sum(size != 1 for size in variable.shape)
    if long_axes == 0:
        return []
    vectors = [form for form in forms if len(form) == 1]
    if long_axes == 1 and len(vectors) == 1:
        return list(vectors[0])
    raise InputError(
        f"Name its axes, in the file's order. They can be {_in_words(forms)}, and sample if it differs between samples."
    )


def sample_indices(layout: Layout, channels: Layout) -> Integers | None:
    """For each sample of the channels, which sample of their companion goes with it. None if it has one for all.

    A companion may lack some of the channels' sample axes, as covariances lack that of the fading.
    """
    own, theirs = layout.sizes_of("sample"), channels.sizes_of("sample")
    long_own, long_theirs = ([size for size in sizes if size > 1] for sizes in (own, theirs))
    if not own:
        return None
    if layout.shape[0] == channels.shape[0] and (long_own == long_theirs or 1 in (len(long_own), len(long_theirs))):
        return np.arange(channels.shape[0])
    shapes = [
        [size if axis in kept else 1 for axis, size in enumerate(theirs)]
        for kept in itertools.combinations(range(len(theirs)), len(long_own))
        if long_own and [theirs[axis] for axis in kept] == long_own
    ]
    shapes = [own] if own in shapes else shapes
    if len(shapes) == 1:
        return np.broadcast_to(np.arange(layout.shape[0]).reshape(shapes[0]), theirs).ravel()
    counts = [" × ".join(map(str, sizes)) or "1" for sizes in (long_own, long_theirs)]
    remedy = "Give a value for each sample, or one for all without a sample axis."
    if shapes:
        remedy = "That fits in several ways. Give it as many sample axes, with size 1 where it stays the same."
    raise InputError(f"Its sample axis has size {counts[0]}, but that of the channels has {counts[1]}. {remedy}")


def plan_companion(
    variable: Variable, axes: Axes | None, forms: Sequence[Form], channels: Layout, other_sizes: Mapping[str, int]
) -> Layout:
    """For an array that goes with the channels. It takes the first of `forms` that has all the named axes."""
    sizes = dict(zip(channels.form, channels.shape[1:], strict=True)) | dict(other_sizes)
    names = _evident_names(variable, forms) if axes is None else _names(axes, (*NAMES, *other_sizes))
    named = Counter(name for name in _unstacked(names) if name in sizes)
    form = next((form for form in forms if named <= Counter(form)), None)
    if form is None or names.count(PARTS) > 1 or names.count(STACKED) > 1:
        raise InputError(f"Beside sample, its axes can be {_in_words(forms)}, in any order, not {','.join(names)!r}.")
    squeeze = variable.from_container or len(names) < len(variable.shape)
    layout = _fitted(variable, names, sizes["ap"], form, squeeze)
    for name, size in zip(form, layout.shape[1:], strict=True):
        if size != sizes[name]:
            raise InputError(
                f"Read as {','.join(names) or 'one number'}, it has size {size} along {name}, where {sizes[name]} is "
                f"needed. Its axes can be {_in_words(forms)}, in any order."
            )
    _check_entries(layout)
    return layout
