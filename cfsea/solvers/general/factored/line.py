"""Signals, interference and powers along the line V + t direction. Each is a quadratic in t."""

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import dot, fill, set_scaled
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import WIDTH, add_product, lane, load, store, subtract_product, zeros
from cfsea.numerics.native import flat, rows_at
from cfsea.solvers.general.factored.state import FactorState, locate
from cfsea.solvers.general.factored.streams import Streams, View, view

_TINY = 1e-290
_ROUNDING = 1e-14  # of a square


@step
def _add_band_products(out: Real, a: Real, b: Real, n: int) -> None:
    """Add a_i conj(b_{i+d}) to entry i of row d of `out`, summed over all rows of a and b."""
    half = a.shape[1] // 2
    for row in range(len(a)):
        for band in range(len(out)):
            ahead_real = b[row, band:]
            ahead_imag = b[row, half + band :]
            whole = (half - band) // WIDTH
            for part in range(whole):
                a_real = load(a[row], part)
                a_imag = load(a[row], half // WIDTH + part)
                b_real = load(ahead_real, part)
                b_imag = load(ahead_imag, part)
                at = (band * 2 * half) // WIDTH + part
                store(out, at, add_product(add_product(load(out, at), a_real, b_real), a_imag, b_imag))
                at += half // WIDTH
                store(out, at, subtract_product(add_product(load(out, at), a_imag, b_real), a_real, b_imag))
            for i in range(WIDTH * whole, n - band):
                out[band, i] += a[row, i] * ahead_real[i] + a[row, half + i] * ahead_imag[i]
                out[band, half + i] += a[row, half + i] * ahead_real[i] - a[row, i] * ahead_imag[i]


@step
def _add_errors(part: View, count: int, state: FactorState, v: Real, direction: Real) -> None:
    """Add Σ v^H C_k v to each user's interference. C has `count` bands."""
    n = part.antennas.size
    bands = rows_at(state.bands, 0, 3 * count, v.shape[1])
    fill(flat(bands), 0.0)
    here = bands[:count]
    mixed = bands[count : 2 * count]
    along = bands[2 * count :]
    _add_band_products(here, v, v, n)
    _add_band_products(mixed, v, direction, n)
    _add_band_products(mixed, direction, v, n)
    _add_band_products(along, direction, direction, n)
    for power in range(3):
        set_scaled(bands[power * count], 0.5, bands[power * count])  # the other bands stand for two
    for k in range(len(part.errors)):
        error = part.errors[k]
        state.leak[0, k] += 2 * dot(error, flat(here))
        state.leak[1, k] += dot(error, flat(mixed))
        state.leak[2, k] += 2 * dot(error, flat(along))


@step
def _squares(at: Real, along: Real, row: int, index: int) -> tuple:
    """Return the coefficients of |at + t along|² in one lane of a row."""
    lanes = at.shape[1] // (2 * WIDTH)
    real = 2 * lanes * row + index
    imag = 2 * lanes * row + lanes + index
    a = load(at, real)
    b = load(at, imag)
    c = load(along, real)
    d = load(along, imag)
    return add_product(a * a, b, b), add_product(a * c, b, d), add_product(c * c, d, d)


@step
def _scatter(line: Real, places: Integers, index: int, coefficients: tuple) -> None:
    """Add the entries of lane `index` to their places."""
    a, b, c = coefficients
    for i in range(min(WIDTH, places.size - WIDTH * index)):
        place = places[WIDTH * index + i]
        line[0, place] += lane(a, i)
        line[1, place] += lane(b, i)
        line[2, place] += lane(c, i)


@step
def _add_listeners(part: View, owner: Integers, state: FactorState, x: Real, received: Real) -> None:
    """Add a cluster's part to its listeners' signals and leaks."""
    lanes = x.shape[1] // (2 * WIDTH)
    for index in range(lanes):
        s0 = s1 = s2 = l0 = l1 = l2 = zeros(x)
        for row in range(len(x)):
            own = load(part.member, (owner[row] - part.first_group) * lanes + index)
            a, b, c = _squares(x, received, row, index)
            s0 = add_product(s0, own, a)
            s1 = add_product(s1, own, b)
            s2 = add_product(s2, own, c)
            l0 = add_product(l0, 1 - own, a)
            l1 = add_product(l1, 1 - own, b)
            l2 = add_product(l2, 1 - own, c)
        _scatter(state.signal, part.listeners, index, (s0, s1, s2))
        _scatter(state.leak, part.listeners, index, (l0, l1, l2))


@step
def _add_antennas(part: View, state: FactorState, v: Real, direction: Real) -> None:
    """Add a cluster's part to the blocks' powers."""
    for index in range(v.shape[1] // (2 * WIDTH)):
        p0 = p1 = p2 = zeros(v)
        for row in range(len(v)):
            a, b, c = _squares(v, direction, row, index)
            p0 = p0 + a
            p1 = p1 + b
            p2 = p2 + c
        _scatter(state.power, part.block_of, index, (p0, p1, p2))


@step
def set_line(streams: Streams, state: FactorState, direction: Real, received: Real) -> None:
    """Prepare `slope` for the line V + t direction, given h^H direction. No later step on it needs a product."""
    fill(flat(state.signal), 0.0)
    fill(flat(state.leak), 0.0)
    fill(flat(state.power), 0.0)
    for cluster in range(len(streams.table)):
        place = locate(streams, state, cluster)
        part = view(streams, cluster)
        owner = place.owner
        if owner.size == 0:
            continue
        v = rows_at(state.v, *place.sent)
        along = rows_at(direction, *place.sent)
        x = rows_at(state.x, *place.heard)
        change = rows_at(received, *place.heard)
        _add_listeners(part, owner, state, x, change)
        _add_antennas(part, state, v, along)
        if streams.bands:
            _add_errors(part, streams.bands, state, v, along)


@step
def square_at(line: Real, index: int, t: float) -> tuple[float, float]:
    """Return one quadratic at t, and half its derivative. Near a zero it cancels to noise, so it has a floor."""
    rate = line[1, index] + t * line[2, index]
    return max(line[0, index] + t * (line[1, index] + rate), _ROUNDING * line[0, index] + _TINY), rate
