"""The estimation errors' covariances C_k, which are block-diagonal.

A Hermitian block is packed into as many real numbers as it has entries, Re + Im of each, which keeps inner products.
Beams are rows, so the blocks are those of C_k^T. Row i of a packed matrix has the part of its block in that row.
"""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import add_multiple, add_scaled, dot, fill
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import flat, rows_at
from cfsea.solvers.general.factored.streams import SIZE, Streams, View, largest


@kernel
def make_blocks(streams: Streams) -> Complex:
    """Allocate the blocks of one matrix for the largest cluster, and as many again for scratch."""
    return np.empty((2 * largest(streams, SIZE), streams.error_size), np.complex128)


@step
def sum_errors(blocks: Complex, part: View, users: Real) -> None:
    """Write the blocks of (Σ_k λ_k C_k)^T one below the other. `blocks` needs as many rows again, for scratch."""
    n = part.antennas.size
    size = blocks.shape[1]
    if size == 0:
        return
    packed = rows_at(flat(blocks[n:]), 0, n, size)
    fill(flat(packed), 0.0)
    for k in range(len(part.errors)):
        if users[k] > 0:
            add_scaled(flat(packed), users[k], part.errors[k])
    for corner in range(0, n, size):
        for i in range(size):
            for j in range(size):
                here = packed[corner + i, j] / 2
                mirrored = packed[corner + j, i] / 2
                blocks[corner + i, j] = complex(here + mirrored, here - mirrored)


@step
def add_block_products(out: Complex, rows: Complex, blocks: Complex) -> None:
    """Add to `out` the product of `rows` with the block-diagonal matrix from `sum_errors`."""
    n, size = blocks.shape
    for row in range(len(rows)):
        for corner in range(0, n, size):
            result = out[row, corner : corner + size]
            for i in range(corner, corner + size):
                add_multiple(result, rows[row, i], blocks[i])


@step
def add_error_powers(leak: Real, part: View, v: Complex, direction: Complex, scratch: Complex) -> None:
    """Add to each user's leak the three coefficients of Σ v^H C_k v along the line v + t direction."""
    n = part.antennas.size
    size = scratch.shape[1]
    packed = rows_at(flat(scratch), 0, 3, n * size)
    for corner in range(0, n, size):
        for i in range(corner, corner + size):
            for j in range(corner, i + 1):
                here = mixed = along = 0j
                for row in range(len(v)):
                    start = v[row, i].conjugate()
                    change = direction[row, i].conjugate()
                    here += start * v[row, j]
                    mixed += start * direction[row, j] + change * v[row, j]
                    along += change * direction[row, j]
                for power, entry in enumerate((here, 0.5 * mixed, along)):
                    packed[power, i * size + j - corner] = entry.real + entry.imag
                    packed[power, j * size + i - corner] = entry.real - entry.imag
    for k in range(len(part.errors)):
        for power in range(3):
            leak[power, k] += dot(part.errors[k], packed[power])
