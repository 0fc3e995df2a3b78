"""The one problem that all three objectives reduce to when there is interference.

Channels are divided by the noise's root and scaled by the budgets' roots, so noise and budgets are 1. The *value* to
minimise is 1 / min_k (SINR_k / γ_k) within the budgets, or else the largest block power that meets every γ_k.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.errors import InputError
from cfsea.problems import Problem
from cfsea.solution import Multipliers
from cfsea.solvers.common.scaled import OUT_OF_RANGE, Scaled
from cfsea.solvers.multigroup.factored.lagrangian import Streams
from cfsea.solvers.multigroup.factored.planes import to_planes


@dataclass(eq=False)
class Interfering(Scaled):
    order: Integers
    """The posed problem's users, sorted by group."""
    group: Integers
    h: Complex
    """(K, n)"""
    errors: Complex | None
    """(K, n / m, m, m): the diagonal blocks of each C_k."""
    targets: Real

    @property
    def fair(self) -> bool:
        return not self.posed.has_targets

    @property
    def groups(self) -> int:
        return int(self.group[-1]) + 1

    @cached_property
    def own(self) -> np.ndarray:
        """(G, K): who is in which group."""
        return self.group == np.arange(self.groups)[:, None]

    @cached_property
    def streams(self) -> Streams:
        (users, n), size = self.h.shape, 0 if self.errors is None else self.errors.shape[-1]
        bands = np.zeros((users, size, n // max(size, 1), max(size, 1)), complex)
        for band in range(size):
            bands[:, band, :, : size - band] = np.diagonal(self.errors, band, 2, 3)  # type: ignore[arg-type]
        forward, first = to_planes(self.h.conj().T), np.searchsorted(self.group, np.arange(self.groups + 1))
        member = np.zeros((self.groups, forward.shape[1] // 2))
        member[:, :users] = self.own
        errors = to_planes(bands.reshape(users, size, n))
        return Streams(forward, to_planes(self.h), errors, member, first, self.targets, self.blocks, self.fair)

    def received(self, rows: Complex) -> tuple[Real, Real]:
        """|h_k^H v|² and v^H C_k v, with a last axis of users in place of each row v."""
        x = rows @ self.h.conj().T
        if self.errors is None:
            return x.real**2 + x.imag**2, np.zeros(x.shape)
        parts = rows.reshape(*rows.shape[:-1], *self.errors.shape[1:3])
        outer = (parts.conj()[..., None] * parts[..., None, :]).reshape(*rows.shape[:-1], -1)
        return x.real**2 + x.imag**2, np.maximum((outer @ self.errors.reshape(len(self.h), -1).T).real, 0)

    def signal_and_leak(self, rows: Complex, owner: Integers) -> tuple[Real, Real]:
        (gain, error), own = self.received(rows), self.own[owner]
        return (gain * own).sum(axis=0), (gain * ~own + error).sum(axis=0)

    def scaled(self, rows: Complex, owner: Integers) -> tuple[Complex, float]:
        """Columns of the groups' factors, all scaled by one factor to be just feasible, and their value."""
        (signal, leak), power = self.signal_and_leak(rows, owner), self.block_powers(rows).sum(axis=0).max()
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            unit = power if self.fair else (signal / self.targets - leak).min()
            value = (self.targets * (leak + power) / signal).max() if self.fair else power / unit
        return (rows / np.sqrt(unit), float(value)) if unit > 0 and value < np.inf else (rows, np.inf)

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        users = np.empty(y.size)
        users[self.order] = y
        scale = z[0] if self.blocks == 1 else 1.0
        return super().to_multipliers(users / scale, z / scale)


def normalize(problem: Problem) -> Interfering:
    """Every user must have a channel."""
    (users, aps, antennas), budgets, group = problem.h.shape, problem.limits, problem.group_index
    order, n = np.argsort(group, kind="stable"), aps * antennas
    amplitudes, noise = np.repeat(np.sqrt(budgets), n // budgets.size), problem.noise_power[order]
    with np.errstate(over="ignore", invalid="ignore"):
        h = problem.h[order].reshape(users, n) * (amplitudes / np.sqrt(noise)[:, None])
        gains = np.vecdot(h, h).real / problem.levels[order]
    if not 1e-100 < gains.min() <= gains.max() < 1e100:
        raise InputError(OUT_OF_RANGE)
    errors: Any = problem.error_covariance
    if errors is not None:
        errors = errors[order] if errors.ndim == 4 else np.repeat(errors[order], antennas, axis=1)[..., None, None] + 0j
        parts = amplitudes.reshape(errors.shape[1:3])
        errors = errors * (parts[:, :, None] * parts[:, None, :]) / noise[:, None, None, None]
    return Interfering(problem, budgets, 1.0, order, group[order], h, errors, problem.levels[order])
