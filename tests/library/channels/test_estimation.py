"""Covariances, line of sight, MMSE estimates, and designs under their error."""

import math

import numpy as np
import pytest

import cfsea
from cfsea.channels.network import draw_many
from tests.library.solvers.test_multigroup import assert_relaxation_is, grouped
from tests.truth import KINDS, assert_sound, gaussian, with_peak_memory

pytestmark = pytest.mark.filterwarnings("error::cfsea.errors.InputWarning")

FIXED = {"aps": 2, "antennas": 3, "user_positions": [[100, 200], [400, 300], [600, 50]], "shadowing_std_db": 0}
COUNT = 3000


def moment(a, b, scale):
    return np.einsum("sklm,skln->klmn", a, b.conj()) / len(a) / scale[..., None, None]


@pytest.mark.parametrize(
    "fading",
    [
        {},
        {"fading": "uncorrelated"},
        {"fading": "rician"},
        {"fading": "rician", "rician_factor": 2, "use_elevation": True},
    ],
)
def test_the_covariance_is_that_of_the_draws(fading):
    network = cfsea.Network(**FIXED, **fading)
    drop, h = network.draw(7), draw_many(network, range(COUNT), 0)[0]
    assert np.array_equal(h[7], drop.h) and abs(h.mean(axis=0) / np.sqrt(drop.gain)[..., None]).max() < 0.07
    np.testing.assert_allclose(moment(h, h, drop.gain), drop.covariance / drop.gain[..., None, None], atol=0.07)


def test_the_ends_of_rician_fading():
    def drop(factor):
        return cfsea.Network(fading="rician", rician_factor=factor).draw(3)

    assert np.array_equal(drop(0).h, cfsea.Network().draw(3).h)
    direct = drop(math.inf)
    np.testing.assert_allclose(direct.h[..., None] * direct.h[..., None, :].conj(), direct.covariance, rtol=1e-9)
    np.testing.assert_allclose(direct.covariance, cfsea.Network(asd_deg=0).draw(3).covariance, rtol=1e-8)
    with pytest.raises(cfsea.InputError, match="no effect unless fading"):
        cfsea.Network(rician_factor=3)


def test_errors_have_the_stated_covariance_and_are_orthogonal_to_the_estimates():
    network = cfsea.Network(**FIXED)
    drop, h = network.draw(), draw_many(network, range(COUNT), 0)[0]
    estimates = [
        cfsea.estimate_channels(true, drop.covariance, network.noise_power, 2, 0.2, seed) for seed, true in enumerate(h)
    ]
    found, stated = np.array([estimate.h for estimate in estimates]), estimates[0].error_covariance
    size, known = np.einsum("klnn->kl", stated).real / 3, np.mean(abs(found) ** 2, axis=(0, 3))
    np.testing.assert_allclose(moment(h - found, h - found, size), stated / size[..., None, None], atol=0.08)
    np.testing.assert_allclose(moment(h - found, found, np.sqrt(size * known)), 0, atol=0.08)


def test_pilot_assignment_and_the_closed_form_for_white_channels():
    gain = np.array([[9, 1], [1, 9], [5, 0.1], [0.1, 5], [2, 1]])
    h = gaussian(np.random.default_rng(0), 5, 2, 3) * np.sqrt(gain)[..., None]
    assert cfsea.estimate_channels(h, gain, 1.0, 2).pilot_index.tolist() == [0, 1, 1, 0, 1]
    shared = 0.3 * (gain[0] + gain[4]) + 2
    for given in ({"pilots": [2, 0, 1, 1, 2]}, {"pilots": 3, "pilot_index": [2, 0, 1, 1, 2]}):
        error = cfsea.estimate_channels(h, gain, 2.0, **given).error_covariance[0]
        np.testing.assert_allclose(error, (gain[0] - 0.3 * gain[0] ** 2 / shared)[:, None, None] * np.eye(3))
    with pytest.raises(cfsea.InputError, match="counts from 0"):
        cfsea.estimate_channels(h, gain, 1.0, 2, pilot_index=[1, 2, 1, 2, 1])


@pytest.mark.parametrize("groups", [None, np.arange(8) % 2])
@pytest.mark.parametrize("fading", [{}, {"fading": "rician", "rician_factor": math.inf}])
def test_strong_pilots_give_the_perfect_result(groups, fading):
    network = cfsea.Network(users=8, **fading)
    drop, losses = network.draw(), []
    perfect = cfsea.solve(cfsea.MaxMinFair(drop.h, network.noise_power, groups=groups), "lowrank").objective
    for power in (0.1, 10, 1e6):
        known = cfsea.estimate_channels(drop.h, drop.covariance, network.noise_power, 8, power)
        problem = cfsea.MaxMinFair(known.h, network.noise_power, groups=groups, error_covariance=known.error_covariance)
        losses.append(abs(cfsea.solve(problem).objective / perfect - 1))
    assert losses[0] > losses[1] > losses[2] and losses[2] < 3e-3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("groups", [np.zeros(6), np.arange(6) % 2])
