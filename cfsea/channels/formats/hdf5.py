"""HDF5: plain, cfsea's own, MATLAB's v7.3 and Octave's. The last two store their axes in reverse."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from cfsea.channels.formats.matlab import NUMERIC_CLASSES, not_numeric
from cfsea.channels.formats.variable import Container, Index, Node, Variable, as_logical, unusable
from cfsea.errors import InputError
from cfsea.files import check_version, open_hdf5

_COMPLEX_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i")]


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _load(dataset: h5py.Dataset, reverse: bool, index: Index) -> np.ndarray:
    array = np.asarray(dataset[index[::-1] if reverse else index])
    if array.dtype.names:
        real, imag = array.dtype.names
        array = array[real] + 1j * array[imag]
    return array.T if reverse else array


def _dataset(dataset: h5py.Dataset, reverse: bool) -> Variable:
    shape = (dataset.shape or ())[:: -1 if reverse else 1]
    fields = tuple(field.lower() for field in dataset.dtype.names or ())
    if dataset.dtype.kind not in "biufc" and fields not in _COMPLEX_FIELDS:
        return unusable(shape, f"of type {dataset.dtype}. Save an array of numbers")
    variable = Variable(shape, partial(_load, dataset, reverse), from_matlab=reverse)
    return as_logical(variable) if dataset.dtype.kind == "b" else variable


def _members(group: h5py.Group) -> dict[str, Any]:
    """Links can lead to other files, and names with # are MATLAB's internals."""
    return {
        key: group[key]
        for key in group
        if not key.startswith("#") and isinstance(group.get(key, getlink=True), h5py.HardLink)
    }


def _octave_cells(value: h5py.Group) -> Container:
    shape = tuple(int(size) for size in value["dims"][()][::-1])
    entries = {int(key[1:]): entry for key, entry in _members(value).items() if key != "dims"}
    return Container(shape, lambda place: _node(entries[int(np.ravel_multi_index(place, shape, order="F"))]), "{}")


def _struct_array(fields: dict[str, Container]) -> Container:
    shape = next(iter(fields.values())).shape
    return Container(shape, lambda place: {name: partial(field.entry, place) for name, field in fields.items()}, "()")


def _octave(group: h5py.Group) -> Node:
    kind, value = _text(group["type"][()]), group["value"]
    if "OCTAVE_EMPTY_MATRIX" in group.attrs or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return unusable((0,), "empty")
    if kind == "scalar struct":
        return {key: _node(item) for key, item in _members(value).items()}
    if kind == "cell":
        return _octave_cells(value)
    if kind == "struct" and (fields := _members(value)):
        return _struct_array({key: _octave_cells(item["value"]) for key, item in fields.items()})
    if isinstance(value, h5py.Group) or not kind.endswith(("matrix", "scalar")) or "diagonal" in kind:
        return not_numeric((), kind.split()[0])
    return _dataset(value, True)


def _references(dataset: h5py.Dataset) -> Container:
    references, file = dataset[()].T, dataset.file
    return Container(references.shape, lambda place: _node(file[references[place]]), "{}")


def _struct(group: h5py.Group) -> Node:
    """In a struct array, each field is an array of references that has no class of its own."""
    fields = _members(group)
    if fields and all(
        isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) and "MATLAB_class" not in item.attrs
        for item in fields.values()
    ):
        return _struct_array({key: _references(item) for key, item in fields.items()})
    return {key: partial(_node, item) for key, item in fields.items()}


def _node(item: Any) -> Node:
    matlab_class = _text(item.attrs.get("MATLAB_class", ""))
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return _octave(item)
    if "MATLAB_sparse" in item.attrs:
        return not_numeric((), "sparse")
    if isinstance(item, h5py.Group):
        return _struct(item)
    if item.attrs.get("MATLAB_empty") or not isinstance(item, h5py.Dataset):
        return unusable((0,), "empty")
    if matlab_class == "cell":
        return _references(item)
    if matlab_class == "logical":
        return as_logical(_dataset(item, True))
    if matlab_class and matlab_class not in NUMERIC_CLASSES:
        return not_numeric(item.shape[::-1], matlab_class)
    return _dataset(item, bool(matlab_class))


def _walk(group: h5py.Group, prefix: str) -> Iterator[tuple[str, Node]]:
    for key, item in _members(group).items():
        if isinstance(item, h5py.Group) and not {"MATLAB_class", "OCTAVE_NEW_FORMAT"} & item.attrs.keys():
            yield from _walk(item, f"{prefix}{key}/")
        else:
            yield prefix + key, partial(_node, item)


def read(path: Path, cleanup: ExitStack) -> dict[str, Node]:
    file = cleanup.enter_context(open_hdf5(path))
    if "cfsea_kind" not in file.attrs:
        return dict(_walk(file, ""))
    check_version(path, file.attrs["format_version"])
    if "h" not in file:
        raise InputError(f"{path} holds beamformers, not channels. Those are under results/channels/.")
    return {"h": replace(_dataset(file["h"], False), axes="sample,user,ap,antenna")}
