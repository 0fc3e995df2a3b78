"""HDF5: plain, cfsea's own, MATLAB's v7.3 and Octave's. The last two store their axes in reverse."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from cfsea.channels.formats.matlab import NUMERIC_CLASSES, not_numeric
from cfsea.channels.formats.variable import Variable, unusable
from cfsea.errors import InputError
from cfsea.files import check_version

_COMPLEX_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i")]


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _load(path: Path, location: str, reverse: bool) -> np.ndarray:
    with h5py.File(path, "r", locking=False) as file:
        array = np.asarray(file[location][()])
    if array.dtype.names:
        real, imag = array.dtype.names
        array = array[real] + 1j * array[imag]
    return array.T if reverse else array


def _dataset(path: Path, name: str, dataset: h5py.Dataset, reverse: bool) -> Variable:
    shape = (dataset.shape or ())[:: -1 if reverse else 1]
    fields = tuple(field.lower() for field in dataset.dtype.names or ())
    if dataset.dtype.kind not in "iufc" and fields not in _COMPLEX_FIELDS:
        return unusable(name, shape, f"of type {dataset.dtype}. Save an array of numbers")
    return Variable(name, shape, partial(_load, path, dataset.name, reverse), from_matlab=reverse)


def _octave(path: Path, name: str, group: h5py.Group) -> Iterator[Variable]:
    kind, value = _text(group["type"][()]), group["value"]
    if kind == "scalar struct":
        yield from _walk(path, value, f"{name}.")
    elif isinstance(value, h5py.Group) or not kind.endswith(("matrix", "scalar")) or "diagonal" in kind:
        yield not_numeric(name, (), kind.split()[0])
    elif "OCTAVE_EMPTY_MATRIX" in group.attrs or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        yield unusable(name, (0,), "empty")
    else:
        yield _dataset(path, name, value, True)


def _walk(path: Path, group: h5py.Group, prefix: str) -> Iterator[Variable]:
    for key in group:
        # Links can lead to other files, and names with # are MATLAB's internals.
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        name, item = prefix + key, group[key]
        matlab_class = _text(item.attrs.get("MATLAB_class", ""))
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            yield from _octave(path, name, item)
        elif "MATLAB_sparse" in item.attrs:
            yield not_numeric(name, (), "sparse")
        elif isinstance(item, h5py.Group):
            yield from _walk(path, item, name + ("." if matlab_class else "/"))
        elif item.attrs.get("MATLAB_empty"):
            yield unusable(name, (0,), "empty")
        elif matlab_class and matlab_class not in NUMERIC_CLASSES:
            yield not_numeric(name, item.shape[::-1], matlab_class)
        elif isinstance(item, h5py.Dataset):
            yield _dataset(path, name, item, bool(matlab_class))


def read(path: Path) -> list[Variable]:
    with h5py.File(path, "r", locking=False) as file:
        if "cfsea_kind" in file.attrs:
            check_version(path, file.attrs["format_version"])
            if "h" not in file:
                raise InputError(f"{path} holds beamformers, not channels. Those are under results/channels/.")
            return [replace(_dataset(path, "h", file["h"], False), axes="sample,user,ap,antenna")]
        return list(_walk(path, file, ""))
