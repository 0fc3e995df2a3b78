"""Limited-memory BFGS on the augmented Lagrangian, in the metric of R_g⁻¹."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import add_scaled, dot, set_scaled
from cfsea.numerics.jit import kernel, step
from cfsea.solvers.multigroup.factored.lagrangian import gradient, look, slope
from cfsea.solvers.multigroup.factored.line import set_line
from cfsea.solvers.multigroup.factored.metric import precondition
from cfsea.solvers.multigroup.factored.planes import blank, is_late
from cfsea.solvers.multigroup.factored.point import Point, receive
from cfsea.solvers.multigroup.factored.streams import Streams

PAIRS = 5
LINE_SEARCH_STEPS = 8
SLOPE_LEFT = 0.4


class Memory(NamedTuple):
    steps: Real  # the last few changes of V, in a ring
    changes: Real  # the matching changes of the gradient
    scalars: Real  # (2, PAIRS): 1 / (step · change), and the recursion's weights
    stored: Integers
    gradient: Real
    direction: Real
    received: Real
    scratch: Real


@kernel
def make_memory(point: Point) -> Memory:
    size, stored = point.v.size, np.empty(1, np.int64)
    stored[0] = 0
    return Memory(
        blank(PAIRS * size).reshape(PAIRS, size),
        blank(PAIRS * size).reshape(PAIRS, size),
        blank(2 * PAIRS).reshape(2, PAIRS),
        stored,
        blank(size),
        blank(size),
        blank(point.x.size),
        blank(4 * size),
    )


@step
def _choose_direction(streams: Streams, point: Point, memory: Memory, scale: float) -> None:
    """The two-loop recursion."""
    direction, newest, oldest = memory.direction, memory.stored[0] - 1, max(0, memory.stored[0] - PAIRS)
    set_scaled(direction, -1.0, memory.gradient)
    for age in range(newest, oldest - 1, -1):
        slot = age % PAIRS
        memory.scalars[1, slot] = memory.scalars[0, slot] * dot(direction, memory.steps[slot])
        add_scaled(direction, -memory.scalars[1, slot], memory.changes[slot])
    precondition(streams, point, direction, memory.scratch)
    set_scaled(direction, scale, direction)
    for age in range(oldest, newest + 1):
        slot = age % PAIRS
        correction = memory.scalars[0, slot] * dot(direction, memory.changes[slot])
        add_scaled(direction, memory.scalars[1, slot] - correction, memory.steps[slot])


@step
def _search_line(streams: Streams, point: Point, start: float, initial: float, longest: float) -> tuple[float, float]:
    """Find t at which Φ is below `start` and little of the `initial` slope is left. Return it, and Φ."""
    t, low, low_slope, high, high_slope, value = min(1.0, longest), 0.0, initial, np.inf, 0.0, start
    for attempt in range(LINE_SEARCH_STEPS):
        value, here = slope(streams, point, t)
        lower = value <= start + 0.01 * t * initial + 1e-13
        if lower and (abs(here) <= -SLOPE_LEFT * initial or (here < 0 and t >= longest)):
            break
        if attempt == LINE_SEARCH_STEPS - 1:
            return (t, value) if lower else (low, slope(streams, point, low)[0])
        if lower and here < 0:
            low, low_slope = t, here
        else:
            high, high_slope = t, max(here, -2 * low_slope * (not lower))
        if high < np.inf:
            t = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.1), 0.9)
        else:
            t = min(t * min(initial / min(initial - here, -1e-300), 4.0), longest)
    return t, value


@step
def descend(streams: Streams, point: Point, memory: Memory, iterations: int, scale: float, deadline: Real) -> float:
    """Take some steps, and leave the terms and the weights as they are at the new V.

    Return the last step's slope, which estimates how far Φ is above its minimum. The memory carries over from the
    last call, since new multipliers hardly change the curvature.
    """
    v, direction, current, initial = point.v, memory.direction, memory.gradient, 0.0
    value = slope(streams, point, 0.0)[0]
    gradient(streams, point, memory.gradient)
    for _ in range(iterations):
        if is_late(deadline):
            break
        _choose_direction(streams, point, memory, scale)
        initial = dot(direction, current)
        if not initial < -1e-24:
            memory.stored[0] = 0
            break
        receive(streams, point, memory.received, memory.direction)
        set_line(streams, point, memory.direction, memory.received)
        t, value = _search_line(streams, point, value, initial, 0.5 * np.sqrt(dot(v, v) / dot(direction, direction)))

        slot = memory.stored[0] % PAIRS
        set_scaled(memory.steps[slot], t, direction)
        add_scaled(v, t, direction)
        add_scaled(point.x, t, memory.received)
        set_scaled(memory.changes[slot], -1.0, current)
        gradient(streams, point, memory.gradient)
        add_scaled(memory.changes[slot], 1.0, current)
        curvature = dot(memory.steps[slot], memory.changes[slot])
        memory.scalars[0, slot] = 1 / curvature if curvature > -1e-3 * t * initial else 0.0
        memory.stored[0] = memory.stored[0] + 1 if t > 0 else 0
    look(streams, point)
    return -initial
