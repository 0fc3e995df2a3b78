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
    lane,
    larger,
    load,
    root,
    smaller,
    store,
    summed,
    where,
    zeros,
)
from cfsea.solvers.lowrank.cuts import Cuts, cut_slope, set_cut_line, weigh_cuts
from cfsea.solvers.lowrank.lagrangian import (
    TINY,
    Model,
    Point,
    Single,
    gradient,
    lanes_array,
    largest_power,
    receive,
    set_line,
    slope,
    weigh_users,
)

PAIRS = 4
LINE_SEARCH_STEPS = 6
SLOPE_LEFT = 0.4
# σ = ρ × this / the largest block power, so that both penalties act on amplitudes.
POWER_PENALTY = 0.5


class Memory(NamedTuple):
    steps: Single  # the last few changes of V, in a ring
    changes: Single  # the matching changes of the gradient
    curvatures: Single  # 1 / (step · change), or zero for a pair to ignore
    scale: Single  # the first guess at the inverse Hessian
    weights: Single
    stored: Integers
    gradient: Single
    direction: Single
    received: Single


@kernel
def make_memory(point: Point) -> Memory:
    size = point.v.size // WIDTH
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
        lanes_array(point.x.size // WIDTH),
    )


@step
def inner(a: Single, b: Single, coupled: bool) -> Lanes:
    """The length of `a`, in lanes, is a multiple of four."""
    s0 = s1 = s2 = s3 = zeros(a)
    for i in range(0, a.size // WIDTH, 4):
        s0, s1 = add_product(s0, load(a, i), load(b, i)), add_product(s1, load(a, i + 1), load(b, i + 1))
        s2, s3 = add_product(s2, load(a, i + 2), load(b, i + 2)), add_product(s3, load(a, i + 3), load(b, i + 3))
    total = (s0 + s1) + (s2 + s3)
    return summed(total) if coupled else total


@step
def _add(out: Single, factor: Lanes, a: Single) -> None:
    for i in range(out.size // WIDTH):
        store(out, i, add_product(load(out, i), factor, load(a, i)))


@step
def _scale(out: Single, factor: Lanes, a: Single) -> None:
    for i in range(out.size // WIDTH):
        store(out, i, factor * load(a, i))


@step
def _choose_direction(memory: Memory, coupled: bool) -> None:
    """The two-loop recursion."""
    direction, size = memory.direction, memory.direction.size
    newest, oldest, zero = memory.stored[0] - 1, max(0, memory.stored[0] - PAIRS), zeros(memory.direction)
    _scale(direction, zero - 1, memory.gradient)
    for age in range(newest, oldest - 1, -1):
        slot = age % PAIRS
        weight = load(memory.curvatures, slot) * inner(direction, memory.steps[slot * size :], coupled)
        store(memory.weights, slot, weight)
        _add(direction, zero - weight, memory.changes[slot * size :])
    _scale(direction, load(memory.scale, 0), direction)
    for age in range(oldest, newest + 1):
        slot = age % PAIRS
        correction = load(memory.curvatures, slot) * inner(direction, memory.changes[slot * size :], coupled)
        _add(direction, load(memory.weights, slot) - correction, memory.steps[slot * size :])


@step
def _set_line(model: Model, point: Point, cuts: Cuts | None, direction: Single, received: Single) -> None:
    set_line(model, point, direction, received)
    if cuts is not None:
        set_cut_line(model, point, cuts, received)


@step
def _slope(model: Model, point: Point, cuts: Cuts | None, t: Lanes, rho: float, sigma: Lanes) -> Lanes:
    total = slope(model, point, t, rho, sigma)
    if cuts is not None:
        total += cut_slope(cuts, lane(t, 0), rho)
    return total


@step
def _gradient(model: Model, point: Point, cuts: Cuts | None, out: Single) -> None:
    active = weigh_users(model, point)
    if cuts is not None:
        active = weigh_cuts(model, point, cuts)
    gradient(model, point, active, out)


@step
def _search_line(model: Model, point: Point, cuts: Cuts | None, initial: Lanes, rho: float, sigma: Lanes) -> Lanes:
    """Find t at which little of the `initial` slope is left. Slopes stay accurate where values of Φ would not."""
    zero = zeros(point.v)
    # No step is longer than half of V. One to the origin would find no slope there, and stay.
    length = direction_length = zero
    for index in range(model.b.size, model.b.size + model.blocks):
        length += load(point.squares, 3 * index)
        direction_length += load(point.squares, 3 * index + 2)
    longest = 0.5 * root(length / (direction_length + TINY))
    t, low, low_slope, high, high_slope = where(initial < 0, smaller(longest, 1), 0), zero, initial, zero + np.inf, zero
    enough = larger(-SLOPE_LEFT * initial, 1e-12)
    for attempt in range(LINE_SEARCH_STEPS):
        here = _slope(model, point, cuts, t, rho, sigma)
        unsettled = where(initial < 0, larger(here, where(t < longest, zero - here, 0)), 0) > enough
        if attempt == LINE_SEARCH_STEPS - 1 or not anywhere(unsettled):
            break
        falling = here < 0
        low, low_slope = where(falling, t, low), where(falling, here, low_slope)
        high, high_slope = where(falling, high, t), where(falling, high_slope, here)
        between = low + (high - low) * smaller(larger(low_slope / (low_slope - high_slope), 0.1), 0.9)
        beyond = smaller(t * smaller(initial / smaller(initial - here, -TINY), 4), longest)
        t = where(unsettled, where(high < np.inf, between, beyond), t)
    return t


@step
def forget(memory: Memory, rho: float) -> None:
    memory.stored[0] = 0
    store(memory.scale, 0, zeros(memory.scale) + 1 / (1 + rho))


@step
def descend(model: Model, point: Point, memory: Memory, rho: float, iterations: int, cuts: Cuts | None) -> None:
    """Take some steps, and leave λ', z', y and the gradient as they are at the new V.

    The memory carries over from the last call: new multipliers hardly change the curvature. Without `cuts`,
    their code is left out of the compilation.
    """
    size, zero = point.v.size, zeros(point.v)
    receive(model, point, point.x, point.v)
    _set_line(model, point, cuts, point.v, point.x)
    sigma = POWER_PENALTY * rho / largest_power(model, point)
    _slope(model, point, cuts, zero, rho, sigma)
    _gradient(model, point, cuts, memory.gradient)
    for _ in range(iterations):
        _choose_direction(memory, model.coupled)
        receive(model, point, memory.received, memory.direction)
        _set_line(model, point, cuts, memory.direction, memory.received)
        t = _search_line(model, point, cuts, inner(memory.direction, memory.gradient, model.coupled), rho, sigma)

        slot = memory.stored[0] % PAIRS
        moved, change = memory.steps[slot * size : (slot + 1) * size], memory.changes[slot * size : (slot + 1) * size]
        _scale(moved, t, memory.direction)
        _add(point.v, t, memory.direction)
        _add(point.x, t, memory.received)
        _scale(change, zero - 1, memory.gradient)
        _gradient(model, point, cuts, memory.gradient)
        _add(change, zero + 1, memory.gradient)

        curvature, length = inner(moved, change, model.coupled), inner(change, change, model.coupled)
        usable = curvature > 1e-13
        store(memory.curvatures, slot, where(usable, 1 / curvature, 0))
        store(memory.scale, 0, where(usable, curvature / length, load(memory.scale, 0)))
        memory.stored[0] += 1
    _set_line(model, point, cuts, point.v, point.x)
