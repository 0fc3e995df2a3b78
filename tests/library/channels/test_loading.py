import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import cfsea
from cfsea.channels.loading import open_channels
from tests.truth import gaussian

H = gaussian(np.random.default_rng(0), 5, 4, 3, 2)
STACKED = H.reshape(5, 4, 6).transpose(2, 0, 1)
AS_STACKED = {"axes": "ap*antenna,sample,user", "aps": 3}


def compound(array):
    return np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")


def save_v73(path, array):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = compound(array)
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
        file["note"] = np.array([[104], [105]], np.uint16)
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_octave(path, array):
    with h5py.File(path, "w") as file:
        file.create_group("H").attrs["OCTAVE_NEW_FORMAT"] = 1
        file["H"].update(type=np.bytes_("complex matrix"), value=compound(array))


def save_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file["run/H"] = array


def through_a_stream(save):
    def write(path, array):
        with open(path, "wb") as stream:
            save(stream, array)

    return write


WRITERS = {
    "v5": through_a_stream(lambda stream, array: scipy.io.savemat(stream, {"H": array, "note": "text"})),
    "v7": through_a_stream(lambda stream, array: scipy.io.savemat(stream, {"H": array}, do_compression=True)),
    "struct": through_a_stream(lambda stream, array: scipy.io.savemat(stream, {"sim": {"H": array}})),
    "v7.3": save_v73,
    "octave": save_octave,
    "hdf5": save_hdf5,
    "npy": through_a_stream(np.save),
    "npz": through_a_stream(np.savez_compressed),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "misleading.csv"


@pytest.mark.parametrize("kind", WRITERS)
def test_one_axes_string_serves_every_format(path, kind):
    WRITERS[kind](path, STACKED)
    assert np.array_equal(cfsea.load_channels(path, **AS_STACKED), H)
    assert np.array_equal(cfsea.load_channels(str(path), **AS_STACKED, conjugate=True), H.conj())


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("kept", [0, 0.02, 0.3, 0.9, 0.999])
def test_a_truncated_file_is_named_as_such(path, kind, kept):
    WRITERS[kind](path, STACKED)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(cfsea.InputError, match=r"misleading\.csv is truncated"):
        cfsea.load_channels(path, **AS_STACKED)


@pytest.mark.parametrize("kind", ["v5", "v7.3", "octave"])
def test_matlab_drops_trailing_axes(path, kind):
    WRITERS[kind](path, STACKED[:, 0])
    assert np.array_equal(cfsea.load_channels(path, axes="ap*antenna,user,sample,_", aps=3), H[:1])


def test_sample_axes_merge_with_the_last_fastest(path):
    WRITERS["npy"](path, H[:4].reshape(2, 2, 4, 3, 2).transpose(2, 3, 4, 0, 1)[:, None])
    assert np.array_equal(cfsea.load_channels(path, axes="user, _, ap, antenna, sample, sample"), H[:4])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, r"H of shape \(6, 5, 4\), G of shape \(1, 2\).*variable="),
        ({"variable": "h"}, "no variable 'h'. It holds H of shape"),
        ({"variable": "cells"}, r"ragged.*\(1, 2\), \(1, 3\).*Pick one"),
        ({"variable": "H"}, r"shape \(6, 5, 4\). Add axes="),
        ({"variable": "H", "axes": "ap*antenna,sample,user"}, "Add aps="),
        ({"variable": "H", "axes": "ap*antenna,sample,user", "aps": 4}, "do not divide"),
        ({"variable": "H", "axes": "antenna,sample,user", "aps": 3}, "aps is 3"),
        ({"variable": "H", "axes": "antenna,user"}, "one name per axis"),
        ({"variable": "H", "axes": "antenna,_,user"}, "_ stands for an axis of size 1"),
        ({"variable": "H", "axes": "antenna,user,user"}, "user twice"),
        ({"variable": "H", "axes": "antenna,samples,user"}, "Did you mean 'sample'"),
        ({"variable": "G", "axes": "user,antenna"}, "NaN"),
    ],
)
def test_nothing_is_guessed(tmp_path, options, words):
    cells = np.array([np.ones(2), np.ones(3)], dtype=object)
    scipy.io.savemat(tmp_path / "a.mat", {"H": STACKED, "G": [[1, np.nan]], "cells": cells})
    with pytest.raises(cfsea.InputError, match=words):
        cfsea.load_channels(tmp_path / "a.mat", **options)


def test_a_huge_array_is_refused_before_it_is_read(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (10**9, 30, 9, 4), complex, chunks=True)
    with pytest.raises(cfsea.InputError, match="above the limit"):
        cfsea.load_channels(path, axes="sample,user,ap,antenna")


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("something was unpickled",)


@pytest.mark.parametrize("save", [np.save, np.savez, lambda stream, array: pickle.dump(array, stream)])
def test_nothing_is_unpickled(path, save):
    through_a_stream(save)(path, np.array([Tripwire()]))
    with pytest.raises(cfsea.InputError, match="pickle"):
        cfsea.load_channels(path, axes="user,antenna")


