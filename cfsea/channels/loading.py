"""`load_channels`: recognise a file by its content, and read the one variable that is asked for."""

import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from scipy.io.matlab import MatReadError

from cfsea import checks
from cfsea.arrays import Complex
from cfsea.channels import layout
from cfsea.channels.formats import hdf5, matlab, numpy_files, text
from cfsea.channels.formats.variable import Variable, truncated
from cfsea.errors import InputError

_REFUSED = {
    (b"Octave-1-",): "is in Octave's binary format. In Octave, load it and write it again with save -v7.",
    (b"\x1f\x8b",): "is compressed with gzip. Unpack it first; from Octave, use save -v7.",
    tuple(bytes([0x80, protocol]) for protocol in range(2, 6)): "is a pickle, which cfsea never loads. Use numpy.save.",
    (b"\xd0\xcf\x11\xe0",): "is an Excel workbook. Save the sheet as CSV.",
}


def _reader(path: Path) -> Callable[[Path], list[Variable]]:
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
        if head.startswith(starts):
            raise InputError(f"{path} {reason}")
    return text.read


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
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
    ) as error:
        raise truncated(path, error) from error


def _describe(variable: Variable) -> str:
    return f"{variable.name or 'an array'} of shape {variable.shape}"


def _choose(path: Path, variables: list[Variable], name: str | None) -> Variable:
    usable = [variable for variable in variables if not variable.unusable]
    found = ", ".join(map(_describe, variables[:40])) or "no variables"
    if name is not None:
        chosen = [variable for variable in variables if variable.name == str(name).strip("/")]
        if not chosen:
            raise InputError(f"{path} has no variable {name!r}. It holds {found}.")
    elif len(usable) > 1:
        raise InputError(
            f"{path} holds several arrays: {found}. Add variable='NAME' (--variable, network.variable) "
            "for the one with the channels."
        )
    else:
        chosen = usable or variables
        if not chosen:
            raise InputError(f"{path} holds no variables.")
    if chosen[0].unusable:
        raise InputError(f"{path}: {_describe(chosen[0])} is {chosen[0].unusable}.")
    return chosen[0]


def _ask_for_axes(path: Path, variable: Variable) -> InputError:
    return InputError(
        f"{path} holds {_describe(variable)}. Add axes='...' (--axes, network.axes), with a name for each of these "
        f"{len(variable.shape)} axes in order, from: {', '.join(layout.NAMES)}. "
        "For example, MATLAB's H(L*N, samples, K) is axes='ap*antenna,sample,user', aps=L."
    )


def load_channels(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    aps: int | None = None,
    conjugate: bool = False,
) -> Complex:
    """Read channels from a MATLAB, NumPy, HDF5 or CSV file, and return them as (samples, K, L, N).

    `axes` names the array's axes as its author sees them: `sample`, `user`, `ap`, `antenna`, `ap*antenna` (antennas
    stacked AP by AP; give `aps`), and `_` for an axis of size 1. `variable` picks one of several arrays.
    cfsea's signal is h^H w, so channels that follow y = H w, such as Sionna's, need `conjugate=True`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's path, not {type(path).__name__}.")
    path, conjugate = Path(os.path.expanduser(path)), checks.flag("conjugate", conjugate)
    with _naming_damage(path):
        chosen = _choose(path, _reader(path)(path), variable)
        if (axes := chosen.axes if axes is None else axes) is None:
            raise _ask_for_axes(path, chosen)
        h = layout.plan_layout(chosen, axes, aps).arrange(chosen.load())
    checks.finite(f"{path}, read as (sample, user, ap, antenna),", h)
    return np.conjugate(h, out=h) if conjugate else h
