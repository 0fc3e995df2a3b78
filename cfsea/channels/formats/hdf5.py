"""HDF5 files: plain ones, cfsea's own, MATLAB's v7.3 and Octave's. The last two store their axes in reverse."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from cfsea.channels.formats.matlab import NUMERIC_CLASSES
from cfsea.channels.formats.variable import EMPTY, Container, Index, Node, Variable, of_other_type
from cfsea.errors import InputError
from cfsea.files import check_version

_COMPLEX_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i")]


def read(path: Path, file: h5py.File) -> dict[str, Node]:
    """Return the contents of an HDF5 file, which must stay open while they are loaded."""
    if "cfsea_kind" not in file.attrs:
        return dict(_walk(file, prefix=""))
    check_version(path, file.attrs["format_version"])
    if "h" not in file:
        raise InputError(f"{path} holds beamformers, not channels. Those are under results/channels/.")
    return {"h": replace(_array(file["h"], from_matlab=False), axes="sample,user,ap,antenna")}


def _walk(group: h5py.Group, prefix: str) -> Iterator[tuple[str, Node]]:
    """Yield all that a group and its plain subgroups hold, with names such as run/H."""
    for key, item in _members(group).items():
        if isinstance(item, h5py.Group) and not {"MATLAB_class", "OCTAVE_NEW_FORMAT"} & item.attrs.keys():
            yield from _walk(item, f"{prefix}{key}/")
        else:
            yield prefix + key, partial(_node, item)


def _members(group: h5py.Group) -> dict[str, Any]:
    """Return a group's members, less MATLAB's internal ones, and less links, which can lead to other files."""
    return {
        key: group[key]
        for key in group
        if not key.startswith("#") and isinstance(group.get(key, getlink=True), h5py.HardLink)
    }


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _node(item: Any) -> Node:
    """Return what a dataset or a group stands for."""
    matlab_class = _text(item.attrs.get("MATLAB_class", ""))
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return _octave_node(item)
    if "MATLAB_sparse" in item.attrs:
        return of_other_type((), "sparse")
    if isinstance(item, h5py.Group):
        return _matlab_struct(item)
    if item.attrs.get("MATLAB_empty") or not isinstance(item, h5py.Dataset):
        return EMPTY
    if matlab_class == "cell":
        return _matlab_cells(item)
    if matlab_class == "logical":
        return replace(_array(item, from_matlab=True), is_logical=True)
    if matlab_class and matlab_class not in NUMERIC_CLASSES:
        return of_other_type(item.shape[::-1], matlab_class)
    return _array(item, from_matlab=bool(matlab_class))


def _array(dataset: h5py.Dataset, from_matlab: bool) -> Variable:
    """Return a dataset of numbers, with its axes in its author's order."""
    direction = -1 if from_matlab else 1
    shape = (dataset.shape or ())[::direction]
    fields = dataset.dtype.names or ()
    if dataset.dtype.kind not in "biufc" and tuple(map(str.lower, fields)) not in _COMPLEX_FIELDS:
        return of_other_type(shape, dataset.dtype)

    def load(index: Index) -> np.ndarray:
        array = np.asarray(dataset[index[::direction]])
        if fields:
            array = array[fields[0]] + 1j * array[fields[1]]
        return array.T if from_matlab else array

    return Variable(shape, load, is_logical=dataset.dtype.kind == "b", from_matlab=from_matlab)


def _struct_array(fields: dict[str, Container]) -> Container:
    """Return a struct array, which both MATLAB and Octave store as a cell array for each field."""
    shape = next(iter(fields.values())).shape
    return Container(shape, lambda position: {name: partial(cells.entry, position) for name, cells in fields.items()})


def _matlab_cells(dataset: h5py.Dataset) -> Container:
    references = dataset[()].T
    file = dataset.file
    return Container(references.shape, lambda position: _node(file[references[position]]))


def _matlab_struct(group: h5py.Group) -> Node:
    fields = _members(group)
    # In a struct array, each field is an array of references that has no class of its own.
    if fields and all(
        isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) and "MATLAB_class" not in item.attrs
        for item in fields.values()
    ):
        return _struct_array({key: _matlab_cells(item) for key, item in fields.items()})
    return {key: partial(_node, item) for key, item in fields.items()}


def _octave_node(group: h5py.Group) -> Node:
    kind = _text(group["type"][()])
    value = group["value"]
    if "OCTAVE_EMPTY_MATRIX" in group.attrs or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return EMPTY
    if kind == "scalar struct":
        return {key: _node(item) for key, item in _members(value).items()}
    if kind == "cell":
        return _octave_cells(value)
    if kind == "struct" and (fields := _members(value)):
        return _struct_array({key: _octave_cells(item["value"]) for key, item in fields.items()})
    if isinstance(value, h5py.Group) or not kind.endswith(("matrix", "scalar")) or "diagonal" in kind:
        return of_other_type((), kind.split()[0])
    return _array(value, from_matlab=True)


def _octave_cells(group: h5py.Group) -> Container:
    """Return a cell array, whose entries Octave names _0, _1 and so on, down the columns."""
    shape = tuple(group["dims"][()][::-1].tolist())
    entries = {int(key[1:]): entry for key, entry in _members(group).items() if key != "dims"}
    return Container(shape, lambda position: _node(entries[int(np.ravel_multi_index(position, shape, order="F"))]))
