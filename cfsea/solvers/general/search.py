"""A local search: the method of multipliers without a proof, usually with one column for each group."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import long_entry
from cfsea.solvers.common.iterations import LOG_COLUMNS
from cfsea.solvers.general.factored.bound import Proof
from cfsea.solvers.general.factored.multipliers import Tuning, optimize
from cfsea.solvers.general.factored.rows import real_zeros
from cfsea.solvers.general.factored.streams import Streams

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
# For tight targets, and for a sum rate. There, the weak penalty ends in worse optima, or in none that is feasible.
FIRM_SEARCH = Tuning(rho=4.0, growth=1.02, floor=0.1, scale=0.12, steps=5, renew_every=4, tolerance=1e-4, margin=1.5)
UPDATES = 80


@long_entry
def search(
    streams: Streams, tuning: Tuning, to_beat: float, rows: Complex, owner: Integers, multipliers: Real, deadline: Real
) -> tuple[float, bool]:
    """Improve `rows` and `multipliers` in place, unless that cannot get below `to_beat`.

    Return the value, and whether the search ran out of updates.
    """
    log = np.empty((UPDATES, LOG_COLUMNS))
    last_lambda = np.empty(streams.targets.size)
    no_proof = Proof(real_zeros(0), real_zeros(0), real_zeros(1))
    _, done, value, _ = optimize(
        streams, tuning, to_beat, rows, owner, multipliers, last_lambda, no_proof, log, deadline
    )
    return value, done == UPDATES
