"""A local search: the method of multipliers, with one column per group."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.multigroup.factored.certificate import Proof
from cfsea.solvers.multigroup.factored.multipliers import Plan, optimize
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.relaxation import QUICK

SEARCH = QUICK._replace(floor=0.1, growth=1.02, renew_every=4, tolerance=1e-4, margin=1.5)
UPDATES = 80
_NO_PROOF = Proof(np.zeros(0), np.zeros(0), np.zeros(1))


def search(
    problem: Interfering, plan: Plan, rows: Complex, owner: Integers, prices: Real, clock: Stopwatch
) -> tuple[float, bool]:
    """Improve `rows` and `prices` in place. Return the value, and whether the search ran out of updates."""
    log, duals = np.empty((UPDATES, 4)), np.empty(len(problem.h))
    done = optimize(problem.streams, plan, rows, owner, prices, duals, _NO_PROOF, log, clock.deadline)[1]
    return float(log[:done, 0].min()), done == UPDATES