MATRIX = np.array([[1.5 + 2j, -0.25j], [3, 1e-5 - 2.5e-7j]])
PLAIN = "1.5+2i,0-0.25i\n3,1e-05-2.5e-07i\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        " (1.5+2j), (-0-0.25j)\n (3+0j), (1e-05+-2.5e-07j)",
        " (1.5+2j)  (-0-0.25j)\n (3+0j)  (1e-05-2.5e-07j)",
        "1.5 + 2i   0 - 0.25i\n3 + 0i   1E-05 - 2.5E-07i",
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        '"1,5+2i","-0,25i"\r\n3,"1e-05-2,5e-07i"\r\n,\r\n',
        "sep=;\nKanäle\n\nAntenne 1;Antenne 2\n" + EUROPEAN.replace("\n", ";\n\n"),
        "# saved by a script\nh1,h2\n" + PLAIN,
        "user,h1,h2\nfirst,1.5+2i,-0.25i\nsecond,3,1e-05-2.5e-07i",
        pd.DataFrame(MATRIX).to_csv(),
        pd.DataFrame(MATRIX).to_csv(index=False),
        pd.DataFrame(MATRIX, pd.Index([17, 3], name="user_id"), ["a1", "a2"]).to_csv(),
        "I1,Q1,I2,Q2\nV,V,V,V\n1.5,2,0,-0.25\n3,0,1e-05,-2.5e-07",
        "user,hRe1,hRe2,hIm1,hIm2\n1,1.5,0,2,-0.25\n2,3,1e-05,0,-2.5e-07",
        pd.DataFrame(MATRIX, columns=["a", "b"]).to_csv(),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_csv_as_people_write_it(path, content, encoding):
    path.write_bytes(content.encode(encoding))
    assert np.array_equal(cfsea.load_channels(path, axes="user,antenna")[0, :, 0], MATRIX)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2\n3,x\n4,5", "line 2, value 2: 'x' is not a number"),
        ("1,,2\n3,4,5", "line 1, value 2"),
        ("1,2_0\n3,4", "line 1, value 2"),
        ("#N/A,#N/A\n3,4", "line 1, value 1"),
        ("1,2\n3,NaN", "NaN"),
        ("1,2,3\n4,5", "line 2 has 2 cells, but line 1 has 3"),
        ("1.234;2,5\n1;2", "one decimal mark"),
        ("h_re,g_im\n1,2", "parts of numbers"),
        ("mag,phase\n1,2", "parts of numbers"),
        ("user,antenna,h\n0,0,1j\n0,1,2j", "long table"),
        ("a1,a2,user\n1j,2j,0\n3j,4j,1", "are labels"),
        ("0,1\n0.5,0.25", "may be labels"),
        ("3,1+2i\n17,2-1i", "may be labels"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n", "Git LFS pointer"),
        ("0,1,2\n1.5,2i,3", "may be labels"),
        ("a,b\n", "no numbers"),
        ("a,b,c\n1,2,\n3,4,", "fewer values than the 3 columns"),
        ("1,(2.5)", "not a number"),
        ("# Created by Octave 7.3.0\n# name: H\n# type: matrix\n 1 2\n", "save -v7"),
    ],
)
def test_doubtful_text_is_refused(path, content, words):
    path.write_text(content)
    with pytest.raises(cfsea.InputError, match=words):
        cfsea.load_channels(path, axes="user,antenna")


def test_a_missing_file(path):
    with pytest.raises(cfsea.InputError, match="No such file"):
        cfsea.load_channels(path)


@pytest.mark.parametrize("kind", [*WRITERS, "stored npz"])
def test_a_few_samples_can_be_read_by_themselves(path, kind):
    WRITERS.get(kind, through_a_stream(np.savez))(
        path, np.asfortranarray(H[:4].reshape(2, 2, 4, 6).transpose(3, 0, 2, 1))
    )
    with open_channels(path, None, "ap*antenna,sample,user,sample", 3, False) as file:
        for start, stop in ((0, 1), (1, 3), (3, 4)):
            assert np.array_equal(file.read(start, stop), H[start:stop])


def test_parts_that_are_stored_apart(tmp_path):
    np.savez(tmp_path / "h.npz", both=np.stack([H.real, H.imag], axis=2), a=H.real, b=H.imag, joined=H)

    def load(variable, axes="sample,user,ap,antenna"):
        return cfsea.load_channels(tmp_path / "h.npz", variable, axes)

    assert np.array_equal(load("both", "sample,user,real_imag,ap,antenna"), H) and np.array_equal(load("a,b"), H)
    with pytest.warns(UserWarning, match="all real"):
        load("a")
    for variable, words in (("a,both", "different shapes"), ("a,joined", "complex already")):
        with pytest.raises(cfsea.InputError, match=words):
            load(variable)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_h5py_has_open(path, mode):
    save_hdf5(path, STACKED)
    with h5py.File(path, mode) as file:
        assert np.array_equal(cfsea.load_channels(path, **AS_STACKED), H) and file["run/H"].shape == STACKED.shape


def test_too_little_memory(path, monkeypatch):
    WRITERS["npy"](path, STACKED)
    monkeypatch.setattr(np.lib.format, "read_array", lambda *_, **__: np.empty(2**58, np.uint8))
    with pytest.raises(cfsea.InputError, match="too little free memory"):
        cfsea.load_channels(path, **AS_STACKED)
