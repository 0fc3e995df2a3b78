"""MMSE channel estimation from uplink pilots, which users may share.

With τ pilots of power p, and sums over the users who share user k's pilot, each AP forms
y = √(pτ) Σ h_i + n and Ψ = pτ Σ R_i + σ² I, and then ĥ_k = √(pτ) R_k Ψ⁻¹ y with the error C_k = R_k - pτ R_k Ψ⁻¹ R_k.
"""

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
_PILOT_STREAM = (1, 0)  # a key that no sample's channels, and no plain seed, has
_FAR = 3.0
_BY_CHANCE = 1e-6
_MOST_MATRIX_ENTRIES = 2**25  # half a gigabyte


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    h: Complex = field(repr=False)
    """(K, L, N)"""
    error_covariance: Complex | Real = field(repr=False)
    """(K, L, N, N): the covariance of the true channel less the estimate.

    For a `covariance` of one variance per link, it is (K, L) variances if the matrices would have over 2²⁵ entries.
    """
    pilot_index: Integers
    """(K,), counting from 0."""


def data_share(pilots: int | None, coherence: int | None) -> float:
    """What the pilots leave of a coherence block, if that is to count."""
    return 1 - pilots / coherence if pilots and coherence else 1.0


def assign_pilots(gain: Real, pilots: int) -> Integers:
    """As in the cell-free book: a later user takes the pilot with the least summed gain at its own strongest AP."""
    index, load = np.arange(len(gain)), gain[:pilots].copy()
    for k in range(pilots, len(gain)):
        index[k] = load[:, gain[k].argmax()].argmin()
        load[index[k]] += gain[k]
    return index


def given_pilots(name: str, value: ArrayLike, users: int, pilots: int) -> Integers:
    index = checks.labels(name, value, users)
    if not 0 <= index.min() <= index.max() < pilots:
        raise InputError(
            f"{name} counts from 0, so it must lie in 0 to {pilots - 1}, not {index.min()} to {index.max()}."
        )
    return index.copy()


