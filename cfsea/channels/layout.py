"""From the axes of an array in a file, as its author names them, to ours: (samples, K, L, N) for the channels."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Integers
from cfsea.channels.formats.variable import Variable
from cfsea.errors import InputError

AxisNames = str | Sequence[str]
Form = tuple[str, ...]
"""The axes of one sample of an array, in our order. A name that stands twice is a matrix's rows, then its columns."""

STACKED = "ap*antenna"
PARTS = "real_imag"
NAMES = ("sample", "user", "ap", "antenna", STACKED, PARTS, "_")
MAX_FILE_ENTRIES = 500_000_000
_CHANNELS: Form = ("user", "ap", "antenna")
_FIXED_SIZES = {"_": 1, PARTS: 2}
_MAX_AXES_TO_MATCH = 24  # of the names and the shape together: the ways to match them grow exponentially


class Axis(NamedTuple):
    name: str
    size: int
    source: int  # which of the variable's axes it is, or is a part of


@dataclass(frozen=True)
class Layout:
    """The axes of an array in the file's order, with ap*antenna taken apart, and the form in which it is read."""

    axes: list[Axis]
    form: Form

    def __str__(self) -> str:
        return ",".join(axis.name for axis in self.axes) or "one number"

    def sizes_of(self, name: str) -> list[int]:
        return [axis.size for axis in self.axes if axis.name == name]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of samples, and then the sizes of the form. An axis that the file leaves out has size 1."""
        sizes = {name: iter(self.sizes_of(name)) for name in self.form}
        return (math.prod(self.sizes_of("sample")), *(next(sizes[name], 1) for name in self.form))

    def read(self, variable: Variable, start: int, stop: int, dtype: type | None) -> np.ndarray:
        """Return a copy of these samples in our order. Several sample axes merge, with the last running fastest."""
        samples, *sample_shape = self.shape
        index = [slice(None)] * len(variable.shape)
        skipped = 0
        sizes = [axis.size for axis in self.axes]
        if stop - start < samples:
            # Load only a slice of the slowest sample axis, in which each step holds `stride` samples.
            slowest = next(axis for axis in self.axes if axis.name == "sample" and axis.size > 1)
            stride = samples // slowest.size
            index[slowest.source] = slice(start // stride, math.ceil(stop / stride))
            skipped = start - start % stride
            sizes[self.axes.index(slowest)] = -1
        our_order = (PARTS, "sample", *self.form, "_")
        order = np.argsort([our_order.index(axis.name) for axis in self.axes], stable=True)
        array = variable.load(tuple(index)).reshape(sizes).transpose(order)
        if self.sizes_of(PARTS):
            array = complex_from(*array)
        array = np.array(array, dtype=dtype, order="C").reshape(-1, *sample_shape)
        return array[start - skipped : stop - skipped]


def complex_from(real: np.ndarray, imaginary: np.ndarray) -> Complex:
    """Join real and imaginary parts."""
    if real.imag.any() or imaginary.imag.any():
        raise InputError("Real and imaginary parts must themselves be real, but these are complex already.")
    return real.real.astype(float) + 1j * imaginary.real.astype(float)


def of_channels(variable: Variable, axes: AxisNames, aps: int | None) -> Layout:
    """Return the layout of the channels. It checks the axes, and the limits on sizes, before anything is loaded."""
    aps = None if aps is None else checks.integer("aps", aps, 1)
    names = _parsed(axes, NAMES)
    counts = _counts(names)
    for name in (*_CHANNELS, PARTS):
        if counts[name] > 1:
            raise InputError(f"axes names {name} twice. Only sample and _ may repeat.")
    if not counts["user"] or not (counts["ap"] or counts["antenna"]):
        raise InputError(f"axes must name user, and ap, antenna or {STACKED}.")
    layout = _layout(variable, names, aps, _CHANNELS, may_skip_ones=variable.from_container)
    _, users, aps_in_file, antennas = layout.shape
    if aps not in (None, aps_in_file):
        raise InputError(f"aps is {aps}, but by these axes the file has {aps_in_file}.")
    checks.size(users, aps_in_file, antennas)
    return layout


def of_companion(variable: Variable, axes: AxisNames | None, forms: Sequence[Form], sizes: Mapping[str, int]) -> Layout:
    """Return the layout of an array that goes with the channels, in the first of `forms` that has all the named axes.

    `sizes` has the size that each axis of a form must have.
    """
    choices = " or ".join(repr(",".join(form)) for form in forms if form) or "none"
    allowed = f"Beside sample, its axes can be {choices}, in any order."
    long_axes = sum(size != 1 for size in variable.shape)
    vector_forms = [form for form in forms if len(form) == 1]
    if axes is not None:
        names = _parsed(axes, list(dict.fromkeys([*NAMES, *sizes])))
    elif long_axes == 0:
        names = []
    elif long_axes == 1 and len(vector_forms) == 1:
        names = list(vector_forms[0])
    else:
        raise InputError(f"Name its axes, in the file's order. {allowed}")

    counts = _counts(names)
    fitting = [form for form in forms if all(counts[name] <= form.count(name) for name in sizes)]
    if not fitting or counts[PARTS] > 1 or names.count(STACKED) > 1:
        raise InputError(f"It cannot be read as {','.join(names)}. {allowed}")
    may_skip_ones = variable.from_container or len(names) < len(variable.shape)
    layout = _layout(variable, names, sizes["ap"], fitting[0], may_skip_ones)
    for name, size in zip(layout.form, layout.shape[1:], strict=True):
        if size != sizes[name]:
            raise InputError(f"Read as {layout}, it has size {size} along {name}, where {sizes[name]} is needed.")
    return layout


def companion_samples(companion: Layout, channels: Layout) -> Integers:
    """Return, for each sample of the channels, which sample of a companion array goes with it.

    A companion may lack some of the channels' sample axes, as covariances lack that of the fading.
    """
    own = companion.sizes_of("sample")
    theirs = channels.sizes_of("sample")
    if not own:
        return np.zeros(channels.shape[0], int)
    indices = np.arange(companion.shape[0])
    own_long = [size for size in own if size > 1]
    their_long = [size for size in theirs if size > 1]
    either_is_flat = 1 in (len(own_long), len(their_long))
    if len(indices) == channels.shape[0] and (own_long == their_long or either_is_flat):
        return indices

    # The shapes in which the companion's samples can be broadcast over those of the channels.
    shapes = [
        [size if axis in kept else 1 for axis, size in enumerate(theirs)]
        for kept in itertools.combinations(range(len(theirs)), len(own_long))
        if own_long and [theirs[axis] for axis in kept] == own_long
    ]
    if own in shapes:
        shapes = [own]
    if len(shapes) == 1:
        return np.broadcast_to(indices.reshape(shapes[0]), theirs).ravel()
    mismatch = f"Its sample axes have the sizes {own}, but those of the channels have {theirs or [1]}."
    if shapes:
        mismatch += " That fits in several ways. Give it as many sample axes, with size 1 where it stays the same."
    raise InputError(mismatch)


def _parsed(axes: AxisNames, choices: Sequence[str]) -> list[str]:
    if not isinstance(axes, str | list | tuple):
        raise InputError(f"axes must be text such as 'sample,user,ap,antenna', not {axes!r}.")
    words = axes.split(",") if isinstance(axes, str) else axes
    return [checks.choice("axis", "".join(str(word).split()), choices) for word in words]


def _counts(names: list[str]) -> Counter[str]:
    """Count how often each axis is named. ap*antenna counts for both."""
    return Counter(part for name in names for part in name.split("*"))


def _layout(variable: Variable, names: list[str], aps: int | None, form: Form, may_skip_ones: bool) -> Layout:
    """Match names with a variable's axes. With `may_skip_ones`, axes of size 1 need no name."""
    shape = variable.shape
    if 0 in shape:
        raise InputError(f"The array has an empty axis: its shape is {shape}.")
    axes = []
    for name, size, source in _matched(variable, names, may_skip_ones):
        if name != STACKED:
            axes.append(Axis(name, size, source))
        elif aps is None:
            raise InputError(f"Add aps= (--aps, network.aps), the number of APs in the {STACKED} axis.")
        elif size % aps:
            raise InputError(f"The {STACKED} axis has size {size}, which {aps} APs do not divide.")
        else:
            axes += [Axis("ap", aps, source), Axis("antenna", size // aps, source)]
    layout = Layout(axes, form)
    checks.integer("The number of entries in the array", math.prod(layout.shape), 1, MAX_FILE_ENTRIES)
    return layout


def _matched(variable: Variable, names: list[str], may_skip_ones: bool) -> list[Axis]:
    """Return the variable's axis that each name stands for, if there is just one way to read them."""
    shape = variable.shape
    padded = shape + (1,) * len(names)  # with the trailing axes that MATLAB drops
    candidates: list[Sequence[int]] = []
    if may_skip_ones and len(names) != len(shape) and len(names) + len(shape) < _MAX_AXES_TO_MATCH:
        long_axes = {source for source, size in enumerate(shape) if size != 1}
        choices = itertools.combinations(range(len(padded)), len(names))
        candidates = [sources for sources in choices if long_axes.issubset(sources)]
    elif len(names) == len(shape) or (variable.from_matlab and len(names) > len(shape)):
        candidates = [range(len(names))]

    readings = {}
    for sources in candidates:
        axes = [Axis(name, padded[source], source) for name, source in zip(names, sources, strict=True)]
        if all(axis.size == _FIXED_SIZES.get(axis.name, axis.size) for axis in axes):
            in_words = ", ".join(f"{axis.name} = {axis.size}" for axis in axes if axis.size > 1)
            readings[in_words] = axes
    if not readings:
        raise InputError(
            f"axes {','.join(names)} does not fit the shape {shape}. Give one name per axis. "
            f"_ stands for an axis of size 1, and {PARTS} for one of size 2."
        )
    if len(readings) > 1:
        raise InputError(
            f"axes {','.join(names)} fits the shape {shape} in several ways: {' or '.join(list(readings)[:3])}. "
            f"Leave out every axis of size 1, or name all {len(shape)}, with _ for those."
        )
    (axes,) = readings.values()
    return axes
