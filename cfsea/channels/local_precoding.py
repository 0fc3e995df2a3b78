"""The statistics of precoders that each AP forms from its own estimates, in Rayleigh fading."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Integers, Real
from cfsea.channels.estimation import (
    MAX_PILOTS,
    SINGULAR_PILOTS,
    assign_pilots,
    membership,
    random_stream,
    semidefinite,
    traces,
)
from cfsea.errors import InputError
from cfsea.numerics.threads import single_threaded
from cfsea.problems import Statistics

PRECODERS = ("mr", "mmse")
FEWEST_REALIZATIONS = 10
_SIMULATION_STREAM = (1, 1)  # a key that no sample's channels, no pilot noise and no plain seed has
_ENTRIES_AT_ONCE = 2**18  # 4 MB of realisations
_SYMMETRY_ROUNDING = 1e-9  # relative to a link's gain


def local_precoding(
    covariance: ArrayLike,
    noise_power: ArrayLike,
    groups: ArrayLike | None = None,
    precoder: str = "mr",
    pilots: int | None = None,
    pilot_power: ArrayLike = 0.1,
    pilot_index: ArrayLike | None = None,
    realizations: int = 1000,
    seed: int = 0,
) -> Statistics:
    """Return the statistics of precoders that each access point (AP) forms from its own channel estimates.

    A problem takes them in place of `h`, and its solver then chooses only the powers. The channels must be
    independent between links, with Rayleigh fading.

    The users of a group share one of τ pilots, which user k sends with the power p_k. On it an AP receives
    y = Σ √(τ p_i) h_i + n, whose covariance is Ψ = τ Σ p_i R_i + σ² I. It estimates the channel of group g,
    c_g = Σ_{k in g} √p_k h_k, as ĉ_g = √τ Σ_{k in g} p_k R_k Ψ⁻¹ y, with an error of covariance C_g. Its precoder v_g
    is one of these, scaled to unit mean power:

        "mr":    v_g = ĉ_g
        "mmse":  v_g = (Σ_j (ĉ_j ĉ_j^H + C_j) + σ² I)⁻¹ ĉ_g

    The last sum is over all groups. So with clusters, an AP also spares the groups that it does not serve.

    Parameters
    ----------
    covariance : complex array (K, L, N, N)
        Each link's R = E[h h^H] with the path loss, as in `Drop.covariance`, for K users and L APs with N antennas.
    noise_power : float, or array (L,)
        σ², the noise at an AP's antenna, in watts.
    groups : integer array (K,), optional
        Each user's group. By default all users form one. Give the problem the same groups.
    precoder : {"mr", "mmse"}
        Maximum ratio, whose moments have a closed form, or minimum mean squared error, whose moments are simulated.
    pilots : int, optional
        τ, the number of pilots and so their length. By default it is G, the number of groups.
    pilot_power : float, or array (K,)
        Each user's p_k, in watts. A member with a stronger pilot draws more of its group's precoder to itself.
    pilot_index : integer array (G,), optional
        Each group's pilot, from 0 to τ - 1, in the order of the sorted labels. By default the groups get their pilots
        as the users do in `estimate_channels`.
    realizations : int
        The number of draws of the fading, for "mmse".
    seed : int
        Seeds those draws.

    Returns
    -------
    Statistics
        The `mean` and the `variance` of h_kl^H v_gl, each (K, G, L).

    Examples
    --------
    >>> network = cfsea.Network(aps=4, antennas=2, users=6)
    >>> groups = [0, 0, 1, 1, 2, 2]
    >>> statistics = cfsea.local_precoding(network.draw().covariance, network.noise_power, groups)
    >>> statistics.mean.shape
    (6, 3, 4)
    >>> problem = cfsea.MaxMinFair(statistics, network.noise_power, groups=groups)
    """
    precoder = checks.choice("precoder", checks.scalar(precoder), PRECODERS)
    realizations = checks.integer("realizations", realizations, FEWEST_REALIZATIONS, 10**8)
    rng = random_stream(seed, _SIMULATION_STREAM)
    means = []
    variances = []
    with single_threaded:
        R = _checked_covariances(covariance)
        noises = checks.positive_each("noise_power", noise_power, R.shape[1], "AP", "dBm")
        plan = _plan_pilots(traces(R), groups, pilots, pilot_power, pilot_index)
        for ap, noise in enumerate(noises):
            local = _local_estimates(R[:, ap] / noise, plan)
            if precoder == "mr":
                mean, variance, power = _maximum_ratio_moments(local, plan)
            else:
                mean, variance, power = _mmse_moments(local, plan, realizations, rng)
            # Give each precoder unit mean power, and the channels their own unit again.
            scale = np.divide(noise, power, out=np.zeros_like(power), where=power > 0)
            means.append(mean * np.sqrt(scale))
            variances.append(np.maximum(variance, 0) * scale)
    mean = np.dstack(means)
    variance = np.dstack(variances)

    # By symmetry, a linear array's means are real. A solver would exploit the sampling noise in their phases.
    mirrored = R[..., ::-1, ::-1].conj()
    if (np.abs(R - mirrored) <= _SYMMETRY_ROUNDING * R[..., :1, :1].real).all():
        return Statistics(mean.real, variance + mean.imag**2)
    return Statistics(mean, variance)


def _checked_covariances(value: ArrayLike) -> Complex:
    R = checks.numeric("covariance", value)
    if R.ndim != 4 or R.shape[2] != R.shape[3] or not R.size:
        raise InputError(
            f"covariance must have shape (users, aps, antennas, antennas), not {R.shape}. If yours is "
            "N × N × L × K, pass covariance.transpose(3, 2, 0, 1). From gains, pass gain[..., None, None] * np.eye(N)."
        )
    checks.size(*R.shape[:3])
    no_channels = np.zeros(R.shape[:3], complex)
    return semidefinite(np.asarray(checks.covariances("covariance", R, no_channels)))


class _PilotPlan(NamedTuple):
    """Who sends which pilot. Only the pilots in use are numbered."""

    powers: Real  # (K,)
    length: int
    members: Real  # (G, K): 1 if the user is in the group
    of_group: Integers  # (G,)
    of_user: Integers  # (K,)

    @property
    def relative_powers(self) -> Real:
        """Each member's pilot power over the largest of all, (G, K). Groups' channels are in that power's unit."""
        return self.members * (self.powers / self.powers.max())

    @property
    def shared(self) -> np.ndarray:
        """Whether user k sends the pilot of group g, (K, G). If not, h_k^H v_g has the mean zero."""
        return self.of_user[:, None] == self.of_group


