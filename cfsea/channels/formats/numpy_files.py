""".npy and .npz. Nothing is unpickled."""

import math
import struct
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import IO

import numpy as np

from cfsea.channels.formats.variable import Index, Node, Variable, as_logical, truncated, unusable
from cfsea.errors import InputError

_ZIP_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the two fields that follow it


def _describe(path: Path, stream: IO[bytes], size: int, load: Callable[[], np.ndarray], start: int | None) -> Variable:
    """If the array's file lies uncompressed at `start`, a part of it is read by itself."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    (shape, fortran, dtype), header = read_header(stream), stream.tell()
    if dtype.hasobject:
        reason = "pickled objects, which cfsea never loads. Save one array of numbers instead"
        return unusable(shape, reason, numeric=bool(shape))
    if dtype.kind not in "biufc":
        return unusable(shape, f"of type {dtype}. Save an array of numbers")
    if (needed := header + math.prod(shape) * dtype.itemsize) > size:
        raise truncated(path, f"shape {shape} needs {needed} bytes, and there are {size}")
    whole = cache(load)

    def load_part(index: Index) -> np.ndarray:
        if start is None or all(part == slice(None) for part in index):
            return whole()[index]
        return np.array(np.memmap(path, dtype, "r", start + header, shape, "F" if fortran else "C")[index])

    variable = Variable(shape, load_part)
    return as_logical(variable) if dtype.kind == "b" else variable


def read_npy(path: Path, _: ExitStack) -> dict[str, Node]:
    with path.open("rb") as stream:
        return {"": _describe(path, stream, path.stat().st_size, partial(np.load, path, allow_pickle=False), 0)}


def _load_member(path: Path, member: str) -> np.ndarray:
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        return np.lib.format.read_array(stream, allow_pickle=False)


def _start_of(path: Path, member: zipfile.ZipInfo) -> int | None:
    if member.compress_type != zipfile.ZIP_STORED:
        return None
    with path.open("rb") as stream:
        stream.seek(member.header_offset)
        return member.header_offset + _ZIP_HEADER.size + sum(_ZIP_HEADER.unpack(stream.read(_ZIP_HEADER.size)))


def read_npz(path: Path, _: ExitStack) -> dict[str, Node]:
    variables: dict[str, Node] = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as stream:
                    load, start = partial(_load_member, path, member.filename), _start_of(path, member)
                    variables[member.filename[:-4]] = _describe(path, stream, member.file_size, load, start)
    if not variables:
        raise InputError(
            f"{path} is a zip archive without NumPy arrays. Save a spreadsheet as CSV, and a tensor as .npy."
        )
    return variables
