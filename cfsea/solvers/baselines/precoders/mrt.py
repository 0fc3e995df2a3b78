"""Maximum-ratio transmission: v_k = h_k."""

import numpy as np

from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.baselines.precoders.directions import Beams, Local, Precoder
from cfsea.solvers.baselines.precoders.powers import Settings, with_best_powers
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.multigroup.normalized import Interfering


def _matched(cluster: Local) -> Beams:
    return Beams(cluster.h[cluster.members])


def precoder(problem: Interfering) -> Precoder:
    return _matched


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    return with_best_powers(problem, precoder(problem), clock)
