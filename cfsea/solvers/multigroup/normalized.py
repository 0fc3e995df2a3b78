"""The general problem, in which each stream has antennas of its own, and each user a channel of its own to each stream.

Channels are divided by the noise's root and scaled by the budgets' roots, so noise and budgets are 1. The *value* to
minimise is 1 / min_k (SINR_k / γ_k) within the budgets, or else the power that meets every γ_k: that of the most loaded
block, or under caps the total. For a sum rate it is the reciprocal of that, in nats and with weights that sum to 1.
Outside the kernels a beam is a row over all antennas, and is zero outside its cluster.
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
from cfsea.solvers.common.scaled import OUT_OF_RANGE, Scaled, Value, in_span
from cfsea.solvers.multigroup.factored.streams import CAPPED, FAIR, LEAST_LOAD, SUM_RATE, Cluster, Streams, pack

_CAP_ROUNDING = 1e-11
_MOST_ENTRIES = 2**27
_LARGE_ENTRIES = 10_000
_SILENT = 1e-3


@dataclass(eq=False)
class Interfering(Scaled):
    order: Integers
    """The posed problem's users, sorted by group."""
    group_order: Integers
    """The posed problem's groups, in their order here. Only a sum rate changes it."""
    group: Integers
    clusters: list[Cluster]
    h: Complex
    """(K, n): each user's channel to its own stream."""
    targets: Real
    goal: int

    @property
    def fair(self) -> bool:
        return self.goal == FAIR

    @property
    def groups(self) -> int:
        return int(self.group[-1]) + 1

    @cached_property
    def own(self) -> np.ndarray:
        """(G, K): who is in which group."""
        return self.group == np.arange(self.groups)[:, None]

    @cached_property
    def cluster_of(self) -> list[Cluster]:
        """For each group."""
        return [cluster for cluster in self.clusters for _ in cluster.groups]

    @cached_property
    def streams(self) -> Streams:
        width, unit = self.h.shape[1] // self.blocks, self._rate_unit() if self.goal == SUM_RATE else 1.0
        return pack(self.clusters, self.group, width, self.targets, self.budgets, self.goal, unit)

    @cached_property
    def is_large(self) -> bool:
        """Whether a factorisation and each column cost enough to be worth saving."""
        return max(cluster.h.size for cluster in self.clusters) >= _LARGE_ENTRIES

    @cached_property
    def snr_alone(self) -> Real:
        """The SNR that each group would have alone, with a beam for each of its users."""
        gains = np.sqrt(self.block_powers(self.h)).sum(axis=1) ** 2
        return 1 / np.bincount(self.group, 1 / (gains + 1e-200))

    def _rate_unit(self) -> float:
        return float(1 + 1 / (self.snr_alone[self.group] * self.targets).max())

    def received(self, rows: Complex, owner: Integers) -> tuple[Real, Real]:
        """|h_k^H v|² and v^H C_k v, with a last axis of users in place of each row v. `owner` has the rows' groups."""
        gain, error = np.zeros((2, *rows.shape[:-1], len(self.h)))
        ends = np.searchsorted(owner, [cluster.groups.stop for cluster in self.clusters]).tolist()
        for cluster, start, stop in zip(self.clusters, [0, *ends], ends, strict=False):
            part = rows[..., start:stop, cluster.antennas]
            x = part.conj() @ cluster.h.T
            gain[..., start:stop, cluster.listeners] = x.real**2 + x.imag**2
            if cluster.errors is not None:
                errors = cluster.errors.reshape(len(self.h), -1)
                by_ap = part.reshape(*part.shape[:-1], *cluster.errors.shape[1:3])
                outer = (by_ap.conj()[..., None] * by_ap[..., None, :]).reshape(*part.shape[:-1], errors.shape[1])
                error[..., start:stop, :] = np.maximum((outer @ errors.T).real, 0)
        return gain, error

    def signal_and_leak(self, rows: Complex, owner: Integers) -> tuple[Real, Real]:
        (gain, error), own = self.received(rows, owner), self.own[owner]
        return (gain * own).sum(axis=0), (gain * ~own + error).sum(axis=0)

    @property
    def group_weights(self) -> Real:
        return self.targets[self.streams.first[:-1]]

    def rates(self, rows: Complex, owner: Integers) -> Real:
        """Each group's, in nats."""
        signal, leak = self.signal_and_leak(rows, owner)
        return np.log1p(np.minimum.reduceat(signal / (1 + leak), self.streams.first[:-1]))

    @cached_property
    def servable(self) -> Mask:
        """The groups without a blocked user."""
        return np.logical_and.reduceat(self.h.any(axis=1), self.streams.first[:-1])

    def heard(self, rows: Complex, owner: Integers) -> Mask:
        """The groups whose rate counts. A search only approaches zero power."""
        rates = self.rates(rows, owner)
        return (rates > _SILENT * min(rates.max(), 1.0)) | (rates == rates.max())

    def without_silent(self, v: Complex) -> tuple[Complex, float]:
        """As `scaled`, for a sum rate. Groups that are hardly heard are switched off, if that costs nothing."""
        everyone = np.arange(self.groups)
        v, value = self.scaled(v, everyone)
        if (heard := self.heard(v, everyone)).sum() < v.any(axis=1).sum():
            fewer = self.scaled(v * heard[:, None], everyone)
            return fewer if fewer[1] <= value * (1 + 1e-6) else (v, value)
        return v, value

    def to_objective(self, value: Value) -> Value:
        if self.goal != SUM_RATE:
            return super().to_objective(value)
        return float(self.posed.stream_weights.sum()) / math.log(2) / value

    def _scaled_for_rate(self, rows: Complex, owner: Integers) -> tuple[Complex, float]:
        rows = rows / np.sqrt(self.block_powers(rows).sum(axis=0).max() or 1.0)
        rate = float(self.group_weights @ self.rates(rows, owner))
        return rows, 1 / rate if rate > 0 else np.inf

    def scaled(self, rows: Complex, owner: Integers) -> tuple[Complex, float]:
        """Columns of the groups' factors, all scaled by one factor to be just feasible, and their value."""
        if self.goal == SUM_RATE:
            return self._scaled_for_rate(rows, owner)
        (signal, leak), powers = self.signal_and_leak(rows, owner), self.block_powers(rows).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            peak = powers.max()
            unit = peak if self.fair else (signal / self.targets - leak).min()
            value = (self.targets * (leak + peak) / signal).max() if self.fair else peak / unit
            if self.goal == CAPPED:
                value = powers @ self.budgets / unit if value <= 1 + _CAP_ROUNDING else np.inf
        return (rows / np.sqrt(unit), float(value)) if unit > 0 and value < np.inf else (rows, np.inf)

    def to_beamformers(self, v: Complex) -> Complex:
        w = super().to_beamformers(v)
        return w[np.argsort(self.group_order)] if self.goal == SUM_RATE else w

    def from_beamformer(self, w: Complex) -> Complex:
        return super().from_beamformer(w)[self.group_order]

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        """In a scale in which a watt costs 1, if the total power is the objective."""
        users = np.empty(y.size)
        users[self.order] = y
        scale = (z / self.budgets).min() if self.goal == CAPPED else z[0] if self.blocks == 1 else 1.0
        return super().to_multipliers(users / scale, z / scale)


