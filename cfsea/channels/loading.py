"""`load_channels`: recognise a file by its content, and read the variables that are asked for."""

import csv
import errno
import os
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
from scipy.io.matlab import MatReadError

from cfsea import checks, printing
from cfsea.arrays import Complex, Integers
from cfsea.channels import layout
from cfsea.channels.formats import containers, hdf5, matlab, numpy_files, text
from cfsea.channels.formats.variable import Node, Variable, truncated
from cfsea.channels.layout import Axes, Form, Layout
from cfsea.errors import InputError, InputWarning

COVARIANCE: tuple[Form, ...] = (("user", "ap"), ("user", "ap", "antenna", "antenna"))
"""A variance for each link, or a matrix."""

_REFUSED = {
    (b"version https://git-lfs",): "is a Git LFS pointer, not the file itself. Fetch that with `git lfs pull`.",
    (b"/annex/objects",): "is a git-annex pointer, not the file itself. Fetch that with `git annex get`.",
    (b"<!DOCTYPE", b"<!doctype", b"<html"): "is a web page. Download the raw file instead.",
    (b"Octave-1-",): "is in Octave's binary format. In Octave, load it and write it again with save -v7.",
    (b"\x1f\x8b",): "is compressed with gzip. Unpack it first; from Octave, use save -v7.",
    tuple(bytes([0x80, protocol]) for protocol in range(2, 6)): "is a pickle, which cfsea never loads. Use numpy.save.",
    (b"\xd0\xcf\x11\xe0",): "is an Excel workbook. Save the sheet as CSV.",
}


def _reader(path: Path) -> Callable[[Path, ExitStack], dict[str, Node]]:
    with path.open("rb") as stream:
        head = stream.read(matlab.HEADER_BYTES)
    if not head:
        raise truncated(path, "it is empty")
    if head.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return numpy_files.read_npz
    if head.startswith((b"\x89HDF", b"MATLAB 7.3")) or h5py.is_hdf5(path):
        return hdf5.read
    if head.startswith(b"MATLAB 5") or head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.read
    for starts, reason in _REFUSED.items():
        if head.lstrip().startswith(starts):
            raise InputError(f"{path} {reason}")
    return text.read


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"There is too little free memory to read {path}. Split it, or use `cfsea run`.") from None
    except (
        OSError,
        ValueError,
        TypeError,
        LookupError,
        EOFError,
        RuntimeError,
        MatReadError,
        zipfile.BadZipFile,
        zlib.error,
        csv.Error,
        struct.error,
    ) as error:
        if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
            raise InputError(f"Cannot read {path}: {os.strerror(error.errno)}.") from None
        raise truncated(path, error) from error


def _describe(name: str, variable: Variable) -> str:
    return f"{name or 'an array'} of shape {variable.shape}"


def _contents(variables: dict[str, Variable]) -> str:
    return ", ".join(_describe(*entry) for entry in list(variables.items())[:40]) or "no variables"


def _usable(path: Path, name: str, variable: Variable, is_mask: bool = False) -> Variable:
    if variable.unusable:
        raise InputError(f"{path}: {_describe(name, variable)} is {variable.unusable}.")
    if variable.logical and not is_mask:
        raise InputError(f"{path}: {_describe(name, variable)} is logical (bool). Save an array of numbers.")
    return variable


def _named(path: Path, nodes: dict[str, Node], name: str, is_mask: bool = False) -> Variable:
    if variable := containers.find(nodes, name.strip().strip("/")):
        return _usable(path, name, variable, is_mask)
    if len(parts := re.split(r",(?![^({]*[)}])", name)) != 2:
        raise InputError(f"{path} has no variable {name!r}. It holds {_contents(containers.listed(nodes))}.")
    real, imaginary = (_named(path, nodes, part) for part in parts)
    if real.shape != imaginary.shape:
        raise InputError(f"{path}: the parts {name} have different shapes, {real.shape} and {imaginary.shape}.")
    return replace(real, load=lambda index: layout.joined(real.load(index), imaginary.load(index)))


def _only(path: Path, nodes: dict[str, Node]) -> tuple[str, Variable]:
    variables = containers.listed(nodes)
    candidates = [name for name, variable in variables.items() if variable.numeric]
    if len(candidates) > 1:
        raise InputError(
            f"{path} holds several arrays: {_contents(variables)}. Add variable='NAME' (--variable, network.variable) "
            "for the one with the channels, or 'REAL,IMAG' for their two parts."
        )
    if not variables:
        raise InputError(f"{path} holds no variables.")
    name = (candidates or list(variables))[0]
    return name, _usable(path, name, variables[name])


def _ask_for_axes(path: Path, name: str, variable: Variable) -> InputError:
    example = "MATLAB's H(L*N, samples, K) is axes='ap*antenna,sample,user', aps=L"
    if variable.from_container:
        example = "H{ap,user} with N×1 entries is axes='ap,user,antenna': the container's axes, then an entry's"
    return InputError(
        f"{path} holds {_describe(name, variable)}. Add axes='...' (--axes, network.axes), with a name for each of "
        f"these {len(variable.shape)} axes in order, from: {', '.join(layout.NAMES)}. For example, {example}."
    )


