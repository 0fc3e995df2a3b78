"""Small dense linear algebra on C-contiguous arrays."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import WIDTH, add_product, lane, load, summed, zeros
from cfsea.numerics.native import flat, zgemm, zheev

_PLAIN, _ADJOINT, _VECTORS, _LOWER = (np.uint8(ord(letter)) for letter in "NCVL")


@step
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@step
def dot(a: Real, b: Real) -> float:
    partial = zeros(a)
    for i in range(a.size // WIDTH):
        partial = add_product(partial, load(a, i), load(b, i))
    total = lane(summed(partial), 0)
    for i in range(a.size - a.size % WIDTH, a.size):
        total += a[i] * b[i]
    return total


@step
def add_scaled(out: Real, factor: float, a: Real) -> None:
    """out += factor a"""
    for i in range(out.size):
        out[i] += factor * a[i]


@step
def copy(out: Real, a: Real) -> None:
    for i in range(out.size):
        out[i] = a[i]


@step
def product(out: Complex, a: Complex, b: Complex) -> None:
    """out = a b"""
    rows, inner, columns = a.shape[0], a.shape[1], b.shape[1]
    zgemm((_PLAIN, _PLAIN, columns, rows, inner, 1 + 0j, b, columns, a, max(inner, 1), 0j, out, columns))


@step
def inner_products(out: Complex, a: Complex, b: Complex) -> None:
    """out = a b^H, so out[i, j] = b_j^H a_i for rows a_i and b_j."""
    rows, inner, columns = a.shape[0], a.shape[1], b.shape[0]
    zgemm((_ADJOINT, _PLAIN, columns, rows, inner, 1 + 0j, b, inner, a, inner, 0j, out, max(columns, 1)))


@step
def outer_products(out: Complex, a: Complex, b: Complex) -> None:
    """out = a^H b, which is Σ_j b_j a_j^H as stored."""
    inner, rows, columns = a.shape[0], a.shape[1], b.shape[1]
    zgemm((_PLAIN, _ADJOINT, columns, rows, inner, 1 + 0j, b, columns, a, rows, 0j, out, columns))


@kernel
def eigen(matrix: Complex, vectors: bool) -> Real:
    """Return the eigenvalues in ascending order, all NaN on failure. `matrix` is overwritten by the eigenvectors."""
    n = matrix.shape[0]
    values, info = np.empty(n), np.empty(1, np.int32)
    work, real_work = np.empty(34 * n, np.complex128), np.empty(3 * n)
    zheev((_VECTORS if vectors else _PLAIN, _LOWER, n, matrix, n, values, work, work.size, real_work, info))
    if info[0] != 0:
        for i in range(n):
            values[i] = np.nan
    return values


@step
def orthonormalize(rows: Complex) -> bool:
    """Gram-Schmidt, repeated where digits cancel. Return False if the rows are numerically dependent."""
    for j in range(rows.shape[0]):
        row = rows[j]
        original = before = after = dot(flat(row), flat(row))
        for _ in range(2):
            for earlier in range(j):
                overlap = 0j
                for i in range(row.size):
                    overlap += rows[earlier, i].conjugate() * row[i]
                for i in range(row.size):
                    row[i] -= overlap * rows[earlier, i]
            after = dot(flat(row), flat(row))
            if after > 1e-4 * before:
                break
            before = after
        if not after > 1e-26 * original:
            return False
        scale = 1 / np.sqrt(after)
        for i in range(row.size):
            row[i] *= scale
    return True
