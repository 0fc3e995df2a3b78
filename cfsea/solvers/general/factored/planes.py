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

FULL, UPPER, LOWER = range(3)  # the shapes of a matrix
_GRACE_S = 0.3  # a factorisation may run this far over the time limit, since a last one proves the bound
_ROWS_AT_ONCE = 64  # of a long product, between looks at the clock


def to_planes(rows: Complex) -> Real:
    """Return complex rows as planes."""
    size = rows.shape[-1]
    planes = np.zeros((*rows.shape[:-1], 2, -(-size // WIDTH) * WIDTH))
    planes[..., 0, :size] = rows.real
    planes[..., 1, :size] = rows.imag
    return planes.reshape(*rows.shape[:-1], 2 * planes.shape[-1])


def aligned_zeros(size: int) -> Real:
    """Return zeros that are aligned so that no load straddles two cache lines."""
    buffer = np.zeros(size + WIDTH)
    return buffer[(64 - buffer.__array_interface__["data"][0] % 64) // 8 :][:size]


@step
def padded(size: int) -> int:
    """Round a size up to whole lanes."""
    return WIDTH * ((size + WIDTH - 1) // WIDTH)


@kernel
def uninitialized(size: int) -> Real:
    """Allocate an array in compiled code, aligned as by `aligned_zeros`."""
    buffer = np.empty(size + WIDTH)
    start = (64 - np.int64(buffer.ctypes.data) % 64) // 8
    return buffer[start : start + size]


@kernel
def blank(size: int) -> Real:
    """Allocate aligned zeros in compiled code."""
    buffer = uninitialized(size)
    fill(buffer, 0.0)
    return buffer


@step
def _accumulate(real: Lanes, imag: Lanes, x: Real, at: int, half: int, m_real: Lanes, m_imag: Lanes) -> tuple:
    """Return real + j imag, plus one complex entry of x times the lanes m_real + j m_imag."""
    x_real = broadcast(x, at)
    x_imag = broadcast(x, at + half)
    real = subtract_product(add_product(real, x_real, m_real), x_imag, m_imag)
    imag = add_product(add_product(imag, x_real, m_imag), x_imag, m_real)
    return real, imag


@step
def _multiply_row(out: Real, x: Real, matrix: Real, shape: int) -> None:
    """Compute out = x matrix for a single row.

    With nothing to reuse, the matrix is read in the order in which it lies.
    """
    half = x.shape[1] // 2
    width = matrix.shape[1] // 2
    fill(flat(out), 0.0)
    for i in range(len(matrix)):
        start = i if shape == UPPER else 0
        stop = i + 1 if shape == LOWER else width
        if x[0, i] != 0 or x[0, half + i] != 0:
            add_row(out, 0, complex(x[0, i], x[0, half + i]), matrix, i, start, stop)


@step
def multiply(out: Real, x: Real, matrix: Real, shape: int) -> None:
    """Compute out = x matrix, where the matrix may be triangular. Four rows at once keep the processor busy."""
    if len(x) == 1:
        _multiply_row(out, x, matrix, shape)
        return
    last = len(x) - 1
    length = x.shape[1]
    half = x.shape[1] // 2
    lanes = matrix.shape[1] // (2 * WIDTH)
    for part in range(lanes):
        start = WIDTH * part if shape == LOWER else 0
        stop = min(len(matrix), WIDTH * (part + 1)) if shape == UPPER else len(matrix)
        for a in range(0, last + 1, 4):
            b = min(a + 1, last)
            c = min(a + 2, last)
            d = min(a + 3, last)
            ra = ia = rb = ib = rc = ic = rd = id_ = zeros(x)
            for i in range(start, stop):
                real = load(matrix, 2 * lanes * i + part)
                imag = load(matrix, 2 * lanes * i + lanes + part)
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
    """Return whether even a factorisation must stop."""
    return now() > deadline[0] + _GRACE_S


@step
def multiply_in_time(out: Real, x: Real, matrix: Real, shape: int, deadline: Real) -> bool:
    """Compute a product that can take seconds, and return whether it finished in time."""
    for first in range(0, len(x), _ROWS_AT_ONCE):
        if is_late(deadline):
            return False
        multiply(out[first : first + _ROWS_AT_ONCE], x[first : first + _ROWS_AT_ONCE], matrix, shape)
    return True


@step
def overlap(a: Real, i: int, b: Real, j: int) -> complex:
    """Return a_i^H b_j, for row i of a and row j of b."""
    lanes = a.shape[1] // (2 * WIDTH)
    real = imag = zeros(a)
    for part in range(lanes):
        a_real = load(a, 2 * lanes * i + part)
        a_imag = load(a, 2 * lanes * i + lanes + part)
        b_real = load(b, 2 * lanes * j + part)
        b_imag = load(b, 2 * lanes * j + lanes + part)
        real += add_product(a_real * b_real, a_imag, b_imag)
        imag += subtract_product(a_real * b_imag, a_imag, b_real)
    return complex(lane(summed(real), 0), lane(summed(imag), 0))


@step
def add_row(out: Real, i: int, factor: complex, a: Real, j: int, start: int, stop: int) -> None:
    """Compute out_i += factor a_j, in the lanes that hold the entries from `start` to `stop`."""
    lanes = a.shape[1] // (2 * WIDTH)
    for part in range(start // WIDTH, (stop + WIDTH - 1) // WIDTH):
        real = load(a, 2 * lanes * j + part)
        imag = load(a, 2 * lanes * j + lanes + part)
        at = 2 * lanes * i + part
        store(out, at, subtract_product(add_product(load(out, at), factor.real, real), factor.imag, imag))
        store(out, at + lanes, add_product(add_product(load(out, at + lanes), factor.real, imag), factor.imag, real))


@step
def whiten(matrix: Real, lower: Real, upper: Real, deadline: Real) -> bool:
    """Find E with E matrix E^H = I, by Cholesky's elimination, which destroys `matrix`. Write E and E^H.

    Return False if the matrix is not positive definite, or if time ran out.
    """
    n = len(matrix)
    half = matrix.shape[1] // 2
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
            upper[j, i] = lower[i, j]
            upper[j, half + i] = -lower[i, half + j]
    return True
