"""A solution of the relaxation for one group, as every method for it returns it."""

from dataclasses import dataclass, replace

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.solution import Status
from cfsea.solvers.common.iterations import VALUE
from cfsea.solvers.common.outcome import RANK_THRESHOLD
from cfsea.solvers.single_group.form import SingleGroupForm


def _rank(eigenvalues: Real) -> int:
    return int(np.count_nonzero(eigenvalues > RANK_THRESHOLD * eigenvalues[:1]))


@dataclass(eq=False)
class RelaxedSolution:
    """A solution W = Σ_j f_j f_j^H of one relaxation, with the `eigenvalues` and the `rank` of W."""

    factor: Complex
    """The orthogonal rows f_j, longest first."""
    log: Real
    limit: Status | None = None
    """What stopped the solver early, if anything did."""

    def __post_init__(self) -> None:
        self.eigenvalues = np.vecdot(self.factor, self.factor).real
        self.rank = _rank(self.eigenvalues)

    @property
    def value(self) -> float:
        """The value of W in the normal form."""
        return self.log[-1, VALUE]

    def after(self, log: Real) -> "RelaxedSolution":
        """Return the same solution, as the continuation of earlier iterations."""
        return replace(self, log=np.concatenate([log, self.log]))

    def rounded(self, form: SingleGroupForm, repair: bool) -> tuple[Complex, float]:
        """Return the top eigenvector, which is the paper's rounding, and its value."""
        v = self.factor[0] if len(self.factor) else np.zeros(form.u.shape[1], complex)
        return form.repaired(v) if repair else (v, form.value(v))

    def in_users_units(self, form: SingleGroupForm) -> tuple[Complex, float, int]:
        """Return the factor of a feasible W in square-root watts, its objective and its rank."""
        rows = form.feasible_factor(self.factor[np.isfinite(self.factor).all(axis=1)])
        value = float(form.block_powers(rows).sum(axis=0).max())
        beams = form.to_beamformers(rows)
        if not form.problem.has_targets:
            beams /= np.sqrt(form.unit * value)
        return beams, float(form.to_objective(value)), _rank(np.linalg.svd(beams, compute_uv=False) ** 2)
