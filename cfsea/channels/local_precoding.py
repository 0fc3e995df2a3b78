"""The statistics of precoders that each AP forms from its own estimates, in Rayleigh fading.

A group shares one pilot. With e = pilots × pilot power, an AP receives y = √e Σ h_i + n on it, whose covariance is
Ψ = e Σ R_i + σ² I. It estimates the sum of a group's channels as ĥ_g = Σ_{k in g} √e R_k Ψ⁻¹ y.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Integers, Mask, Real
from cfsea.channels.estimation import MAX_PILOTS, assign_pilots, given_pilots, semidefinite
from cfsea.errors import InputError, warn
from cfsea.numerics.threads import single_threaded
from cfsea.problems import Statistics

PRECODERS = ("mr", "mmse")
FEWEST_REALIZATIONS = 10
_SIMULATION_STREAM = (1, 1)  # a key that no sample's channels, no pilot noise and no plain seed has
_BATCH_ENTRIES = 2**18


class _AccessPoint(NamedTuple):
    """In units of its noise. With z ~ CN(0, I) for each pilot, user k's channel is spread_k z plus its error."""

    covariance: Complex  # (K, N, N)
    spread: Complex
    error: Complex


class _Pilots(NamedTuple):
    power: float
    length: int
    members: Mask  # (G, K)
    of_group: Integers  # counting only the pilots in use
    of_user: Integers


def _access_point(covariance: Complex, pilots: _Pilots) -> _AccessPoint:
    received, identity = pilots.length * pilots.power * covariance, np.eye(covariance.shape[-1])
    sends = np.arange(pilots.of_user.max() + 1)[:, None] == pilots.of_user
    shared = np.tensordot(sends + 0.0, received, 1)
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(shared + identity))[pilots.of_user]
    except np.linalg.LinAlgError:
        raise InputError("pilot_power is so far above noise_power that Ψ is singular. Check their units.") from None
    half = covariance @ whitening.conj().mT
    # As R Ψ⁻¹ (Ψ - e R), the error does not cancel to noise when the estimate is nearly exact.
    error = half @ whitening @ (shared[pilots.of_user] - received + identity)
    return _AccessPoint(covariance, np.sqrt(pilots.length * pilots.power) * half, error)


def _traces(left: Complex, right: Complex) -> Complex:
    """tr(left_k^H right_g), for each k and g."""
    return left.reshape(len(left), -1).conj() @ right.reshape(len(right), -1).T


def _maximum_ratio(ap: _AccessPoint, pilots: _Pilots) -> tuple[Complex, Real, Real]:
    """With v_g = ĥ_g: the (K, G) means and variances, and the mean power of each v_g."""
    spread = np.tensordot(pilots.members + 0.0, ap.spread, 1)
    covariance = spread @ spread.conj().mT
    return _traces(ap.spread, spread), _traces(ap.covariance, covariance).real, np.einsum("gnn->g", covariance).real


