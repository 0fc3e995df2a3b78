"""The augmented Lagrangian of the normalised problem in the factor V of W = V V^H.

    Φ(V) = max_z' [Σ_l z'_l p_l / 2 - ||z' - z||² / 4σ]  +  Σ_k max(0, λ_k + ρ (b_k - s_k))² / 2ρ

Here p_l = ||V_l||², s_k = ||u_k^H V||, and z' lies on the simplex of mean 1. The columns of V lie in lanes. If they are
*coupled*, they form one matrix, in as many groups of lanes as it needs: the relaxation. If not, each lane is a
beamformer with multipliers of its own: eight local searches at once.

This runs in single precision, at twice the speed. Bounds and beamformers are then checked in double precision.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import (
    HAS_WIDE_REGISTERS,
    WIDTH,
    Lanes,
    add_product,
    anywhere,
    broadcast,
    doubled,
    entry_of,
    folded,
    larger,
    load,
    load_pair,
    root,
    store,
    store_pair,
    subtract_product,
    summed,
    turned,
    where,
    zeros,
)

Single = NDArray[np.float32]

_ROWS_AT_ONCE = 4
TINY = 1e-30


class Packed(NamedTuple):
    forward: Single  # conj(u), as (real, imaginary) pairs, padded with rows of zeros
    backward: Single  # u^T, likewise
    b: Single
    antennas: int
    blocks: int
    groups: int
    coupled: bool


class Point(NamedTuple):
    """Complex entry i of group g lies in the lanes 2 (g rows + i) and the next, with `rows` as padded."""

    v: Single
    x: Single  # U^H V
    prices: Single  # λ, then z
    updated: Single  # λ', then z'
    y: Single  # λ' / s, the multipliers of the squared constraints
    squares: Single  # (3, K + B): s² and p along a line, as a + 2 b t + c t²
    weighted: Single  # y x
    sources: Integers  # the inputs of a product


@kernel
def lanes_array(count: int) -> Single:
    """Zeroed, and aligned so that no load straddles two cache lines."""
    buffer = np.empty(WIDTH * (count + 2), np.float32)
    for i in range(count + 2):
        store(buffer, i, zeros(buffer))
    start = (64 - np.int64(buffer.ctypes.data) % 64) // 4
    return buffer[start : start + WIDTH * count]


@step
def padded(rows: int) -> int:
    return _ROWS_AT_ONCE * ((rows + _ROWS_AT_ONCE - 1) // _ROWS_AT_ONCE)


@kernel
def pack(u: Complex, b: Real, blocks: int, groups: int, coupled: bool) -> Packed:
    users, n = u.shape
    forward, backward = lanes_array(padded(users) * n // 4), lanes_array(padded(n) * users // 4)
    targets = np.empty(users, np.float32)
    for k in range(users):
        targets[k] = b[k]
        for i in range(n):
            forward[2 * (k * n + i)], forward[2 * (k * n + i) + 1] = u[k, i].real, -u[k, i].imag
            backward[2 * (i * users + k)], backward[2 * (i * users + k) + 1] = u[k, i].real, u[k, i].imag
    return Packed(forward, backward, targets, n, blocks, groups, coupled)


@kernel
def make_point(packed: Packed) -> Point:
    users, constraints = packed.b.size, packed.b.size + packed.blocks
    received = 2 * packed.groups * padded(users)
    return Point(
        lanes_array(2 * packed.groups * padded(packed.antennas)),
        lanes_array(received),
        lanes_array(constraints),
        lanes_array(constraints),
        lanes_array(users),
        lanes_array(3 * constraints),
        lanes_array(received),
        np.empty(max(users, packed.antennas), np.int64),
    )


@step
def put_column(packed: Packed, point: Point, column: int, v: Complex) -> None:
    first = 2 * WIDTH * padded(packed.antennas) * (column // WIDTH) + column % WIDTH
    for i in range(packed.antennas):
        point.v[first + 2 * WIDTH * i], point.v[first + 2 * WIDTH * i + WIDTH] = v[i].real, v[i].imag


@step
def get_column(packed: Packed, point: Point, column: int, v: Complex) -> None:
    first = 2 * WIDTH * padded(packed.antennas) * (column // WIDTH) + column % WIDTH
    for i in range(packed.antennas):
        v[i] = complex(point.v[first + 2 * WIDTH * i], point.v[first + 2 * WIDTH * i + WIDTH])


@step
def put_prices(point: Point, prices: Real) -> None:
    for i in range(prices.size):
        store(point.prices, i, zeros(point.prices) + prices[i])


@step
def accept_prices(point: Point, overshoot: float) -> None:
    """The method of multipliers: λ ← max(0, λ' + overshoot (λ' - λ)), and z likewise."""
    for i in range(point.prices.size // WIDTH):
        updated = load(point.updated, i)
        store(point.prices, i, larger(add_product(updated, overshoot, updated - load(point.prices, i)), 0))


@step
def _accumulate(first: Lanes, second: Lanes, matrix: Single, entry: int, x: Lanes, jx: Lanes) -> tuple:
    """Add matrix[entry] x to first + second. Two sums hide the multipliers' latency, where there are the registers."""
    first = add_product(first, entry_of(matrix, 2 * entry), x)
    if HAS_WIDE_REGISTERS:
        return first, add_product(second, entry_of(matrix, 2 * entry + 1), jx)
    return add_product(first, entry_of(matrix, 2 * entry + 1), jx), second


