"""Channels from a user's file: recognise the file by its content, and read the variables that are asked for."""

from __future__ import annotations

import errno
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Integers
from cfsea.channels import layout
from cfsea.channels.formats import containers, hdf5, matlab, numpy_files, text
from cfsea.channels.formats.variable import Node, Variable, truncated
from cfsea.channels.layout import AxisNames, Form, Layout
from cfsea.errors import InputError, warn
from cfsea.files import open_hdf5
from cfsea.printing import counted

COVARIANCE: tuple[Form, ...] = (("user", "ap"), ("user", "ap", "antenna", "antenna"))
"""The forms of a covariance: a variance for each link, or a matrix."""

_MAX_VARIABLES_SHOWN = 40
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^({]*[)}])")


def load_channels(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    aps: int | None = None,
    conjugate: bool = False,
) -> Complex:
    """Read channels from a MATLAB, NumPy, HDF5 or CSV file.

    Parameters
    ----------
    path : str or path
        The file. Its content tells the format, not its name.
    variable : str, optional
        The array with the channels, if the file holds several: "H", a field such as "sim.H", an entry of a cell such
        as "H{2}", or the two parts as "H_real,H_imag".
    axes : str or list of str, optional
        The array's axes, in the order in which its author sees them, such as "ap*antenna,sample,user". The names are
        `sample`, `user`, `ap`, `antenna`, `ap*antenna` for antennas that are stacked access point (AP) by AP,
        `real_imag` for the two parts, and `_` for an axis of size 1. A cell or struct array has the container's axes
        and then an entry's. Only cfsea's own files need no `axes`.
    aps : int, optional
        L, the number of APs. An `ap*antenna` axis needs it.
    conjugate : bool
        Whether to conjugate the channels. A user receives h^H w in cfsea, so those of a model y = H w, such as
        Sionna's, need it.

    Returns
    -------
    complex array (samples, K, L, N)
        The channels of K users and L APs with N antennas, in the file's unit. A problem takes one sample as `h`.

    Examples
    --------
    A matrix with a column for each of 5 users, and 4 rows for each of 3 APs:

    >>> np.save("channels.npy", np.full((12, 5), 1 + 2j))
    >>> cfsea.load_channels("channels.npy", axes="ap*antenna,user", aps=3).shape
    (1, 5, 3, 4)
    """
    with open_channels(path, variable, axes, aps, conjugate) as file:
        return file.read_all()


@contextmanager
def open_channels(
    path: str | os.PathLike[str], variable: str | None, axes: AxisNames | None, aps: int | None, conjugate: bool
) -> Iterator[ChannelFile]:
    """Open a file of channels without loading them. The arguments are those of `load_channels`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's path, not {type(path).__name__}.")
    path = Path(os.path.expanduser(path))
    conjugate = checks.flag("conjugate", conjugate)
    with ExitStack() as open_files:
        with _reading(path):
            nodes = _contents(path, open_files)
            name = _only_array(path, nodes) if variable is None else str(variable)
            found = _find(path, nodes, name)
        if axes is None:
            axes = found.axes
        if axes is None:
            raise InputError(
                f"{path} holds {_describe(name, found)}. Add axes='...' (--axes, network.axes), with a name for each "
                f"axis in order, from: {', '.join(layout.NAMES)}. For example, MATLAB's H(L*N, samples, K) is "
                "axes='ap*antenna,sample,user', aps=L."
            )
        yield ChannelFile(path, name, found, layout.of_channels(found, axes, aps), conjugate, nodes)


@dataclass(frozen=True)
class _FileArray:
    """An array in an open file, whose samples can be read a few at a time."""

    path: Path
    name: str
    variable: Variable
    layout: Layout
    conjugate: bool

    @property
    def description(self) -> str:
        return f"{_describe(self.name, self.variable)} as {self.layout}"

    def _read(self, start: int, stop: int, dtype: type | None) -> np.ndarray:
        with _reading(self.path):
            values = self.layout.read(self.variable, start, stop, dtype)
            axes = ", ".join([f"sample from {start} on" if start else "sample", *self.layout.form])
            checks.finite(f"{self.path}: {self.name or 'the array'}, read as ({axes}),", values)
        if self.conjugate and np.iscomplexobj(values):
            np.conjugate(values, out=values)
        return values


@dataclass(frozen=True)
class Companion(_FileArray):
    """An array that goes with the channels in a file, such as their covariances or a mask."""

    samples: Integers
    """Which of its samples goes with each sample of the channels."""

    @property
    def per_sample(self) -> bool:
        return self.layout.shape[0] > 1

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the values for these samples of the channels, (stop - start, *form), in the file's type of number."""
        samples = self.samples[start:stop]
        first = samples.min()
        values = self._read(first, samples.max() + 1, dtype=None)
        if self.per_sample:
            return values[samples - first]
        return np.broadcast_to(values, (stop - start, *values.shape[1:]))


