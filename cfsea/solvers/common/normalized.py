"""The one problem that all three objectives reduce to:

    minimise max_l ||v_l||²   subject to   |u_k^H v| ≥ b_k,   with ||u_k|| = 1 and max b_k = 1.

Block l of a channel is scaled by the root of its AP's budget. Sum power is the case of one block.
"""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.problems import MaxMinFair, Problem, QoS, SumPower, limits, targets
from cfsea.solution import Multipliers
from cfsea.solvers.common.projection import evaluate
from cfsea.solvers.common.scaling import normalize_channels

OUT_OF_RANGE = "h, noise_power and the powers give SNRs beyond ±1000 dB. Check their units."
Value = TypeVar("Value", float, Real)


@dataclass(eq=False, slots=True)
class Normalized:
    posed: Problem
    original: Problem
    """The same without weights, and with one AP for each budget."""
    u: Complex
    b: Real
    share: Real
    """(K, blocks): how much of each unit channel lies in each block."""
    blocks: int
    budgets: Real
    """Per AP, in watts; ones for sum power."""
    need: float
    """What a normalised power of 1 is in the QoS or sum-power objective, or in the reciprocal of the least SNR."""
    basis: Complex | None
    """Orthonormal rows that span the channels, if `u` is written in them."""

    def block_powers(self, rows: Complex) -> Real:
        parts = np.ascontiguousarray(rows).view(float).reshape(*rows.shape[:-1], self.blocks, -1)
        return np.einsum("...i,...i->...", parts, parts)

    def value(self, v: Complex) -> float:
        """The objective of `v` once it is scaled to meet the constraints."""
        return evaluate(self.u, self.b, self.blocks, v, False)

    def to_objective(self, value: Value) -> Value:
        """Convert normalised objectives or bounds, which are positive, to the problem's units."""
        return 1 / self.need / value if isinstance(self.original, MaxMinFair) else self.need * value

    def to_beamformers(self, v: Complex) -> Complex:
        """Convert the last axis to (L, N), in the scale that meets unit SNRs for MMF and the targets otherwise."""
        full = np.ascontiguousarray(v) if self.basis is None else v @ self.basis
        parts = full.view(float).reshape(*v.shape[:-1], self.budgets.size, -1)
        return (parts * np.sqrt(self.need * self.budgets)[:, None]).view(complex)

    def from_beamformer(self, w: Complex) -> Complex:
        """The inverse of `to_beamformers`, up to scale."""
        v = np.ravel(
            w.reshape(self.budgets.size, -1) * (1 / np.sqrt(self.budgets) / (np.abs(w).max() or 1.0))[:, None]
        ).astype(complex)
        return v if self.basis is None else self.basis.conj() @ v

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        return Multipliers(y * self.b * self.b * (self.need / targets(self.posed)), budget_prices(self.posed, z))


def budget_prices(problem: Problem, z: Real) -> Real:
    """Normalised blocks' multipliers per watt, in the shape of `max_power`. Sum power has its one for every AP."""
    if isinstance(problem, SumPower):
        return np.repeat(z, problem.h.shape[1])
    return z.reshape(problem.max_power.shape) / problem.max_power


def _per_ap(problem: Problem) -> Problem:
    if isinstance(problem, SumPower) or (problem.budget == "ap" and getattr(problem, "weights", None) is None):
        return problem
    budgets = limits(problem)
    h = problem.h.reshape(len(problem.h), budgets.size, -1)
    if isinstance(problem, MaxMinFair):
        return MaxMinFair(h, problem.noise_power * targets(problem), budgets)
    return QoS(h, problem.noise_power, problem.snr_target, budgets)


def normalize(posed: Problem) -> Normalized:
    """Every user must have a channel, and there must be no interference."""
    problem = _per_ap(posed)
    users, aps, antennas = problem.h.shape
    blocks = 1 if isinstance(problem, SumPower) else aps
    budgets = np.ones(aps) if isinstance(problem, SumPower) else np.array(problem.max_power)
    needs = problem.noise_power * (1.0 if isinstance(problem, MaxMinFair) else problem.snr_target)
    u, b, share = np.empty((users, aps * antennas), complex), np.empty(users), np.zeros((users, blocks))
    need = normalize_channels(problem.h, budgets, needs, u, b, share)
    if math.isnan(need):
        raise InputError(OUT_OF_RANGE)
    if isinstance(problem, SumPower) and 3 * users <= 2 * aps * antennas:
        # With one block, power outside the span of the channels is wasted.
        orthonormal, coordinates = np.linalg.qr(u.T)
        return Normalized(
            posed, problem, np.ascontiguousarray(coordinates.T), b, share, 1, budgets, need, orthonormal.T
        )
    return Normalized(posed, problem, u, b, share, blocks, budgets, need, None)
