"""What the normal forms of both engines share: budgets of 1, and the way back to the user's units.

A normal form always minimises, and what it minimises is called its *value*. With targets, that is the largest power of
a block. Otherwise it is the reciprocal of the least SINR over its level. A *block* is an equal run of the stacked
antennas that has one budget: an AP, an antenna, or the whole network.
"""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Complex, Real
from cfsea.problems import Problem
from cfsea.solution import Multipliers

OUT_OF_RANGE = "h, noise_power and the powers give SNRs beyond ±1000 dB. Check their units."
Value = TypeVar("Value", float, Real)


def in_span(h: Complex, pieces: int) -> tuple[Complex, Complex | None]:
    """Write channels (..., K, n) in fewer coordinates, where the users are few. Return them and their basis, or None.

    Each of the `pieces`, a run of antennas, would waste any power outside the span of its K channels. The basis has
    orthonormal rows, and the shape (..., pieces, K, n / pieces).
    """
    users, n = h.shape[-2:]
    if 3 * users > 2 * (n // pieces):  # too little gain to pay for the factorisation
        return h, None
    by_piece = h.reshape(*h.shape[:-1], pieces, -1).swapaxes(-3, -2).mT
    orthonormal, coordinates = np.linalg.qr(by_piece)
    by_user = np.ascontiguousarray(coordinates.mT.swapaxes(-3, -2))
    return by_user.reshape(*h.shape[:-1], -1), orthonormal.mT


def out_of_span(rows: Complex, basis: Complex | None) -> Complex:
    """Convert rows from the coordinates of `in_span` back to those of the antennas."""
    if basis is None:
        return rows
    by_piece = rows.reshape(*basis.shape[:-3], -1, *basis.shape[-3:-1]).swapaxes(-3, -2)
    return (by_piece @ basis).swapaxes(-3, -2).reshape(*rows.shape[:-1], -1)


@dataclass(eq=False)
class NormalForm:
    """A problem in the units that a solver works in. There, a beam is a row v over the stacked antennas."""

    problem: Problem
    budgets: Real
    """Each block's, in watts."""
    unit: Any
    """What a value of 1 is in the user's units. For a stack of problems, it is a column of such numbers."""
    basis: Complex | None = field(default=None, kw_only=True)
    """From `in_span`, if the channels are written in it."""

    @property
    def blocks(self) -> int:
        return self.budgets.size

    def _real_parts_by_block(self, rows: Complex) -> Real:
        return np.ascontiguousarray(rows).view(float).reshape(*rows.shape[:-1], self.blocks, -1)

    def _scale_blocks(self, rows: Complex, factors: Real) -> Complex:
        return (self._real_parts_by_block(rows) * factors[:, None]).view(complex).reshape(rows.shape)

    def block_powers(self, rows: Complex) -> Real:
        """Return each row's power in each block."""
        parts = self._real_parts_by_block(rows)
        return np.vecdot(parts, parts)

    def to_objective(self, value: Value) -> Value:
        """Convert values or their bounds, which are positive, to the problem's objective."""
        return self.unit * value if self.problem.has_targets else self.problem.from_least(1 / self.unit / value)

    def to_beamformers(self, v: Complex) -> Complex:
        """Convert rows to beams over the stacked antennas, in square-root watts."""
        return self._scale_blocks(out_of_span(v, self.basis), np.sqrt(self.unit * self.budgets))

    def from_beamformer(self, w: Complex) -> Complex:
        """Convert a beamformer to a row for each beam. This is the inverse of `to_beamformers`, up to scale."""
        rows = w.reshape(-1, self.problem.antenna_count) / (np.abs(w).max() or 1.0) + 0j
        rows = self._scale_blocks(rows, 1 / np.sqrt(self.budgets))
        return rows if self.basis is None else out_of_span(rows, self.basis.conj().mT)

    def from_warm_start(self, warm_start: ArrayLike | None) -> Complex | None:
        """Check a solver's `warm_start` setting, and convert it if there is one."""
        if warm_start is None:
            return None
        return self.from_beamformer(self.problem.checked_direction("warm_start", warm_start))

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        """Convert the multipliers of SINR / level ≥ 1 and of the blocks' powers to the user's units."""
        return Multipliers(y / self.problem.levels, self.problem.ap_multipliers(z / self.budgets))
