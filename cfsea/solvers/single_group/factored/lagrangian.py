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
    subtract_product,
    summed,
    turned,
    where,
    zeros,
)

Single = NDArray[np.float32]

_ROWS_AT_ONCE = 4
TINY = 1e-30
_ROUNDING = 1e-6  # of a square in single precision


class Packed(NamedTuple):
    """A `SingleGroupForm` in single precision, laid out for products with lanes."""

    forward: Single  # conj(u), as (real, imaginary) pairs, padded with rows of zeros
    backward: Single  # u^T, likewise
    b: Single
    antennas: int
    blocks: int
    groups: int  # of eight columns each
    coupled: bool


class LaneState(NamedTuple):
    """The iterate V, its multipliers, and what is derived from them. A prime marks a multiplier after its update.

    Complex entry i of group g lies in the lanes 2 (g rows + i) and the next, with `rows` as padded.
    """

    v: Single
    x: Single  # U^H V
    multipliers: Single  # λ, then z
    updated: Single  # λ', then z'
    y: Single  # λ' / s, the multipliers of the squared constraints
    squares: Single  # (3, K + B): s² and p along a line, as a + 2 b t + c t²
    weighted: Single  # y x
    sources: Integers  # the inputs of a product


@kernel
def lanes_array(count: int) -> Single:
    """Return `count` lanes of zeros, aligned so that no load straddles two cache lines."""
    buffer = np.empty(WIDTH * (count + 2), np.float32)
    for i in range(count + 2):
        store(buffer, i, zeros(buffer))
    start = (64 - np.int64(buffer.ctypes.data) % 64) // 4
    return buffer[start : start + WIDTH * count]


