"""The one problem that all objectives reduce to, for one group on known channels:

    minimise max_l ||v_l||²   subject to   |u_k^H v| ≥ b_k,   with ||u_k|| = 1 and max b_k = 1.

Block l of a channel is scaled by the root of its budget. Sum power is the case of one block.
"""

import math
from dataclasses import dataclass

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.problems import Problem
from cfsea.solution import Multipliers
from cfsea.solvers.common.projection import evaluate
from cfsea.solvers.common.scaled import OUT_OF_RANGE, Scaled, in_span
from cfsea.solvers.common.scaling import normalize_channels


@dataclass(eq=False)
class Normalized(Scaled):
    u: Complex
    b: Real
    share: Real
    """(K, blocks): how much of each unit channel lies in each block."""

    def value(self, v: Complex) -> float:
        """The objective of `v` once it is scaled to meet the constraints."""
        return evaluate(self.u, self.b, self.blocks, v, False)

    def from_beamformer(self, w: Complex) -> Complex:
        return super().from_beamformer(w)[0]

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        return super().to_multipliers(y * self.b * self.b * self.need, z)


def normalize(posed: Problem) -> Normalized:
    """Every user must have a channel."""
    budgets, users, n = np.array(posed.limits), len(posed.h), posed.h[0].size
    u, b, share = np.empty((users, n), complex), np.empty(users), np.empty((users, budgets.size))
    h = posed.h.reshape(users, budgets.size, -1)
    need = normalize_channels(h, budgets, posed.noise_power * posed.levels, u, b, share)
    if math.isnan(need):
        raise InputError(OUT_OF_RANGE)
    u, basis = in_span(u, budgets.size)
    return Normalized(posed, budgets, need, u, b, share, basis=basis)
