"""Limited-memory BFGS on the augmented Lagrangian, with a step length for each lane."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import (
    WIDTH,
    Lanes,
    add_product,
    anywhere,
    doubled,
    folded,
    lane,
    larger,
    load,
    load_pair,
    root,
    smaller,
    store,
    summed,
    where,
    zeros,
)
from cfsea.solvers.single_group.factored.cuts import Cuts, cut_slope, set_cut_line, weigh_cuts
from cfsea.solvers.single_group.factored.lagrangian import (
    TINY,
    LaneState,
    Packed,
    Single,
    gradient,
    lanes_array,
    largest_power,
    receive,
    set_line,
    slope,
    square_at,
    weigh_users,
)

PAIRS = 4  # of steps and gradient changes that are remembered
LINE_SEARCH_STEPS = 6
SLOPE_LEFT = 0.8  # a line search is loose, since the multipliers soon change anyway
REFRESH_EVERY = 8  # updates, after which U^H V is computed anew, since its rounding errors add up
BOLDNESS = 1.4  # the usual first guess at the inverse Hessian gives steps that fall short
# σ = ρ × this / the largest block power, so that both penalties act on amplitudes.
POWER_PENALTY = 0.7


class Schedule(NamedTuple):
    """The tuning of the method of multipliers."""

    rho: float  # the first penalty
    growth: float  # of ρ, at each update
    steps: int  # of L-BFGS, between updates
    overshoot: float  # of each update, as a share of its change


class Memory(NamedTuple):
    """What L-BFGS remembers of its last steps, and its scratch space."""

    steps: Single  # the last few changes of V, in a ring
    changes: Single  # the matching changes of the gradient
    curvatures: Single  # 1 / (step · change), or zero for a pair to ignore
    scale: Single  # the first guess at the inverse Hessian
    weights: Single  # of the two-loop recursion
    stored: Integers  # one entry: the steps so far
    gradient: Single
    direction: Single
    received: Single


@kernel
def make_memory(state: LaneState) -> Memory:
    """Allocate an empty memory for this state."""
    size = state.v.size // WIDTH
    stored = np.empty(1, np.int64)
    stored[0] = 0
    return Memory(
        lanes_array(PAIRS * size),
        lanes_array(PAIRS * size),
        lanes_array(PAIRS),
        lanes_array(1),
        lanes_array(PAIRS),
        stored,
        lanes_array(size),
        lanes_array(size),
        lanes_array(state.x.size // WIDTH),
    )


@step
def _total(pair: Lanes, coupled: bool) -> Lanes:
    """Add a pair's halves, and with `coupled` also its lanes."""
    return summed(folded(pair)) if coupled else folded(pair)


