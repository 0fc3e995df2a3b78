"""Successive elimination for several groups. Our fastest relaxation starts it, and the interior-point method goes on.

This is a reconstruction of the method of Zaher, Björnson and Petrova (arXiv 2412.14349), from its abstract and from the
method for one group: penalise the second eigenvector of each W_g that has a higher rank, and solve again.
"""

from dataclasses import dataclass, replace

import numpy as np

from cfsea import checks
from cfsea.numerics.seeds import gaussian
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.outcome import EMPTY_LOG, Outcome, Stage, to_outcome
from cfsea.solvers.general import interior_point, relaxation
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.solver import final_limit, round_relaxation
from cfsea.solvers.sea.elimination import LARGEST_ZETA, STUCK_CHANGE

_TOLERANCE = 1e-4  # of the first relaxation
_ROUGH = 10 * _TOLERANCE  # of the penalised ones, which only have to give a direction
_CLOSED = 1 + 5 * _TOLERANCE  # times the bound: a value that no further round can beat by much
_RANK_ONE = 1e-5  # the share of the other eigenvalues beside the first
_TILT = 0.3  # toward the first eigenvector, since by symmetry a stuck W_g may stay put for good


@dataclass(frozen=True)
class Settings:
    """The settings of `sea`."""

    zeta: float = 0.3
    max_rounds: int = 50

    def __post_init__(self) -> None:
        checks.positive("zeta", self.zeta)
        checks.integer("max_rounds", self.max_rounds, 1)


def run(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem with `sea`."""
    interior_point.check_size(form)
    relaxed, certificate = relaxation.relax(form, _TOLERANCE, clock)
    incumbent, stages = round_relaxation(form, relaxed)
    limit = relaxed.limit
    n = interior_point.largest_cluster(form)
    penalty = np.zeros((form.groups, n, n), complex)
    zeta = np.full(form.groups, settings.zeta)
    last_eigenvalue = np.full(form.groups, np.inf)
    while not incumbent.value <= certificate.bound * _CLOSED and not clock.expired():
        values = relaxed.eigenvalues
        of_higher_rank = np.flatnonzero(values[:, 1:].sum(axis=1) > _RANK_ONE * values[:, 0])
        if not of_higher_rank.size or relaxed.value == np.inf:
            break
        if len(stages) >= settings.max_rounds:
            limit = Status.ITERATION_LIMIT
            break
        for group in of_higher_rank:
            is_stuck = abs(values[group, 1] / last_eigenvalue[group] - 1) < STUCK_CHANGE
            zeta[group] = min(2 * zeta[group], LARGEST_ZETA) if is_stuck else settings.zeta
            last_eigenvalue[group] = values[group, 1]
            first, second = relaxed.orthogonal[group, :2] / np.sqrt(values[group, :2, None])
            tilt = (_TILT if is_stuck else 0.0) * gaussian(rng, 1, 1)[0]
            direction = (second + tilt * first)[form.cluster_of[group].antennas]
            size = direction.size
            penalty[group, :size, :size] += zeta[group] / form.blocks * np.outer(direction, direction.conj())
        relaxed = interior_point.solve(form, replace(relaxed, log=EMPTY_LOG), _ROUGH, clock, certificate, penalty)
        incumbent.offer_directions(relaxed.leading)
        stages.append(Stage(relaxed.log, relaxed.rank, incumbent.value))
    return to_outcome(form, incumbent.v, certificate, stages, final_limit(certificate, clock, limit))
