"""NumPy's .npy and .npz files. Nothing is unpickled."""

import math
import struct
import zipfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from cfsea.channels.formats.variable import Index, Node, Variable, faulty, of_other_type, truncated
from cfsea.errors import InputError

_ZIP_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the two fields that follow it


def read_npy(path: Path) -> dict[str, Node]:
    """Return the one array of a .npy file, which has no name."""
    return {"": _variable(path, lambda: path.open("rb"), path.stat().st_size, offset=0)}


def read_npz(path: Path, archive: zipfile.ZipFile) -> dict[str, Node]:
    """Return the arrays of a .npz file, which must stay open while they are loaded."""
    variables: dict[str, Node] = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            name = member.filename.removesuffix(".npy")
            variables[name] = _variable(path, partial(archive.open, member), member.file_size, _offset(path, member))
    if not variables:
        raise InputError(f"{path} is a zip archive without NumPy arrays. Save a spreadsheet as CSV, a tensor as .npy.")
    return variables


def _offset(path: Path, member: zipfile.ZipInfo) -> int | None:
    """Return the byte of an archive at which a member's content starts, or None if it is compressed."""
    if member.compress_type != zipfile.ZIP_STORED:
        return None
    with path.open("rb") as stream:
        stream.seek(member.header_offset)
        field_lengths = _ZIP_HEADER.unpack(stream.read(_ZIP_HEADER.size))
        return stream.tell() + sum(field_lengths)


def _variable(path: Path, open_stream: Callable[[], IO[bytes]], size: int, offset: int | None) -> Variable:
    """Return the array in `size` bytes of the .npy format. If they lie at `offset` in the file, parts can be read."""
    with open_stream() as stream:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(stream)
        header_size = stream.tell()
    if dtype.hasobject:
        return faulty(shape, "pickled objects, which cfsea never loads", is_numeric=bool(shape))
    if dtype.kind not in "biufc":
        return of_other_type(shape, dtype)
    needed = header_size + math.prod(shape) * dtype.itemsize
    if needed > size:
        raise truncated(path, f"shape {shape} needs {needed} bytes, and there are {size}")

    @cache
    def load_whole() -> np.ndarray:
        with open_stream() as stream:
            return npy.read_array(stream, allow_pickle=False)

    def load(index: Index) -> np.ndarray:
        if offset is None or all(part == slice(None) for part in index):
            return load_whole()[index]
        mapped = np.memmap(path, dtype, "r", offset + header_size, shape, order="F" if is_fortran else "C")
        return np.array(mapped[index])

    return Variable(shape, load, is_logical=dtype.kind == "b")
