"""Local search for a beamformer, eight starts at a time."""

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
from cfsea.solvers.lowrank.lagrangian import (
    Packed,
    Point,
    Single,
    accept_prices,
    get_column,
    largest_power,
    make_point,
    pack,
    put_column,
    put_prices,
)
from cfsea.solvers.lowrank.lbfgs import Memory, Pace, descend, forget, inner, make_memory

# A weak penalty lets a start slip past users' constraints into a better basin.
SCOUT, SCOUT_UPDATES = Pace(rho=1.0, growth=0.8, steps=3, overshoot=0.0), 5
POLISH, POLISH_UPDATES = Pace(rho=1.8, growth=1.07, steps=3, overshoot=0.25), 70
TOLERANCE = 1e-4
SLOPE_WEIGHT = 10.0  # how much more objective a lane may gain than its squared gradient suggests


@step
def _assess(packed: Packed, point: Point) -> tuple:
    """Estimate each lane's final objective by its Lagrangian, and the relative cost of making it feasible now."""
    users = packed.b.size
    estimate = shortfall = zeros(point.v)
    for k in range(users):
        missing = broadcast(packed.b, k) - root(load(point.squares, 3 * k))
        estimate = add_product(estimate, 2 * load(point.updated, k), missing)
        shortfall = larger(shortfall, missing)
    for index in range(users, users + packed.blocks):
        estimate = add_product(estimate, load(point.updated, index), load(point.squares, 3 * index))
    estimate, power = estimate / packed.blocks, largest_power(packed, point)
    error = larger(shortfall / root(power), larger(power / estimate - 1, 1 - power / estimate))
    return where(estimate > 0, estimate, np.inf), where(estimate > 0, error, np.inf)


@step
def _merge(kept: Single, new: Single, better: Lanes) -> None:
    for i in range(kept.size // WIDTH):
        store(kept, i, where(better, load(new, i), load(kept, i)))


@step
def _scout(packed: Packed, point: Point, memory: Memory, starts: Complex, prices: Real) -> Lanes:
    for column in range(WIDTH):
        put_column(packed, point, column, starts[column])
    put_prices(point, prices)
    forget(memory, SCOUT.rho)
    for update in range(SCOUT_UPDATES):
        descend(packed, point, memory, SCOUT.rho * SCOUT.growth**update, SCOUT.steps, None, update == 0)
        accept_prices(point, SCOUT.overshoot)
    return _assess(packed, point)[0]


@step
def _polish(packed: Packed, point: Point, memory: Memory, to_beat: float, deadline: Real) -> int:
    """Go on until no lane can still beat the best settled one, or `to_beat`. Return the best lane."""
    rho, best = POLISH.rho, 0
    forget(memory, rho)
    for update in range(POLISH_UPDATES):
        descend(packed, point, memory, rho, POLISH.steps, None, update % 8 == 0)
        accept_prices(point, POLISH.overshoot)
        estimate, error = _assess(packed, point)
        slope = inner(memory.gradient, memory.gradient, packed.coupled) / (packed.blocks * estimate)
        error = error + SLOPE_WEIGHT * slope
        cautious = estimate * (1 + error)
        best = 0
        for column in range(WIDTH):
            if lane(cautious, column) < lane(cautious, best) or np.isnan(lane(cautious, best)):
                best = column
        hopeful = where(error > TOLERANCE, estimate * (1 - smaller(error, 1)), np.inf)
        settled = lane(error, best) <= TOLERANCE
        mark = min(to_beat, lane(estimate, best) if settled else np.inf) * (1 - 2 * TOLERANCE)
        if (update > 0 and not anywhere(hopeful < mark)) or is_past(deadline):
            break
        rho *= POLISH.growth
    return best


@kernel
def _mix(factor: Complex, weights: Complex, rescale: bool) -> Complex:
    """One start for each row of `weights`, if need be with the power of the whole factor."""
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
    u: Complex,
    b: Real,
    blocks: int,
    factor: Complex,
    weights: Complex,
    prices: Real,
    scout: bool,
    to_beat: float,
    deadline: Real,
    v: Complex,
) -> None:
    """Write to `v` the best local optimum found from the starts `weights @ factor`. It is feasible to about 1e-4.

    With `scout`, every eight starts take a few steps, and each lane keeps its most promising start to be polished.
    Without, there are eight starts, which are polished as they are.
    """
    packed = pack(u, b, blocks, 1, False)
    finalists, point = make_point(packed), make_point(packed)
    memory, starts = make_memory(point), _mix(factor, weights, scout)
    for column in range(WIDTH):
        put_column(packed, finalists, column, starts[column])
    put_prices(finalists, prices)
    if scout:
        promise = zeros(point.v) + np.inf
        for first in range(0, len(starts), WIDTH):
            estimate = _scout(packed, point, memory, starts[first : first + WIDTH], prices)
            _merge(finalists.v, point.v, estimate < promise)
            _merge(finalists.prices, point.updated, estimate < promise)
            promise = smaller(estimate, promise)
            if is_past(deadline):
                break
    get_column(packed, finalists, _polish(packed, finalists, memory, to_beat, deadline), v)
