"""A solution of the relaxation with interference, as the columns of each W_g = V_g V_g^H."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.solution import Status
from cfsea.solvers.common.outcome import RANK_THRESHOLD
from cfsea.solvers.common.rounding import gaussian


@dataclass(frozen=True, eq=False)
class Factors:
    rows: Complex
    owner: Integers
    """Each row's group, in order."""
    value: float
    log: Real
    limit: Status | None = None

    @cached_property
    def orthogonal(self) -> Complex:
        """(G, r, n): each group's eigenvectors times the roots of their eigenvalues, longest first."""
        counts = np.bincount(self.owner)
        stack = np.zeros((counts.size, counts.max(), self.rows.shape[1]), complex)
        stack[self.owner, np.arange(len(self.rows)) - (np.cumsum(counts) - counts)[self.owner]] = self.rows
        return np.linalg.eigh(stack @ stack.conj().mT)[1].conj().mT[:, ::-1] @ stack

    @cached_property
    def eigenvalues(self) -> Real:
        return np.vecdot(self.orthogonal, self.orthogonal).real

    @property
    def rank(self) -> int:
        """The highest of any group."""
        return int((self.eigenvalues > RANK_THRESHOLD * self.eigenvalues[:, :1]).sum(axis=1).max())

    @property
    def leading(self) -> Complex:
        return self.orthogonal[:, 0]

    def draw(self, count: int, rng: np.random.Generator) -> Complex:
        """(count, G, n): a beam from each CN(0, W_g), scaled to the power of W_g."""
        groups, columns, _ = self.orthogonal.shape
        weights = gaussian(rng, groups * count, columns).reshape(groups, count, columns)
        powers = (np.abs(weights) ** 2 @ self.eigenvalues[..., None]) / self.eigenvalues.sum(axis=1)[:, None, None]
        return np.ascontiguousarray(((weights / np.sqrt(powers)) @ self.orthogonal).swapaxes(0, 1))
