"""Files of every released format version, which every later release must open."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import cfsea
from cfsea.cli.main import main
from pipeline.cache import storage
from tests.release.releases import COMMITS, FIXTURES
from tests.truth import bound_from, sinr

CHUNK = "0000000-0000002.h5"
NOISE = 10**-12.4


@pytest.fixture(params=COMMITS)
def files(request, tmp_path):
    """A copy, since the pipeline renames a chunk that it cannot read."""
    return Path(shutil.copytree(FIXTURES / request.param, tmp_path / request.param))


def test_the_stored_numbers_still_mean_the_same(files):
    h = cfsea.load_channels(files / "channels" / CHUNK)
    names = ["w", "objective", "bound", "status", "user_multipliers", "ap_multipliers"]
    stored = storage.read(files / "solutions", names, 0, 2)
    assert h.shape == ((2, 3, 2, 2) if files.name == "version1" else (2, 4, 4, 2))
    assert set(stored["status"]) <= {"optimal", "feasible"}
    for sample, w in enumerate(stored["w"]):
        if files.name == "version1":
            problem, least_sinr, power = cfsea.QoS(h[sample], NOISE, 255.0), 255, stored["objective"][sample]
        else:
            problem = cfsea.MaxMinFair(h[sample], NOISE, groups=[0, 1, 0, 1])
            least_sinr, power = stored["objective"][sample], 1
        assert sinr(problem, w).min() == pytest.approx(least_sinr)
        assert (abs(w) ** 2).reshape(-1, *h.shape[2:]).sum(axis=(0, 2)).max() == pytest.approx(power)
        proof = cfsea.Multipliers(stored["user_multipliers"][sample], stored["ap_multipliers"][sample])
        assert bound_from(problem, proof) == pytest.approx(stored["bound"][sample])
    with h5py.File(files / "solutions" / CHUNK) as file:
        assert files.name == f"version{file.attrs['format_version']}"
    with h5py.File(files / "beamformers.h5") as file:
        np.testing.assert_allclose(file["objective"], stored["objective"], rtol=1e-3)


@pytest.mark.parametrize("release", ["version2", "version3"])
def test_cfsea_solve_still_writes_all_that_it_wrote(tmp_path, release):
    released, path = FIXTURES / release, tmp_path / "now.h5"
    options = ["--noise-power-dbm", "-94", "--groups", "2", "--workers", "1", "-o", str(path)]
    assert main(["solve", str(released / "channels" / CHUNK), *options]) == 0
    with h5py.File(released / "beamformers.h5") as then, h5py.File(path) as now:
        assert then.attrs.keys() <= now.attrs.keys()
        assert {name: now[name].shape for name in then} == {name: then[name].shape for name in then}
        np.testing.assert_allclose(now["objective"], then["objective"], rtol=1e-3)


def test_a_newer_version_is_refused(files):
    with h5py.File(files / "channels" / CHUNK, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(cfsea.InputError, match=r"format_version 99.*Upgrade"):
        cfsea.load_channels(files / "channels" / CHUNK)