def _plan_pilots(
    gain: Real, groups: ArrayLike | None, pilots: int | None, pilot_power: ArrayLike, pilot_index: ArrayLike | None
) -> _PilotPlan:
    users = len(gain)
    members = membership(np.zeros(users) if groups is None else checks.groups(groups, users))
    length = len(members) if pilots is None else checks.integer("pilots", pilots, 1, MAX_PILOTS)
    if pilot_index is not None and np.size(pilot_index) != len(members):
        raise InputError(f"pilot_index needs one entry for each of the {len(members)} groups.")
    index = assign_pilots(members @ gain, length, pilot_index)
    of_group = np.unique_inverse(index).inverse_indices
    given = checks.numeric("pilot_power", pilot_power, "iuf")  # as an array, a list of one power is for all users
    powers = checks.positive_each("pilot_power", given, users, "user", "dBm")
    return _PilotPlan(powers, length, members, of_group, of_user=of_group[members.argmax(axis=0)])


class _LocalEstimates(NamedTuple):
    """What one AP knows of the channels, in units of its noise.

    With z ~ CN(0, I) for each pilot, user k's estimate is user_factor[k] @ z, and group g's is group_factor[g] @ z.
    """

    covariance: Complex  # (K, N, N), of the channels
    error: Complex  # (K, N, N), the covariance of the estimation error
    user_factor: Complex  # (K, N, N)
    group_factor: Complex  # (G, N, N)


