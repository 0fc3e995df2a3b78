"""One node of branch and bound: the factored relaxation with sector cuts."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import squared
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.lanes import WIDTH, lane
from cfsea.numerics.native import is_past
from cfsea.solvers.branching.sectors import Sectors, sector_bound
from cfsea.solvers.single_group.factored.cuts import Cuts, nearest
from cfsea.solvers.single_group.factored.lagrangian import (
    LaneState,
    Packed,
    make_state,
    pack,
    put_start,
    update_multipliers,
)
from cfsea.solvers.single_group.factored.lbfgs import descend, forget, inner, make_memory
from cfsea.solvers.single_group.factored.multipliers import read_factor

# How a node ends: with a bound above the cutoff, converged below it, or neither.
PRUNED, SETTLED, UNSETTLED = range(3)
# A node starts from its parent's solution, where a stiff and steady penalty converges soonest.
RHO = 9.0
MAX_UPDATES = 150
STEPS_PER_UPDATE = 8
# Single precision can place a value no more exactly.
FINEST = 2e-5


@kernel
def make_cuts(sectors: Sectors, b: Real) -> Cuts:
    """Return the sectors, each in its own frame."""
    count = len(sectors.multipliers)
    values = np.empty((4, count), np.complex128)
    lengths = np.empty((2, count))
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
        first = b[sectors.users[cut, 0]]
        second = b[sectors.users[cut, 1]]
        centre = sectors.angles[cut, 0]
        half = sectors.angles[cut, 1]
        cuts.turn[cut] = complex(np.cos(centre), np.sin(centre))
        cuts.edge[cut] = complex(np.cos(half), np.sin(half))
        cuts.radius[cut] = first * second
        cuts.stiffness[cut] = 1 / (first**2 + second**2)
        cuts.multipliers[cut] = sectors.multipliers[cut] * cuts.turn[cut].conjugate()
    return cuts


@step
def _update_cut_multipliers(cuts: Cuts, sectors: Sectors) -> None:
    for cut in range(cuts.radius.size):
        cuts.multipliers[cut] = cuts.updated[cut]
        sectors.multipliers[cut] = cuts.updated[cut] * cuts.turn[cut]


@step
def _estimates(packed: Packed, state: LaneState, cuts: Cuts) -> tuple[float, float]:
    """Return the Lagrangian, which estimates the node's value to second order, and the largest violation."""
    users = packed.b.size
    value = 0.0
    violation = 0.0
    for k in range(users):
        square = state.squares[3 * WIDTH * k]
        value += state.y[WIDTH * k] * (packed.b[k] ** 2 - square)
        violation = max(violation, packed.b[k] - np.sqrt(square))
    for index in range(users, users + packed.blocks):
        value += state.multipliers[WIDTH * index] * state.squares[3 * WIDTH * index]
    for cut in range(cuts.radius.size):
        multiplier = cuts.multipliers[cut]
        edge = cuts.edge[cut]
        product = cuts.line[cut, 0]
        value += (
            cuts.radius[cut] * (multiplier.real * edge.real - abs(multiplier.imag) * edge.imag)
            - (multiplier.conjugate() * product).real
        )
        distance = squared(nearest(product, edge, cuts.radius[cut]) - product)
        violation = max(violation, np.sqrt(distance * cuts.stiffness[cut]))
    return value / packed.blocks, violation


@kernel
def _prove(u: Complex, b: Real, packed: Packed, state: LaneState, sectors: Sectors, residual: float) -> float:
    """Return the bound that the current multipliers prove. A z near zero is raised to the residual, the error in y."""
    y = np.empty(b.size)
    z = np.empty(packed.blocks)
    for k in range(b.size):
        y[k] = state.y[WIDTH * k]
    for block in range(packed.blocks):
        z[block] = max(state.multipliers[WIDTH * (b.size + block)], residual + 1e-9)
    return sector_bound(u, b, y, z, sectors)


@long_entry
def solve_node(
    u: Complex,
    b: Real,
    blocks: int,
    sectors: Sectors,
    factor: Complex,
    multipliers: Real,
    bound: float,
    cutoff: float,
    deadline: Real,
) -> tuple[int, float]:
    """Improve `factor`, `multipliers` and those of the sectors in place, only as far as it takes to prune or to branch.

    Return the outcome, and the better of `bound` and what was proven.
    """
    packed = pack(u, b, blocks, len(factor) // WIDTH, True)
    state = make_state(packed)
    cuts = make_cuts(sectors, b)
    memory = make_memory(state)
    put_start(packed, state, factor, multipliers)
    forget(memory, RHO)

    outcome = UNSETTLED
    previous = 0.0
    for _ in range(MAX_UPDATES):
        descend(packed, state, memory, RHO, STEPS_PER_UPDATE, cuts, True)
        update_multipliers(state, 0.0)
        _update_cut_multipliers(cuts, sectors)
        value, violation = _estimates(packed, state, cuts)
        residual = np.sqrt(lane(inner(memory.gradient, memory.gradient, packed.coupled), 0) / (blocks * value))
        # The estimates only say when a proof is worth trying.
        margin = value / cutoff - 1
        error = 0.5 * max(residual, abs(value / previous - 1), violation)
        settled = error < max(-margin, FINEST)
        if settled or margin > 0.5 * residual:
            bound = max(bound, _prove(u, b, packed, state, sectors, residual))
            if bound >= cutoff:
                outcome = PRUNED
            elif settled and margin < -FINEST:
                outcome = SETTLED
        if bound >= cutoff or settled or not value < np.inf or is_past(deadline):
            break
        previous = value

    if outcome != PRUNED:
        read_factor(packed, state, factor)
        for i in range(multipliers.size):
            multipliers[i] = state.multipliers[WIDTH * i]
    return outcome, bound
