"""As many local searches from the relaxation as the remaining gap is worth."""

import math

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import copy
from cfsea.numerics.draws import gaussians
from cfsea.numerics.jit import long_entry
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.native import flat, is_past
from cfsea.solution import OPTIMAL_GAP
from cfsea.solvers.single_group.factored.search import Searchable, search
from cfsea.solvers.single_group.feasibility import value_of

CLOSED = 0.8 * OPTIMAL_GAP  # a gap that still counts as optimal after the final scaling
STARTS_PER_SEARCH = 32  # of which the best eight are polished
# A wider gap leaves more to gain, and a higher rank means more local optima. Both earn more starts.
STARTS_PER_PERCENT = 6
WIDEST_GAP_PERCENT = 30
USUAL_RANK = 3


@long_entry
def multistart(
    problem: Searchable,
    factor: Complex,
    multipliers: Real,
    rank: int,
    effort: float,
    bound: float,
    seed: int,
    v: Complex,
    values: Real,
) -> int:
    """Improve `v`, whose value is values[0], until its gap to `bound` is closed or has had its starts.

    Write the best value after each search to the next entry of `values`, and return the number of searches.
    """
    found = np.empty(v.size, np.complex128)
    value = values[0]
    starts = min(WIDTH * max(1, math.ceil(effort * min(rank, USUAL_RANK))), STARTS_PER_SEARCH)
    spent = done = 0
    while starts >= WIDTH and value > bound * (1 + CLOSED) and done + 1 < values.size and not is_past(problem.deadline):
        weights = gaussians(starts, len(factor), seed + done)
        search(problem, factor, weights, multipliers, True, value, found)
        candidate = value_of(problem.u, problem.b, problem.blocks, found, True)
        if candidate < value:
            value = candidate
            copy(flat(v), flat(found))
        done += 1
        values[done] = value
        spent += starts
        gap_percent = min(max(100 * (value / bound - 1), 1.0), WIDEST_GAP_PERCENT)
        worth = effort * STARTS_PER_PERCENT * gap_percent * max(1.0, rank / USUAL_RANK)
        starts = min(2 * WIDTH * int((worth - spent) / (2 * WIDTH)), STARTS_PER_SEARCH)
    return done


def most_searches(rank: int, effort: float) -> int:
    """Return the most searches that `multistart` can make."""
    return 2 + int(effort * STARTS_PER_PERCENT * WIDEST_GAP_PERCENT * max(1.0, rank / USUAL_RANK)) // (2 * WIDTH)
