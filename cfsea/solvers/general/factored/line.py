"""Signals, interference and powers along the line V + t direction. Each is a quadratic in t."""

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import fill, squared
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import add_product, lane, load, zeros
from cfsea.numerics.native import flat, rows_at
from cfsea.numerics.products import COLUMNS
from cfsea.solvers.general.factored.errors import add_error_powers
from cfsea.solvers.general.factored.state import FactorState, locate
from cfsea.solvers.general.factored.streams import Streams, members, view

_TINY = 1e-290
_ROUNDING = 1e-14  # of a square


@step
def _add_squares(line: Real, places: Integers, at: Complex, along: Complex, counted: Complex | None) -> None:
    """Add the coefficients of Σ_rows |at + t along|² in each column to its place. `counted` masks the entries."""
    lanes = at.shape[1] // COLUMNS
    for index in range(lanes):
        constant = linear = quadratic = zeros(at)
        for row in range(len(at)):
            here = load(at, row * lanes + index)
            change = load(along, row * lanes + index)
            if counted is not None:
                here *= load(counted, row * lanes + index)
                change *= load(counted, row * lanes + index)
            constant = add_product(constant, here, here)
            linear = add_product(linear, here, change)
            quadratic = add_product(quadratic, change, change)
        for i in range(COLUMNS):
            if COLUMNS * index + i < places.size:
                place = places[COLUMNS * index + i]
                line[0, place] += lane(constant, 2 * i) + lane(constant, 2 * i + 1)
                line[1, place] += lane(linear, 2 * i) + lane(linear, 2 * i + 1)
                line[2, place] += lane(quadratic, 2 * i) + lane(quadratic, 2 * i + 1)


@step
def set_line(streams: Streams, state: FactorState, direction: Complex, received: Complex) -> None:
    """Prepare `slope` for the line V + t direction, given h^H direction. No later step on it needs a product."""
    fill(flat(state.signal), 0.0)
    fill(flat(state.leak), 0.0)
    fill(flat(state.power), 0.0)
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        if place.owner.size == 0:
            continue
        part = view(streams, cluster)
        v = rows_at(state.v, *place.sent)
        along = rows_at(direction, *place.sent)
        x = rows_at(state.x, *place.heard)
        change = rows_at(received, *place.heard)
        for row in range(len(x)):
            for k in members(streams, place.owner[row]):
                signal = x[row, k - part.shift]
                its_change = change[row, k - part.shift]
                state.signal[0, k] += squared(signal)
                state.signal[1, k] += signal.real * its_change.real + signal.imag * its_change.imag
                state.signal[2, k] += squared(its_change)
        _add_squares(state.leak, part.listeners, x, change, rows_at(state.disturbs, *place.heard))
        _add_squares(state.power, part.block_of, v, along, None)
        if streams.error_size:
            add_error_powers(state.leak, part, v, along, state.blocks)


@step
def square_at(line: Real, index: int, t: float) -> tuple[float, float]:
    """Return one quadratic at t, and half its derivative. Near a zero it cancels to noise, so it has a floor."""
    rate = line[1, index] + t * line[2, index]
    return max(line[0, index] + t * (line[1, index] + rate), _ROUNDING * line[0, index] + _TINY), rate
