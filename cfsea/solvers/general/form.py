"""The normal form of the general problem, in which each stream has its own antennas, and its own channel to each user.

Channels are divided by the noise's root and scaled by the budgets' roots, so that noise and budgets are 1. User k has
the target γ_k, the signal S_k, and I_k, its interference plus noise. Its *leak* is the interference alone, I_k - 1.
The value to minimise depends on the *goal*:

    FAIR         1 / min_k (SINR_k / γ_k), within the budgets
    LEAST_LOAD   the largest block power that meets every γ_k
    CAPPED       the total power that meets every γ_k, within the budgets
    SUM_RATE     1 / the sum rate within the budgets, in nats and with weights that sum to 1

Outside the kernels, a beam is a row over all antennas, and is zero outside its cluster. A relaxed W_g is a sum over
several such rows, and `owner` gives each row's group.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cfsea.arrays import Complex, Integers, Mask, Real
from cfsea.errors import InputError
from cfsea.problems import Problem
from cfsea.solution import Multipliers
from cfsea.solvers.common.normal_form import OUT_OF_RANGE, NormalForm, Value, in_span
from cfsea.solvers.general.factored.measuring import measure
from cfsea.solvers.general.factored.streams import CAPPED, FAIR, LEAST_LOAD, SUM_RATE, Cluster, Streams, pack

_MOST_ENTRIES = 2**27  # two gigabytes
_SILENT = 1e-3  # a rate below this share of the best one, or of 1 nat, is only a search's way to zero


@dataclass(eq=False)
class GeneralForm(NormalForm):
    """The normal form of a problem with interference or caps. Its users are sorted by group."""

    order: Integers
    """(K,): where each user stands in the problem."""
    group_order: Integers
    """(G,): where each group stands in the problem. Only a sum rate changes their order."""
    group: Integers
    """(K,): each user's group."""
    clusters: list[Cluster]
    h: Complex
    """(K, n): each user's channel to its own stream."""
    targets: Real
    """(K,): γ, or for a sum rate the weight of each user's group."""
    goal: int

    @property
    def is_max_min(self) -> bool:
        return self.goal == FAIR

    @property
    def groups(self) -> int:
        return self.group_order.size

    @cached_property
    def everyone(self) -> Integers:
        """The `owner` of one beam for each group."""
        return np.arange(self.groups)

    @cached_property
    def own(self) -> np.ndarray:
        """(G, K): who is in which group."""
        return self.group == self.everyone[:, None]

    @cached_property
    def cluster_of(self) -> list[Cluster]:
        """Each group's cluster."""
        return [cluster for cluster in self.clusters for _ in cluster.groups]

    @cached_property
    def streams(self) -> Streams:
        """The form as the kernels read it."""
        rate_unit = 1.0
        if self.goal == SUM_RATE:
            rate_unit += float(1 / (self.snr_alone[self.group] * self.targets).max())
        width = self.h.shape[1] // self.blocks
        return pack(self.clusters, self.group, width, self.targets, self.budgets, self.goal, rate_unit)

    @cached_property
    def sending(self) -> Mask:
        """(G, n): the antennas that send each stream."""
        sending = np.zeros((self.groups, self.h.shape[1]), bool)
        for group, cluster in enumerate(self.cluster_of):
            sending[group, cluster.antennas] = True
        return sending

    def least_in_groups(self, values: Real) -> Real:
        """Return the least of the users' values in each group, along the last axis."""
        return np.minimum.reduceat(values, self.streams.first[:-1], axis=-1)

    @cached_property
    def snr_alone(self) -> Real:
        """The SNR that each group would have alone, with a beam for each of its users."""
        gains = np.sqrt(self.block_powers(self.h)).sum(axis=1) ** 2
        return 1 / np.bincount(self.group, 1 / (gains + 1e-200))

    def signal_and_leak(self, rows: Complex, owner: Integers) -> tuple[Real, Real]:
        """Return each user's S_k and I_k - 1."""
        signal, leak, *_ = measure(self.streams, np.ascontiguousarray(rows), owner, 1)
        return signal[0, 0], np.maximum(leak[0, 0], 0)

    @property
    def group_weights(self) -> Real:
        return self.targets[self.streams.first[:-1]]

    def rates(self, rows: Complex, owner: Integers) -> Real:
        """Return each group's rate, in nats."""
        signal, leak = self.signal_and_leak(rows, owner)
        return np.log1p(self.least_in_groups(signal / (1 + leak)))

    @cached_property
    def servable(self) -> Mask:
        """(G,): the groups without a blocked user."""
        return self.least_in_groups(np.count_nonzero(self.h, axis=1)) > 0

    def heard(self, rows: Complex, owner: Integers) -> Mask:
        """Return the groups whose rate counts. A search only approaches zero power."""
        rates = self.rates(rows, owner)
        return (rates > _SILENT * min(rates.max(), 1.0)) | (rates == rates.max())

    def without_silent(self, v: Complex) -> tuple[Complex, float]:
        """Scale each group's beam to the budgets, and switch off the faintest if that costs nothing."""
        everyone = self.everyone
        v, value = self.scaled(v, everyone)
        heard = self.heard(v, everyone)
        if heard.sum() < v.any(axis=1).sum():
            fewer, their_value = self.scaled(v * heard[:, None], everyone)
            if their_value <= value * (1 + 1e-6):
                return fewer, their_value
        return v, value

    def to_objective(self, value: Value) -> Value:
        if self.goal != SUM_RATE:
            return super().to_objective(value)
        return float(self.problem.stream_weights.sum()) / math.log(2) / value

    def scaled(self, rows: Complex, owner: Integers) -> tuple[Complex, float]:
        """Scale all rows by one factor to be just feasible. Return them and their value, which may be infinite."""
        rows = np.ascontiguousarray(rows)
        *_, value, factor = measure(self.streams, rows, owner, 1)
        return rows * math.sqrt(factor), value

    def to_beamformers(self, v: Complex) -> Complex:
        w = super().to_beamformers(v)
        return w[np.argsort(self.group_order)] if self.goal == SUM_RATE else w

    def from_beamformer(self, w: Complex) -> Complex:
        return super().from_beamformer(w)[self.group_order]

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        """Convert a certificate's multipliers. If the total power is the objective, the cheapest watt then costs 1."""
        users = np.empty(y.size)
        users[self.order] = y
        scale = z[0] if self.blocks == 1 else 1.0
        if self.goal == CAPPED:
            scale = (z / self.budgets).min()
        return super().to_multipliers(users / scale, z / scale)


