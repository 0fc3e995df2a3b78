"""Spatial correlation of a uniform linear array under local scattering.

A steering vector is periodic in the angle, and has few harmonics. So a weighted sum over evenly spaced angles gives its
mean exactly, with weights that follow from the characteristic function of the angle's distribution.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real

DISTRIBUTIONS = ("gaussian", "uniform", "laplace")
MAX_ANTENNAS = 1024
MAX_SPACING = 10.0


def local_scattering(
    antennas: int,
    azimuth_deg: float,
    asd_deg: float,
    elevation_deg: float = 0.0,
    elevation_asd_deg: float = 0.0,
    distribution: str = "gaussian",
) -> Complex:
    """Return the correlation matrix of a linear array with half-wavelength spacing, under local scattering.

    A user's paths arrive from the azimuth φ and the elevation θ, which vary independently around its direction:

        R[m, n] = E exp(jπ (n - m) sin φ cos θ).

    The mean is exact, with no approximation for small angles.

    Parameters
    ----------
    antennas : int
        N, the number of antennas.
    azimuth_deg : float
        The mean of φ, in degrees from broadside.
    asd_deg : float
        The standard deviation of φ, in degrees.
    elevation_deg : float
        The mean of θ, in degrees.
    elevation_asd_deg : float
        The standard deviation of θ, in degrees.
    distribution : {"gaussian", "uniform", "laplace"}
        The distribution of both angles.

    Returns
    -------
    complex array (N, N)
        R, with a unit diagonal. Multiply it by a link's linear gain to get that link's covariance.

    Examples
    --------
    >>> R = cfsea.local_scattering(4, azimuth_deg=30, asd_deg=10)
    >>> print(f"{R[0, 3]:.3f}")
    0.026-0.371j
    """
    elevation = math.radians(checks.number("elevation_deg", elevation_deg))
    elevation_spread = math.radians(checks.number("elevation_asd_deg", elevation_asd_deg, least=0))
    (R,) = correlation_matrices(
        antennas=checks.integer("antennas", antennas, 1, MAX_ANTENNAS),
        spacing=0.5,
        distribution=checks.choice("distribution", distribution, DISTRIBUTIONS),
        azimuth=np.radians([checks.number("azimuth_deg", azimuth_deg)]),
        azimuth_spread=math.radians(checks.number("asd_deg", asd_deg, least=0)),
        elevation=np.array([elevation]) if elevation or elevation_spread else None,
        elevation_spread=elevation_spread,
    )
    np.fill_diagonal(R, 1)  # the sum gives 1 only up to rounding
    return R


def correlation_matrices(
    antennas: int,
    spacing: float,
    distribution: str,
    azimuth: Real,
    azimuth_spread: float,
    elevation: Real | None,
    elevation_spread: float,
) -> Complex:
    """Return R[m, n] = E exp(j 2π spacing (n - m) sin φ cos θ) for each link, (links, N, N).

    `azimuth` and `elevation` have each link's mean φ and θ, and the spreads are standard deviations, all in radians.
    Without `elevation`, θ is 0.
    """
    angles, steering = _angle_grid(antennas, spacing)
    weights = _quadrature(azimuth, azimuth_spread, distribution, len(angles))
    if elevation is None:
        return _toeplitz(_real_times_complex(weights, steering))
    elevation_weights = _quadrature(elevation, elevation_spread, distribution, len(angles))
    phase_step = np.exp(2j * np.pi * spacing * np.outer(np.sin(angles), np.cos(angles)))
    phases = np.ones_like(phase_step)
    first_rows = np.ones((len(azimuth), antennas), complex)
    for n in range(1, antennas):
        phases *= phase_step
        first_rows[:, n] = (_real_times_complex(weights, phases) * elevation_weights).sum(axis=1)
    return _toeplitz(first_rows)


@functools.lru_cache(maxsize=4)
def _angle_grid(antennas: int, spacing: float) -> tuple[Real, Complex]:
    """Return enough evenly spaced angles for an exact mean, and the steering vector at each of them."""
    # exp(j x sin φ) has the Fourier coefficients J_m(x), which are below rounding past |m| = x + 12 x^⅓.
    x = 2 * np.pi * spacing * (antennas - 1)
    harmonics = x + 12 * x ** (1 / 3) + 2
    size = 16 * math.ceil(harmonics / 8)  # two angles per harmonic, and a multiple of 16 for a fast FFT
    angles = 2 * np.pi * np.arange(size) / size
    return angles, np.exp(2j * np.pi * spacing * np.outer(np.sin(angles), np.arange(antennas)))


def _quadrature(mean: Real, deviation: float, distribution: str, size: int) -> Real:
    """Return weights on `size` even angles that give E f(mean + δ), for any f of fewer than size / 2 harmonics."""
    orders: Real = np.arange(size // 2 + 1, dtype=float)
    harmonics: Complex = np.ones((len(mean), len(orders)), complex)
    harmonics[:, 1:] = np.exp(-1j * mean)[:, None]
    np.cumprod(harmonics, axis=1, out=harmonics)  # exp(-j m mean), with one exponential per link
    harmonics *= _characteristic_function(distribution, deviation * orders)
    return np.fft.irfft(harmonics, size)


def _characteristic_function(distribution: str, t: Real) -> Real:
    """Return E exp(j t δ), for a δ of zero mean and unit variance."""
    if distribution == "gaussian":
        return np.exp(-(t**2) / 2)
    if distribution == "uniform":
        return np.sinc(math.sqrt(3) * t / np.pi)
    return 1 / (1 + t**2 / 2)


def _real_times_complex(left: Real, right: Complex) -> Complex:
    """Return left @ right, in half the time of a complex product."""
    return (left @ right.view(float)).view(complex)


def _toeplitz(first_rows: Complex) -> Complex:
    """Return the Hermitian Toeplitz matrices with these first rows."""
    index = np.arange(first_rows.shape[1])
    diagonals = np.hstack([first_rows, first_rows[:, :0:-1].conj()])  # a negative lag counts from the end
    return diagonals[:, index - index[:, None]]
