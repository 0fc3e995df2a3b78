"""What the normal forms of both engines share: budgets of 1, and the way back to the user's units.

Their *value* is always minimised. It is the largest block power that meets the targets, or else the reciprocal of the
least SINR over its level that the budgets allow.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.problems import Problem
from cfsea.solution import Multipliers

OUT_OF_RANGE = "h, noise_power and the powers give SNRs beyond ±1000 dB. Check their units."
Value = TypeVar("Value", float, Real)


@dataclass(eq=False)
class Scaled:
    posed: Problem
    budgets: Real
    """In watts. Each is for a *block*, which is an equal run of the stacked antennas."""
    need: float
    """The value in the user's units, for a value of 1 here."""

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
        return self._per_block(v, np.sqrt(self.need * self.budgets))

    def from_beamformer(self, w: Complex) -> Complex:
        """A row for each beam. It is the inverse of `to_beamformers`, up to scale."""
        rows = w.reshape(-1, self.posed.antenna_count) / (np.abs(w).max() or 1.0) + 0j
        return self._per_block(rows, 1 / np.sqrt(self.budgets))

    def given_start(self, warm_start: ArrayLike | None) -> Complex | None:
        if warm_start is None:
            return None
        return self.from_beamformer(self.posed.checked_beams("warm_start", warm_start, checks.direction))

    def to_multipliers(self, y: Real, z: Real) -> Multipliers:
        """`y` is for constraints of the form SINR / level ≥ 1."""
        return Multipliers(y / self.posed.levels, self.posed.prices(z / self.budgets))