@step
def padded(rows: int) -> int:
    """Round a number of rows up to what `_multiply` takes at once."""
    return _ROWS_AT_ONCE * ((rows + _ROWS_AT_ONCE - 1) // _ROWS_AT_ONCE)


@kernel
def pack(u: Complex, b: Real, blocks: int, groups: int, coupled: bool) -> Packed:
    """Lay a problem out for the kernels."""
    users, n = u.shape
    forward = lanes_array(padded(users) * n // 4)
    backward = lanes_array(padded(n) * users // 4)
    targets = np.empty(users, np.float32)
    for k in range(users):
        targets[k] = b[k]
        for i in range(n):
            forward[2 * (k * n + i)] = u[k, i].real
            forward[2 * (k * n + i) + 1] = -u[k, i].imag
            backward[2 * (i * users + k)] = u[k, i].real
            backward[2 * (i * users + k) + 1] = u[k, i].imag
    return Packed(forward, backward, targets, n, blocks, groups, coupled)


@kernel
def make_state(packed: Packed) -> LaneState:
    """Allocate the state for a packed problem."""
    users = packed.b.size
    constraints = packed.b.size + packed.blocks
    received = 2 * packed.groups * padded(users)
    return LaneState(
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
def put_start(packed: Packed, state: LaneState, columns: Complex, multipliers: Real) -> None:
    """Set V to these columns, given as rows, and every lane's λ and z to `multipliers`."""
    for column in range(len(columns)):
        first = 2 * WIDTH * padded(packed.antennas) * (column // WIDTH) + column % WIDTH
        for i in range(packed.antennas):
            state.v[first + 2 * WIDTH * i] = columns[column, i].real
            state.v[first + 2 * WIDTH * i + WIDTH] = columns[column, i].imag
    for i in range(multipliers.size):
        store(state.multipliers, i, zeros(state.multipliers) + multipliers[i])


@step
def get_column(packed: Packed, state: LaneState, column: int, v: Complex) -> None:
    """Write one column of V to `v`."""
    first = 2 * WIDTH * padded(packed.antennas) * (column // WIDTH) + column % WIDTH
    for i in range(packed.antennas):
        v[i] = complex(state.v[first + 2 * WIDTH * i], state.v[first + 2 * WIDTH * i + WIDTH])


@step
def update_multipliers(state: LaneState, overshoot: float) -> None:
    """Set λ ← max(0, λ' + overshoot (λ' - λ)), and z in the same way."""
    for i in range(state.multipliers.size // WIDTH):
        updated = load(state.updated, i)
        store(state.multipliers, i, larger(add_product(updated, overshoot, updated - load(state.multipliers, i)), 0))


@step
def _accumulate(first: Lanes, second: Lanes, matrix: Single, entry: int, x: Lanes, jx: Lanes) -> tuple:
    """Add matrix[entry] x to first + second. Two sums hide a product's latency, if the registers suffice."""
    first = add_product(first, entry_of(matrix, 2 * entry), x)
    if HAS_WIDE_REGISTERS:
        return first, add_product(second, entry_of(matrix, 2 * entry + 1), jx)
    return add_product(first, entry_of(matrix, 2 * entry + 1), jx), second


@step
def _multiply(out: Single, matrix: Single, columns: int, x: Single, sources: Integers, groups: int) -> None:
    """Compute out = matrix x, where x is zero outside `sources`. Four rows at once keep the processor busy."""
    rows = matrix.size // (2 * columns)
    for group in range(groups):
        first = group * padded(columns)
        for row in range(0, rows, _ROWS_AT_ONCE):
            a0 = b0 = a1 = b1 = a2 = b2 = a3 = b3 = doubled(zeros(x))
            for index in range(sources.size):
                column = entry_of(sources, index)
                here = load_pair(x, 2 * (first + column))
                entry = row * columns + column
                there = turned(here)
                a0, b0 = _accumulate(a0, b0, matrix, entry, here, there)
                a1, b1 = _accumulate(a1, b1, matrix, entry + columns, here, there)
                a2, b2 = _accumulate(a2, b2, matrix, entry + 2 * columns, here, there)
                a3, b3 = _accumulate(a3, b3, matrix, entry + 3 * columns, here, there)
            at = 2 * (group * rows + row)
            store(out, at, a0 + b0)
            store(out, at + 2, a1 + b1)
            store(out, at + 4, a2 + b2)
            store(out, at + 6, a3 + b3)


@step
def receive(packed: Packed, state: LaneState, out: Single, v: Single) -> None:
    """Compute out = U^H v."""
    for i in range(packed.antennas):
        state.sources[i] = i
    _multiply(out, packed.forward, packed.antennas, v, state.sources[: packed.antennas], packed.groups)


@step
def _expand_squares(packed: Packed, out: Single, start: int, count: int, width: int, at: Single, along: Single) -> None:
    """For `count` runs of `width` lanes, write the coefficients of ||at + t along||² from `start` on."""
    group_size = at.size // (WIDTH * packed.groups)
    for run in range(count):
        pa = pb = pc = doubled(zeros(at))
        for group in range(packed.groups):
            for i in range(width // 2):
                lane = group * group_size + run * width + 2 * i
                here = load_pair(at, lane)
                direction = load_pair(along, lane)
                pa = add_product(pa, here, here)
                pb = add_product(pb, here, direction)
                pc = add_product(pc, direction, direction)
        a = folded(pa)
        b = folded(pb)
        c = folded(pc)
        if packed.coupled:
            a = summed(a)
            b = summed(b)
            c = summed(c)
        store(out, 3 * (start + run), a)
        store(out, 3 * (start + run) + 1, b)
        store(out, 3 * (start + run) + 2, c)


@step
def set_line(packed: Packed, state: LaneState, direction: Single, received: Single) -> None:
    """Prepare `slope` for the line V + t direction, given U^H direction. No later step on it needs a product."""
    users = packed.b.size
    _expand_squares(packed, state.squares, 0, users, 2, state.x, received)
    _expand_squares(
        packed, state.squares, users, packed.blocks, 2 * packed.antennas // packed.blocks, state.v, direction
    )


@step
def square_at(squares: Single, index: int, t: Lanes) -> tuple:
    """Return one s² or p at t on the line, and half its derivative."""
    linear = load(squares, 3 * index + 1)
    rate = add_product(linear, t, load(squares, 3 * index + 2))
    return add_product(load(squares, 3 * index), t, linear + rate), rate


@step
def largest_power(packed: Packed, state: LaneState) -> Lanes:
    """Return each lane's largest block power."""
    largest = zeros(state.v)
    for index in range(packed.b.size, packed.b.size + packed.blocks):
        largest = larger(largest, load(state.squares, 3 * index))
    return largest


@step
def _simplex_threshold(values: Single, start: int, count: int) -> Lanes:
    """Return θ such that Σ max(value - θ, 0) = count, by Michelot's iteration."""
    threshold = zeros(values) - np.inf
    one = zeros(values) + 1
    for _ in range(count):
        total = kept = zeros(values)
        for index in range(start, start + count):
            above = load(values, index) > threshold
            total = total + where(above, load(values, index), 0)
            kept = kept + where(above, one, 0)
        previous = threshold
        threshold = (total - count) / kept
        if not anywhere(threshold > previous):
            break
    return threshold


@step
def slope(packed: Packed, state: LaneState, t: Lanes, rho: float, sigma: Lanes) -> Lanes:
    """Return dΦ/dt at t on the line, and leave λ', z' and y as they are there."""
    users = packed.b.size
    total = zeros(state.v)
    for k in range(users):
        square, rate = square_at(state.squares, k, t)
        # Near a zero of the signal the square cancels to noise, and y would explode.
        amplitude = root(larger(square, add_product(TINY, _ROUNDING, load(state.squares, 3 * k))))
        multiplier = larger(add_product(load(state.multipliers, k), rho, broadcast(packed.b, k) - amplitude), 0)
        y = multiplier / amplitude
        store(state.updated, k, multiplier)
        store(state.y, k, y)
        total = subtract_product(total, y, rate)
    for index in range(users, users + packed.blocks):
        excess = square_at(state.squares, index, t)[0] - load(state.squares, 3 * users)  # only differences matter
        store(state.updated, index, add_product(load(state.multipliers, index), sigma, excess))
    threshold = _simplex_threshold(state.updated, users, packed.blocks)
    for index in range(users, users + packed.blocks):
        multiplier = larger(load(state.updated, index) - threshold, 0)
        store(state.updated, index, multiplier)
        total = add_product(total, multiplier, square_at(state.squares, index, t)[1])
    return total


@step
def weigh_users(packed: Packed, state: LaneState) -> int:
    """Compute weighted = y x. List the users with y > 0 in `sources`, and return their number."""
    users = packed.b.size
    active = 0
    for k in range(users):
        y = load(state.y, k)
        state.sources[active] = k
        active += anywhere(y > 0)
        for group in range(packed.groups):
            at = 2 * (group * padded(users) + k)
            store(state.weighted, at, doubled(y) * load_pair(state.x, at))
    return active


@step
def gradient(packed: Packed, state: LaneState, active: int, out: Single) -> None:
    """Compute out = ∇Φ = Z' V - U weighted, from the first `active` users in `sources`."""
    users = packed.b.size
    width = 2 * packed.antennas // packed.blocks
    _multiply(out, packed.backward, users, state.weighted, state.sources[:active], packed.groups)
    for group in range(packed.groups):
        for block in range(packed.blocks):
            z = load(state.updated, users + block)
            first = 2 * group * padded(packed.antennas) + block * width
            for i in range(width // 2):
                at = first + 2 * i
                store(out, at, doubled(z) * load_pair(state.v, at) - load_pair(out, at))
