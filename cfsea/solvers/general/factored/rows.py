"""Complex rows that are padded with zeros to whole lanes, and lie so that no load straddles two cache lines."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import fill
from cfsea.numerics.jit import entry, kernel, step
from cfsea.numerics.lanes import WIDTH, load, store
from cfsea.numerics.native import flat
from cfsea.numerics.products import COLUMNS

_CACHE_LINE = 64  # bytes


@step
def padded(size: int) -> int:
    """Round a row's length up to whole lanes."""
    return COLUMNS * ((size + COLUMNS - 1) // COLUMNS)


@kernel
def aligned(buffer: np.ndarray) -> np.ndarray:
    """Return all of a vector but a cache line's worth, so that what is left begins a cache line."""
    start = -np.int64(buffer.ctypes.data) % _CACHE_LINE // buffer.itemsize
    return buffer[start : start + buffer.size - _CACHE_LINE // buffer.itemsize]


@kernel
def uninitialized(size: int) -> Complex:
    """Allocate a vector that begins a cache line."""
    return aligned(np.empty(size + COLUMNS, np.complex128))


@entry
def complex_zeros(size: int) -> Complex:
    """Allocate complex zeros that begin a cache line."""
    buffer = uninitialized(size)
    fill(flat(buffer), 0.0)
    return buffer


@kernel
def real_zeros(size: int) -> Real:
    """Allocate real zeros that begin a cache line."""
    return flat(complex_zeros(size // 2 + 1))[:size]


@step
def set_factors(factors: Real, values: Real, places: Integers) -> None:
    """Give column j of `scale_columns` the factor values[places[j]], for its real and for its imaginary part."""
    for j in range(places.size):
        factors[2 * j] = factors[2 * j + 1] = values[places[j]]


@step
def scale_columns(out: Complex, rows: Complex, factors: Real) -> None:
    """Multiply the real and imaginary parts of each row by `factors`."""
    lanes = 2 * rows.shape[1] // WIDTH
    for row in range(len(rows)):
        for index in range(lanes):
            store(out, row * lanes + index, load(factors, index) * load(rows, row * lanes + index))
