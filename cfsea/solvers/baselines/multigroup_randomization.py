"""Gaussian randomisation with power control, after Karipidis, Sidiropoulos and Luo. It gets our fastest relaxation."""

import numpy as np

from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.baselines.sdr_randomization import TOLERANCE, Settings
from cfsea.solvers.common.outcome import Outcome, Stage
from cfsea.solvers.multigroup import relaxation
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.solver import outcome_of, rounded

_ENTRIES_AT_ONCE = 2**17


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    factors, certificate = relaxation.relax(problem, TOLERANCE, clock)
    incumbent, _ = rounded(problem, factors)
    left, batch = int(settings.candidates), max(1, _ENTRIES_AT_ONCE // (problem.groups * sum(problem.h.shape)))
    while left and not incumbent.value <= certificate.bound * (1 + 3 * TOLERANCE) and not clock.expired():
        incumbent.offer_directions(factors.draw(min(left, batch), rng))
        left -= min(left, batch)
    stages = [Stage(factors.log, factors.rank, incumbent.value)]
    return outcome_of(problem, incumbent, certificate, stages, factors.limit, clock)
