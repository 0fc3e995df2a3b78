"""MATLAB files from v5 to v7. Later ones are HDF5."""

import struct
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from cfsea.channels.formats.variable import Container, Node, Variable, as_logical, in_memory, truncated, unusable

HEADER_BYTES = 128
NUMERIC_CLASSES = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def not_numeric(shape: tuple[int, ...], kind: str) -> Variable:
    remedy = "Save it as full(...)" if kind == "sparse" else "Save a numeric array"
    return unusable(shape, f"of class {kind}. {remedy}", numeric=kind == "sparse")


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


def _full(mask: Any) -> np.ndarray:
    """SciPy lists a sparse mask as logical too."""
    return mask if isinstance(mask, np.ndarray) else mask.toarray()


def _node(value: Any) -> Node:
    if not isinstance(value, np.ndarray):
        return not_numeric(getattr(value, "shape", ()), "sparse" if hasattr(value, "nnz") else "object")
    if not value.size:
        return unusable(value.shape, "empty")
    if fields := value.dtype.names:
        structs = Container(value.shape, lambda at: {name: partial(_node, value[at][name]) for name in fields}, "()")
        return structs.entry((0,) * value.ndim) if value.size == 1 else structs
    if value.dtype.kind == "O":
        return Container(value.shape, lambda place: _node(value[place]), "{}")
    return in_memory(value, from_matlab=True) if value.dtype.kind in "iufc" else not_numeric(value.shape, "char")


def _variable(path: Path, name: str, shape: tuple[int, ...], kind: str) -> Node:
    """This format allows no reading of a part, so a variable is loaded once and kept."""
    load = cache(partial(_load, path, name))
    if kind in ("struct", "cell"):
        return lambda: _node(load())
    if kind == "logical":
        return as_logical(Variable(shape, lambda index: _full(load())[index], from_matlab=True))
    if kind not in NUMERIC_CLASSES:
        return not_numeric(shape, kind)
    return Variable(shape, lambda index: load()[index], from_matlab=True)


def read(path: Path, _: ExitStack) -> dict[str, Node]:
    _check_length(path)
    with path.open("rb") as stream:
        listed = scipy.io.whosmat(stream)
    return {name: _variable(path, name, shape, kind) for name, shape, kind in listed if not name.startswith("__")}