def semidefinite(R: Complex) -> Complex:
    """Rounding leaves negative eigenvalues that are small beside R. The error inherits them, and is far smaller."""
    slack = 1e-13 * np.einsum("klnn->kl", R).real + 1e-300
    try:
        np.linalg.cholesky(R + slack[..., None, None] * np.eye(R.shape[-1]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(R)
        return R - (vectors * np.minimum(values, 0)[..., None, :]) @ vectors.conj().mT
    return R


def _traces(R: Complex, antennas: int) -> Real:
    """Each link's mean ‖h‖². A 1 × 1 matrix in `R` stands for that multiple of the identity."""
    return np.einsum("klnn->kl", R).real * (antennas // R.shape[-1])


def _columns(vectors: Complex, R: Complex) -> Complex:
    """Arrange each link's vector so that its matrix in `R` multiplies it from the left, also if that is 1 × 1."""
    return vectors.reshape(*vectors.shape[:2], R.shape[-1], -1)


def warn_of_mismatch(h: Complex, covariance: Complex | Real) -> None:
    """Warn if `h` is no plausible draw from its matrices or variances. By chance, that is once in a million at most."""
    R: Any = covariance[..., None, None] if covariance.ndim == 2 else covariance
    power = np.vecdot(h, h).real
    trace = _traces(R, h.shape[2])
    links = (power > 0) & (trace > 0)
    if not links.any():
        return
    # Chernoff's bound on this mean, for the widest case: links of rank one, whose ratios are exponential.
    ratio = float(np.clip(np.mean(power[links] / trace[links]), 1e-300, 1e300))
    unlikely = links.sum() * (ratio - 1 - math.log(ratio)) > -math.log(_BY_CHANCE / 2)
    if unlikely and not 1 / _FAR < ratio < _FAR:
        warn(
            f"covariance does not fit h: a link's ‖h‖² is on average {ratio:.3g} times the trace of its covariance, "
            "where about 1 is expected. It must include the path loss, in the units of |h|²: multiply correlation "
            "matrices by each link's linear gain, and check the order of users and APs."
        )
    # hᴴ (R̄ - R) h, whose mean is negative for the right R, and positive for its conjugate.
    lean = 2 * np.vecdot(h, (R.imag @ _columns(h, R)).reshape(h.shape)).imag[links] / power[links] / trace[links]
    if lean.mean() > 0.01 and lean.sum() ** 2 > -2 * math.log(_BY_CHANCE) * (lean @ lean):
        warn(
            "covariance fits the conjugate of h better than h, but it must be E[h hᴴ]. From N × N × L × K, use "
            "transpose(3, 2, 0, 1), not .T, which conjugates every matrix. Or else h itself was conjugated."
        )


@checks.known_keywords()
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
    """Estimate the true channels `h`, of zero mean and this `covariance`: (K, L, N, N), or a variance per link.

    `pilots` is the number of orthogonal pilots, and so their length. `pilot_index` gives each user one of them, in
    place of the book's assignment; passed as `pilots`, it also sets their number to the highest plus one.
    `noise_power` is an AP antenna's. `seed` draws that noise, so give each sample its own.
    """
    true = checks.channels(h)
    users, aps, antennas = true.shape
    R: Any = checks.covariances("covariance", covariance, true)
    has_variances = R.ndim == 2
    with single_threaded:
        R = R[..., None, None] + 0j if has_variances else semidefinite(R)
        warn_of_mismatch(true, R)
    noise = checks.positive_each("noise_power", noise_power, aps, "AP", "dBm")
    if users > 1:  # for one user, an array of one entry is its pilot
        pilots = checks.scalar(pilots)
    if np.ndim(pilots) and pilot_index is None:
        index = given_pilots("pilots", pilots, users, MAX_PILOTS)
        length = int(index.max()) + 1
        if index.min() > 0:
            warn(
                f"pilots counts from 0, so these are {length} pilots, of which the first is unused. If yours count "
                f"from 1, subtract 1. If not, say so with pilots={length} and pilot_index=."
            )
    else:
        length = checks.integer("pilots", pilots, 1, MAX_PILOTS)
        if pilot_index is None:
            index = assign_pilots(_traces(R, antennas), length)
        else:
            index = given_pilots("pilot_index", pilot_index, users, length)
    energy = length * checks.positive_each("pilot_power", pilot_power, users, "user", "dBm")
    rng = np.random.default_rng(
        np.random.SeedSequence(checks.integer("seed", seed, 0, 2**128), spawn_key=_PILOT_STREAM)
    )

    used, slot = np.unique(index, return_inverse=True)
    sends, received = np.arange(used.size)[:, None] == slot, energy[:, None, None, None] * R
    hiss = rng.standard_normal((used.size, aps, 2 * antennas)).view(complex) * np.sqrt(noise / 2)[:, None]
    with single_threaded:
        y = np.tensordot(sends * np.sqrt(energy), true, 1) + hiss
        shared = np.tensordot(sends + 0.0, received, 1)[slot]
        # As R Ψ⁻¹ (Ψ - pτ R), the error does not cancel to noise when the estimate is nearly exact.
        disturbance = (shared - received) + noise[:, None, None] * np.eye(R.shape[-1])
        try:
            filters = np.linalg.solve(disturbance + received, R).conj().mT
        except np.linalg.LinAlgError:
            raise InputError("pilot_power is so far above noise_power that Ψ is singular. Check their units.") from None
        error = filters @ disturbance
        estimate = np.sqrt(energy)[:, None, None] * (filters @ _columns(y[slot], R)).reshape(true.shape)
    error = (error + error.conj().mT) / 2
    if has_variances and true.size * antennas > _MOST_MATRIX_ENTRIES:
        return ChannelEstimate(estimate, error[..., 0, 0].real, index)
    return ChannelEstimate(estimate, error * np.eye(antennas) if has_variances else error, index)