def _local_estimates(R: Complex, plan: _PilotPlan) -> _LocalEstimates:
    identity = np.eye(R.shape[-1])
    energy = plan.length * plan.powers[:, None, None]
    own = energy * R
    on_pilot = np.tensordot(membership(plan.of_user), own, 1)
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(on_pilot + identity))[plan.of_user]  # Ψ^-½
    except np.linalg.LinAlgError:
        raise InputError(SINGULAR_PILOTS) from None
    whitened = R @ whitening.conj().mT
    # As R Ψ⁻¹ (Ψ - pτ R), the error does not drown in rounding when the estimate is nearly exact.
    error = whitened @ whitening @ (on_pilot[plan.of_user] - own + identity)
    user_factor = np.sqrt(energy) * whitened
    group_factor = np.tensordot(np.sqrt(plan.relative_powers), user_factor, 1)
    return _LocalEstimates(R, error, user_factor, group_factor)


def _inner_products(left: Complex, right: Complex) -> Complex:
    """Return tr(left[k]^H right[g]), for each k and g."""
    return left.reshape(len(left), -1).conj() @ right.reshape(len(right), -1).T


def _maximum_ratio_moments(local: _LocalEstimates, plan: _PilotPlan) -> tuple[Complex, Real, Real]:
    """Return the (K, G) means and variances of h_k^H v_g at one AP, and the mean power of each v_g = ĉ_g."""
    precoder_covariance = local.group_factor @ local.group_factor.conj().mT
    mean = _inner_products(local.user_factor, local.group_factor) * plan.shared
    variance = _inner_products(local.covariance, precoder_covariance).real
    return mean, variance, traces(precoder_covariance)


def _mmse_moments(
    local: _LocalEstimates, plan: _PilotPlan, realizations: int, rng: np.random.Generator
) -> tuple[Complex, Real, Real]:
    """Simulate the (K, G) means and variances of h_k^H v_g at one AP, and the mean power of each MMSE precoder v_g.

    Only the estimates are drawn. The errors are independent of them, so their share of the variance is known exactly.
    """
    groups, users = plan.members.shape
    antennas = local.covariance.shape[-1]
    # C_g is not the sum of the members' errors, which are correlated through their common pilot.
    group_covariances = np.tensordot(plan.relative_powers, local.covariance, 1)
    group_errors = group_covariances - local.group_factor @ local.group_factor.conj().mT
    power = plan.powers.max()
    regularizer = power * group_errors.sum(axis=0) + np.eye(antennas)

    gain_sum = np.zeros((users, groups), complex)  # of ĥ_k^H v_g
    squared_gain_sum = np.zeros((users, groups))
    outer_sum = np.zeros((groups, antennas, antennas), complex)  # of v_g v_g^H
    batch = max(_ENTRIES_AT_ONCE // ((users + antennas) * (groups + antennas)), 1)
    for done in range(0, realizations, batch):
        shape = (min(batch, realizations - done), plan.of_group.max() + 1, 2 * antennas)
        z = (rng.standard_normal(shape).view(complex) / np.sqrt(2)).transpose(1, 2, 0)  # (pilots, N, batch)
        group_estimates = (local.group_factor @ z[plan.of_group]).T  # (batch, N, G)
        v = np.linalg.solve(power * group_estimates @ group_estimates.conj().mT + regularizer, group_estimates)
        gains = (local.user_factor @ z[plan.of_user]).transpose(2, 0, 1).conj() @ v  # ĥ_k^H v_g, (batch, K, G)
        gain_sum += gains.sum(axis=0)
        squared_gain_sum += (gains.real**2 + gains.imag**2).sum(axis=0)
        outer_sum += v.T @ v.T.conj().mT

    mean = gain_sum / realizations * plan.shared
    variance = (squared_gain_sum + _inner_products(local.error, outer_sum).real) / realizations - np.abs(mean) ** 2
    return mean, variance, traces(outer_sum) / realizations
