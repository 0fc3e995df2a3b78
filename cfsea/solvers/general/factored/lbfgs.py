"""Limited-memory BFGS on the augmented Lagrangian, in the metric of R_g⁻¹."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import add_scaled, dot, set_scaled
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import flat, rows_at
from cfsea.solvers.general.factored.lagrangian import gradient, listen, slope
from cfsea.solvers.general.factored.line import set_line
from cfsea.solvers.general.factored.metric import is_late, precondition
from cfsea.solvers.general.factored.rows import real_zeros, uninitialized
from cfsea.solvers.general.factored.state import FactorState, receive
from cfsea.solvers.general.factored.streams import Streams

PAIRS = 5  # of steps and gradient changes that are remembered
LINE_SEARCH_STEPS = 8
# Wolfe's conditions: the share of the slope that a step may leave, and the share of the expected decrease that it
# needs.
SLOPE_LEFT = 0.4
DECREASE = 0.01
_LEAST_CURVATURE = 1e-3  # of a step's expected decrease. A flatter pair would spoil the direction


class Memory(NamedTuple):
    """What L-BFGS remembers of its last steps, and its scratch space."""

    steps: Real  # the last few changes of V, in a ring
    changes: Real  # the matching changes of the gradient
    curvatures: Real  # 1 / (step · change), or zero for a pair to ignore
    weights: Real  # of the two-loop recursion
    stored: Integers  # one entry: the steps so far
    gradient: Complex
    direction: Complex
    received: Complex
    scratch: Complex


@kernel
def make_memory(state: FactorState) -> Memory:
    """Allocate an empty memory for this state."""
    size = state.v.size
    stored = np.empty(1, np.int64)
    stored[0] = 0
    return Memory(
        steps=rows_at(flat(uninitialized(PAIRS * size)), 0, PAIRS, 2 * size),
        changes=rows_at(flat(uninitialized(PAIRS * size)), 0, PAIRS, 2 * size),
        curvatures=real_zeros(PAIRS),
        weights=real_zeros(PAIRS),
        stored=stored,
        gradient=uninitialized(size),
        direction=uninitialized(size),
        received=uninitialized(state.x.size),
        scratch=uninitialized(4 * size),
    )


@step
def _choose_direction(streams: Streams, state: FactorState, memory: Memory, scale: float) -> None:
    """Set the direction by the two-loop recursion, with `scale` R_g⁻¹ as the first guess at the inverse Hessian."""
    direction = flat(memory.direction)
    newest = memory.stored[0] - 1
    oldest = max(0, memory.stored[0] - PAIRS)
    set_scaled(direction, -1.0, flat(memory.gradient))
    for age in range(newest, oldest - 1, -1):
        slot = age % PAIRS
        memory.weights[slot] = memory.curvatures[slot] * dot(direction, memory.steps[slot])
        add_scaled(direction, -memory.weights[slot], memory.changes[slot])
    precondition(streams, state, memory.direction, memory.scratch)
    set_scaled(direction, scale, direction)
    for age in range(oldest, newest + 1):
        slot = age % PAIRS
        correction = memory.curvatures[slot] * dot(direction, memory.changes[slot])
        add_scaled(direction, memory.weights[slot] - correction, memory.steps[slot])


@step
def _search_line(
    streams: Streams, state: FactorState, start: float, initial: float, longest: float
) -> tuple[float, float]:
    """Find t at which Φ is below `start` and little of the `initial` slope is left. Return t, and Φ there."""
    t = min(1.0, longest)
    value = start
    low = 0.0
    low_slope = initial
    high = np.inf
    high_slope = 0.0
    for attempt in range(LINE_SEARCH_STEPS):
        value, here = slope(streams, state, t)
        is_lower = value <= start + DECREASE * t * initial + 1e-13
        if is_lower and (abs(here) <= -SLOPE_LEFT * initial or (here < 0 and t >= longest)):
            break
        if attempt == LINE_SEARCH_STEPS - 1:
            return (t, value) if is_lower else (low, slope(streams, state, low)[0])
        if is_lower and here < 0:
            low = t
            low_slope = here
        else:
            high = t
            high_slope = max(here, 0.0 if is_lower else -2 * low_slope)
        # The secant's zero, kept inside the bracket, or at most four times as far if there is no bracket yet.
        if high < np.inf:
            t = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.1), 0.9)
        else:
            t = min(t * min(initial / min(initial - here, -1e-300), 4.0), longest)
    return t, value


@step
def descend(
    streams: Streams, state: FactorState, memory: Memory, iterations: int, scale: float, deadline: Real
) -> float:
    """Take some steps, and leave the terms and the weights as they are at the new V.

    Return the last step's slope, which estimates how far Φ is above its minimum. The memory carries over from the
    last call, since new multipliers hardly change the curvature.
    """
    v = flat(state.v)
    direction = flat(memory.direction)
    current = flat(memory.gradient)
    initial = 0.0
    value = slope(streams, state, 0.0)[0]
    gradient(streams, state, memory.gradient)
    for _ in range(iterations):
        if is_late(deadline):
            break
        _choose_direction(streams, state, memory, scale)
        initial = dot(direction, current)
        if not initial < -1e-24:
            memory.stored[0] = 0
            break
        receive(streams, state, state.singles, memory.received, memory.direction)
        set_line(streams, state, memory.direction, memory.received)
        longest = 0.5 * np.sqrt(dot(v, v) / dot(direction, direction))  # a step to the origin would find no slope there
        t, value = _search_line(streams, state, value, initial, longest)

        slot = memory.stored[0] % PAIRS
        set_scaled(memory.steps[slot], t, direction)
        add_scaled(v, t, direction)
        add_scaled(flat(state.x), t, flat(memory.received))
        set_scaled(memory.changes[slot], -1.0, current)
        gradient(streams, state, memory.gradient)
        add_scaled(memory.changes[slot], 1.0, current)
        curvature = dot(memory.steps[slot], memory.changes[slot])
        memory.curvatures[slot] = 1 / curvature if curvature > -_LEAST_CURVATURE * t * initial else 0.0
        memory.stored[0] = memory.stored[0] + 1 if t > 0 else 0
    if state.singles.size:  # x has gathered the rounding of every step
        listen(streams, state)
    else:
        set_line(streams, state, state.v, state.x)
    return -initial
