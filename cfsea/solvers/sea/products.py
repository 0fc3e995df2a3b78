"""Products in which one side has few rows. BLAS spends more on repacking the other side than on the arithmetic."""

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import product
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import WIDTH, Lanes, add_product, broadcast, load, store, times_j, zeros
from cfsea.numerics.native import flat, rows_at

_DEPTH = 16  # rows of a tall matrix that are read side by side, which the processor can still foresee


@step
def _add(real: Lanes, imag: Lanes, weights: Real, at: int, entries: Lanes) -> tuple:
    """Add `entries` times the real part of a weight to `real`, and times its imaginary part to `imag`."""
    return add_product(real, broadcast(weights, at), entries), add_product(imag, broadcast(weights, at + 1), entries)


@step
def _put(out: Complex, row: int, at: int, lanes: Lanes, adding: bool) -> None:
    """Write `lanes` to a row of `out` from the real column `at` on, or add them to it."""
    place = rows_at(flat(out), 2 * row * out.shape[1] + at, 1, WIDTH)
    store(place, 0, lanes + load(place, 0) if adding else lanes)


@step
def _sweep(out: Complex, weights: Complex, rows: Complex, first: int, stop: int, begin: int, end: int) -> None:
    """Compute the share of rows[first:stop] in the real columns from `begin` to `end`, four rows of `out` at a time."""
    x = flat(weights)
    last = len(out) - 1
    inner = 2 * len(rows)
    length = 2 * rows.shape[1]
    for a in range(0, last + 1, 4):
        b = min(a + 1, last)
        c = min(a + 2, last)
        d = min(a + 3, last)
        for at in range(begin, end, WIDTH):
            ra = ia = rb = ib = rc = ic = rd = id_ = zeros(x)
            for i in range(first, stop):
                entries = load(rows_at(flat(rows), i * length + at, 1, WIDTH), 0)
                ra, ia = _add(ra, ia, x, a * inner + 2 * i, entries)
                rb, ib = _add(rb, ib, x, b * inner + 2 * i, entries)
                rc, ic = _add(rc, ic, x, c * inner + 2 * i, entries)
                rd, id_ = _add(rd, id_, x, d * inner + 2 * i, entries)
            _put(out, a, at, ra + times_j(ia), first > 0)
            if b > a:
                _put(out, b, at, rb + times_j(ib), first > 0)
            if c > b:
                _put(out, c, at, rc + times_j(ic), first > 0)
            if d > c:
                _put(out, d, at, rd + times_j(id_), first > 0)


@step
def combine(out: Complex, weights: Complex, rows: Complex) -> None:
    """Compute the matrix product out = weights rows."""
    length = 2 * rows.shape[1]
    count = len(rows)
    if length < WIDTH or count == 0:
        product(out, weights, rows)
        return
    depth = _DEPTH if count > 4 * _DEPTH else count
    for first in range(0, count, depth):
        _sweep(out, weights, rows, first, min(first + depth, count), 0, length - length % WIDTH)
    if length % WIDTH:  # the last lanes overlap those before them
        _sweep(out, weights, rows, 0, count, length - WIDTH, length)
