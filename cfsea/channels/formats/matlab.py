"""MATLAB files from v5 to v7. Later ones are HDF5."""

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io

from cfsea.channels.formats.variable import Variable, truncated, unusable

HEADER_BYTES = 128
NUMERIC_CLASSES = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def not_numeric(name: str, shape: tuple[int, ...], kind: str) -> Variable:
    remedy = {"cell": "Join its cells with cat", "sparse": "Save it as full(...)"}.get(kind, "Save a numeric array")
    return unusable(name, shape, f"of class {kind}. {remedy}")


def _check_length(path: Path) -> None:
    """SciPy lists the variables of a cut-off file without complaint."""
    size, end = path.stat().st_size, HEADER_BYTES
    with path.open("rb") as stream:
        order = "<" if stream.read(HEADER_BYTES).endswith(b"IM") else ">"
        while end + 8 <= size:
            stream.seek(end)
            end += 8 + struct.unpack(f"{order}II", stream.read(8))[1]
    if end != size:
        raise truncated(path, f"it ends within a variable, after {size} bytes")


def _load(path: Path, name: str) -> np.ndarray:
    with path.open("rb") as stream:
        return scipy.io.loadmat(stream, variable_names=[name])[name]


def _fields(name: str, value: np.ndarray) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray):
        yield not_numeric(name, value.shape, "sparse")
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value.flat[0][field])
    elif value.dtype.kind in "iufc":
        yield Variable(name, value.shape, lambda: value, from_matlab=True)
    else:
        yield not_numeric(name, value.shape, {"O": "cell", "U": "char"}.get(value.dtype.kind, "struct"))


def read(path: Path) -> list[Variable]:
    _check_length(path)
    with path.open("rb") as stream:
        listed = scipy.io.whosmat(stream)
    variables: list[Variable] = []
    for name, shape, kind in listed:
        if kind in NUMERIC_CLASSES and not name.startswith("__"):
            variables.append(Variable(name, shape, partial(_load, path, name), from_matlab=True))
        elif kind == "struct" and shape == (1, 1):
            variables += _fields(name, _load(path, name))
        else:
            variables.append(not_numeric(name, shape, kind))
    return variables
