"""MATLAB files from v5 to v7. Later ones are HDF5."""

import struct
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy.sparse import issparse

from cfsea.channels.formats.variable import Container, Node, Variable, faulty, of_other_type, truncated

HEADER_BYTES = 128
NUMERIC_CLASSES = {"double", "single", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"}


def read(path: Path) -> dict[str, Node]:
    """Return the contents of a MATLAB file."""
    _check_length(path)
    listed = scipy.io.whosmat(path, appendmat=False)
    return {name: _variable(path, name, shape, kind) for name, shape, kind in listed if not name.startswith("__")}


def _check_length(path: Path) -> None:
    """Refuse a file that is cut off, whose variables SciPy would list without complaint."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        is_little_endian = stream.read(HEADER_BYTES).endswith(b"IM")
        tag = struct.Struct("<II" if is_little_endian else ">II")  # a variable's type and length
        end = HEADER_BYTES
        while end + tag.size <= size:
            stream.seek(end)
            _, length = tag.unpack(stream.read(tag.size))
            end += tag.size + length
    if end != size:
        raise truncated(path, f"it ends within a variable, after {size} bytes")


def _variable(path: Path, name: str, shape: tuple[int, ...], kind: str) -> Node:
    """Return one of a file's variables, which is loaded on first use and then kept: no part can be read alone."""

    @cache
    def load() -> np.ndarray:
        value = scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]
        return value.toarray() if issparse(value) else value  # SciPy lists a sparse mask as logical

    if kind in ("struct", "cell"):
        return lambda: _node(load())
    if kind != "logical" and kind not in NUMERIC_CLASSES:
        return of_other_type(shape, kind)
    return Variable(shape, lambda index: load()[index], is_logical=kind == "logical", from_matlab=True)


def _node(value: Any) -> Node:
    """Return what a value from `loadmat` stands for."""
    if not isinstance(value, np.ndarray):
        return of_other_type(getattr(value, "shape", ()), "sparse" if issparse(value) else "object")
    if not value.size:
        return faulty(value.shape, "empty")
    if fields := value.dtype.names:
        structs = Container(value.shape, lambda at: {name: partial(_node, value[at][name]) for name in fields})
        return structs.entry((0,) * value.ndim) if value.size == 1 else structs
    if value.dtype.kind == "O":
        return Container(value.shape, lambda at: _node(value[at]))
    if value.dtype.kind not in "iufc":
        return of_other_type(value.shape, "char")
    return Variable(value.shape, value.__getitem__, from_matlab=True)
