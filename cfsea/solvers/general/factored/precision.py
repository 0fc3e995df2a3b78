"""Single precision for the products of a descent, which makes a large solve about a quarter faster.

Only the direction of a step depends on them. Values and proofs are always computed in double precision.
"""

import numpy as np
from numpy.typing import NDArray

from cfsea.arrays import Complex
from cfsea.numerics.dense import dot
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import WIDTH, load, load_like, store
from cfsea.numerics.native import flat, rows_at
from cfsea.numerics.products import COLUMNS, update_columns
from cfsea.solvers.general.factored.rows import aligned
from cfsea.solvers.general.factored.streams import LISTENERS, SIZE, Streams, largest, view

Singles = NDArray[np.complex64]
"""A copy of `Streams.matrices`, and then scratch for a product's other two matrices. It is empty if not in use."""

_LEAST_ENTRIES = 1000  # of a matrix, below which converting costs what the product gains
# Rounding grows with ‖H‖² ‖V‖². Above this, it would hide the interference that the beams must null.
_MOST_RECEIVED = 1e12
_RANGE = 1e12  # of ‖H‖² and ‖V‖², both ways from 1, so that no product overflows or vanishes


@step
def suits_single_precision(streams: Streams, rows: Complex) -> bool:
    """Return whether single precision is faster for this problem, and accurate enough for beams like `rows`."""
    if largest(streams, SIZE) * largest(streams, LISTENERS) < _LEAST_ENTRIES:
        return False
    gain = 0.0
    for cluster in range(len(streams.table)):
        channels = flat(view(streams, cluster).backward)
        gain = max(gain, dot(channels, channels))
    power = dot(flat(rows), flat(rows))
    return gain * power < _MOST_RECEIVED and min(gain, power) > 1 / _RANGE and max(gain, power) < _RANGE


@kernel
def make_singles(streams: Streams, rows: int) -> Singles:
    """Allocate `Singles` for products with this many rows, or for none."""
    longest = max(largest(streams, SIZE), largest(streams, LISTENERS))
    size = streams.matrices.size + 2 * rows * longest if rows else 0
    return aligned(np.empty(size + 2 * COLUMNS, np.complex64))


@step
def _narrow(out: Singles, numbers: Complex) -> None:
    for i in range(2 * numbers.size // WIDTH):
        store(out, i, load_like(out, numbers, i))


@step
def copy_matrices(streams: Streams, singles: Singles) -> None:
    """Bring the copies in `singles` up to date."""
    if singles.size:
        _narrow(singles, streams.matrices)


@step
def apply(
    streams: Streams, singles: Singles, out: Complex, x: Complex, matrix: Complex, shape: int, adding: bool
) -> None:
    """Write x matrix to `out`, or add it. The matrix is one of `streams`, whose copy lies at the same place."""
    if singles.size == 0 or matrix.size < _LEAST_ENTRIES or out.shape[1] < 2 * COLUMNS:
        update_columns(out, x, matrix, shape, 0, adding)
        return
    place = np.int64(matrix.ctypes.data - streams.matrices.ctypes.data) // matrix.itemsize
    single_x = rows_at(singles, streams.matrices.size, *x.shape)
    single_out = rows_at(singles, streams.matrices.size + x.size, *out.shape)
    _narrow(single_x, x)
    update_columns(single_out, single_x, rows_at(singles, place, *matrix.shape), shape, 0, False)
    for i in range(2 * out.size // WIDTH):
        result = load_like(out, single_out, i)
        store(out, i, load(out, i) + result if adding else result)
