""".npy and .npz. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from cfsea.channels.formats.variable import Variable, truncated, unusable
from cfsea.errors import InputError


def _describe(path: Path, name: str, stream: IO[bytes], size: int, load: Callable[[], np.ndarray]) -> Variable:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return unusable(name, shape, "pickled objects, which cfsea never loads. Save one array of numbers instead")
    if dtype.kind not in "iufc":
        return unusable(name, shape, f"of type {dtype}. Save an array of numbers")
    if (needed := stream.tell() + math.prod(shape) * dtype.itemsize) > size:
        raise truncated(path, f"shape {shape} needs {needed} bytes, and there are {size}")
    return Variable(name, shape, load)


def read_npy(path: Path) -> list[Variable]:
    with path.open("rb") as stream:
        return [_describe(path, "", stream, path.stat().st_size, partial(np.load, path, allow_pickle=False))]


def _load_member(path: Path, member: str) -> np.ndarray:
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        return np.lib.format.read_array(stream, allow_pickle=False)


def read_npz(path: Path) -> list[Variable]:
    variables = []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as stream:
                    load = partial(_load_member, path, member.filename)
                    variables.append(_describe(path, member.filename[:-4], stream, member.file_size, load))
    if not variables:
        raise InputError(
            f"{path} is a zip archive without NumPy arrays. Save a spreadsheet as CSV, and a tensor as .npy."
        )
    return variables
