"""A solution of the general relaxation, as every method for it returns it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.seeds import gaussian
from cfsea.solution import Status
from cfsea.solvers.common.outcome import EMPTY_LOG, RANK_THRESHOLD
from cfsea.solvers.general.form import GeneralForm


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
    def orthogonal(self) -> Complex:
        """(G, r, n): each group's eigenvectors times the roots of their eigenvalues, longest first."""
        counts = np.bincount(self.owner)
        stack = np.zeros((counts.size, counts.max(), self.rows.shape[1]), complex)
        first_rows = np.cumsum(counts) - counts
        stack[self.owner, np.arange(len(self.rows)) - first_rows[self.owner]] = self.rows
        return np.linalg.eigh(stack @ stack.conj().mT)[1].conj().mT[:, ::-1] @ stack

    @cached_property
    def eigenvalues(self) -> Real:
        return np.vecdot(self.orthogonal, self.orthogonal).real

    @property
    def rank(self) -> int:
        """The highest rank of any W_g."""
        return int((self.eigenvalues > RANK_THRESHOLD * self.eigenvalues[:, :1]).sum(axis=1).max())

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
