"""The normal form that every objective reduces to, for one group on known channels:

    minimise max_l ||v_l||²   subject to   |u_k^H v| ≥ b_k,   with ||u_k|| = 1 and max b_k = 1.

Block l of a channel is scaled by the root of its budget. Sum power is the case of one block.
"""

import math
from dataclasses import dataclass

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.numerics.dense import squared
from cfsea.numerics.jit import entry, step
from cfsea.problems import Problem
from cfsea.solution import Multipliers
from cfsea.solvers.common.normal_form import OUT_OF_RANGE, NormalForm, in_span
from cfsea.solvers.single_group.certificate import Certificate
from cfsea.solvers.single_group.feasibility import value_of

NO_SIGNAL = 1e12
"""A beamformer with a value above this leaves some user without a signal, but for rounding."""


@dataclass(eq=False)
class SingleGroupForm(NormalForm):
    """The normal form of a problem with one group."""

    u: Complex
    """(K, n): the channels, of unit length."""
    b: Real
    """(K,): the amplitudes that the users need."""
    share: Real
    """(K, blocks): ||u_k||² within each block."""

    def value(self, v: Complex) -> float:
        """Return the value of `v`, once it is scaled to meet the constraints."""
        return value_of(self.u, self.b, self.blocks, v, False)

    def repaired(self, v: Complex) -> tuple[Complex, float]:
        """Return the better of `v` and its projection onto the constraints, with its value.

        A strong user is served by a tiny part of `v`, which a solver gets right only in absolute terms. Scaling all of
        `v` up for that user's shortfall would waste far more than adding what is missing.
        """
        v = v.copy()
        return v, value_of(self.u, self.b, self.blocks, v, True)

    def feasible_factor(self, factor: Complex) -> Complex:
        """Return the factor of a relaxed W, with a row added for each user whom a solver's tolerance left short."""
        shortfall = self.b**2 - (np.abs(factor @ self.u.conj().T) ** 2).sum(axis=0)
        is_short = shortfall > 0
        return np.vstack([factor, np.sqrt(shortfall[is_short, None]) * self.u[is_short]])

    def first_certificate(self) -> Certificate:
        """Return the certificate that a solver starts from."""
        return Certificate(self.u, self.b, self.share)

    def from_beamformer(self, w: Complex) -> Complex:
        return super().from_beamformer(w)[0]

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        return super().to_multipliers(y * self.b * self.b * self.unit, z)


@step
def _normalize_one(h: Complex, budgets: Real, needs: Real, u: Complex, b: Real, share: Real) -> float:
    """Fill in one problem's `u`, `b` and `share`, and return its unit, or NaN if a user's SNR is absurd."""
    users, blocks, width = h.shape
    unit = 0.0
    for k in range(users):
        gain = 0.0
        for block in range(blocks):
            share[k, block] = 0.0
            for i in range(width):
                share[k, block] += budgets[block] * squared(h[k, block, i])
            gain += share[k, block]
        b[k] = needs[k] / gain
        if not (gain > 1e-280 and 1e-100 < b[k] < 1e100):
            return np.nan
        unit = max(unit, b[k])
        for block in range(blocks):
            share[k, block] /= gain
            scale = np.sqrt(budgets[block] / gain)
            for i in range(width):
                u[k, block * width + i] = scale * h[k, block, i]
    for k in range(users):
        b[k] = np.sqrt(b[k] / unit)
    return unit


@entry
def _normalize_each(h: Complex, budgets: Real, needs: Real, u: Complex, b: Real, share: Real, unit: Real) -> None:
    """Normalise the problems along the first axis. In NumPy, this would outlast a small solve."""
    for i in range(len(h)):
        unit[i, 0] = _normalize_one(h[i], budgets[i], needs[i], u[i], b[i], share[i])


def normalize_stack(h: Complex, budgets: Real, needs: Real) -> tuple[Complex, Real, Real, Real]:
    """Return `u`, `b`, `share` and `unit` for problems along a first axis. `needs` is each user's level × noise."""
    count, users = needs.shape
    blocks = budgets.shape[1]
    u = np.empty((count, users, h[0, 0].size), complex)
    b = np.empty((count, users))
    share = np.empty((count, users, blocks))
    unit = np.empty((count, 1))
    _normalize_each(h.reshape(count, users, blocks, -1), budgets, needs, u, b, share, unit)
    return u, b, share, unit


def normalize(problem: Problem) -> SingleGroupForm:
    """Return the normal form of a problem in which every user has a channel."""
    budgets = np.array(problem.limits)
    needs = problem.noise_power * problem.levels
    u, b, share, unit = normalize_stack(np.array([problem.h]), budgets[None], needs[None])
    if math.isnan(unit.item()):
        raise InputError(OUT_OF_RANGE)
    channels, basis = in_span(u[0], budgets.size)
    return SingleGroupForm(problem, budgets, unit.item(), channels, b[0], share[0], basis=basis)
