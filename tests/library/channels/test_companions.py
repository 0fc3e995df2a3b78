"""Other variables of a channel file."""

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import cfsea
from cfsea.channels.loading import COVARIANCE, open_channels
from tests.truth import gaussian

H = gaussian(np.random.default_rng(0), 5, 4, 3, 2)
R = H[..., :, None] * H[..., None, :].conj()
MASK = np.array([[True, False, True], [False, True, True]])
AXES = "sample,user,ap,antenna"


def save_v73(path, arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            logical = array.dtype == bool
            file[name] = array.T.astype(np.uint8) if logical else array.T
            file[name].attrs["MATLAB_class"] = np.bytes_("logical" if logical else "double")


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


SAVERS = {
    "v5.mat": scipy.io.savemat,
    "v73.mat": save_v73,
    "plain.h5": save_hdf5,
    "arrays.npz": lambda path, arrays: np.savez(path, **arrays),
}


def read(folder, value, axes, forms=COVARIANCE, h=H, name="v5.mat", span=(0, 5), conjugate=False, **more):
    SAVERS[name](folder / name, {"H": h, "X": value})
    with open_channels(folder / name, "H", AXES, None, conjugate) as file:
        return file.companion("--option", "X", axes, forms, **more).read(*span)


@pytest.mark.parametrize("name", SAVERS)
def test_matrices_have_their_rows_first(tmp_path, name):
    stored = R.transpose(3, 4, 2, 1, 0)
    found = read(tmp_path, stored, "antenna,antenna,ap,user,sample", name=name, span=(1, 4))
    np.testing.assert_array_equal(found, R[1:4])
    shared = read(tmp_path, stored[..., 0], "antenna,antenna,ap,user", name=name, span=(2, 4))
    np.testing.assert_array_equal(shared, R[[0, 0]])


def test_covariances_are_conjugated_with_their_channels(tmp_path):
    found = read(tmp_path, R, AXES + ",antenna", conjugate=True)
    np.testing.assert_allclose(found, np.einsum("sklm,skln->sklmn", H.conj(), H))


def test_matrices_side_by_side_and_variances(tmp_path):
    side_by_side = R[0].transpose(2, 1, 3, 0).reshape(2, 6, 4)
    np.testing.assert_array_equal(read(tmp_path, side_by_side, "antenna,ap*antenna,user")[3], R[0])
    gains = np.arange(12.0).reshape(3, 4)
    found = read(tmp_path, gains, "ap,user")
    assert found.dtype == float and np.array_equal(found[4], gains.T)


def test_matlab_drops_trailing_axes(tmp_path):
    found = read(tmp_path, R[0, 0, 0], "antenna,antenna,ap,user,sample", h=H[:1, :1, :1], span=(0, 1))
    np.testing.assert_array_equal(found, R[:1, :1, :1])


@pytest.mark.parametrize("shape", [(1, 4), (4, 1)])
@pytest.mark.parametrize("axes", [None, "user"])
def test_a_row_is_as_good_as_a_column(tmp_path, shape, axes):
    assert read(tmp_path, np.arange(4).reshape(shape), axes, [(), ("user",)]).tolist() == [[0, 1, 2, 3]] * 5


@pytest.mark.parametrize("name", SAVERS)
def test_a_mask_is_read_but_never_taken_for_channels(tmp_path, name):
    found = read(tmp_path, MASK.T, "ap,group", [("group", "ap")], name=name, is_mask=True, group=2)
    np.testing.assert_array_equal(found[0], MASK)
    np.testing.assert_array_equal(cfsea.load_channels(tmp_path / name, axes=AXES), H)
    with pytest.raises(cfsea.InputError, match="logical"):
        cfsea.load_channels(tmp_path / name, "X", "user,ap")


def test_a_sparse_mask(tmp_path):
    found = read(tmp_path, scipy.sparse.csc_array(MASK), "group,ap", [("group", "ap")], is_mask=True, group=2)
    np.testing.assert_array_equal(found[0], MASK)


@pytest.mark.parametrize(
    ("value", "axes", "words"),
    [
        (R[0], None, "--option is X of shape .* Name its axes"),
        (R[0], "ap,user,antenna,antenna", "size 3 along user, where 4 is needed"),
        (R[0, ..., 0], "user,ap,antenna", "size 1 along antenna, where 2 is needed"),
        (R[:2], AXES + ",antenna", r"sizes \[2\], but those of the channels have \[5\]"),
        (R[0], "user,ap,antenna,antenna,sample", r"sizes \[1\], but those of the channels have \[5\]"),
        (np.ones((6, 6, 4)), "ap*antenna,ap*antenna,user", "its axes can be"),
        (np.ones((4, 3)), "user,aps", "Did you mean 'ap'"),
        (np.full((4, 3), np.nan), "user,ap", "X, read as .* NaN"),
        ("text", "user,ap", "--option: .* type char"),
    ],
)
def test_mistakes(tmp_path, value, axes, words):
    with pytest.raises(cfsea.InputError, match=words):
        read(tmp_path, value, axes)
