"""Covariances beside the channels in a user's file."""

import numpy as np
import pytest
import scipy.io

import cfsea
from tests.pipeline.config.test_cluster_keys import posed
from tests.project import plan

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
    assert ["same drop" in note for note in planned.notes] == [True]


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