@step
def _multiply(out: Single, matrix: Single, columns: int, x: Single, sources: Integers, groups: int) -> None:
    """out = matrix x, where x is zero outside `sources`. Four rows at once keep the multipliers busy."""
    rows = matrix.size // (2 * columns)
    for group in range(groups):
        first = group * padded(columns)
        for row in range(0, rows, _ROWS_AT_ONCE):
            a0 = b0 = a1 = b1 = a2 = b2 = a3 = b3 = doubled(zeros(x))
            for index in range(sources.size):
                column = entry_of(sources, index)
                here, entry = load_pair(x, 2 * (first + column)), row * columns + column
                there = turned(here)
                a0, b0 = _accumulate(a0, b0, matrix, entry, here, there)
                a1, b1 = _accumulate(a1, b1, matrix, entry + columns, here, there)
                a2, b2 = _accumulate(a2, b2, matrix, entry + 2 * columns, here, there)
                a3, b3 = _accumulate(a3, b3, matrix, entry + 3 * columns, here, there)
            at = 2 * (group * rows + row)
            store_pair(out, at, a0 + b0)
            store_pair(out, at + 2, a1 + b1)
            store_pair(out, at + 4, a2 + b2)
            store_pair(out, at + 6, a3 + b3)


@step
def receive(packed: Packed, point: Point, out: Single, v: Single) -> None:
    """out = U^H v"""
    for i in range(packed.antennas):
        point.sources[i] = i
    _multiply(out, packed.forward, packed.antennas, v, point.sources[: packed.antennas], packed.groups)


