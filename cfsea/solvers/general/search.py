"""A local search: the method of multipliers without a proof, usually with one column for each group."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.iterations import LOG_COLUMNS
from cfsea.solvers.general.factored.bound import Proof
from cfsea.solvers.general.factored.multipliers import Tuning, optimize
from cfsea.solvers.general.form import GeneralForm

# A search starts near its end, so its metric lasts longer. The growing penalty makes it end feasible.
SEARCH = Tuning(
    rho=2.2,
    growth=1.06,
    floor=0.06,
    scale=0.18,
    steps=3,
    renew_every=30,
    damping=0.25,
    tolerance=1e-4,
    margin=3.0,
    allows_single=True,
)
# With many users, that search often runs out of updates. This calmer one ends up to 0.1% better, in a like time.
LARGE_SEARCH = SEARCH._replace(rho=1.8, growth=1.05, floor=0.03, steps=4, damping=0.4)
LARGE_FROM_USERS = 80
# For tight targets, and for a sum rate. There, the weak penalty ends in worse optima, or in none that is feasible.
FIRM_SEARCH = Tuning(rho=4.0, growth=1.02, floor=0.1, scale=0.12, steps=5, renew_every=4, tolerance=1e-4, margin=1.5)
UPDATES = 80
_NO_PROOF = Proof(np.zeros(0), np.zeros(0), np.zeros(1))


def search(
    form: GeneralForm, tuning: Tuning, rows: Complex, owner: Integers, multipliers: Real, clock: Stopwatch
) -> tuple[float, bool]:
    """Improve `rows` and `multipliers` in place. Return the value, and whether the search ran out of updates."""
    log = np.empty((UPDATES, LOG_COLUMNS))
    last_lambda = np.empty(len(form.h))
    streams = form.streams
    _, done, value, _ = optimize(streams, tuning, rows, owner, multipliers, last_lambda, _NO_PROOF, log, clock.deadline)
    return value, done == UPDATES
