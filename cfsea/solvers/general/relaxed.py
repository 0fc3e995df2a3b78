"""A solution of the general relaxation, as every method for it returns it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import add_multiple, dot, fill, principal_rows, set_scaled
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


@entry
def mix_columns(orthogonal: Complex, weights: Complex) -> Complex:
    """Return (count, G, n) beams, each a mix of its W_g's `orthogonal` columns that has the power of W_g.

    `weights` has a row for each beam. If they are Gaussian, the beams are draws from CN(0, W_g).
    """
    groups, columns, n = orthogonal.shape
    beams = np.empty((len(weights) // groups, groups, n), np.complex128)
    fill(flat(beams), 0.0)
    for group in range(groups):
        power = dot(flat(orthogonal[group]), flat(orthogonal[group]))
        for index in range(len(beams)):
            beam = beams[index, group]
            for column in range(columns):
                add_multiple(beam, weights[group * len(beams) + index, column], orthogonal[group, column])
            set_scaled(flat(beam), np.sqrt(power / dot(flat(beam), flat(beam))), flat(beam))
    return beams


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
        return mix_columns(self.orthogonal, gaussian(rng, groups * count, columns))

    def in_users_units(self, form: GeneralForm) -> tuple[Complex, float, int]:
        """Return the factors in square-root watts, their objective and their rank. Infeasible ones become zero."""
        rows = self.rows if self.value < np.inf else np.zeros_like(self.rows)
        in_watts = replace(self, rows=form.to_beamformers(rows))
        return in_watts.orthogonal, float(form.to_objective(self.value)), in_watts.rank
