"""As many local searches from the relaxation as the remaining gap is worth."""

import math

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import copy
from cfsea.numerics.jit import kernel, long_entry
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.native import flat, is_past
from cfsea.solution import OPTIMAL_GAP
from cfsea.solvers.common.projection import evaluate
from cfsea.solvers.lowrank.search import search

CLOSED = 0.8 * OPTIMAL_GAP
STARTS_PER_SEARCH = 32
STARTS_PER_PERCENT = 6
WIDEST_GAP_PERCENT = 30


@kernel
def _gaussians(rows: int, columns: int, state: np.uint64) -> tuple[Complex, np.uint64]:
    """SplitMix64 and Box and Muller's transform. NumPy's generators are slow to pass to compiled code."""
    draws, uniform = np.empty((rows, columns), np.complex128), np.empty(2)
    for index in range(draws.size):
        for part in range(2):
            state += np.uint64(0x9E3779B97F4A7C15)
            bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            uniform[part] = ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
        length, angle = math.sqrt(-2 * math.log(1 - uniform[0])), 2 * math.pi * uniform[1]
        draws[index // columns, index % columns] = complex(length * math.cos(angle), length * math.sin(angle))
    return draws, state


@long_entry
def multistart(
    u: Complex,
    b: Real,
    blocks: int,
    factor: Complex,
    prices: Real,
    rank: int,
    effort: float,
    bound: float,
    deadline: Real,
    seed: int,
    v: Complex,
    value: float,
    values: Real,
) -> int:
    """Improve `v`, whose value is `value`, until its gap to `bound` is closed or has had its starts.

    Write the best value after each search to `values`, and return their count.
    """
    state, found = np.uint64(seed), np.empty(v.size, np.complex128)
    count, spent, done = min(WIDTH * max(1, math.ceil(effort * min(rank, 3))), STARTS_PER_SEARCH), 0, 0
    while count >= WIDTH and value > bound * (1 + CLOSED) and done < values.size and not is_past(deadline):
        weights, state = _gaussians(count, len(factor), state)
        search(u, b, blocks, factor, weights, prices, True, value, deadline, found)
        candidate = evaluate(u, b, blocks, found, True)
        if candidate < value:
            value = candidate
            copy(flat(v), flat(found))
        values[done], spent, done = value, spent + count, done + 1
        # A wider gap leaves more to gain, and a higher rank means more local optima.
        worth = (
            effort
            * STARTS_PER_PERCENT
            * min(max(100 * (value / bound - 1), 1.0), WIDEST_GAP_PERCENT)
            * max(1.0, rank / 3)
        )
        count = min(2 * WIDTH * int((worth - spent) / (2 * WIDTH)), STARTS_PER_SEARCH)
    return done


def most_searches(rank: int, effort: float) -> int:
    return 2 + int(effort * STARTS_PER_PERCENT * WIDEST_GAP_PERCENT * max(1.0, rank / 3)) // (2 * WIDTH)
