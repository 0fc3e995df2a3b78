"""A cluster's metric in the span of its listeners' channels, where those are far fewer than its antennas.

R is then a diagonal D plus a term of low rank. With the rows h_k D^-½ written as T Q, where Q has orthonormal rows,
R is D outside that span. Inside, it is the metric of the small channels T, with the identity in place of D.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Real
from cfsea.numerics.dense import dot, fill, set_scaled
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import WIDTH, load, store
from cfsea.numerics.native import flat
from cfsea.solvers.general.factored.planes import add_row, is_late, overlap


class Span(NamedTuple):
    """The coordinates in which one cluster's metric is small."""

    roots: Real  # one row: D^-½, padded
    basis: Real  # Q
    adjoint: Real  # Q^H


@step
def scale_columns(out: Real, rows: Real, roots: Real) -> None:
    """Multiply each column of `rows` by its entry of `roots`."""
    lanes = roots.size // WIDTH
    for plane in range(2 * len(rows)):
        for index in range(lanes):
            store(out, plane * lanes + index, load(roots, index) * load(rows, plane * lanes + index))


@step
def write_adjoint(out: Real, matrix: Real) -> None:
    """Compute out = matrix^H."""
    half = matrix.shape[1] // 2
    out_half = out.shape[1] // 2
    for i in range(len(out)):
        for j in range(len(matrix)):
            out[i, j] = matrix[j, i]
            out[i, out_half + j] = -matrix[j, half + i]


@step
def find_span(span: Span, channels: Real, diagonal: Real, small: Real, deadline: Real) -> bool:
    """Write T to `small`, by Gram and Schmidt's method, repeated where digits cancel. Return False if that fails."""
    basis = span.basis
    n = len(span.adjoint)
    half = small.shape[1] // 2
    for i in range(n):
        if not diagonal[i] > 0:
            return False
        span.roots[0, i] = 1 / np.sqrt(diagonal[i])
    scale_columns(basis, channels, span.roots)
    fill(flat(small), 0.0)
    for k in range(len(basis)):
        original = before = after = dot(basis[k], basis[k])
        for _ in range(3):
            for j in range(k):
                along = overlap(basis, j, basis, k)
                add_row(basis, k, -along, basis, j, 0, n)
                small[k, j] += along.real
                small[k, half + j] += along.imag
            after = dot(basis[k], basis[k])
            if after > 1e-2 * before:  # at most one digit has cancelled
                break
            before = after
        is_new = after > 1e-30 * original
        small[k, k] = np.sqrt(after) if is_new else 0.0
        set_scaled(basis[k], 1 / small[k, k] if is_new else 0.0, basis[k])
        if is_late(deadline):
            return False
    write_adjoint(span.adjoint, basis)
    return True
