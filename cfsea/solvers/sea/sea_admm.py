"""SEA-ADMM: successive elimination over the dual ADMM, normalised and accelerated.

The steps of the paper's Algorithm 1 are here:

    1 to 5   ADMM for one relaxation             `admm.iterate`
    6 and 7  the rank test                       `elimination.Elimination.round`
    8 and 9  a penalty on the second eigenvector `elimination.penalize_second_eigenvectors`
"""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.iterations import LOG_COLUMNS
from cfsea.solvers.common.outcome import LIMITS, Outcome
from cfsea.solvers.sea import admm
from cfsea.solvers.sea.active_set import active_set
from cfsea.solvers.sea.anderson import anderson
from cfsea.solvers.sea.elimination import EliminationSettings, eliminate
from cfsea.solvers.sea.subspace import subspace
from cfsea.solvers.single_group.certificate import Certificate
from cfsea.solvers.single_group.form import SingleGroupForm
from cfsea.solvers.single_group.relaxed import RelaxedSolution

ANDERSON_MEMORY = 8  # iterates that the acceleration mixes
RHO = 0.5  # ADMM's ρ over ||b||, which is about the scale of W
_RELAX_ITERATIONS = 20_000  # `relax` has no setting for them


@dataclass(frozen=True)
class Settings(EliminationSettings):
    """The settings of `sea_admm`. `max_iterations` is for each round."""

    rescue: bool = True
    max_iterations: int = 5000

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer("max_iterations", self.max_iterations, 1, 10**7)


def _inner_matrix(form: SingleGroupForm) -> Real:
    """Return Q/ρ of (48). It comes from <H_i, H_j> = |u_i^H u_j|², so nothing of size K × (LN)² is formed."""
    users, n = form.u.shape
    matrix = np.zeros((users + form.blocks,) * 2)
    matrix[:users, :users] = np.abs(form.u @ form.u.conj().T) ** 2
    matrix[:users, users:] = -form.share
    matrix[users:, :users] = -form.share.T
    np.fill_diagonal(matrix[users:, users:], n / form.blocks)
    matrix[np.diag_indices_from(matrix)] += admm.PROXIMAL
    return matrix


class AdmmRelaxation:
    """The dual ADMM as a `RelaxationSolver`. Each round of elimination is warm-started from the last."""

    def __init__(self, form: SingleGroupForm, clock: Stopwatch, max_iterations: int) -> None:
        users, n = form.u.shape
        self.certificate = form.first_certificate()
        self._form = form
        self._clock = clock
        self._max_iterations = max_iterations
        self._rho = RHO * float(np.sqrt((form.b**2).sum()))
        self._state = admm.AdmmState(
            m=-np.eye(n, dtype=complex),
            gains=np.zeros(users),
            powers=np.zeros(form.blocks),
            qp=active_set(_inner_matrix(form), users),
            space=subspace(n),
            mixer=anderson(n, users, ANDERSON_MEMORY),
            best_y=self.certificate.y,
            best_z=self.certificate.z,
        )

    def solve(self, penalty: Complex | None, tolerance: float) -> RelaxedSolution:
        form = self._form
        # The kernels hold every matrix transposed, which for a Hermitian one is its conjugate.
        transposed = np.zeros_like(self._state.m) if penalty is None else form.blocks * penalty.conj()
        problem = admm.Penalized(form.u, form.b, form.share, form.budgets, transposed)
        options = admm.AdmmOptions(self._rho, tolerance, self._clock.deadline, certify=penalty is None)
        log = np.empty((self._max_iterations, LOG_COLUMNS))
        stop, iterations, rank, self.certificate.bound = admm.iterate(
            problem, self._state, options, self.certificate.bound, log
        )
        space = self._state.space
        factor = np.sqrt(self._rho * space.values[:rank, None]) * space.vectors[:rank]  # W = ρ M₊
        return RelaxedSolution(factor, log[:iterations].copy(), LIMITS[stop])


def run(form: SingleGroupForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem with `sea_admm`."""
    return eliminate(form, AdmmRelaxation(form, clock, int(settings.max_iterations)), settings, clock, rng)


def relax(form: SingleGroupForm, tolerance: float, clock: Stopwatch) -> tuple[RelaxedSolution, Certificate]:
    """Solve the relaxation, as `cfsea.relax(method="admm")`."""
    solver = AdmmRelaxation(form, clock, _RELAX_ITERATIONS)
    return solver.solve(None, tolerance), solver.certificate
