"""MMSE channel estimation from uplink pilots, which users may share.

Within this module, a variance per link is held as a 1 × 1 matrix, which stands for that multiple of the identity.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Integers, Real
from cfsea.errors import InputError, warn
from cfsea.numerics.threads import single_threaded

MAX_PILOTS = 10**6
SINGULAR_PILOTS = "pilot_power is so far above noise_power that Ψ is singular. Check their units."
_PILOT_STREAM = (1, 0)  # a key that no sample's channels, and no plain seed, has
_MAX_MATRIX_ENTRIES = 2**25  # half a gigabyte
_EIGENVALUE_ROUNDING = 1e-13  # relative to the trace
_TINY = 1e-300  # keeps zero out of a logarithm or a Cholesky factor

# Covariances get a warning only if their mismatch is both large and too unlikely to be chance.
_FALSE_ALARM_PROBABILITY = 1e-6
_LARGE_POWER_RATIO = 3.0
_LARGE_CONJUGATE_LEAD = 0.01


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    """Estimated channels and the covariance of their error. `estimate_channels` returns it.

    Attributes
    ----------
    h : complex array (K, L, N)
        The estimates, for K users and L access points with N antennas.
    error_covariance : complex array (K, L, N, N)
        The covariance of each link's true channel less its estimate, in the unit of |h|².
        It is (K, L) variances if variances were given, and the matrices would have more than 2²⁵ entries.
    pilot_index : integer array (K,)
        Each user's pilot, counting from 0.

    Examples
    --------
    >>> network = cfsea.Network(aps=4, antennas=2, users=3)
    >>> drop = network.draw()
    >>> estimate = cfsea.estimate_channels(drop.h, drop.covariance, network.noise_power)
    >>> problem = cfsea.MaxMinFair(estimate.h, network.noise_power, error_covariance=estimate.error_covariance)
    >>> problem.error_covariance.shape
    (3, 4, 2, 2)
    """

    h: Complex = field(repr=False)
    error_covariance: Complex | Real = field(repr=False)
    pilot_index: Integers


def estimate_channels(
    h: ArrayLike,
    covariance: ArrayLike,
    noise_power: float,
    pilots: int | ArrayLike = 10,
    pilot_power: ArrayLike = 0.1,
    seed: int = 0,
    *,
    pilot_index: ArrayLike | None = None,
) -> ChannelEstimate:
    """Simulate uplink pilots, and return the minimum mean squared error (MMSE) estimates of the channels.

    There are τ orthogonal pilots of power p. With sums over the users who share user k's pilot, each access point (AP)
    receives y = √(pτ) Σ h_i + n, whose covariance is Ψ = pτ Σ R_i + σ² I. The estimate and its error's covariance are

        ĥ_k = √(pτ) R_k Ψ⁻¹ y    and    C_k = R_k - pτ R_k Ψ⁻¹ R_k.

    Parameters
    ----------
    h : complex array (K, L, N)
        The true channels of K users and L APs with N antennas. Their mean must be zero.
    covariance : complex array (K, L, N, N), or array (K, L)
        Each link's R = E[h h^H] with the path loss, as in `Drop.covariance`, or the variance at each of its antennas.
    noise_power : float, or array (L,)
        σ², the noise at an AP's antenna, in watts.
    pilots : int, or integer array (K,)
        τ, the number of pilots and so their length. An array stands for `pilot_index`, with τ its highest plus one.
    pilot_power : float, or array (K,)
        p, in watts.
    seed : int
        Draws the noise n, so give each sample its own.
    pilot_index : integer array (K,), optional
        Each user's pilot, from 0 to τ - 1. By default the first τ users get one pilot each. Each later user takes
        the pilot whose users have the least total gain at its own strongest AP.

    Returns
    -------
    ChannelEstimate
        The estimates `h` (K, L, N), their `error_covariance` (K, L, N, N), and `pilot_index` (K,).

    References
    ----------
    Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive MIMO", 2021.

    Examples
    --------
    Users 0 and 2 share a pilot, so their errors are larger.

    >>> h = np.ones((3, 1, 1))
    >>> estimate = cfsea.estimate_channels(h, np.ones((3, 1)), 1.0, pilots=2, pilot_power=1.0)
    >>> estimate.pilot_index.tolist()
    [0, 1, 0]
    >>> estimate.error_covariance.real.ravel().round(2).tolist()
    [0.6, 0.33, 0.6]
    """
    h = checks.channels(h)
    users, aps, antennas = h.shape
    R: Any = checks.covariances("covariance", covariance, h)
    has_variances = R.ndim == 2
    noise = checks.positive_each("noise_power", noise_power, aps, "AP", "dBm")
    power = checks.positive_each("pilot_power", pilot_power, users, "user", "dBm")
    rng = random_stream(seed, _PILOT_STREAM)
    with single_threaded:
        R = R[..., None, None].astype(complex) if has_variances else semidefinite(R)
        warn_of_mismatch(h, R)
        length, index = _chosen_pilots(_mean_powers(R, antennas), pilots, pilot_index)
        estimate, error = _mmse_estimate(h, R, noise, length * power, index, rng)
    if has_variances:
        is_large = h.size * antennas > _MAX_MATRIX_ENTRIES
        error = error[..., 0, 0].real if is_large else error * np.eye(antennas)
    return ChannelEstimate(estimate, error, index)


def _mmse_estimate(
    h: Complex, R: Complex, noise: Real, energy: Real, pilot_index: Integers, rng: np.random.Generator
) -> tuple[Complex, np.ndarray]:
    """Return the estimates and the covariances of their errors. `energy` is each user's pτ."""
    _, aps, antennas = h.shape
    senders = membership(pilot_index)
    pilot_of_user = senders.argmax(axis=0)
    n = rng.standard_normal((len(senders), aps, 2 * antennas)).view(complex) * np.sqrt(noise / 2)[:, None]
    y = np.tensordot(senders * np.sqrt(energy), h, 1) + n

    # Ψ is the sum of a user's own part and the disturbance by the others and the noise.
    own = energy[:, None, None, None] * R
    others = np.tensordot(senders, own, 1)[pilot_of_user] - own
    disturbance = others + noise[:, None, None] * np.eye(R.shape[-1])
    try:
        filters = np.linalg.solve(disturbance + own, R).conj().mT  # R Ψ⁻¹
    except np.linalg.LinAlgError:
        raise InputError(SINGULAR_PILOTS) from None
    estimate = np.sqrt(energy)[:, None, None] * _times(filters, y[pilot_of_user])
    # As R Ψ⁻¹ (Ψ - pτ R), the error does not drown in rounding when the estimate is nearly exact.
    error = filters @ disturbance
    return estimate, (error + error.conj().mT) / 2


