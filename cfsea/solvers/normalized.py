"""The one problem that all three objectives reduce to:

    minimise max_l ||v_l||²   subject to   |u_k^H v| ≥ b_k,   with ||u_k|| = 1 and max b_k = 1.

Block l of a channel is scaled by the root of its AP's budget. Sum power is the case of one block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.problems import MaxMinFair, Problem, SumPower
from cfsea.solution import Multipliers


@dataclass(frozen=True, eq=False)
class Normalized:
    original: Problem
    u: Complex
    b: Real
    blocks: int
    budgets: Real
    """Per AP, in watts; ones for sum power."""
    need: float
    """What a normalised power of 1 is in the QoS or sum-power objective, or in the reciprocal of the least SNR."""
    basis: Complex | None
    """Orthonormal rows that span the channels, if `u` is written in them."""

    @cached_property
    def share(self) -> Real:
        """(K, blocks): how much of each unit channel lies in each block."""
        return self.block_powers(self.u)

    def block_powers(self, rows: Complex) -> Real:
        parts = np.ascontiguousarray(rows).view(float).reshape(*rows.shape[:-1], self.blocks, -1)
        return np.einsum("...i,...i->...", parts, parts)

    def value(self, v: Complex) -> float:
        """The objective of `v` once it is scaled to meet the constraints."""
        margin = (np.abs(self.u @ v.conj()) / self.b).min()
        return float(self.block_powers(v).max() / margin**2) if margin > 1e-150 else np.inf

    def to_objective(self, value: Real | float) -> Real:
        """Convert normalised objectives or bounds to the problem's units."""
        scaled = np.multiply(value, self.need)
        if not isinstance(self.original, MaxMinFair):
            return scaled
        with np.errstate(divide="ignore"):
            return 1 / scaled

    def to_beamformers(self, v: Complex) -> Complex:
        """Convert the last axis to (L, N), in the scale that meets unit SNRs for MMF and the targets otherwise."""
        full = v if self.basis is None else v @ self.basis
        return full.reshape(*v.shape[:-1], self.budgets.size, -1) * np.sqrt(self.need * self.budgets)[:, None]

    def from_beamformer(self, w: Complex) -> Complex:
        """The inverse of `to_beamformers`, up to scale."""
        v = (w / (np.abs(w).max() or 1.0) / np.sqrt(self.budgets)[:, None]).ravel()
        return v if self.basis is None else self.basis.conj() @ v

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        targets = 1.0 if isinstance(self.original, MaxMinFair) else self.original.snr_target
        return Multipliers(users=y * self.b**2 * self.need / targets, aps=z / self.budgets)


def normalize(problem: Problem) -> Normalized:
    """Every user must have a channel."""
    users, aps, antennas = problem.h.shape
    one_block = isinstance(problem, SumPower)
    budgets = np.ones(aps) if isinstance(problem, SumPower) else problem.max_power
    targets = 1.0 if isinstance(problem, MaxMinFair) else problem.snr_target
    with np.errstate(all="ignore"):
        scaled = (problem.h * np.sqrt(budgets)[:, None]).reshape(users, -1)
        gains = np.einsum("ki,ki->k", scaled.view(float), scaled.view(float))
        needs = targets * problem.noise_power / gains
    need = float(needs.max())
    if not (needs.min() > 1e-100 and need < 1e100 and gains.min() > 1e-280):
        raise InputError("h, noise_power and the powers give SNRs beyond ±1000 dB. Check their units.")
    u, basis = scaled / np.sqrt(gains)[:, None], None
    if one_block and 3 * users <= 2 * aps * antennas:
        # With one block, power outside the span of the channels is wasted.
        orthonormal, coordinates = np.linalg.qr(u.T)
        u, basis = np.ascontiguousarray(coordinates.T), orthonormal.T
    return Normalized(problem, u, np.sqrt(needs / need), 1 if one_block else aps, budgets, need, basis)
