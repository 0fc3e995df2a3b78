"""Cell and struct arrays, in MATLAB's two formats."""

import itertools

import h5py
import numpy as np
import pytest
import scipy.io

import cfsea
from tests.truth import gaussian

H = gaussian(np.random.default_rng(0), 4, 3, 2)


def cell(rows):
    array = np.empty((len(rows), len(rows[0])), object)
    for i, j in np.ndindex(array.shape):
        array[i, j] = rows[i][j]
    return array


def structs(entries):
    array = np.empty((1, len(entries)), [(name, object) for name in entries[0]])
    for index, entry in enumerate(entries):
        array[0, index] = tuple(entry.values())
    return array


def save_v73(path, variables):
    """As MATLAB lays it out: axes reversed, and entries behind references."""
    names = itertools.count()

    def references(array):
        stored = [put(file.require_group("#refs#"), str(next(names)), entry).ref for entry in array.flat]
        return np.array(stored, h5py.ref_dtype).reshape(array.shape).T

    def put(group, name, value):
        if isinstance(value, dict) or value.dtype.names:
            item, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else ():
                put(item, field, value[field])
            for field in () if isinstance(value, dict) else value.dtype.names:
                item[field] = references(value[field])
        elif value.dtype == object:
            item, kind = group.create_dataset(name, data=references(value)), "cell"
        else:
            parts = np.rec.fromarrays([value.real.T, value.imag.T], names="real,imag")
            item, kind = group.create_dataset(name, data=parts), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


@pytest.fixture(params=[scipy.io.savemat, save_v73])
def load(request, tmp_path):
    def save_and_load(variables, variable=None, axes=None):
        request.param(tmp_path / "h.mat", variables)
        return cfsea.load_channels(tmp_path / "h.mat", variable, axes)[0]

    return save_and_load


BY_LINK = cell([[H[user, ap][:, None] for user in range(4)] for ap in range(3)])
BY_USER = structs([{"h": H[user], "gain": np.ones((1, 1))} for user in range(4)])
NESTED = cell([[{"user": cell([[{"channel": H[user, ap][None]} for user in range(4)]])} for ap in range(3)]])


@pytest.mark.parametrize(
    ("content", "variable", "axes"),
    [
        (BY_LINK, None, "ap,user,antenna"),
        (BY_LINK, "D", "ap,user,antenna,_"),
        (BY_USER, "D.h", "user,ap,antenna"),
        (BY_USER, "D(:).h", "_,user,ap,antenna"),
        (NESTED, None, "ap,user,antenna"),
        (NESTED, "D{bs}.user{k}.channel", "ap,user,antenna"),
        ({"UE": BY_USER}, "D.UE.h", "user,ap,antenna"),
    ],
)
def test_the_containers_axes_come_first(load, content, variable, axes):
    assert np.array_equal(load({"D": content}, variable, axes), H)


def test_entries_can_be_picked(load):
    assert np.array_equal(load({"D": NESTED}, "D{2}.user.channel", "user,antenna"), H[:, 1:2])
    assert np.array_equal(load({"D": BY_LINK}, "D{:,3}", "ap,user,antenna,_"), H[2:3])
    assert np.array_equal(load({"D": cell([[H[0], H[:, 0]]])}, "D{2}", "user,antenna"), H[:, :1])


@pytest.mark.parametrize(
    ("variables", "variable", "axes", "words"),
    [
        ({"H": BY_LINK, "beta": np.ones((3, 4))}, None, "ap,user", r"H of shape \(3, 4, 2, 1\), beta of"),
        ({"H": cell([[H[0], H[:, 0]]]), "beta": np.ones((3, 4))}, None, "ap,user", "several arrays"),
        ({"H": cell([[H[0], H[:, 0]]])}, None, "ap,user", r"shapes \[\(3, 2\), \(4, 2\)\]"),
        ({"H": BY_LINK[:1]}, None, "ap,user,antenna", "several ways"),
        ({"H": BY_LINK}, "H{13}", "user,antenna", "count from 1"),
        ({"UE": BY_USER}, "UE.g", "user,antenna", "It holds .*UE.h of shape"),
    ],
)
def test_doubt_is_explained(load, variables, variable, axes, words):
    with pytest.raises(cfsea.InputError, match=words):
        load(variables, variable, axes)