def _runs(masks: np.ndarray) -> list[range]:
    """Of equal rows."""
    starts = [0, *(np.flatnonzero((masks[1:] != masks[:-1]).any(axis=1)) + 1).tolist(), len(masks)]
    return [range(start, stop) for start, stop in itertools.pairwise(starts)]


def _errors(problem: Problem, order: Integers, amplitudes: Real) -> Complex | None:
    """(K, L, N, N), or (K, L N, 1, 1) for variances."""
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
    (users, n), groups = h.shape, problem.group_count
    if problem.serving is None and problem.cancelled is None:
        return [Cluster(range(groups), np.arange(n), np.arange(users), h, errors)]
    serving = (
        np.ones((groups, 1), bool) if problem.serving is None else problem.serving.reshape(groups, -1)[group_order]
    )
    antennas = n // serving.shape[1]
    hearing = np.ones((groups, users), bool) if problem.cancelled is None else ~problem.cancelled[order].T[group_order]
    runs = _runs(np.hstack([serving, hearing]))
    sizes = antennas * serving[[run.start for run in runs]].sum(axis=1)
    if sizes @ (sizes + users) > _MOST_ENTRIES:
        raise InputError(
            f"{len(runs)} different clusters of up to {sizes.max()} antennas are too large to hold. Use smaller ones."
        )
    clusters = []
    for run in runs:
        used, listeners = np.flatnonzero(np.repeat(serving[run.start], antennas)), np.flatnonzero(hearing[run.start])
        own_errors = None if errors is None else errors[:, used[:: errors.shape[-1]] // errors.shape[-1]]
        clusters.append(Cluster(run, used, listeners, h[np.ix_(listeners, used)], own_errors))
    return clusters


def _statistical_clusters(problem: Problem, order: Integers, group_order: Integers, amplitudes: Real) -> list[Cluster]:
    """One for each group. Most means are zero, so its listeners are few."""
    scale = amplitudes / np.sqrt(problem.noise_power[order])[:, None, None]
    h, variances = problem.h.mean[order].conj() * scale, problem.h.variance[order] * scale**2 + 0j
    serving = np.ones(h.shape[1:], bool) if problem.serving is None else problem.serving.reshape(h.shape[1:])
    hearing = ((h != 0) & serving).any(axis=2)
    hearing[np.arange(len(h)), problem.group_index[order]] = True
    clusters = []
    for place, group in enumerate(group_order):
        used, listeners = np.flatnonzero(serving[group]), np.flatnonzero(hearing[:, group])
        errors = variances[:, group, used, None, None]
        clusters.append(Cluster(range(place, place + 1), used, listeners, h[listeners, group][:, used], errors))
    return clusters


def _own_channels(clusters: list[Cluster], group: Integers, n: int) -> Complex:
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
    """An order of the users, and of their groups, that follows from the channels and not from how they were listed.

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


def normalize(problem: Problem) -> Interfering:
    """Every user must have a channel to its stream, and every AP a budget and a stream."""
    users, n, budgets, goal = problem.shape[0], problem.antenna_count, problem.limits, _goal(problem)
    amplitudes = np.repeat(np.sqrt(budgets), n // budgets.size)
    posed_group = problem.group_index
    basis = None
    with np.errstate(over="ignore", invalid="ignore"):
        if goal == SUM_RATE:
            order, group_order = _order_by_channels(problem)
        else:
            order, group_order = np.argsort(posed_group, kind="stable"), np.arange(problem.group_count)
        group = np.argsort(group_order)[posed_group[order]]
        if problem.is_statistical:
            clusters = _statistical_clusters(problem, order, group_order, amplitudes)
        else:
            h = problem.h[order].reshape(users, n) * (amplitudes / np.sqrt(problem.noise_power[order])[:, None])
            if problem.error_covariance is None and np.isfinite(h).all():
                h, basis = in_span(h, budgets.size if problem.serving is None else max(budgets.size, problem.shape[1]))
                n = h.shape[1]
            clusters = _clusters(problem, order, group_order, h, _errors(problem, order, amplitudes))
        own = clusters[0].h if len(clusters) == 1 else _own_channels(clusters, group, n)
        gains = np.vecdot(own, own).real / problem.levels[order]
        largest = max(np.vdot(cluster.h, cluster.h).real for cluster in clusters)
    targets = problem.levels[order]
    if goal == SUM_RATE:
        gains = gains[own.any(axis=1)]  # a blocked user costs only its group's rate
        targets = (problem.stream_weights / problem.stream_weights[group_order].sum())[posed_group[order]]
    if not (1e-100 < gains.min() <= gains.max() < 1e100 and largest < 1e200):
        raise InputError(OUT_OF_RANGE)
    return Interfering(problem, budgets, 1.0, order, group_order, group, clusters, own, targets, goal, basis=basis)
