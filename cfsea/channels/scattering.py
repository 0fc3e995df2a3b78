"""Spatial correlation of a uniform linear array under local scattering."""

import functools
import math
from typing import Any

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real

DISTRIBUTIONS = ("gaussian", "uniform", "laplace")
MAX_ANTENNAS = 1024
MAX_SPACING = 10.0


def _characteristic(distribution: str, deviation: float, orders: np.ndarray) -> Real:
    """E exp(j m δ) for an angle δ of zero mean and the given standard deviation."""
    spread = deviation * orders
    if distribution == "gaussian":
        return np.exp(-(spread**2) / 2)
    if distribution == "uniform":
        return np.sinc(math.sqrt(3) * spread / np.pi)
    return 1 / (1 + spread**2 / 2)


def _fourier_size(antennas: int, spacing: float) -> int:
    """exp(j x sin φ) has Fourier coefficients J_m(x), which are below rounding past |m| = x + 12 x^⅓."""
    phase = 2 * np.pi * spacing * (antennas - 1)
    return 16 * math.ceil((phase + 12 * phase ** (1 / 3) + 2) / 8)  # a size that the FFT likes


@functools.lru_cache(maxsize=4)
def _steering_rows(antennas: int, spacing: float) -> Complex:
    size = _fourier_size(antennas, spacing)
    angles = 2 * np.pi * np.arange(size) / size
    return np.exp(2j * np.pi * spacing * np.outer(np.sin(angles), np.arange(antennas)))


def _quadrature(mean: Real, deviation: float, distribution: str, size: int) -> Real:
    """Weights on `size` even angles that give E f(mean + δ) exactly, for any f of fewer than size/2 harmonics."""
    harmonics = np.ones((len(mean), size // 2 + 1), complex)
    harmonics[:, 1:] = np.exp(-1j * mean)[:, None]
    np.cumprod(harmonics, axis=1, out=harmonics)
    harmonics *= _characteristic(distribution, deviation, np.arange(size // 2 + 1))
    return np.fft.irfft(harmonics, size)


def correlation_rows(
    antennas: int,
    spacing: float,
    distribution: str,
    azimuth: Real,
    azimuth_spread: float,
    elevation: Real | None = None,
    elevation_spread: float = 0.0,
) -> Complex:
    """Return R[0, n] = E exp(j 2π spacing n sin(azimuth) cos(elevation)) for each mean angle, given in radians."""
    steering = _steering_rows(antennas, spacing)
    size = len(steering)
    weights = _quadrature(azimuth, azimuth_spread, distribution, size)
    if elevation is None:
        return (weights @ steering.view(float)).view(complex)
    elevation_weights = _quadrature(elevation, elevation_spread, distribution, size)
    angles = 2 * np.pi * np.arange(size) / size
    shift = np.exp(2j * np.pi * spacing * np.outer(np.sin(angles), np.cos(angles)))
    rows, phases = np.ones((len(azimuth), antennas), complex), np.ones_like(shift)
    for n in range(1, antennas):
        phases *= shift
        rows[:, n] = ((weights @ phases.view(float)).view(complex) * elevation_weights).sum(axis=1)
    return rows


def toeplitz(rows: Complex) -> Complex:
    """The Hermitian Toeplitz matrices with these first rows."""
    index = np.arange(rows.shape[-1])
    both_sides = np.concatenate([rows[..., :0:-1].conj(), rows], axis=-1)
    return both_sides[..., index[None, :] - index[:, None] + index[-1]]


def local_scattering(
    antennas: int,
    azimuth_deg: float,
    asd_deg: float,
    elevation_deg: float = 0.0,
    elevation_asd_deg: float = 0.0,
    distribution: str = "gaussian",
) -> Complex:
    """Return the (N, N) correlation matrix of a half-wavelength array, with a unit diagonal.

    R[m, n] = E exp(jπ (n - m) sin(azimuth) cos(elevation)), integrated exactly. The two angles are independent,
    with the given means and standard deviations, and are "gaussian", "uniform" or "laplace".
    """

    def radians(name: str, value: Any, least: float = -math.inf) -> float:
        return math.radians(checks.number(name, value, least))

    elevation = np.array([radians("elevation_deg", elevation_deg)])
    elevation_spread = radians("elevation_asd_deg", elevation_asd_deg, 0.0)
    rows = correlation_rows(
        checks.integer("antennas", antennas, 1, MAX_ANTENNAS),
        0.5,
        checks.choice("distribution", distribution, DISTRIBUTIONS),
        np.array([radians("azimuth_deg", azimuth_deg)]),
        radians("asd_deg", asd_deg, 0.0),
        elevation if elevation[0] or elevation_spread else None,
        elevation_spread,
    )
    rows[:, 0] = 1
    return toeplitz(rows[0])
