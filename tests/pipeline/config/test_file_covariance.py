"""Covariances beside the channels in a user's file."""

import numpy as np
import pytest
import scipy.io

import cfsea
from pipeline.sources import loaded
from tests.pipeline.config.test_cluster_keys import posed
from tests.project import plan
from tests.truth import gaussian

FILE = (
    "experiment=single solver=lowrank problem.groups=2 network=file network.path=own.mat network.variable=H "
    "network.axes=antenna,ap,user,sample network.noise_power_dbm=-94"
)
MATRICES = "network.covariance=R network.covariance_axes=antenna,antenna,ap,user,sample"
DRAWN = "experiment=single solver=lowrank problem.groups=2 samples=3 network.aps=4 network.antennas=2 network.users=5"


def save(change=lambda values: values):
    """In MATLAB's usual order."""
    drops = [cfsea.Network(4, 2, 5).draw(sample) for sample in range(3)]
    h, covariance, gain = (np.array([getattr(drop, name) for drop in drops]) for name in ("h", "covariance", "gain"))
    scipy.io.savemat("own.mat", {"H": change(h.T), "R": change(covariance.transpose(3, 4, 2, 1, 0)), "B": gain[0].T})
    return covariance


@pytest.mark.parametrize("conjugate", [False, True])
def test_a_file_poses_the_problems_of_the_model_that_it_came_from(conjugate):
    save(np.conj if conjugate else np.array)
    knowledge = "csi=estimated,statistical problem.strongest_aps=1"
    planned = plan(f"{FILE} {MATRICES} network.conjugate={conjugate} {knowledge}")
    assert not planned.notes
    (estimated, local), (same_estimated, same_local) = (
        map(posed, cases) for cases in (planned.cases, plan(f"{DRAWN} {knowledge}").cases)
    )
    for mine, theirs in zip(estimated, same_estimated, strict=True):
        np.testing.assert_allclose(mine.seen.h, theirs.seen.h)
        np.testing.assert_array_equal(mine.seen.serving, theirs.seen.serving)
    for mine, theirs in zip(local, same_local, strict=True):
        np.testing.assert_allclose(mine.seen.h.variance, theirs.seen.h.variance)
        np.testing.assert_array_equal(mine.seen.serving, theirs.seen.serving)


def test_one_set_of_variances_is_one_drop():
    save()
    planned = plan(f"{FILE} network.covariance=B network.covariance_axes=ap,user csi=statistical")
    first, *others = (sample.seen.h.mean for sample in posed(planned.cases[0]))
    assert len(others) == 2 and all((first == other).all() for other in others)
    # The variances are those of the first drop, so they do not fit the other two.
    assert "same drop" in planned.notes[0] and "does not fit" in planned.notes[1]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("csi=estimated", "in network.covariance"),
        ("network.covariance=R", "go together"),
        ("network.covariance_axes=ap,user", "go together"),
        ("network.covariance=Q network.covariance_axes=ap,user", "no variable 'Q'"),
        ("network.covariance=B network.covariance_axes=user,ap", "size 4 along user"),
    ],
)
def test_faults_are_named(overrides, cause):
    save()
    with pytest.raises(cfsea.InputError, match=cause):
        plan(f"{FILE} {overrides}")


def test_a_fault_in_a_later_sample_is_found_before_the_run():
    save(lambda values: values * [1, 1, -1])
    with pytest.raises(cfsea.InputError, match=r"network.covariance of sample 2 .* negative"):
        plan(f"{FILE} {MATRICES}")


def save_setups(setups, fadings, change=np.array):
    """As the cell-free book's code holds them: H is LN × fadings × K × setups, and R is N × N × L × K × setups."""
    rng = np.random.default_rng(0)
    R = np.array([cfsea.Network(4, 4, 8).draw(setup).covariance for setup in range(setups)])
    values, vectors = np.linalg.eigh(R)
    h = (vectors * np.sqrt(abs(values))[..., None, :]) @ gaussian(rng, fadings, setups, 8, 4, 4, 1) / 2**0.5
    H = h.reshape(fadings, setups, 8, 16).transpose(3, 0, 2, 1)
    scipy.io.savemat("own.mat", {"H": H, "R": change(R.transpose(3, 4, 2, 1, 0))})
    return R


BOOK = f"{FILE.replace('antenna,ap,user,sample', 'ap*antenna,sample,user,sample')} network.aps=4 {MATRICES}"


def test_each_setups_covariances_serve_all_its_fadings():
    R = save_setups(setups=3, fadings=5)
    planned = plan(f"{BOOK} csi=estimated")
    assert not planned.notes
    with loaded.opened(planned.cases[0].channels["network"]) as (file, covariance):
        np.testing.assert_array_equal(loaded.read(file, covariance, 4, 12)["covariance"], R[np.arange(4, 12) % 3])
    assert "same drop" in plan(f"{BOOK} csi=statistical").notes[0]
    save_setups(setups=3, fadings=3)
    with pytest.raises(cfsea.InputError, match="fits in several ways"):
        plan(f"{BOOK} csi=estimated")


def test_conjugated_covariances_of_a_small_network_are_noticed():
    save_setups(setups=10, fadings=2, change=np.conj)
    assert "fits the conjugate" in " ".join(plan(f"{BOOK} csi=estimated").notes)
