"""Complex rows stored as two planes, all real parts and then all imaginary parts, each padded to whole lanes.

At these sizes a call to BLAS costs several times its arithmetic, and interleaved parts do not vectorise.
"""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import fill, set_scaled
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import (
    WIDTH,
    Lanes,
    add_product,
    broadcast,
    lane,
    load,
    store,
    subtract_product,
    summed,
    zeros,
)
from cfsea.numerics.native import flat, now

FULL, UPPER, LOWER = 0, 1, 2
_GRACE_S, _ROWS_AT_ONCE = 0.3, 64


def to_planes(rows: Complex) -> Real:
    size = rows.shape[-1]
    planes = np.zeros((*rows.shape[:-1], 2, -(-size // WIDTH) * WIDTH))
    planes[..., 0, :size], planes[..., 1, :size] = rows.real, rows.imag
    return planes.reshape(*rows.shape[:-1], 2 * planes.shape[-1])


def aligned_zeros(size: int) -> Real:
    """No load from it straddles two cache lines."""
    buffer = np.zeros(size + WIDTH)
    return buffer[(64 - buffer.__array_interface__["data"][0] % 64) // 8 :][:size]


@step
def padded(size: int) -> int:
    return WIDTH * ((size + WIDTH - 1) // WIDTH)


@kernel
def uninitialized(size: int) -> Real:
    """Aligned in the same way."""
    buffer = np.empty(size + WIDTH)
    start = (64 - np.int64(buffer.ctypes.data) % 64) // 8
    return buffer[start : start + size]


@kernel
def blank(size: int) -> Real:
    buffer = uninitialized(size)
    fill(buffer, 0.0)
    return buffer


@step
def _accumulate(real: Lanes, imag: Lanes, x: Real, at: int, half: int, m_real: Lanes, m_imag: Lanes) -> tuple:
    a, b = broadcast(x, at), broadcast(x, at + half)
    return subtract_product(add_product(real, a, m_real), b, m_imag), add_product(
        add_product(imag, a, m_imag), b, m_real
    )


@step
def _multiply_row(out: Real, x: Real, matrix: Real, shape: int) -> None:
    """With nothing to reuse, the matrix is read in the order in which it lies."""
    half, width = x.shape[1] // 2, matrix.shape[1] // 2
    fill(flat(out), 0.0)
    for i in range(len(matrix)):
        start, stop = i if shape == UPPER else 0, i + 1 if shape == LOWER else width
        if x[0, i] != 0 or x[0, half + i] != 0:
            add_row(out, 0, complex(x[0, i], x[0, half + i]), matrix, i, start, stop)


@step
def multiply(out: Real, x: Real, matrix: Real, shape: int) -> None:
    """out = x matrix, where the matrix may be triangular. Four rows at once keep the multipliers busy."""
    if len(x) == 1:
        _multiply_row(out, x, matrix, shape)
        return
    last, length, half, lanes = len(x) - 1, x.shape[1], x.shape[1] // 2, matrix.shape[1] // (2 * WIDTH)
    for part in range(lanes):
        start = WIDTH * part if shape == LOWER else 0
        stop = min(len(matrix), WIDTH * (part + 1)) if shape == UPPER else len(matrix)
        for a in range(0, last + 1, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            ra = ia = rb = ib = rc = ic = rd = id_ = zeros(x)
            for i in range(start, stop):
                real, imag = load(matrix, 2 * lanes * i + part), load(matrix, 2 * lanes * i + lanes + part)
                ra, ia = _accumulate(ra, ia, x, a * length + i, half, real, imag)
                rb, ib = _accumulate(rb, ib, x, b * length + i, half, real, imag)
                rc, ic = _accumulate(rc, ic, x, c * length + i, half, real, imag)
                rd, id_ = _accumulate(rd, id_, x, d * length + i, half, real, imag)
            store(out, 2 * lanes * a + part, ra)
            store(out, 2 * lanes * a + lanes + part, ia)
            store(out, 2 * lanes * b + part, rb)
            store(out, 2 * lanes * b + lanes + part, ib)
            store(out, 2 * lanes * c + part, rc)
            store(out, 2 * lanes * c + lanes + part, ic)
            store(out, 2 * lanes * d + part, rd)
            store(out, 2 * lanes * d + lanes + part, id_)


@step
def is_late(deadline: Real) -> bool:
    """A factorisation may run a little over, since a last one proves the bound."""
    return now() > deadline[0] + _GRACE_S


@step
def multiply_in_time(out: Real, x: Real, matrix: Real, shape: int, deadline: Real) -> bool:
    """For products that can take seconds. Return whether it finished."""
    for first in range(0, len(x), _ROWS_AT_ONCE):
        if is_late(deadline):
            return False
        multiply(out[first : first + _ROWS_AT_ONCE], x[first : first + _ROWS_AT_ONCE], matrix, shape)
    return True


@step
def overlap(a: Real, i: int, b: Real, j: int) -> complex:
    """a_i^H b_j"""
    lanes = a.shape[1] // (2 * WIDTH)
    real = imag = zeros(a)
    for part in range(lanes):
        a_real, a_imag = load(a, 2 * lanes * i + part), load(a, 2 * lanes * i + lanes + part)
        b_real, b_imag = load(b, 2 * lanes * j + part), load(b, 2 * lanes * j + lanes + part)
        real += add_product(a_real * b_real, a_imag, b_imag)
        imag += subtract_product(a_real * b_imag, a_imag, b_real)
    return complex(lane(summed(real), 0), lane(summed(imag), 0))


@step
def add_row(out: Real, i: int, factor: complex, a: Real, j: int, start: int, stop: int) -> None:
    """out_i += factor a_j, in the lanes that hold the entries from `start` to `stop`."""
    lanes = a.shape[1] // (2 * WIDTH)
    for part in range(start // WIDTH, (stop + WIDTH - 1) // WIDTH):
        real, imag, at = load(a, 2 * lanes * j + part), load(a, 2 * lanes * j + lanes + part), 2 * lanes * i + part
        store(out, at, subtract_product(add_product(load(out, at), factor.real, real), factor.imag, imag))
        store(out, at + lanes, add_product(add_product(load(out, at + lanes), factor.real, imag), factor.imag, real))


@step
def whiten(matrix: Real, lower: Real, upper: Real, deadline: Real) -> bool:
    """Find E with E matrix E^H = I, by Cholesky's elimination, which destroys `matrix`. Write E and E^H.

    Return False if the matrix is not positive definite, or if time ran out.
    """
    n, half = len(matrix), matrix.shape[1] // 2
    fill(flat(lower), 0.0)
    for i in range(n):
        lower[i, i] = 1.0
        for j in range(i):
            factor = complex(-matrix[j, i], matrix[j, half + i])
            add_row(matrix, i, factor, matrix, j, i, n)
            add_row(lower, i, factor, lower, j, 0, j + 1)
        if not matrix[i, i] > 0 or is_late(deadline):
            return False
        scale = 1 / np.sqrt(matrix[i, i])
        set_scaled(matrix[i], scale, matrix[i])
        set_scaled(lower[i], scale, lower[i])
        for j in range(i + 1):
            upper[j, i], upper[j, half + i] = lower[i, j], -lower[i, half + j]
    return True