@pytest.mark.parametrize("full", [False, True])
def test_design_under_error_against_cvxpy(kind, groups, full):
    roots = 0.1 * gaussian(np.random.default_rng(1), 6, 3, 2, 1)
    error = (roots @ roots.conj().mT).astype(np.complex64) if full else abs(roots[..., 0, 0]) ** 2
    problem = grouped(kind, groups=groups, error_covariance=error)
    ours, theirs = cfsea.solve(problem), cfsea.solve(problem, "sca")
    for solution in (ours, theirs):
        assert_sound(problem, solution)
    assert_relaxation_is(problem, ours.bound, 1e-3)
    assert_relaxation_is(problem, cfsea.relax(problem, "interior_point").bound, 3e-5)
    assert theirs.objective == pytest.approx(ours.objective, rel=0.1)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (-np.ones((1, 1)), "is negative"),
        (np.array([[[[1, 2], [2, 1]]]]), "negative eigenvalue"),
        (np.array([[[[1, 0.5j], [0.5j, 1]]]]), "not Hermitian"),
        (np.ones((1, 2, 2)), r"shape \(1, 1, 2, 2\)"),
    ],
)
def test_what_is_no_covariance_is_refused(error, words):
    with pytest.raises(cfsea.InputError, match=words):
        cfsea.QoS(np.ones((1, 1, 2)), 1, error_covariance=error)


@pytest.mark.parametrize(("pilots", "errors"), [([0, 1, 0], [3 / 5, 1 / 3, 3 / 5]), ([1, 2, 1], [4 / 7, 1 / 4, 4 / 7])])
def test_the_highest_pilot_sets_the_length_of_all(pilots, errors):
    estimate = cfsea.estimate_channels(np.ones((3, 1, 1)), np.ones((3, 1)), 1.0, pilots, pilot_power=1.0)
    assert estimate.error_covariance.ravel() == pytest.approx(errors)


@pytest.mark.parametrize("over_noise", [False, True])
def test_covariances_without_the_path_loss_are_noticed(over_noise):
    network = cfsea.Network()
    drop, unit = network.draw(), network.noise_power if over_noise else 1
    with pytest.warns(cfsea.errors.InputWarning, match="must include the path loss"):
        cfsea.estimate_channels(drop.h / unit**0.5, drop.covariance / drop.gain[..., None, None], 1)


def test_conjugated_covariances_are_noticed():
    network = cfsea.Network()
    drop = network.draw()
    with pytest.warns(cfsea.errors.InputWarning, match="fits the conjugate"):
        cfsea.estimate_channels(drop.h, drop.covariance.transpose(2, 3, 1, 0).T, network.noise_power)


@pytest.mark.parametrize("size", [{"users": 1, "aps": 1, "antennas": 1}, {"users": 2, "aps": 1, "asd_deg": 0}, {}])
def test_ordinary_drops_give_no_warning(size, recwarn):
    network = cfsea.Network(**size)
    for sample in range(50):
        drop = network.draw(sample)
        cfsea.estimate_channels(drop.h, drop.covariance, network.noise_power)
    assert not recwarn.list


@pytest.mark.parametrize("fading", [{}, {"fading": "rician"}, {"fading": "rician", "rician_factor": math.inf}])
def test_single_precision_covariances_give_an_error_covariance(fading):
    network = cfsea.Network(users=10, aps=4, antennas=16, **fading)
    for sample in range(10):
        drop = network.draw(sample)
        exact = cfsea.estimate_channels(drop.h, drop.covariance, network.noise_power)
        known = cfsea.estimate_channels(drop.h, drop.covariance.astype(np.complex64), network.noise_power)
        problem = cfsea.MaxMinFair(known.h, network.noise_power, error_covariance=known.error_covariance)
        assert (abs(problem.error_covariance - exact.error_covariance).max(axis=(2, 3)) < 1e-5 * drop.gain).all()


def test_scalars_as_loadmat_gives_them():
    h, plain = gaussian(np.random.default_rng(0), 3, 2, 2), (1.0, 0.5, 2.0, 0.1, 7.0)
    loaded = cfsea.estimate_channels(h, *(np.array([[value]]) for value in plain))
    assert np.array_equal(loaded.h, cfsea.estimate_channels(h, np.ones((3, 2)), *plain[1:]).h)


def test_variances_give_the_estimate_of_their_matrices():
    rng = np.random.default_rng(0)
    variances = rng.uniform(0.1, 1, (6, 4))
    h = gaussian(rng, 6, 4, 3) * np.sqrt(variances / 2)[..., None]
    short, full = (
        cfsea.estimate_channels(h, covariance, pilots=2, pilot_power=1.0, noise_power=0.1)
        for covariance in (variances, variances[..., None, None] * np.eye(3))
    )
    np.testing.assert_allclose(short.h, full.h, rtol=1e-10)
    np.testing.assert_allclose(short.error_covariance, full.error_covariance, atol=1e-12)


def test_large_arrays_are_estimated_in_memory_like_that_of_the_channels():
    h = gaussian(np.random.default_rng(0), 100, 8, 1024) / 2**0.5
    estimate, peak_bytes = with_peak_memory(
        lambda: cfsea.estimate_channels(h, np.ones((100, 8)), pilots=100, pilot_power=0.01, noise_power=1.0)
    )
    assert peak_bytes < 20 * h.nbytes
    np.testing.assert_allclose(estimate.error_covariance, np.full((100, 8), 0.5))
    assert np.mean(abs(h - estimate.h) ** 2) == pytest.approx(0.5, rel=0.01)
