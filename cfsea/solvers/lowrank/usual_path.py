"""A whole solve in one compiled call, for when the relaxation's first attempt proves its gap, as it nearly always does.

Python that runs between kernels finds the processor's caches cold, and took a quarter of a solve.
"""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import copy, dot
from cfsea.numerics.jit import long_entry
from cfsea.numerics.native import flat, now
from cfsea.solvers.common.certificate import serve_weakest
from cfsea.solvers.common.projection import evaluate
from cfsea.solvers.common.stops import CONVERGED
from cfsea.solvers.lowrank.factored import Data, mix_beams, solve_factored
from cfsea.solvers.lowrank.multistart import multistart


@long_entry
def solve_usual(
    u: Complex,
    b: Real,
    share: Real,
    budgets: Real,
    phases: Complex,
    rho: float,
    tolerance: float,
    closed: float,
    threshold: float,
    effort: float,
    seconds: float,
    seed: int,
    v: Complex,
    y: Real,
    z: Real,
    log: Real,
    values: Real,
) -> tuple[int, int, int, float]:
    """Fill in the beamformer, the multipliers, the relaxation's `log`, and the best value after each stage.

    Return the count of updates, which is 0 if the gap stayed open, then the rank, the count of stages, and the bound.
    """
    deadline, (users, blocks) = now() + seconds, share.shape
    factor, prices = np.empty((len(phases), u.shape[1]), np.complex128), np.empty(users + blocks)
    for i in range(prices.size):
        prices[i] = i >= users
    mix_beams(u, b, phases, factor)
    bound = serve_weakest(b, share, y, z)
    stop, updates, bound = solve_factored(
        Data(u, b, share, budgets, y, z), factor, prices, rho, tolerance, seconds, bound, log
    )
    if stop != CONVERGED:
        return 0, 0, 0, bound
    rank = 0
    for column in range(len(factor)):
        rank += dot(flat(factor[column]), flat(factor[column])) > threshold * dot(flat(factor[0]), flat(factor[0]))
    copy(flat(v), flat(factor[0]))
    values[0] = evaluate(u, b, blocks, v, True)
    left, enough = deadline - now(), bound * (1 + closed)
    searches = multistart(
        u, b, blocks, factor, prices, max(rank, 1), effort, bound, enough, left, seed, v, values[0], values[1:]
    )
    return updates, rank, 1 + searches, bound
