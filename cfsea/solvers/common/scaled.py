"""What the normal forms of both engines share: budgets of 1, and the way back to the user's units.

Their *value* is always minimised. It is the largest block power that meets the targets, or else the reciprocal of the
least SINR over its level that the budgets allow.
"""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.problems import Problem
from cfsea.solution import Multipliers

OUT_OF_RANGE = "h, noise_power and the powers give SNRs beyond ±1000 dB. Check their units."
Value = TypeVar("Value", float, Real)


def in_span(h: Complex, pieces: int) -> tuple[Complex, Complex | None]:
    """Channels (..., K, n) in few coordinates, and their basis: orthonormal rows (..., pieces, K, n / pieces).

    A *piece* is a run of antennas under one budget. Its power outside the span of its channels is wasted.
    """
    users, n = h.shape[-2:]
    if 3 * users > 2 * (n // pieces):  # too little gain to pay for the factorisation
        return h, None
    orthonormal, coordinates = np.linalg.qr(np.moveaxis(h.reshape(*h.shape[:-1], pieces, -1), -3, -1))
    return np.ascontiguousarray(np.moveaxis(coordinates, -1, -3)).reshape(*h.shape[:-1], -1), orthonormal.mT


def out_of_span(rows: Complex, basis: Complex | None) -> Complex:
    if basis is None:
        return rows
    pieces = rows.reshape(*basis.shape[:-3], -1, *basis.shape[-3:-1]).swapaxes(-3, -2)
    return (pieces @ basis).swapaxes(-3, -2).reshape(*rows.shape[:-1], -1)


@dataclass(eq=False)
class Scaled:
    posed: Problem
    budgets: Real
    """In watts. Each is for a *block*, which is an equal run of the stacked antennas."""
    need: Any
    """The value in the user's units, for a value of 1 here. A number, or a column of them for a stack of problems."""
    basis: Complex | None = field(default=None, kw_only=True)
    """From `in_span`, if the channels are written in it."""

    @property
    def blocks(self) -> int:
        return self.budgets.size

    def block_powers(self, rows: Complex) -> Real:
        parts = np.ascontiguousarray(rows).view(float).reshape(*rows.shape[:-1], self.blocks, -1)
        return np.vecdot(parts, parts)

    def to_objective(self, value: Value) -> Value:
        """Convert values or their bounds, which are positive, to the problem's objective."""
        return self.need * value if self.posed.has_targets else self.posed.from_least(1 / self.need / value)

    def _per_block(self, rows: Complex, factors: Real) -> Complex:
        parts = np.ascontiguousarray(rows).view(float).reshape(*rows.shape[:-1], self.blocks, -1)
        return (parts * factors[:, None]).view(complex).reshape(rows.shape)

    def to_beamformers(self, v: Complex) -> Complex:
        """Convert the last axis to stacked antennas, in square-root watts."""
        return self._per_block(out_of_span(v, self.basis), np.sqrt(self.need * self.budgets))

    def from_beamformer(self, w: Complex) -> Complex:
        """A row for each beam. It is the inverse of `to_beamformers`, up to scale."""
        rows = w.reshape(-1, self.posed.antenna_count) / (np.abs(w).max() or 1.0) + 0j
        rows = self._per_block(rows, 1 / np.sqrt(self.budgets))
        return rows if self.basis is None else out_of_span(rows, self.basis.conj().mT)

    def given_start(self, warm_start: ArrayLike | None) -> Complex | None:
        if warm_start is None:
            return None
        return self.from_beamformer(self.posed.checked_beams("warm_start", warm_start, checks.direction))

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        """`y` is for constraints of the form SINR / level ≥ 1."""
        return Multipliers(y / self.posed.levels, self.posed.prices(z / self.budgets))
