"""Successive elimination for several groups. Our fastest relaxation starts it, and the interior-point method goes on.

This is a reconstruction of the method of Zaher, Björnson and Petrova (arXiv 2412.14349), from its abstract and from the
method for one group: penalise the second eigenvector of each W_g that has a higher rank, and solve again.
"""

from dataclasses import dataclass, replace

import numpy as np

from cfsea import checks
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.outcome import Outcome, Stage
from cfsea.solvers.common.rounding import gaussian
from cfsea.solvers.multigroup import interior_point, relaxation
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.solver import outcome_of, rounded

_TOLERANCE, _RANK_ONE = 1e-4, 1e-5


@dataclass(frozen=True)
class Settings:
    zeta: float = 0.3
    max_rounds: int = 50

    def __post_init__(self) -> None:
        checks.positive("zeta", self.zeta)
        checks.integer("max_rounds", self.max_rounds, 1)


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    interior_point.check_size(problem)
    factors, certificate = relaxation.relax(problem, _TOLERANCE, clock)
    (incumbent, stages), limit, n = rounded(problem, factors), factors.limit, interior_point.largest_cluster(problem)
    penalty = np.zeros((problem.groups, n, n), complex)
    zeta, last = np.full(problem.groups, settings.zeta), np.full(problem.groups, np.inf)
    while not incumbent.value <= certificate.bound * (1 + 5 * _TOLERANCE) and not clock.expired():
        values = factors.eigenvalues
        higher = np.flatnonzero(values[:, 1:].sum(axis=1) > _RANK_ONE * values[:, 0])
        if not higher.size or factors.value == np.inf:
            break
        if len(stages) >= settings.max_rounds:
            limit = Status.ITERATION_LIMIT
            break
        for group in higher:
            # At a vertex W_g stays put until the penalty is large, and by symmetry it may stay for good.
            stuck = abs(values[group, 1] / last[group] - 1) < 0.01
            zeta[group], last[group] = min(2 * zeta[group], 1e3) if stuck else settings.zeta, values[group, 1]
            first, second = factors.orthogonal[group, :2] / np.sqrt(values[group, :2, None])
            second = second + 0.3 * stuck * gaussian(rng, 1, 1)[0] * first
            second = second[problem.cluster_of[group].antennas]
            penalty[group, : second.size, : second.size] += (
                zeta[group] / problem.blocks * np.outer(second, second.conj())
            )
        factors = replace(factors, log=factors.log[:0])
        factors = interior_point.solve(problem, factors, 10 * _TOLERANCE, clock, certificate, penalty)
        incumbent.offer_directions(factors.leading[None])
        stages.append(Stage(factors.log, factors.rank, incumbent.value))
    return outcome_of(problem, incumbent, certificate, stages, limit, clock)
