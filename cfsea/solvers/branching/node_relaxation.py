"""One node of branch and bound: the factored relaxation with sector cuts."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import squared
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.lanes import WIDTH, lane
from cfsea.numerics.native import is_past
from cfsea.solvers.branching.sector_bound import sector_bound
from cfsea.solvers.branching.sectors import Sectors
from cfsea.solvers.lowrank.cuts import Cuts, nearest
from cfsea.solvers.lowrank.factored import read_factor
from cfsea.solvers.lowrank.lagrangian import Packed, Point, accept_prices, make_point, pack, put_column, put_prices
from cfsea.solvers.lowrank.lbfgs import descend, forget, inner, make_memory

PRUNED, SETTLED, UNSETTLED = 0, 1, 2
RHO, MAX_UPDATES, STEPS_PER_UPDATE = 9.0, 150, 8
# Single precision can place a value no more exactly.
FINEST = 2e-5


@kernel
def make_cuts(sectors: Sectors, b: Real) -> Cuts:
    count = len(sectors.prices)
    values, lengths = np.empty((4, count), np.complex128), np.empty((2, count))
    cuts = Cuts(
        sectors.users,
        values[0],
        values[1],
        lengths[0],
        lengths[1],
        values[2],
        values[3],
        np.empty((count, 3), np.complex128),
    )
    for cut in range(count):
        first, second = b[sectors.users[cut, 0]], b[sectors.users[cut, 1]]
        centre, half = sectors.angles[cut, 0], sectors.angles[cut, 1]
        cuts.turn[cut], cuts.edge[cut] = complex(np.cos(centre), np.sin(centre)), complex(np.cos(half), np.sin(half))
        cuts.radius[cut], cuts.stiffness[cut] = first * second, 1 / (first**2 + second**2)
        cuts.prices[cut] = sectors.prices[cut] * cuts.turn[cut].conjugate()
    return cuts


@step
def _accept_cut_prices(cuts: Cuts, sectors: Sectors) -> None:
    for cut in range(cuts.radius.size):
        cuts.prices[cut], sectors.prices[cut] = cuts.updated[cut], cuts.updated[cut] * cuts.turn[cut]


@step
def _estimates(packed: Packed, point: Point, cuts: Cuts) -> tuple[float, float]:
    """The Lagrangian, which estimates the node's value to second order, and the largest violation."""
    users, value, violation = packed.b.size, 0.0, 0.0
    for k in range(users):
        square = point.squares[3 * WIDTH * k]
        value += point.y[WIDTH * k] * (packed.b[k] ** 2 - square)
        violation = max(violation, packed.b[k] - np.sqrt(square))
    for index in range(users, users + packed.blocks):
        value += point.prices[WIDTH * index] * point.squares[3 * WIDTH * index]
    for cut in range(cuts.radius.size):
        price, edge, product = cuts.prices[cut], cuts.edge[cut], cuts.line[cut, 0]
        value += (
            cuts.radius[cut] * (price.real * edge.real - abs(price.imag) * edge.imag)
            - (price.conjugate() * product).real
        )
        distance = squared(nearest(product, edge, cuts.radius[cut]) - product)
        violation = max(violation, np.sqrt(distance * cuts.stiffness[cut]))
    return value / packed.blocks, violation


@kernel
def _prove(u: Complex, b: Real, packed: Packed, point: Point, sectors: Sectors, residual: float) -> float:
    y, z = np.empty(b.size), np.empty(packed.blocks)
    for k in range(b.size):
        y[k] = point.y[WIDTH * k]
    for block in range(packed.blocks):
        z[block] = max(point.prices[WIDTH * (b.size + block)], residual + 1e-9)
    return sector_bound(u, b, y, z, sectors)


@long_entry
def solve_node(
    u: Complex,
    b: Real,
    blocks: int,
    sectors: Sectors,
    factor: Complex,
    prices: Real,
    bound: float,
    cutoff: float,
    deadline: Real,
) -> tuple[int, float]:
    """Improve `factor`, `prices` and the sectors' prices in place, only as far as it takes to prune or to branch.

    Return the outcome, and the better of `bound` and what was proven.
    """
    packed = pack(u, b, blocks, len(factor) // WIDTH, True)
    point, cuts = make_point(packed), make_cuts(sectors, b)
    memory = make_memory(point)
    for column in range(len(factor)):
        put_column(packed, point, column, factor[column])
    put_prices(point, prices)
    forget(memory, RHO)

    outcome, previous = UNSETTLED, 0.0
    for _ in range(MAX_UPDATES):
        descend(packed, point, memory, RHO, STEPS_PER_UPDATE, cuts, True)
        accept_prices(point, 0.0)
        _accept_cut_prices(cuts, sectors)
        value, violation = _estimates(packed, point, cuts)
        residual = np.sqrt(lane(inner(memory.gradient, memory.gradient, packed.coupled), 0) / (blocks * value))
        # The estimates only say when a proof is worth trying.
        margin, error = value / cutoff - 1, 0.5 * max(residual, abs(value / previous - 1), violation)
        settled = error < max(-margin, FINEST)
        if settled or margin > 0.5 * residual:
            bound = max(bound, _prove(u, b, packed, point, sectors, residual))
            outcome = PRUNED if bound >= cutoff else SETTLED if settled and margin < -FINEST else UNSETTLED
        if bound >= cutoff or settled or not value < np.inf or is_past(deadline):
            break
        previous = value

    if outcome != PRUNED:
        read_factor(packed, point, factor)
        for i in range(prices.size):
            prices[i] = point.prices[WIDTH * i]
    return outcome, bound
