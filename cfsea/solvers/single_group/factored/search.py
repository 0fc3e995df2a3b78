"""Local search for a beamformer, eight starts at a time."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import dot, product, set_scaled
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.lanes import (
    WIDTH,
    Lanes,
    add_product,
    anywhere,
    broadcast,
    lane,
    larger,
    load,
    root,
    smaller,
    store,
    where,
    zeros,
)
from cfsea.numerics.native import flat, is_past
from cfsea.solvers.single_group.factored.lagrangian import (
    LaneState,
    Packed,
    Single,
    get_column,
    largest_power,
    make_state,
    pack,
    put_start,
    update_multipliers,
)
from cfsea.solvers.single_group.factored.lbfgs import (
    REFRESH_EVERY,
    Memory,
    Schedule,
    descend,
    forget,
    inner,
    make_memory,
)

# A start is first *screened*, under a weak penalty that lets it slip past users' constraints into a better basin.
SCREEN = Schedule(rho=1.0, growth=0.8, steps=3, overshoot=0.0)
SCREEN_UPDATES = 5
# The most promising starts are then *polished* to convergence, under a growing penalty.
POLISH = Schedule(rho=1.8, growth=1.07, steps=3, overshoot=0.25)
POLISH_UPDATES = 70
TOLERANCE = 1e-4  # of a lane's value, well inside the gap that counts as optimal
SLOPE_WEIGHT = 10.0  # how much more objective a lane may gain than its squared gradient suggests


class Searchable(NamedTuple):
    """What a local search needs of a `SingleGroupForm`, and the stopwatch's deadline."""

    u: Complex
    b: Real
    blocks: int
    deadline: Real


@step
def _assess(packed: Packed, state: LaneState) -> tuple:
    """Estimate each lane's final value by its Lagrangian, and the relative cost of making it feasible now."""
    users = packed.b.size
    estimate = shortfall = zeros(state.v)
    for k in range(users):
        missing = broadcast(packed.b, k) - root(load(state.squares, 3 * k))
        estimate = add_product(estimate, 2 * load(state.updated, k), missing)
        shortfall = larger(shortfall, missing)
    for index in range(users, users + packed.blocks):
        estimate = add_product(estimate, load(state.updated, index), load(state.squares, 3 * index))
    estimate = estimate / packed.blocks
    power = largest_power(packed, state)
    error = larger(shortfall / root(power), larger(power / estimate - 1, 1 - power / estimate))
    return where(estimate > 0, estimate, np.inf), where(estimate > 0, error, np.inf)


@step
def _merge(kept: Single, new: Single, better: Lanes) -> None:
    """Overwrite `kept` with `new`, in the lanes where `better` holds."""
    for i in range(kept.size // WIDTH):
        store(kept, i, where(better, load(new, i), load(kept, i)))


@step
def _screen(packed: Packed, state: LaneState, memory: Memory, starts: Complex, multipliers: Real) -> Lanes:
    """Take a few steps from eight starts, and return an estimate of each one's final value."""
    put_start(packed, state, starts, multipliers)
    forget(memory, SCREEN.rho)
    for update in range(SCREEN_UPDATES):
        descend(packed, state, memory, SCREEN.rho * SCREEN.growth**update, SCREEN.steps, None, update == 0)
        update_multipliers(state, SCREEN.overshoot)
    return _assess(packed, state)[0]


@step
def _polish(packed: Packed, state: LaneState, memory: Memory, to_beat: float, deadline: Real) -> int:
    """Iterate until no lane can still beat the best converged one, or `to_beat`. Return the best lane."""
    rho = POLISH.rho
    best = 0
    forget(memory, rho)
    for update in range(POLISH_UPDATES):
        descend(packed, state, memory, rho, POLISH.steps, None, update % REFRESH_EVERY == 0)
        update_multipliers(state, POLISH.overshoot)
        estimate, error = _assess(packed, state)
        slope = inner(memory.gradient, memory.gradient, packed.coupled) / (packed.blocks * estimate)
        error = error + SLOPE_WEIGHT * slope
        pessimistic = estimate * (1 + error)
        best = 0
        for column in range(WIDTH):
            if lane(pessimistic, column) < lane(pessimistic, best) or np.isnan(lane(pessimistic, best)):
                best = column
        optimistic = where(error > TOLERANCE, estimate * (1 - smaller(error, 1)), np.inf)
        has_converged = lane(error, best) <= TOLERANCE
        mark = min(to_beat, lane(estimate, best) if has_converged else np.inf) * (1 - 2 * TOLERANCE)
        if (update > 0 and not anywhere(optimistic < mark)) or is_past(deadline):
            break
        rho *= POLISH.growth
    return best


@kernel
def _mix(factor: Complex, weights: Complex, rescale: bool) -> Complex:
    """Return a start for each row of `weights`. With `rescale`, each gets the power of the whole factor."""
    starts = np.empty((len(weights), factor.shape[1]), np.complex128)
    product(starts, weights, factor)
    power = dot(flat(factor), flat(factor))
    if rescale:
        for index in range(len(starts)):
            start = flat(starts[index])
            set_scaled(start, np.sqrt(power / dot(start, start)), start)
    return starts


@long_entry
def search(
    problem: Searchable, factor: Complex, weights: Complex, multipliers: Real, screen: bool, to_beat: float, v: Complex
) -> None:
    """Write to `v` the best local optimum found from the starts `weights @ factor`. It is feasible to about 1e-4.

    With `screen`, every eight starts take a few steps, and each lane keeps its most promising start to be polished.
    Without, there are eight starts, which are polished as they are.
    """
    packed = pack(problem.u, problem.b, problem.blocks, 1, False)
    finalists = make_state(packed)
    state = make_state(packed)
    memory = make_memory(state)
    starts = _mix(factor, weights, screen)
    put_start(packed, finalists, starts[:WIDTH], multipliers)
    if screen:
        best_estimate = zeros(state.v) + np.inf
        for first in range(0, len(starts), WIDTH):
            estimate = _screen(packed, state, memory, starts[first : first + WIDTH], multipliers)
            _merge(finalists.v, state.v, estimate < best_estimate)
            _merge(finalists.multipliers, state.updated, estimate < best_estimate)
            best_estimate = smaller(estimate, best_estimate)
            if is_past(problem.deadline):
                break
    get_column(packed, finalists, _polish(packed, finalists, memory, to_beat, problem.deadline), v)