@step
def _expand_squares(packed: Packed, out: Single, start: int, count: int, width: int, at: Single, along: Single) -> None:
    """For `count` runs of `width` lanes, write the coefficients of ||at + t along||² from `start` on."""
    group_size = at.size // (WIDTH * packed.groups)
    for run in range(count):
        pa = pb = pc = doubled(zeros(at))
        for group in range(packed.groups):
            for i in range(width // 2):
                lane = group * group_size + run * width + 2 * i
                here, direction = load_pair(at, lane), load_pair(along, lane)
                pa, pb, pc = (
                    add_product(pa, here, here),
                    add_product(pb, here, direction),
                    add_product(pc, direction, direction),
                )
        a, b, c = folded(pa), folded(pb), folded(pc)
        if packed.coupled:
            a, b, c = summed(a), summed(b), summed(c)
        store(out, 3 * (start + run), a)
        store(out, 3 * (start + run) + 1, b)
        store(out, 3 * (start + run) + 2, c)


@step
def set_line(packed: Packed, point: Point, direction: Single, received: Single) -> None:
    """Prepare `slope` for the line V + t direction, given U^H direction. No later step on it needs a product."""
    users = packed.b.size
    _expand_squares(packed, point.squares, 0, users, 2, point.x, received)
    _expand_squares(
        packed, point.squares, users, packed.blocks, 2 * packed.antennas // packed.blocks, point.v, direction
    )


@step
def square_at(squares: Single, index: int, t: Lanes) -> tuple:
    """s² or p at t, and half its derivative."""
    linear = load(squares, 3 * index + 1)
    rate = add_product(linear, t, load(squares, 3 * index + 2))
    return add_product(load(squares, 3 * index), t, linear + rate), rate


@step
def largest_power(packed: Packed, point: Point) -> Lanes:
    largest = zeros(point.v)
    for index in range(packed.b.size, packed.b.size + packed.blocks):
        largest = larger(largest, load(point.squares, 3 * index))
    return largest


@step
def _simplex_threshold(values: Single, start: int, count: int) -> Lanes:
    """θ such that Σ max(value - θ, 0) = count, by Michelot's iteration."""
    threshold = zeros(values) - np.inf
    one = zeros(values) + 1
    for _ in range(count):
        total = kept = zeros(values)
        for index in range(start, start + count):
            above = load(values, index) > threshold
            total, kept = total + where(above, load(values, index), 0), kept + where(above, one, 0)
        previous, threshold = threshold, (total - count) / kept
        if not anywhere(threshold > previous):
            break
    return threshold


@step
def slope(packed: Packed, point: Point, t: Lanes, rho: float, sigma: Lanes) -> Lanes:
    """dΦ/dt on the line, leaving λ', z' and y as they are at t."""
    users, total = packed.b.size, zeros(point.v)
    for k in range(users):
        square, rate = square_at(point.squares, k, t)
        # Near a zero of the signal the square cancels to noise, and y would explode.
        amplitude = root(larger(square, add_product(TINY, 1e-6, load(point.squares, 3 * k))))
        price = larger(add_product(load(point.prices, k), rho, broadcast(packed.b, k) - amplitude), 0)
        y = price / amplitude
        store(point.updated, k, price)
        store(point.y, k, y)
        total = subtract_product(total, y, rate)
    for index in range(users, users + packed.blocks):
        excess = square_at(point.squares, index, t)[0] - load(point.squares, 3 * users)  # only differences matter
        store(point.updated, index, add_product(load(point.prices, index), sigma, excess))
    threshold = _simplex_threshold(point.updated, users, packed.blocks)
    for index in range(users, users + packed.blocks):
        price = larger(load(point.updated, index) - threshold, 0)
        store(point.updated, index, price)
        total = add_product(total, price, square_at(point.squares, index, t)[1])
    return total


@step
def weigh_users(packed: Packed, point: Point) -> int:
    """weighted = y x. List the users with y > 0 in `sources`, and return how many they are."""
    users, active = packed.b.size, 0
    for k in range(users):
        y = load(point.y, k)
        point.sources[active] = k
        active += anywhere(y > 0)
        for group in range(packed.groups):
            at = 2 * (group * padded(users) + k)
            store_pair(point.weighted, at, doubled(y) * load_pair(point.x, at))
    return active


@step
def gradient(packed: Packed, point: Point, active: int, out: Single) -> None:
    """∇Φ = Z' V - U weighted"""
    users, width = packed.b.size, 2 * packed.antennas // packed.blocks
    _multiply(out, packed.backward, users, point.weighted, point.sources[:active], packed.groups)
    for group in range(packed.groups):
        for block in range(packed.blocks):
            z, first = load(point.updated, users + block), 2 * group * padded(packed.antennas) + block * width
            for i in range(width // 2):
                at = first + 2 * i
                store_pair(out, at, doubled(z) * load_pair(point.v, at) - load_pair(out, at))
