"""The positive part of a slowly changing Hermitian matrix that has few positive eigenvalues.

The last call's eigenvectors, with a few spare ones, are refined by a Chebyshev filter and a Rayleigh-Ritz step.
On a large matrix, which is nearly diagonal, Davidson's corrections take the filter's place and need fewer products.
A full decomposition takes over whenever that is not accurate enough. No bound depends on this accuracy.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy, eigen, inner_products, orthonormalize, squared
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.native import flat
from cfsea.numerics.products import FULL, multiply

SPARE = 2  # negative eigenpairs that are tracked too, to see one turn positive
FILTER_DEGREE = 4
FILTER_PASSES = 3  # more would cost as much as a full decomposition
FILTER_EDGE = 0.7  # of the least eigenvalue. The filter damps at least all below it
DAVIDSON_FROM = 128  # the size of the matrix
DAVIDSON_PASSES = 8
_LEAST_DISTANCE = 0.05  # of a typical diagonal entry, which keeps a correction finite


class Subspace(NamedTuple):
    """The leading eigenpairs of the last matrix, with the vectors as rows, and scratch space."""

    vectors: Complex  # by descending eigenvalue
    values: Real
    tracked: Integers  # (how many of them are valid,)
    work: Complex


def subspace(n: int) -> Subspace:
    """Return room for the eigenpairs of an n × n matrix, with none tracked yet."""
    return Subspace(np.zeros((n, n), complex), np.zeros(n), np.zeros(1, np.int64), np.zeros((3, n, n), complex))


@step
def _keep_descending(space: Subspace, vectors: Complex, values: Real) -> int:
    """Store ascending eigenpairs in reverse. Return how many are positive."""
    count = values.size
    rank = 0
    for j in range(count):
        copy(flat(space.vectors[j]), flat(vectors[count - 1 - j]))
        space.values[j] = values[count - 1 - j]
        rank += space.values[j] > 0
    return rank


@step
def _filter(space: Subspace, matrix: Complex, count: int, low: float, high: float) -> None:
    """Apply the Chebyshev polynomial that is at most 1 on [low, high], and grows fastest above it."""
    centre = (high + low) / 2
    scale = 2 / (high - low)
    rows = space.vectors[:count]
    image = space.work[0, :count]
    current = flat(rows)
    mapped = flat(image)
    earlier = flat(space.work[1, :count])
    copy(earlier, current)
    for degree in range(FILTER_DEGREE):
        multiply(image, rows, matrix, FULL)
        gain, recall = (scale, 0.0) if degree == 0 else (2 * scale, 1.0)
        for i in range(current.size):
            earlier[i], current[i] = current[i], gain * (mapped[i] - centre * current[i]) - recall * earlier[i]


@step
def _add_corrections(space: Subspace, matrix: Complex, count: int, size: int) -> int:
    """Append Davidson's corrections, each estimate's residual over its distance to the diagonal. Return the row count.

    The last Rayleigh-Ritz step had `size` rows. Before the first, that is 0, and nothing is appended.
    """
    n = len(matrix)
    typical = 0.0
    for i in range(n):
        typical += abs(matrix[i, i].real) / n
    for j in range(count if size else 0):
        value = space.values[j]
        image = space.work[2, size - 1 - j]
        for i in range(n):
            distance = max(max(value, 0.0) - matrix[i, i].real, _LEAST_DISTANCE * typical)
            space.vectors[count + j, i] = (image[i] - value * space.vectors[j, i]) * (1 / distance)
    return 2 * count if size else count


@kernel
def _rayleigh_ritz(space: Subspace, matrix: Complex, count: int) -> tuple[int, float]:
    """Rotate the rows into eigenvector estimates. Return how many are positive, and the norm of their residuals."""
    rows = space.vectors[:count]
    image = space.work[0, :count]
    rotated = space.work[1, :count]
    rotated_image = space.work[2, :count]
    small = np.empty((count, count), np.complex128)
    multiply(image, rows, matrix, FULL)
    inner_products(small, image, rows)
    values = eigen(small, True)
    multiply(rotated, small, rows, FULL)
    multiply(rotated_image, small, image, FULL)
    error = 0.0
    for j in range(count):
        if values[j] > 0:
            for i in range(rows.shape[1]):
                error += squared(rotated_image[j, i] - values[j] * rotated[j, i])
    return _keep_descending(space, rotated, values), np.sqrt(error)


@kernel
def positive_part(space: Subspace, matrix: Complex, floor: float, tolerance: float) -> int:
    """Update `space` to the leading eigenpairs of `matrix`, and return how many are positive.

    `floor` estimates the least eigenvalue. A `tolerance` of zero asks for the full decomposition.
    """
    n = matrix.shape[0]
    count = space.tracked[0]
    if tolerance > 0 and 0 < 2 * count <= n:
        is_large = n >= DAVIDSON_FROM and 4 * count <= n
        size = 0
        for _ in range(DAVIDSON_PASSES if is_large else FILTER_PASSES):
            if is_large:
                size = _add_corrections(space, matrix, count, size)
            else:
                size = count
                _filter(space, matrix, count, floor, max(min(space.values[count - 1], 0.0), FILTER_EDGE * floor))
            if not orthonormalize(space.vectors[:size]):
                break
            rank, error = _rayleigh_ritz(space, matrix, size)
            if rank >= count:
                break
            if error <= tolerance and (size > count or not is_large):
                space.tracked[0] = min(rank + SPARE, count + 1)
                return rank
    vectors = space.work[0]
    copy(flat(vectors), flat(matrix))
    rank = _keep_descending(space, vectors, eigen(vectors, True))
    space.tracked[0] = min(rank + SPARE, n)
    return rank
