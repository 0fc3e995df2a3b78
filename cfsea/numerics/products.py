"""Complex matrix products in which one side has few rows.

BLAS spends more on repacking the other side than on the arithmetic, and takes two to four times as long.
"""

from cfsea.arrays import Complex
from cfsea.numerics.dense import product
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import (
    HAS_WIDE_REGISTERS,
    WIDTH,
    Lanes,
    add_product,
    entry_of,
    lane_count,
    load_from,
    store_from,
    times_j,
    zeros,
)

FULL, UPPER, LOWER = range(3)  # the shapes of a matrix
COLUMNS = WIDTH // 2  # the complex numbers that lanes hold
# Rows of the result that are worked on at once. Each keeps four sums in registers, and AVX2 has only sixteen.
_ROWS = 4 if HAS_WIDE_REGISTERS else 3
_DEPTH = 64  # rows of a tall matrix, which stay in the cache until all of the result has their share


@step
def _add(sums: tuple, x: Complex, entry: int, left: Lanes, right: Lanes) -> tuple:
    """Add to four sums the two lanes times the real part of an entry of x, and times its imaginary part."""
    real = entry_of(x, 2 * entry)
    imag = entry_of(x, 2 * entry + 1)
    return (
        add_product(sums[0], real, left),
        add_product(sums[1], imag, left),
        add_product(sums[2], real, right),
        add_product(sums[3], imag, right),
    )


@step
def _put(out: Complex, row: int, left: int, right: int, sums: tuple, adding: bool) -> None:
    """Write the sums of `_add` to a row of `out` at two columns, or add them to it. The two lanes may overlap."""
    left_at = 2 * (row * out.shape[1] + left)
    right_at = 2 * (row * out.shape[1] + right)
    left_sum = sums[0] + times_j(sums[1])
    right_sum = sums[2] + times_j(sums[3])
    if adding:
        left_sum += load_from(out, left_at)
        right_sum += load_from(out, right_at)
    store_from(out, left_at, left_sum)
    store_from(out, right_at, right_sum)


@step
def update_columns(out: Complex, x: Complex, matrix: Complex, shape: int, first_column: int, adding: bool) -> None:
    """Write x matrix to `out` from `first_column` on, or add it.

    There must be at least four such columns, or eight in single precision. The rows of x may be longer than the matrix
    is tall.
    """
    zero = zeros(load_from(out, 0))
    columns = lane_count(zero) // 2
    width = out.shape[1]
    length = x.shape[1]
    last_lanes = first_column + columns * ((width - first_column - 1) // columns)
    for top in range(0, max(len(matrix), 1), _DEPTH):
        bottom = min(top + _DEPTH, len(matrix))
        is_adding = adding or top > 0
        for row in range(0, len(out), _ROWS):
            rows = min(len(out) - row, _ROWS)
            # From the right, so that if the last lanes overlap those before them, both are in one pair.
            for column in range(last_lanes, first_column - 1, -2 * columns):
                left = max(column - columns, first_column)
                right = min(column, width - columns)
                start = max(top, left) if shape == LOWER else top
                stop = min(bottom, right + columns) if shape == UPPER else bottom
                if is_adding and start >= stop:
                    continue
                first = second = third = fourth = (zero, zero, zero, zero)
                for i in range(start, stop):
                    left_lanes = load_from(matrix, 2 * (i * width + left))
                    right_lanes = load_from(matrix, 2 * (i * width + right))
                    first = _add(first, x, row * length + i, left_lanes, right_lanes)
                    if rows > 1:
                        second = _add(second, x, (row + 1) * length + i, left_lanes, right_lanes)
                    if rows > 2:
                        third = _add(third, x, (row + 2) * length + i, left_lanes, right_lanes)
                    if rows > 3:
                        fourth = _add(fourth, x, (row + 3) * length + i, left_lanes, right_lanes)
                _put(out, row, left, right, first, is_adding)
                if rows > 1:
                    _put(out, row + 1, left, right, second, is_adding)
                if rows > 2:
                    _put(out, row + 2, left, right, third, is_adding)
                if rows > 3:
                    _put(out, row + 3, left, right, fourth, is_adding)


@step
def multiply(out: Complex, x: Complex, matrix: Complex, shape: int) -> None:
    """Compute out = x matrix. A triangular `shape` spares half of the work."""
    if out.shape[1] < COLUMNS:
        product(out, x, matrix)
    else:
        update_columns(out, x, matrix, shape, 0, False)


@step
def multiply_upper(out: Complex, x: Complex, matrix: Complex) -> None:
    """Compute the upper triangle of the square out = x matrix. What lies below it is then undefined."""
    if len(out) < COLUMNS:
        product(out, x, matrix)
        return
    for top in range(0, len(out), _ROWS):
        update_columns(out[top : top + _ROWS], x[top:], matrix, FULL, min(top, len(out) - COLUMNS), False)