def _mmse(ap: _AccessPoint, pilots: _Pilots, realizations: int, rng: np.random.Generator) -> tuple[Complex, Real, Real]:
    """Likewise. Only the pilots are drawn: the errors are independent of them, so their share is known exactly."""
    (groups, users), antennas = pilots.members.shape, ap.covariance.shape[-1]
    spread = np.tensordot(pilots.members + 0.0, ap.spread, 1)
    # The members' errors are correlated, through their common pilot.
    summed = np.tensordot(pilots.members + 0.0, ap.covariance, 1) - spread @ spread.conj().mT
    ridge = pilots.power * summed.sum(axis=0) + np.eye(antennas)
    first, second = np.zeros((users, groups), complex), np.zeros((users, groups))
    outer = np.zeros((groups, antennas, antennas), complex)
    batch = max(_BATCH_ENTRIES // ((users + antennas) * (groups + antennas)), 1)
    for done in range(0, realizations, batch):
        shape = (min(batch, realizations - done), pilots.of_group.max() + 1, 2 * antennas)
        z = (rng.standard_normal(shape).view(complex) / np.sqrt(2)).transpose(1, 2, 0)
        estimates = (spread @ z[pilots.of_group]).T  # (batch, N, G)
        v = np.linalg.solve(pilots.power * estimates @ estimates.conj().mT + ridge, estimates)
        heard = (ap.spread @ z[pilots.of_user]).transpose(2, 0, 1).conj() @ v
        first += heard.sum(axis=0)
        second += (heard.real**2 + heard.imag**2).sum(axis=0)
        outer += v.T @ v.T.conj().mT
    mean = first / realizations * (pilots.of_user[:, None] == pilots.of_group)
    variance = (second + _traces(ap.error, outer).real) / realizations - np.abs(mean) ** 2
    return mean, variance, np.einsum("gnn->g", outer).real / realizations


def _covariances(value: ArrayLike) -> Complex:
    array = checks.numeric("covariance", value)
    if array.ndim != 4 or array.shape[2] != array.shape[3] or not array.size:
        raise InputError(
            f"covariance must have shape (users, aps, antennas, antennas), not {array.shape}. If yours is "
            "N × N × L × K, pass covariance.transpose(3, 2, 0, 1). From gains, pass gain[..., None, None] * np.eye(N)."
        )
    checks.size(*array.shape[:3])
    return semidefinite(np.asarray(checks.covariances("covariance", array, np.zeros(array.shape[:3], complex))))


def _pilots(gain: Real, groups: ArrayLike | None, count: int | None, power: float, given: ArrayLike | None) -> _Pilots:
    labels = np.zeros(len(gain)) if groups is None else checks.groups(groups, len(gain))
    members = np.unique(labels)[:, None] == labels
    length = len(members) if count is None else checks.integer("pilots", checks.scalar(count), 1, MAX_PILOTS)
    if given is None:
        index = assign_pilots(members @ gain, length)
    elif np.size(given) != len(members):
        raise InputError(f"pilot_index needs one entry for each of the {len(members)} groups, not {np.size(given)}.")
    else:
        index = given_pilots("pilot_index", given, len(members), length)
    used, slot = np.unique(index, return_inverse=True)
    if count is None and used.size < length:
        warn(f"pilot_index uses {used.size} of {length} pilots, one for each group. Give pilots= to set their number.")
    powers = checks.positive_each("pilot_power", power, 1, "network", "dBm")
    return _Pilots(powers.item(), length, members, slot, slot[members.argmax(axis=0)])


@checks.known_keywords(serving="Give it to the problem. An AP estimates all groups, also those that it does not serve.")
def local_precoding(
    covariance: ArrayLike,
    noise_power: ArrayLike,
    groups: ArrayLike | None = None,
    precoder: str = "mr",
    pilots: int | None = None,
    pilot_power: float = 0.1,
    pilot_index: ArrayLike | None = None,
    realizations: int = 1000,
    seed: int = 0,
) -> Statistics:
    """The `Statistics` of local precoders, for channels of zero mean and this (K, L, N, N) `covariance`.

    `mr` is v_g = ĥ_g, in closed form. `mmse` is v_g = (p Σ_j (ĥ_j ĥ_j^H + C_j) + σ² I)⁻¹ ĥ_g, with the pilot power p
    and the errors C_j. Its moments come from `realizations` draws. Its sum is over all groups, also in a problem with
    clusters: an AP uses its estimates of the groups that it does not serve, to spare them.

    `pilots` is their number and length, by default one for each group. If they are fewer, groups share them as users do
    in `estimate_channels`, or as `pilot_index` says, with an entry for each group. `noise_power` is an AP antenna's.
    """
    precoder = checks.choice("precoder", checks.scalar(precoder), PRECODERS)
    realizations = checks.integer("realizations", realizations, FEWEST_REALIZATIONS, 10**8)
    seeds = np.random.SeedSequence(checks.integer("seed", seed, 0, 2**128), spawn_key=_SIMULATION_STREAM)
    with single_threaded:
        R, rng = _covariances(covariance), np.random.default_rng(seeds)
        noise = checks.positive_each("noise_power", noise_power, R.shape[1], "AP", "dBm")
        plan = _pilots(np.einsum("klnn->kl", R).real, groups, pilots, pilot_power, pilot_index)
        means, variances = [], []
        for index, unit in enumerate(noise):
            ap = _access_point(R[:, index] / unit, plan)
            mean, variance, power = (
                _mmse(ap, plan, realizations, rng) if precoder == "mmse" else _maximum_ratio(ap, plan)
            )
            scale = np.divide(unit, power, out=np.zeros_like(power), where=power > 0)
            means.append(mean * np.sqrt(scale) * (plan.of_user[:, None] == plan.of_group))
            variances.append(np.maximum(variance, 0) * scale)
    mean, variance = np.stack(means, axis=-1), np.stack(variances, axis=-1)
    # By symmetry a linear array's means are real. A solver would exploit the sampling noise in their phases.
    if (np.abs(R - R[..., ::-1, ::-1].conj()) <= 1e-9 * R[..., :1, :1].real).all():
        return Statistics(mean.real, variance + mean.imag**2)
    return Statistics(mean, variance)
