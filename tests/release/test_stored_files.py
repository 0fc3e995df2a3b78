"""Files of format version 1, which every later release must open. Never write them again."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import cfsea
from pipeline.cache import storage
from tests.truth import bound_from

CHUNK = "0000000-0000002.h5"


@pytest.fixture
def version1(tmp_path):
    """A copy, since the pipeline renames a chunk that it cannot read."""
    return Path(shutil.copytree(Path(__file__).parents[1] / "fixtures/version1", tmp_path / "copy"))


def test_the_stored_numbers_still_mean_the_same(version1):
    h = cfsea.load_channels(version1 / "channels" / CHUNK)
    names = ["w", "objective", "bound", "status", "user_multipliers", "ap_multipliers"]
    stored = storage.read(version1 / "solutions", names, 0, 2)
    assert h.shape == (2, 3, 2, 2) and set(stored["status"]) <= {"optimal", "feasible"}
    for sample in range(2):
        problem, w = cfsea.QoS(h[sample], 10**-12.4, 255.0), stored["w"][sample]
        assert min(abs(np.vdot(user, w)) ** 2 for user in problem.h) / 10**-12.4 == pytest.approx(255)
        assert (abs(w) ** 2).sum(axis=1).max() == pytest.approx(stored["objective"][sample])
        proof = cfsea.Multipliers(stored["user_multipliers"][sample], stored["ap_multipliers"][sample])
        assert bound_from(problem, proof) == pytest.approx(stored["bound"][sample])
    with h5py.File(version1 / "beamformers.h5") as file:
        assert file.attrs["format_version"] == 1
        np.testing.assert_allclose(file["objective"], stored["objective"], rtol=1e-3)


def test_a_newer_version_is_refused(version1):
    with h5py.File(version1 / "channels" / CHUNK, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(cfsea.InputError, match=r"format_version 99.*Upgrade"):
        cfsea.load_channels(version1 / "channels" / CHUNK)