def _chosen_pilots(gain: Real, pilots: Any, pilot_index: ArrayLike | None) -> tuple[int, Integers]:
    """Return the number of pilots and each user's pilot, from the arguments of `estimate_channels`."""
    users = len(gain)
    if users > 1:  # for one user, an array of one entry is its pilot
        pilots = checks.scalar(pilots)
    if np.ndim(pilots) and pilot_index is None:
        index = _given_pilots("pilots", pilots, users, MAX_PILOTS)
        return int(index.max()) + 1, index
    length = checks.integer("pilots", pilots, 1, MAX_PILOTS)
    return length, assign_pilots(gain, length, pilot_index)


def assign_pilots(gain: Real, pilots: int, pilot_index: ArrayLike | None) -> Integers:
    """Return a pilot for each row of `gain`: that in `pilot_index`, or else by the rule of `estimate_channels`."""
    if pilot_index is not None:
        return _given_pilots("pilot_index", pilot_index, len(gain), pilots)
    index = np.arange(len(gain))
    gain_on_pilot = gain[:pilots].copy()
    for user in range(pilots, len(gain)):
        strongest_ap = gain[user].argmax()
        index[user] = gain_on_pilot[:, strongest_ap].argmin()
        gain_on_pilot[index[user]] += gain[user]
    return index


