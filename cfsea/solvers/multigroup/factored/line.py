"""Signals, interference and powers along the line V + t direction. Each is a quadratic in t."""

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import dot, fill, set_scaled
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import WIDTH, add_product, lane, load, store, subtract_product, zeros
from cfsea.numerics.native import flat, rows_at
from cfsea.solvers.multigroup.factored.point import Point, locate
from cfsea.solvers.multigroup.factored.streams import Streams, View, view

_TINY = 1e-290


@step
def _add_band_products(out: Real, a: Real, b: Real, n: int) -> None:
    """Row d of `out` gains a_i conj(b_{i+d}), over all rows of a and b."""
    half = a.shape[1] // 2
    for row in range(len(a)):
        for band in range(len(out)):
            ahead_real, ahead_imag = b[row, band:], b[row, half + band :]
            whole = (half - band) // WIDTH
            for part in range(whole):
                a_real, a_imag = load(a[row], part), load(a[row], half // WIDTH + part)
                b_real, b_imag = load(ahead_real, part), load(ahead_imag, part)
                at = (band * 2 * half) // WIDTH + part
                store(out, at, add_product(add_product(load(out, at), a_real, b_real), a_imag, b_imag))
                at += half // WIDTH
                store(out, at, subtract_product(add_product(load(out, at), a_imag, b_real), a_real, b_imag))
            for i in range(WIDTH * whole, n - band):
                out[band, i] += a[row, i] * ahead_real[i] + a[row, half + i] * ahead_imag[i]
                out[band, half + i] += a[row, half + i] * ahead_real[i] - a[row, i] * ahead_imag[i]


@step
def _add_errors(part: View, count: int, point: Point, v: Real, direction: Real) -> None:
    """Add Σ v^H C_k v to each user's interference. C has `count` bands."""
    n, bands = part.antennas.size, rows_at(point.bands, 0, 3 * count, v.shape[1])
    fill(flat(bands), 0.0)
    here, mixed, along = bands[:count], bands[count : 2 * count], bands[2 * count :]
    _add_band_products(here, v, v, n)
    _add_band_products(mixed, v, direction, n)
    _add_band_products(mixed, direction, v, n)
    _add_band_products(along, direction, direction, n)
    for power in range(3):
        set_scaled(bands[power * count], 0.5, bands[power * count])  # the other bands stand for two
    for k in range(len(part.errors)):
        error = part.errors[k]
        point.leak[0, k] += 2 * dot(error, flat(here))
        point.leak[1, k] += dot(error, flat(mixed))
        point.leak[2, k] += 2 * dot(error, flat(along))


@step
def _squares(at: Real, along: Real, row: int, index: int) -> tuple:
    """The coefficients of |at + t along|² in one lane of a row."""
    lanes = at.shape[1] // (2 * WIDTH)
    real, imag = 2 * lanes * row + index, 2 * lanes * row + lanes + index
    a, b, c, d = load(at, real), load(at, imag), load(along, real), load(along, imag)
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
def _add_listeners(part: View, owner: Integers, point: Point, x: Real, received: Real) -> None:
    lanes = x.shape[1] // (2 * WIDTH)
    for index in range(lanes):
        s0 = s1 = s2 = l0 = l1 = l2 = zeros(x)
        for row in range(len(x)):
            own = load(part.member, (owner[row] - part.first_group) * lanes + index)
            a, b, c = _squares(x, received, row, index)
            s0, s1, s2 = add_product(s0, own, a), add_product(s1, own, b), add_product(s2, own, c)
            l0, l1, l2 = add_product(l0, 1 - own, a), add_product(l1, 1 - own, b), add_product(l2, 1 - own, c)
        _scatter(point.signal, part.listeners, index, (s0, s1, s2))
        _scatter(point.leak, part.listeners, index, (l0, l1, l2))


@step
def _add_antennas(part: View, point: Point, v: Real, direction: Real) -> None:
    for index in range(v.shape[1] // (2 * WIDTH)):
        p0 = p1 = p2 = zeros(v)
        for row in range(len(v)):
            a, b, c = _squares(v, direction, row, index)
            p0, p1, p2 = p0 + a, p1 + b, p2 + c
        _scatter(point.power, part.block_of, index, (p0, p1, p2))


@step
def set_line(streams: Streams, point: Point, direction: Real, received: Real) -> None:
    """Prepare `slope` for the line V + t direction, given h^H direction. No later step on it needs a product."""
    fill(flat(point.signal), 0.0)
    fill(flat(point.leak), 0.0)
    fill(flat(point.power), 0.0)
    for cluster in range(len(streams.table)):
        place = locate(streams, point, cluster)
        part, owner = view(streams, cluster), place.owner
        if owner.size == 0:
            continue
        v, along = rows_at(point.v, *place.sent), rows_at(direction, *place.sent)
        x, change = rows_at(point.x, *place.heard), rows_at(received, *place.heard)
        _add_listeners(part, owner, point, x, change)
        _add_antennas(part, point, v, along)
        if streams.bands:
            _add_errors(part, streams.bands, point, v, along)


@step
def square_at(line: Real, index: int, t: float) -> tuple[float, float]:
    """A square at t, and half its derivative. Near a zero it cancels to noise, hence the floor."""
    rate = line[1, index] + t * line[2, index]
    return max(line[0, index] + t * (line[1, index] + rate), 1e-14 * line[0, index] + _TINY), rate
