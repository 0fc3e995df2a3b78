"""A solution of the general relaxation, as every method for it returns it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import dot, principal_rows
from cfsea.numerics.jit import entry
from cfsea.numerics.native import flat
from cfsea.numerics.seeds import gaussian
from cfsea.solution import Status
from cfsea.solvers.common.outcome import EMPTY_LOG, RANK_THRESHOLD
from cfsea.solvers.general.form import GeneralForm


@entry
def _decompose(rows: Complex, counts: Integers, orthogonal: Complex, eigenvalues: Real) -> int:
    """Fill in the two arrays of `GeneralSolution`, and return the highest rank. `counts` has each group's rows."""
    start = 0
    rank = 0
    for group, count in enumerate(counts):
        if count > 0:
            principal_rows(orthogonal[group, :count], rows[start : start + count])
        start += count
        for j in range(count):
            eigenvalues[group, j] = dot(flat(orthogonal[group, j]), flat(orthogonal[group, j]))
            if eigenvalues[group, j] > RANK_THRESHOLD * eigenvalues[group, 0]:
                rank = max(rank, j + 1)
    return rank


@dataclass(frozen=True, eq=False)
class GeneralSolution:
    """A solution W_g = V_g V_g^H for each group."""

    rows: Complex
    """The columns of all V_g."""
    owner: Integers
    """Each row's group, in order."""
    value: float
    log: Real = field(default_factory=EMPTY_LOG.copy)
    limit: Status | None = None
    """What stopped the solver early, if anything did."""

    @cached_property
    def _decomposition(self) -> tuple[Complex, Real, int]:
        counts = np.bincount(self.owner)
        shape = (counts.size, max(counts.tolist()))
        orthogonal = np.zeros((*shape, self.rows.shape[1]), complex)
        eigenvalues = np.zeros(shape)
        return orthogonal, eigenvalues, _decompose(np.ascontiguousarray(self.rows), counts, orthogonal, eigenvalues)

    @property
    def orthogonal(self) -> Complex:
        """(G, r, n): each group's eigenvectors times the roots of their eigenvalues, longest first."""
        return self._decomposition[0]

    @property
    def eigenvalues(self) -> Real:
        return self._decomposition[1]

    @property
    def rank(self) -> int:
        """The highest rank of any W_g."""
        return self._decomposition[2]

    @property
    def leading(self) -> Complex:
        """(G, n): each group's top eigenvector."""
        return self.orthogonal[:, 0]

    def draw(self, count: int, rng: np.random.Generator) -> Complex:
        """Draw (count, G, n) beams from CN(0, W_g), each scaled to the power of its W_g."""
        groups, columns, _ = self.orthogonal.shape
        weights = gaussian(rng, groups * count, columns).reshape(groups, count, columns)
        powers = (np.abs(weights) ** 2 @ self.eigenvalues[..., None]) / self.eigenvalues.sum(axis=1)[:, None, None]
        return np.ascontiguousarray(((weights / np.sqrt(powers)) @ self.orthogonal).swapaxes(0, 1))

    def in_users_units(self, form: GeneralForm) -> tuple[Complex, float, int]:
        """Return the factors in square-root watts, their objective and their rank. Infeasible ones become zero."""
        rows = self.rows if self.value < np.inf else np.zeros_like(self.rows)
        in_watts = replace(self, rows=form.to_beamformers(rows))
        return in_watts.orthogonal, float(form.to_objective(self.value)), in_watts.rank