@step
def inner(a: Single, b: Single, coupled: bool) -> Lanes:
    """Return each lane's inner product, or with `coupled` their sum. `a` has a multiple of eight lanes."""
    s0 = s1 = s2 = s3 = doubled(zeros(a))
    for block in range(a.size // (8 * WIDTH)):
        i = 8 * block
        s0 = add_product(s0, load_pair(a, i), load_pair(b, i))
        s1 = add_product(s1, load_pair(a, i + 2), load_pair(b, i + 2))
        s2 = add_product(s2, load_pair(a, i + 4), load_pair(b, i + 4))
        s3 = add_product(s3, load_pair(a, i + 6), load_pair(b, i + 6))
    return _total((s0 + s1) + (s2 + s3), coupled)


@step
def _combine(
    out: Single, keep: Lanes, base: Single, factor: Lanes, a: Single, next_with: Single, coupled: bool
) -> Lanes:
    """Compute out = keep (base + factor a). Return its inner product with `next_with`, which saves a pass over it."""
    keep = doubled(keep)
    factor = doubled(factor)
    even = odd = doubled(zeros(out))
    for block in range(out.size // (4 * WIDTH)):
        i = 4 * block
        first = keep * add_product(load_pair(base, i), factor, load_pair(a, i))
        second = keep * add_product(load_pair(base, i + 2), factor, load_pair(a, i + 2))
        store(out, i, first)
        store(out, i + 2, second)
        even = add_product(even, first, load_pair(next_with, i))
        odd = add_product(odd, second, load_pair(next_with, i + 2))
    return _total(even + odd, coupled)


@step
def _choose_direction(memory: Memory, coupled: bool) -> Lanes:
    """Set the direction by the two-loop recursion, and return the slope along it."""
    direction = memory.direction
    gradient = memory.gradient
    size = memory.direction.size
    newest = memory.stored[0] - 1
    oldest = max(0, memory.stored[0] - PAIRS)
    zero = zeros(memory.direction)
    scale = load(memory.scale, 0)
    one = zero + 1
    if newest < 0:
        return _combine(direction, zero - scale, gradient, zero, gradient, gradient, coupled)
    product = _combine(direction, zero - 1, gradient, zero, gradient, memory.steps[newest % PAIRS * size :], coupled)
    for age in range(newest, oldest - 1, -1):
        slot = age % PAIRS
        weight = load(memory.curvatures, slot) * product
        change = memory.changes[slot * size :]
        store(memory.weights, slot, weight)
        following = change if age == oldest else memory.steps[(age - 1) % PAIRS * size :]
        product = _combine(
            direction, scale if age == oldest else one, direction, zero - weight, change, following, coupled
        )
    for age in range(oldest, newest + 1):
        slot = age % PAIRS
        weight = load(memory.weights, slot) - load(memory.curvatures, slot) * product
        following = gradient if age == newest else memory.changes[(age + 1) % PAIRS * size :]
        product = _combine(direction, one, direction, weight, memory.steps[slot * size :], following, coupled)
    return product


@step
def _move(state: LaneState, memory: Memory, t: Lanes, moved: Single, change: Single) -> None:
    """Take the step, and leave the old gradient in `change`."""
    length = doubled(t)
    for pair in range(moved.size // (2 * WIDTH)):
        i = 2 * pair
        part = length * load_pair(memory.direction, 2 * pair)
        store(moved, i, part)
        store(state.v, i, load_pair(state.v, i) + part)
        store(change, i, load_pair(memory.gradient, i))
    for pair in range(state.x.size // (2 * WIDTH)):
        store(
            state.x, 2 * pair, add_product(load_pair(state.x, 2 * pair), length, load_pair(memory.received, 2 * pair))
        )


@step
def _set_line(packed: Packed, state: LaneState, cuts: Cuts | None, direction: Single, received: Single) -> None:
    set_line(packed, state, direction, received)
    if cuts is not None:
        set_cut_line(packed, state, cuts, received)


@step
def _slope(packed: Packed, state: LaneState, cuts: Cuts | None, t: Lanes, rho: float, sigma: Lanes) -> Lanes:
    total = slope(packed, state, t, rho, sigma)
    if cuts is not None:
        total += cut_slope(cuts, lane(t, 0), rho)
    return total


@step
def _gradient(packed: Packed, state: LaneState, cuts: Cuts | None, out: Single) -> None:
    active = weigh_users(packed, state)
    if cuts is not None:
        active = weigh_cuts(packed, state, cuts)
    gradient(packed, state, active, out)


@step
def _search_line(
    packed: Packed, state: LaneState, cuts: Cuts | None, initial: Lanes, rho: float, sigma: Lanes
) -> Lanes:
    """Return a t at which little of the `initial` slope is left. Slopes stay accurate where values of Φ would not."""
    zero = zeros(state.v)
    # No step is longer than half of V. One to the origin would find no slope there, and stay.
    length = direction_length = zero
    for index in range(packed.b.size, packed.b.size + packed.blocks):
        length += load(state.squares, 3 * index)
        direction_length += load(state.squares, 3 * index + 2)
    longest = 0.5 * root(length / (direction_length + TINY))
    t = where(initial < 0, smaller(longest, 1), 0)
    low = zero
    low_slope = initial
    high = zero + np.inf
    high_slope = zero
    enough = larger(-SLOPE_LEFT * initial, 1e-12)
    for attempt in range(LINE_SEARCH_STEPS):
        here = _slope(packed, state, cuts, t, rho, sigma)
        unsettled = where(initial < 0, larger(here, where(t < longest, zero - here, 0)), 0) > enough
        if attempt == LINE_SEARCH_STEPS - 1 or not anywhere(unsettled):
            break
        falling = here < 0
        low = where(falling, t, low)
        low_slope = where(falling, here, low_slope)
        high = where(falling, high, t)
        high_slope = where(falling, high_slope, here)
        # The secant's zero, kept inside the bracket, or at most four times as far if there is no bracket yet.
        between = low + (high - low) * smaller(larger(low_slope / (low_slope - high_slope), 0.1), 0.9)
        beyond = smaller(t * smaller(initial / smaller(initial - here, -TINY), 4), longest)
        t = where(unsettled, where(high < np.inf, between, beyond), t)
    return t


@step
def forget(memory: Memory, rho: float) -> None:
    """Empty the memory, as for a new start."""
    memory.stored[0] = 0
    store(memory.scale, 0, zeros(memory.scale) + 1 / (1 + rho))


@step
def descend(
    packed: Packed, state: LaneState, memory: Memory, rho: float, iterations: int, cuts: Cuts | None, afresh: bool
) -> None:
    """Take some steps, and leave λ', z', y, s², p and the gradient as they are at the new V.

    The memory carries over from the last call, since new multipliers hardly change the curvature. `afresh` computes U^H
    V anew. Only branch and bound has `cuts`. Without them, their code is left out of the compilation.
    """
    size = state.v.size
    zero = zeros(state.v)
    if afresh:
        receive(packed, state, state.x, state.v)
        _set_line(packed, state, cuts, state.v, state.x)
    sigma = POWER_PENALTY * rho / largest_power(packed, state)
    _slope(packed, state, cuts, zero, rho, sigma)
    _gradient(packed, state, cuts, memory.gradient)
    t = zero
    for _ in range(iterations):
        initial = _choose_direction(memory, packed.coupled)
        receive(packed, state, memory.received, memory.direction)
        _set_line(packed, state, cuts, memory.direction, memory.received)
        t = _search_line(packed, state, cuts, initial, rho, sigma)

        slot = memory.stored[0] % PAIRS
        moved = memory.steps[slot * size : (slot + 1) * size]
        change = memory.changes[slot * size : (slot + 1) * size]
        _move(state, memory, t, moved, change)
        _gradient(packed, state, cuts, memory.gradient)
        curvature = _combine(change, zero + 1, memory.gradient, zero - 1, change, moved, packed.coupled)
        length = inner(change, change, packed.coupled)
        usable = curvature > 1e-13
        store(memory.curvatures, slot, where(usable, 1 / curvature, 0))
        store(memory.scale, 0, where(usable, BOLDNESS * curvature / length, load(memory.scale, 0)))
        memory.stored[0] += 1
    for index in range(packed.b.size + packed.blocks):
        store(state.squares, 3 * index, larger(square_at(state.squares, index, t)[0], 0))
    if cuts is not None:
        set_cut_line(packed, state, cuts, state.x)