@dataclass(frozen=True)
class ChannelFile(_FileArray):
    """The channels in an open file."""

    nodes: dict[str, Node]
    """All that the file holds."""

    @property
    def description(self) -> str:
        samples, users, aps, antennas = self.layout.shape
        conjugated = ", conjugated" if self.conjugate else ""
        return (
            f"{self.path}: read {super().description}{conjugated}: {counted(samples, 'sample')}, "
            f"K = {counted(users, 'user')}, L = {counted(aps, 'AP')}, N = {counted(antennas, 'antenna')}"
        )

    def read(self, start: int, stop: int) -> Complex:
        """Return the channels of these samples, (stop - start, K, L, N)."""
        return self._read(start, stop, dtype=complex)

    def read_all(self) -> Complex:
        h = self.read(0, self.layout.shape[0])
        self.warn_if_real(bool(h.imag.any()))
        return h

    def warn_if_real(self, has_imaginary_part: bool) -> None:
        if not has_imaginary_part:
            warn(
                f"The channels in {self.path} are all real. If their imaginary parts are stored apart, name that axis "
                f"{layout.PARTS}, or give both arrays as variable='REAL,IMAG'."
            )

    def companion(
        self,
        option: str,
        name: str,
        axes: AxisNames | None,
        forms: Sequence[Form],
        is_mask: bool = False,
        **other_sizes: int,
    ) -> Companion:
        """Find another variable, and check its axes against the channels'. Errors start with `option`, which named it.

        It is read in the first of `forms` that has all the named axes. `other_sizes` are those of axes that the
        channels lack, such as group=3.
        """
        sizes = dict(zip(self.layout.form, self.layout.shape[1:], strict=True)) | other_sizes
        subject = option
        try:
            with _reading(self.path):
                variable = _find(self.path, self.nodes, name, is_mask)
            subject = f"{option} is {_describe(name, variable)}"
            its_layout = layout.of_companion(variable, axes, forms, sizes)
            samples = layout.companion_samples(its_layout, self.layout)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from None
        return Companion(self.path, name, variable, its_layout, self.conjugate, samples)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong while a file is read into an `InputError` that names the file."""
    try:
        yield
    except (InputError, Warning):
        raise
    except MemoryError:
        raise InputError(f"There is too little free memory to read {path}. Split it, or use `cfsea run`.") from None
    except Exception as error:  # SciPy, h5py, NumPy and zipfile raise a dozen kinds for a damaged file
        if isinstance(error, OSError) and error.errno and error.errno != errno.EINVAL:
            raise InputError(f"Cannot read {path}: {os.strerror(error.errno)}.") from None
        raise truncated(path, error) from error


def _contents(path: Path, open_files: ExitStack) -> dict[str, Node]:
    """Return what a file holds, by the reader that its first bytes call for."""
    with path.open("rb") as stream:
        head = stream.read(matlab.HEADER_BYTES)
    if not head:
        raise truncated(path, "it is empty")
    if head.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return numpy_files.read_npz(path, open_files.enter_context(zipfile.ZipFile(path)))
    if head.startswith((b"\x89HDF", b"MATLAB 7.3")) or h5py.is_hdf5(path):
        return hdf5.read(path, open_files.enter_context(open_hdf5(path)))
    if head.startswith(b"MATLAB 5") or head.endswith((b"\x00\x01IM", b"\x01\x00MI")):
        return matlab.read(path)
    return text.read(path)


def _describe(name: str, variable: Variable) -> str:
    return f"{name or 'an array'} of shape {variable.shape}"


def _describe_all(variables: dict[str, Variable]) -> str:
    descriptions = [_describe(name, variable) for name, variable in variables.items()]
    return ", ".join(descriptions[:_MAX_VARIABLES_SHOWN]) or "no variables"


def _only_array(path: Path, nodes: dict[str, Node]) -> str:
    """Return the name of the one array in a file that may be the channels."""
    variables = containers.find_all(nodes)
    if not variables:
        raise InputError(f"{path} holds no variables.")
    candidates = [name for name, variable in variables.items() if variable.may_be_channels]
    if len(candidates) > 1:
        raise InputError(
            f"{path} holds several arrays: {_describe_all(variables)}. Add variable='NAME' (--variable, "
            "network.variable) for the one with the channels, or 'REAL,IMAG' for their two parts."
        )
    return candidates[0] if candidates else next(iter(variables))  # `_find` then says why it will not do


def _find(path: Path, nodes: dict[str, Node], name: str, is_mask: bool = False) -> Variable:
    """Return the array of this name, or that of two parts named "REAL,IMAG", if it can be loaded."""
    variable = containers.find(nodes, name if name in nodes else name.strip().strip("/"))
    if variable:
        if variable.fault:
            raise InputError(f"{path}: {_describe(name, variable)} is {variable.fault}.")
        if variable.is_logical and not is_mask:
            raise InputError(f"{path}: {_describe(name, variable)} is logical (bool), not an array of numbers.")
        return variable
    parts = _COMMA_OUTSIDE_BRACKETS.split(name)
    if len(parts) != 2:
        raise InputError(f"{path} has no variable {name!r}. It holds {_describe_all(containers.find_all(nodes))}.")
    real, imaginary = (_find(path, nodes, part) for part in parts)
    if real.shape != imaginary.shape:
        raise InputError(f"{path}: the parts {name} have different shapes, {real.shape} and {imaginary.shape}.")
    return replace(real, load=lambda index: layout.complex_from(real.load(index), imaginary.load(index)))
