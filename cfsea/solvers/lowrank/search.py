"""Local search for a beamformer, eight starts at a time."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import add_scaled, dot, product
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
from cfsea.numerics.native import flat, now
from cfsea.solvers.lowrank.lagrangian import (
    Model,
    Point,
    Single,
    accept_prices,
    get_column,
    largest_power,
    make_model,
    make_point,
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
def _assess(model: Model, point: Point) -> tuple:
    """Estimate each lane's final objective by its Lagrangian, and the relative cost of making it feasible now."""
    users = model.b.size
    estimate = shortfall = zeros(point.v)
    for k in range(users):
        missing = broadcast(model.b, k) - root(load(point.squares, 3 * k))
        estimate = add_product(estimate, 2 * load(point.updated, k), missing)
        shortfall = larger(shortfall, missing)
    for index in range(users, users + model.blocks):
        estimate = add_product(estimate, load(point.updated, index), load(point.squares, 3 * index))
    estimate, power = estimate / model.blocks, largest_power(model, point)
    error = larger(shortfall / root(power), larger(power / estimate - 1, 1 - power / estimate))
    return where(estimate > 0, estimate, np.inf), where(estimate > 0, error, np.inf)


@step
def _merge(kept: Single, new: Single, better: Lanes) -> None:
    for i in range(kept.size // WIDTH):
        store(kept, i, where(better, load(new, i), load(kept, i)))


@step
def _scout(model: Model, point: Point, memory: Memory, starts: Complex, prices: Real) -> Lanes:
    for column in range(WIDTH):
        put_column(model, point, column, starts[column])
    put_prices(point, prices)
    forget(memory, SCOUT.rho)
    for update in range(SCOUT_UPDATES):
        descend(model, point, memory, SCOUT.rho * SCOUT.growth**update, SCOUT.steps, None, update == 0)
        accept_prices(point, SCOUT.overshoot)
    return _assess(model, point)[0]


@step
def _polish(model: Model, point: Point, memory: Memory, to_beat: float, deadline: float) -> int:
    """Go on until no lane can still beat the best settled one, or `to_beat`. Return the best lane."""
    rho, best = POLISH.rho, 0
    forget(memory, rho)
    for update in range(POLISH_UPDATES):
        descend(model, point, memory, rho, POLISH.steps, None, update % 8 == 0)
        accept_prices(point, POLISH.overshoot)
        estimate, error = _assess(model, point)
        slope = inner(memory.gradient, memory.gradient, model.coupled) / (model.blocks * estimate)
        error = error + SLOPE_WEIGHT * slope
        cautious = estimate * (1 + error)
        best = 0
        for column in range(WIDTH):
            if lane(cautious, column) < lane(cautious, best) or np.isnan(lane(cautious, best)):
                best = column
        hopeful = where(error > TOLERANCE, estimate * (1 - smaller(error, 1)), np.inf)
        settled = lane(error, best) <= TOLERANCE
        mark = min(to_beat, lane(estimate, best) if settled else np.inf) * (1 - 2 * TOLERANCE)
        if (update > 0 and not anywhere(hopeful < mark)) or now() > deadline:
            break
        rho *= POLISH.growth
    return best


@kernel
def _mix(factor: Complex, weights: Complex, rescale: bool) -> Complex:
    """One start for each row of `weights`, if need be with the power of the whole factor."""
    starts = np.empty((len(weights), factor.shape[1]), np.complex128)
    product(starts, weights, factor)
    power = dot(flat(factor), flat(factor))
    for index in range(len(starts) * rescale):
        start = flat(starts[index])
        add_scaled(start, np.sqrt(power / dot(start, start)) - 1, start)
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
    seconds: float,
    v: Complex,
) -> None:
    """Write to `v` the best local optimum found from the starts `weights @ factor`. It is feasible to about 1e-4.

    With `scout`, every eight starts take a few steps, and each lane keeps its most promising start to be polished.
    Without, there are eight starts, which are polished as they are.
    """
    deadline = now() + seconds
    model = make_model(u, b, blocks, 1, False)
    finalists, point = make_point(model), make_point(model)
    memory, starts = make_memory(point), _mix(factor, weights, scout)
    for column in range(WIDTH):
        put_column(model, finalists, column, starts[column])
    put_prices(finalists, prices)
    promise = zeros(point.v) + np.inf
    for first in range(0, len(starts) * scout, WIDTH):
        estimate = _scout(model, point, memory, starts[first : first + WIDTH], prices)
        _merge(finalists.v, point.v, estimate < promise)
        _merge(finalists.prices, point.updated, estimate < promise)
        promise = smaller(estimate, promise)
        if now() > deadline:
            break
    get_column(model, finalists, _polish(model, finalists, memory, to_beat, deadline), v)