def _given_pilots(name: str, value: ArrayLike, users: int, pilots: int) -> Integers:
    index = checks.labels(name, value, users)
    if index.min() < 0 or index.max() >= pilots:
        raise InputError(
            f"{name} counts from 0, so it must lie in 0 to {pilots - 1}, not {index.min()} to {index.max()}."
        )
    return index.copy()


def data_share(pilots: int | None, coherence: int | None) -> float:
    """Return the share of a coherence block that the pilots leave for data, or 1 if either is not given."""
    return 1 - pilots / coherence if pilots and coherence else 1.0


def membership(labels: np.ndarray) -> Real:
    """Return a matrix with a row for each distinct label, in sorted order, which is 1 where `labels` has it."""
    return (np.unique(labels)[:, None] == labels).astype(float)


def random_stream(seed: int, key: tuple[int, int]) -> np.random.Generator:
    """Return a generator for a user's `seed`. Those of different keys are independent."""
    return np.random.default_rng(np.random.SeedSequence(checks.integer("seed", seed, 0, 2**128), spawn_key=key))


def traces(matrices: Complex) -> Real:
    """Return the trace of each Hermitian matrix in a stack."""
    return np.einsum("...nn->...", matrices).real


def semidefinite(R: Complex) -> Complex:
    """Remove the negative eigenvalues that rounding, such as to single precision, left in the covariances.

    They are small beside R. But the estimation error would inherit them, and can itself be far smaller than R.
    """
    slack = _EIGENVALUE_ROUNDING * traces(R) + _TINY
    try:
        np.linalg.cholesky(R + slack[..., None, None] * np.eye(R.shape[-1]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(R)
        return R - (vectors * np.minimum(values, 0)[..., None, :]) @ vectors.conj().mT
    return R


def _mean_powers(R: Complex, antennas: int) -> Real:
    """Return each link's mean ‖h‖², from matrices that are N × N or 1 × 1."""
    return traces(R) * (antennas // R.shape[-1])


def _times(matrices: np.ndarray, vectors: Complex) -> Complex:
    """Multiply each link's vector, (K, L, N), by its matrix, which is N × N or 1 × 1."""
    columns = vectors.reshape(*matrices.shape[:3], -1)
    return (matrices @ columns).reshape(vectors.shape)


def warn_of_mismatch(h: Complex, covariance: Complex | Real) -> None:
    """Warn if the covariances, or variances, lack the path loss of `h`, or fit its conjugate."""
    R: Any = covariance[..., None, None] if covariance.ndim == 2 else covariance
    power = np.vecdot(h, h).real
    expected_power = _mean_powers(R, h.shape[2])
    links = (power > 0) & (expected_power > 0)
    if not links.any():
        return

    ratio = np.clip(np.mean(power[links] / expected_power[links]), _TINY, 1 / _TINY)
    # Chernoff's bound on this mean, for the widest case: links of rank one, whose ratios are exponential.
    chance = 2 * math.exp(-links.sum() * (ratio - 1 - math.log(ratio)))
    if chance < _FALSE_ALARM_PROBABILITY and max(ratio, 1 / ratio) >= _LARGE_POWER_RATIO:
        warn(
            f"covariance does not fit h: a link's ‖h‖² is on average {ratio:.3g} times the trace of its covariance, "
            "where about 1 is expected. It must include the path loss, in the units of |h|²: multiply correlation "
            "matrices by each link's linear gain, and check the order of users and APs."
        )

    # hᴴ (conj(R) - R) h has a negative mean for the right R, and a positive one for its conjugate.
    lead = 2 * np.vecdot(h, _times(R.imag, h)).imag[links] / power[links] / expected_power[links]
    if lead.mean() > _LARGE_CONJUGATE_LEAD:
        chance = math.exp(-(lead.sum() ** 2) / (2 * lead @ lead))  # Hoeffding's bound, for random signs
        if chance < _FALSE_ALARM_PROBABILITY:
            warn(
                "covariance fits the conjugate of h better than h, but it must be E[h hᴴ]. From N × N × L × K, use "
                "transpose(3, 2, 0, 1), not .T, which conjugates every matrix. Or else h itself was conjugated."
            )
