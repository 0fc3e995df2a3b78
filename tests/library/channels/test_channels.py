import dataclasses

import numpy as np
import pytest
import scipy.stats
from scipy import integrate

import cfsea
from tests.truth import make

# Last entries of first rows, computed with the code that accompanies "Massive MIMO Networks" (Björnson, Hoydis,
# Sanguinetti) and "Foundations of User-Centric Cell-Free Massive MIMO" (Demir, Björnson, Sanguinetti).
PUBLISHED = [
    ((4, 30, 10, 0, 0, "gaussian"), 0.0260955262 - 0.3711965758j),
    ((8, 60, 5, 0, 0, "gaussian"), 0.6240174287 + 0.1187892888j),
    ((4, 30, 10, 0, 0, "uniform"), 0.0173137718 - 0.2629222540j),
    ((4, 30, 10, 0, 0, "laplace"), 0.0202495996 - 0.4984074920j),
    ((4, -120, 15, 45, 15, "gaussian"), 0.1852971529 + 0.1251473783j),
    ((4, 30, 15, 20, 0, "gaussian"), 0.0277110995 - 0.1528590776j),
]


@pytest.mark.parametrize(("arguments", "corner"), PUBLISHED)
def test_correlation_matches_published_values(arguments, corner):
    matrix = cfsea.local_scattering(*arguments)
    assert matrix[0, -1] == pytest.approx(corner, abs=1e-6)
    assert matrix[-1, 0] == pytest.approx(np.conj(corner), abs=1e-6)


def test_correlation_of_a_long_array_matches_the_integral():
    mean, spread = np.radians([40, 1])

    def integrand(x):
        return np.exp(1j * np.pi * 63 * np.sin(mean + spread * x) - x**2 / 2) / np.sqrt(2 * np.pi)

    expected = integrate.quad(integrand, -9, 9, complex_func=True, limit=200)[0]
    assert cfsea.local_scattering(64, 40, 1)[0, 63] == pytest.approx(expected, abs=1e-9)


def test_path_loss_uses_the_nearest_wrapped_copy():
    drop = cfsea.Network(user_positions=[[740, 125]], shadowing_std_db=0).draw()
    assert drop.ap_positions[0].tolist() == [125, 125]
    assert 10 * np.log10(drop.gain[0, 0]) == pytest.approx(-30.5 - 36.7 * np.log10(np.hypot(135, 10)))
    flat = cfsea.Network(user_positions=[[740, 125]], shadowing_std_db=0, wrap_around=False).draw()
    assert 10 * np.log10(flat.gain[0, 0]) == pytest.approx(-30.5 - 36.7 * np.log10(np.hypot(615, 10)))


@pytest.mark.parametrize("use_elevation", [False, True])
def test_shadowing_and_fading_have_the_stated_covariances(use_elevation):
    places = {"ap_positions": [[100, 100], [400, 400]], "user_positions": [[120, 110], [129, 110]]}
    network = cfsea.Network(**places, use_elevation=use_elevation)
    drops = [network.draw(sample) for sample in range(3000)]
    shadowing = np.cov(np.array([10 * np.log10(drop.gain.ravel()) for drop in drops]).T)
    np.testing.assert_allclose(shadowing, 16 * np.kron([[1, 0.5], [0.5, 1]], np.eye(2)), atol=1.3)
    fading = np.array([drop.h[0, 0] / np.sqrt(drop.gain[0, 0]) for drop in drops])
    azimuth, elevation = np.degrees([np.arctan2(10, 20), use_elevation * np.arctan2(10, np.hypot(20, 10))])
    np.testing.assert_allclose(
        fading.T @ fading.conj() / 3000, cfsea.local_scattering(4, azimuth, 10, elevation), atol=0.07
    )