@dataclass(frozen=True)
class Companion:
    """Another variable of an open channel file, such as the covariances or a mask."""

    path: Path
    name: str
    variable: Variable
    layout: Layout
    conjugate: bool
    """The conjugate of a channel has the conjugate of its covariance."""
    indices: Integers | None
    """Which of its samples goes with each sample of the channels, if it has a sample axis."""

    @property
    def per_sample(self) -> bool:
        return self.layout.shape[0] > 1

    @property
    def description(self) -> str:
        return f"{_describe(self.name, self.variable)} as {','.join(self.layout.names) or 'one number'}"

    def read(self, start: int, stop: int) -> np.ndarray:
        """The values for these samples of the channels, (stop - start, *form), in the file's type of number.

        Without samples of its own, it repeats in a read-only view.
        """
        indices = np.zeros(1, int) if self.indices is None else self.indices[start:stop]
        first, last = int(indices.min()), int(indices.max()) + 1
        with _naming_damage(self.path):
            values = self.layout.read(self.variable, first, last, dtype=None)
        counted = f" from sample {first} on" if first > 0 else ""
        checks.finite(
            f"{self.path}: {self.name}, read as ({', '.join(('sample', *self.layout.form))}){counted},", values
        )
        if self.conjugate and np.iscomplexobj(values):
            values = values.conj()
        if self.per_sample:
            return values[indices - first]
        return np.broadcast_to(values, (stop - start, *values.shape[1:]))


@dataclass(frozen=True)
class ChannelFile:
    """An open file, whose samples can be read a few at a time."""

    path: Path
    name: str
    variable: Variable
    layout: Layout
    conjugate: bool
    nodes: dict[str, Node]

    def companion(
        self,
        option: str,
        name: str,
        axes: Axes | None,
        forms: Sequence[Form],
        is_mask: bool = False,
        **other_sizes: int,
    ) -> Companion:
        """Find a variable, and check its axes against the channels'. An error starts with `option`, which named it.

        It is read in the first of `forms` that has all the named axes. `other_sizes` are those of axes that the
        channels lack, such as group=3.
        """
        subject = option
        try:
            with _naming_damage(self.path):
                variable = _named(self.path, self.nodes, name, is_mask)
            subject = f"{option} is {_describe(name, variable)}"
            planned = layout.plan_companion(variable, axes, forms, self.layout, other_sizes)
            indices = layout.sample_indices(planned, self.layout)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from None
        return Companion(self.path, name, variable, planned, self.conjugate, indices)

    @property
    def description(self) -> str:
        samples, users, aps, antennas = self.layout.shape
        conjugated = ", conjugated" if self.conjugate else ""
        return (
            f"{self.path}: read {_describe(self.name, self.variable)} as {','.join(self.layout.names)}"
            f"{conjugated}: {printing.counted(samples, 'sample')}, K = {printing.counted(users, 'user')}, "
            f"L = {printing.counted(aps, 'AP')}, N = {printing.counted(antennas, 'antenna')}"
        )

    def read(self, start: int, stop: int) -> Complex:
        with _naming_damage(self.path):
            h = self.layout.read(self.variable, start, stop)
            counted = f" from sample {start} on" if start > 0 else ""
            checks.finite(f"{self.path}, read as (sample, user, ap, antenna){counted},", h)
        return np.conjugate(h, out=h) if self.conjugate else h

    def warn_if_real(self, has_imaginary_part: bool) -> None:
        if not has_imaginary_part:
            warnings.warn(
                f"The channels in {self.path} are all real. If their imaginary parts are stored apart, name that axis "
                f"{layout.PARTS}, or give both arrays as variable='REAL,IMAG'.",
                InputWarning,
                stacklevel=4,
            )

    def read_all(self) -> Complex:
        h = self.read(0, self.layout.shape[0])
        self.warn_if_real(bool(h.imag.any()))
        return h


@contextmanager
def open_channels(
    path: str | os.PathLike[str],
    variable: str | None,
    axes: str | Sequence[str] | None,
    aps: int | None,
    conjugate: bool,
) -> Iterator[ChannelFile]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's path, not {type(path).__name__}.")
    path, conjugate = Path(os.path.expanduser(path)), checks.flag("conjugate", conjugate)
    with ExitStack() as cleanup:
        with _naming_damage(path):
            nodes = _reader(path)(path, cleanup)
            name, chosen = _only(path, nodes) if variable is None else (variable, _named(path, nodes, str(variable)))
            if (axes := chosen.axes if axes is None else axes) is None:
                raise _ask_for_axes(path, name, chosen)
        yield ChannelFile(path, name, chosen, layout.plan_layout(chosen, axes, aps), conjugate, nodes)


def load_channels(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    aps: int | None = None,
    conjugate: bool = False,
) -> Complex:
    """Read channels from a MATLAB, NumPy, HDF5 or CSV file, and return them as (samples, K, L, N).

    `axes` names the array's axes as its author sees them: `sample`, `user`, `ap`, `antenna`, `ap*antenna` (antennas
    stacked AP by AP; give `aps`), `real_imag` for the two parts, and `_` for an axis of size 1.
    `variable` picks one of several arrays, or joins two parts as "H_real,H_imag". A cell or struct array has the
    container's axes and then an entry's.
    cfsea's signal is h^H w, so channels that follow y = H w, such as Sionna's, need `conjugate=True`.
    """
    with open_channels(path, variable, axes, aps, conjugate) as file:
        return file.read_all()
