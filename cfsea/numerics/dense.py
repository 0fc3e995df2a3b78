"""Small dense linear algebra on C-contiguous arrays."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import WIDTH, add_product, lane, load, load_like, store, summed, times_j, zeros
from cfsea.numerics.native import flat, zgemm, zheevd

# The letters by which BLAS and LAPACK take their options.
_PLAIN, _ADJOINT, _VECTORS, _LOWER = (np.uint8(ord(letter)) for letter in "NCVL")
# Gram-Schmidt is repeated for a row that keeps less than the first share of its power, and fails below the second.
_CANCELLED = 1e-2
_DEPENDENT = 1e-30


@step
def squared(value: complex) -> float:
    """Return |value|², without the square root that `abs` takes."""
    return value.real * value.real + value.imag * value.imag


@step
def dot(a: Real, b: Real) -> float:
    """Return the inner product over the length of `a`. `b` may be longer, and in single precision."""
    even = odd = zeros(a)  # two sums hide the adder's latency
    whole = a.size // WIDTH
    for i in range(0, whole - 1, 2):
        even = add_product(even, load(a, i), load_like(a, b, i))
        odd = add_product(odd, load(a, i + 1), load_like(a, b, i + 1))
    if whole % 2:
        even = add_product(even, load(a, whole - 1), load_like(a, b, whole - 1))
    result = lane(summed(even + odd), 0)
    for i in range(WIDTH * whole, a.size):
        result += a[i] * b[i]
    return result


@step
def total(values: Real, count: int) -> float:
    """Return the sum of the first `count` values."""
    result = 0.0
    for i in range(count):
        result += values[i]
    return result


@step
def add_scaled(out: Real, factor: float, a: Real) -> None:
    """Compute out += factor a, in the precision of `out`."""
    for i in range(out.size // WIDTH):
        store(out, i, add_product(load(out, i), factor, load_like(out, a, i)))
    for i in range(out.size - out.size % WIDTH, out.size):
        out[i] += factor * a[i]


@step
def set_scaled(out: Real, factor: float, a: Real) -> None:
    """Compute out = factor a, in the precision of `out`."""
    for i in range(out.size // WIDTH):
        store(out, i, factor * load_like(out, a, i))
    for i in range(out.size - out.size % WIDTH, out.size):
        out[i] = factor * a[i]


@step
def copy(out: Real, a: Real) -> None:
    set_scaled(out, 1.0, a)


@step
def fill(out: Real, value: float) -> None:
    for i in range(out.size):
        out[i] = value


@step
def overlap(a: Complex, b: Complex) -> complex:
    """Return a^H b, for two vectors."""
    real = imag = zeros(a)
    whole = 2 * a.size // WIDTH
    for i in range(whole):
        real = add_product(real, load(a, i), load(b, i))
        imag = add_product(imag, times_j(load(a, i)), load(b, i))
    result = complex(lane(summed(real), 0), lane(summed(imag), 0))
    for i in range(WIDTH * whole // 2, a.size):
        result += a[i].conjugate() * b[i]
    return result


@step
def add_multiple(out: Complex, factor: complex, a: Complex) -> None:
    """Compute out += factor a, for complex vectors."""
    whole = 2 * out.size // WIDTH
    for i in range(whole):
        entries = load(a, i)
        store(out, i, add_product(add_product(load(out, i), factor.real, entries), factor.imag, times_j(entries)))
    for i in range(WIDTH * whole // 2, out.size):
        out[i] += factor * a[i]


@step
def write_adjoint(out: Complex, matrix: Complex) -> None:
    """Write matrix^H to `out`. Either may have further columns, which are left alone."""
    for i in range(len(out)):
        for j in range(len(matrix)):
            out[i, j] = matrix[j, i].conjugate()


@step
def product(out: Complex, a: Complex, b: Complex) -> None:
    """Compute the matrix product out = a b."""
    rows = a.shape[0]
    inner = a.shape[1]
    columns = b.shape[1]
    zgemm((_PLAIN, _PLAIN, columns, rows, inner, 1 + 0j, b, columns, a, max(inner, 1), 0j, out, columns))


@step
def inner_products(out: Complex, a: Complex, b: Complex) -> None:
    """Compute out = a b^H, so that out[i, j] = b_j^H a_i for rows a_i and b_j."""
    rows = a.shape[0]
    inner = a.shape[1]
    columns = b.shape[0]
    zgemm((_ADJOINT, _PLAIN, columns, rows, inner, 1 + 0j, b, inner, a, inner, 0j, out, max(columns, 1)))


@step
def outer_products(out: Complex, a: Complex, b: Complex) -> None:
    """Compute out = a^H b, which is the transpose of Σ_j b_j a_j^H for rows a_j and b_j."""
    inner = a.shape[0]
    rows = a.shape[1]
    columns = b.shape[1]
    zgemm((_PLAIN, _ADJOINT, columns, rows, inner, 1 + 0j, b, columns, a, rows, 0j, out, columns))


@kernel
def eigen(matrix: Complex, vectors: bool) -> Real:
    """Return the eigenvalues in ascending order, all NaN on failure. `matrix` is overwritten by the eigenvectors."""
    n = matrix.shape[0]
    values = np.empty(n)
    # LAPACK's status is the first entry of `info`. The rest are the workspaces, in the sizes that it asks for.
    info = np.empty(1 + 3 + 5 * n, np.int32)
    square = n * n if vectors else 0
    work = np.empty(34 * n + square, np.complex128)
    reals = np.empty(1 + 5 * n + 2 * square)
    job = _VECTORS if vectors else _PLAIN
    integers = info[1:]
    zheevd((job, _LOWER, n, matrix, n, values, work, work.size, reals, reals.size, integers, integers.size, info))
    if info[0] != 0:
        for i in range(n):
            values[i] = np.nan
    return values


@kernel
def principal_rows(out: Complex, rows: Complex) -> None:
    """Write to `out` orthogonal rows, longest first, that have the same Σ_j f_j f_j^H as these."""
    gram = np.empty((len(rows), len(rows)), np.complex128)
    inner_products(gram, rows, rows)
    set_scaled(flat(gram), -1.0, flat(gram))  # so that ascending order puts the largest first
    eigen(gram, True)
    product(out, gram, rows)


@step
def orthonormalize(rows: Complex) -> bool:
    """Make the rows orthonormal by Gram-Schmidt. Zero any that depends on the earlier ones, and then return False."""
    are_independent = True
    for j in range(len(rows)):
        row = rows[j]
        original = before = after = dot(flat(row), flat(row))
        for _ in range(3):
            for earlier in range(j):
                add_multiple(row, -overlap(rows[earlier], row), rows[earlier])
            after = dot(flat(row), flat(row))
            if after > _CANCELLED * before:
                break
            before = after
        is_new = after > _DEPENDENT * original
        set_scaled(flat(row), 1 / np.sqrt(after) if is_new else 0.0, flat(row))
        are_independent &= is_new
    return are_independent