@pytest.mark.parametrize(("kind", "mean", "deviation"), [("mmf", 8.851, 0.469), ("sum_power", 4.30, 1.55)])
def test_average_bound_matches_an_independent_generator(kind, mean, deviation):
    """The figures are of 3000 samples at K = 10 from a separate implementation of the model."""
    network, count = cfsea.Network(users=10), 400
    problems = (make(kind, network.draw(sample).h, network.noise_power, 255.0) for sample in range(count))
    bounds = np.array([cfsea.relax(problem, tolerance=1e-3).bound for problem in problems])
    values = np.log2(1 + bounds) if kind == "mmf" else bounds
    assert values.mean() == pytest.approx(mean, abs=3.5 * deviation / np.sqrt(count))
    assert values.std() == pytest.approx(deviation, rel=0.15)


def test_a_sample_depends_on_its_number_and_seed_alone():
    first = cfsea.Network().draw(3, seed=1).h
    assert np.array_equal(first, cfsea.Network().draw(3, seed=1).h)
    assert not np.array_equal(first, cfsea.Network().draw(1, seed=3).h)


@pytest.mark.parametrize("aps", [1, 2, 3, 5, 7, 10, 16])
def test_any_number_of_aps_is_spread_over_the_area(aps):
    positions = cfsea.Network(aps=aps).draw().ap_positions
    assert len(np.unique(positions, axis=0)) == aps
    assert positions.min() > 0 and positions.max() < 750


@pytest.mark.parametrize("asd_deg", [0, 1])
def test_singular_covariances_give_finite_channels(asd_deg):
    drop = cfsea.Network(antennas=64, asd_deg=asd_deg, user_positions=[[300, 200]] * 2).draw()
    assert np.isfinite(drop.h).all() and drop.h.all()
    np.testing.assert_allclose(drop.gain[0], drop.gain[1], rtol=1e-6)
    if asd_deg == 0:
        np.testing.assert_allclose(abs(drop.h[0, 0]), abs(drop.h[0, 0, 0]), rtol=1e-6)


def test_a_network_is_frozen_and_hashable():
    network = cfsea.Network(ap_positions=np.array([[1, 2], [300, 400]]))
    assert network.aps == 2 and network in {cfsea.Network(ap_positions=[[1, 2], [300, 400]])}
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.users = 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"users": 0}, "users must be"),
        ({"antennas": 2.5}, "antennas must be"),
        ({"users": 10**9}, "above the limit"),
        ({"aps": 3, "ap_positions": [[0, 0]]}, "ap_positions has 1 rows"),
        ({"user_positions": [[-5, 0]]}, "wraps around"),
        ({"angular_distribution": "gauss"}, "'gaussian'"),
        ({"elevation_asd_deg": 5}, "use_elevation"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(cfsea.InputError, match=words):
        cfsea.Network(**settings)


def test_random_aps_are_uniform_and_new_in_each_sample():
    network = cfsea.Network(20, 1, 20, area_side_m=100, ap_positions="random")
    drops = [network.draw(sample, seed) for sample in range(50) for seed in range(2)]
    aps = np.array([drop.ap_positions for drop in drops])
    users = np.array([drop.user_positions for drop in drops])
    assert len(np.unique([aps, users])) == 2 * aps.size
    assert scipy.stats.kstest(aps.ravel(), "uniform", (0, 100)).pvalue > 0.01
    other = cfsea.Network(20, 2, 3, area_side_m=100, ap_positions="random")
    assert np.array_equal(other.draw().ap_positions, aps[0])
    with pytest.raises(cfsea.InputError, match="'random' or"):
        cfsea.Network(ap_positions="uniform")


@pytest.mark.parametrize("settings", [{}, {"wrap_around": False}, {"fading": "rician", "use_elevation": True}])
def test_a_drop_with_random_aps_is_that_of_aps_fixed_there(settings):
    drop = cfsea.Network(5, 3, 4, ap_positions="random", **settings).draw(2, seed=1)
    fixed = cfsea.Network(5, 3, 4, ap_positions=drop.ap_positions, **settings).draw(2, seed=1)
    for name in ("h", "gain", "covariance", "user_positions"):
        assert np.array_equal(getattr(drop, name), getattr(fixed, name))