def _runs(masks: np.ndarray) -> list[range]:
    """Return the ranges over which the rows of `masks` stay equal."""
    starts = [0, *(np.flatnonzero((masks[1:] != masks[:-1]).any(axis=1)) + 1).tolist(), len(masks)]
    return [range(start, stop) for start, stop in itertools.pairwise(starts)]


def _errors(problem: Problem, order: Integers, amplitudes: Real) -> Complex | None:
    """Return the error covariances in the normal form, as (K, L, N, N), or as (K, L N, 1, 1) for variances."""
    errors: Any = problem.error_covariance
    if errors is None:
        return None
    if errors.ndim == 2:
        errors = np.repeat(errors, problem.h.shape[2], axis=1)[..., None, None]
    parts = amplitudes.reshape(errors.shape[1:3])
    return errors[order] * (parts[:, :, None] * parts[:, None, :] + 0j) / problem.noise_power[order, None, None, None]


def _clusters(
    problem: Problem, order: Integers, group_order: Integers, h: Complex, errors: Complex | None
) -> list[Cluster]:
    """Return a cluster for each run of groups that have the same antennas and the same listeners."""
    users, n = h.shape
    groups = problem.group_count
    if problem.serving is None and problem.cancelled is None:
        return [Cluster(range(groups), np.arange(n), np.arange(users), h, errors)]
    serving = np.ones((groups, 1), bool)
    if problem.serving is not None:
        serving = problem.serving.reshape(groups, -1)[group_order]
    hearing = np.ones((groups, users), bool)
    if problem.cancelled is not None:
        hearing = ~problem.cancelled[order].T[group_order]
    runs = _runs(np.hstack([serving, hearing]))
    antennas = n // serving.shape[1]
    sizes = antennas * serving[[run.start for run in runs]].sum(axis=1)
    if sizes @ (sizes + users) > _MOST_ENTRIES:
        raise InputError(
            f"{len(runs)} different clusters of up to {sizes.max()} antennas are too large to hold. Use smaller ones."
        )
    clusters = []
    for run in runs:
        used = np.flatnonzero(np.repeat(serving[run.start], antennas))
        listeners = np.flatnonzero(hearing[run.start])
        own_errors = None if errors is None else errors[:, used[:: errors.shape[-1]] // errors.shape[-1]]
        clusters.append(Cluster(run, used, listeners, h[np.ix_(listeners, used)], own_errors))
    return clusters


def _statistical_clusters(problem: Problem, order: Integers, group_order: Integers, amplitudes: Real) -> list[Cluster]:
    """Return a cluster for each group of a problem with `Statistics`. Most means are zero, so its listeners are few."""
    scale = amplitudes / np.sqrt(problem.noise_power[order])[:, None, None]
    h = problem.h.mean[order].conj() * scale
    variances = problem.h.variance[order] * scale**2 + 0j
    serving = np.ones(h.shape[1:], bool) if problem.serving is None else problem.serving.reshape(h.shape[1:])
    hearing = ((h != 0) & serving).any(axis=2)
    hearing[np.arange(len(h)), problem.group_index[order]] = True
    clusters = []
    for place, group in enumerate(group_order):
        used = np.flatnonzero(serving[group])
        listeners = np.flatnonzero(hearing[:, group])
        errors = variances[:, group, used, None, None]
        clusters.append(Cluster(range(place, place + 1), used, listeners, h[listeners, group][:, used], errors))
    return clusters


def _own_channels(clusters: list[Cluster], group: Integers, n: int) -> Complex:
    """Return each user's channel to its own stream, as (K, n)."""
    h = np.zeros((len(group), n), complex)
    for cluster in clusters:
        theirs = group[cluster.listeners]
        mine = (cluster.groups.start <= theirs) & (theirs < cluster.groups.stop)
        h[np.ix_(cluster.listeners[mine], cluster.antennas)] = cluster.h[mine]
    return h


def _goal(problem: Problem) -> int:
    if problem.has_targets:
        return CAPPED if problem.is_capped else LEAST_LOAD
    return SUM_RATE if problem.sums_rates and problem.group_count > 1 else FAIR


def _order_by_channels(problem: Problem) -> tuple[Integers, Integers]:
    """Return an order of the users, and of their groups, that follows from the channels alone.

    A sum rate has many local optima, and which one a search finds depends on the order.
    """
    h = problem.stream_channels.sum(axis=1).reshape(problem.shape[0], -1)
    # The gain from an arbitrary beam tells users apart even if all channels have the same length.
    beam = np.exp(1j * np.arange(h.shape[1]) ** 2)
    user_keys = np.abs((h * beam).sum(axis=1)) / np.sqrt(problem.noise_power)
    group_keys = np.zeros(problem.group_count)
    np.maximum.at(group_keys, problem.group_index, user_keys)
    # Groups with the same APs stay together, and so share a cluster.
    serving = () if problem.serving is None else problem.serving.T
    group_order = np.lexsort((problem.stream_weights, group_keys, *serving))
    return np.lexsort((user_keys, np.argsort(group_order)[problem.group_index])), group_order


def normalize(problem: Problem) -> GeneralForm:
    """Return the normal form of a problem in which every AP has a budget and a stream."""
    users = problem.shape[0]
    n = problem.antenna_count
    budgets = problem.limits
    goal = _goal(problem)
    amplitudes = np.sqrt(budgets).repeat(n // budgets.size)
    basis = None
    with np.errstate(over="ignore", invalid="ignore"):
        if goal == SUM_RATE:
            order, group_order = _order_by_channels(problem)
        else:
            order = problem.group_index.argsort(kind="stable")
            group_order = np.arange(problem.group_count)
        group = group_order.argsort()[problem.group_index[order]]
        if problem.is_statistical:
            clusters = _statistical_clusters(problem, order, group_order, amplitudes)
        else:
            h = (problem.h.reshape(users, n) * (amplitudes / np.sqrt(problem.noise_power)[:, None])).take(order, 0)
            if problem.error_covariance is None and np.vdot(h, h).real < np.inf:
                h, basis = in_span(h, budgets.size if problem.serving is None else max(budgets.size, problem.shape[1]))
                n = h.shape[1]
            clusters = _clusters(problem, order, group_order, h, _errors(problem, order, amplitudes))
        own = clusters[0].h if len(clusters) == 1 else _own_channels(clusters, group, n)
        targets = problem.levels[order]
        gains = np.vecdot(own, own).real / targets
        energy = sum(np.vdot(cluster.h, cluster.h).real for cluster in clusters)
    if goal == SUM_RATE:
        gains = gains[own.any(axis=1)]  # a blocked user costs only its group's rate
        weights = problem.stream_weights[group_order]
        targets = (weights / weights.sum())[group]
    if not (energy < 1e200 and all(1e-100 < gain < 1e100 for gain in gains.tolist())):
        raise InputError(OUT_OF_RANGE)
    return GeneralForm(problem, budgets, 1.0, order, group_order, group, clusters, own, targets, goal, basis=basis)
