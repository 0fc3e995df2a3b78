"""The augmented Lagrangian of the problem with interference, in the factors V_g of W_g = V_g V_g^H.

User k has the term c_k = log(γ_k I_k / S_k), with signal S_k and interference plus unit noise I_k, and block b has
c_b = log p_b. For max-min fairness the largest c_k is minimised under c_b ≤ 0, and otherwise the reverse. So the
multipliers of one family lie on a simplex, and those of the other are only non-negative.

Error covariances are block-diagonal, and are kept as their diagonals: band d holds the entries (i, i + d).
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import add_scaled, copy, dot, fill, set_scaled
from cfsea.numerics.jit import kernel, step
from cfsea.numerics.lanes import WIDTH, add_product, load, store, subtract_product
from cfsea.numerics.native import flat
from cfsea.solvers.multigroup.factored.planes import FULL, blank, multiply

_TINY = 1e-290


class Streams(NamedTuple):
    """Users are sorted by group."""

    forward: Real  # (n, K) in planes: conj(h)^T
    backward: Real  # (K, n) in planes: h
    errors: Real  # (K, bands, n) in planes
    member: Real  # (G, K), padded: 1 where the user is in the group
    first: Integers  # (G + 1): where each group's users start
    targets: Real
    blocks: int
    fair: bool


class Point(NamedTuple):
    v: Real  # the columns of all V_g, as rows
    owner: Integers  # each one's group
    x: Real  # h^H v
    signal: Real  # (3, K): S along a line, as a + 2 b t + c t²
    leak: Real  # (3, K): I - 1, likewise
    antenna: Real  # (3, n): each antenna's power, likewise
    terms: Real  # (5, K + B): see below
    weights: Real  # (3, K or n): what the gradient weighs interference, signal and power with: λ, μ / S and z
    weighted: Real
    bands: Real  # (3 bands, n) in planes, as scratch


VALUE, RATE, PRICE, STIFFNESS, UPDATED = range(5)


@kernel
def make_point(streams: Streams, v: Real, owner: Integers) -> Point:
    users, antennas, columns = streams.forward.shape[1] // 2, streams.backward.shape[1] // 2, len(v)
    point = Point(
        blank(columns, 2 * antennas),
        owner,
        blank(columns, 2 * users),
        blank(3, users),
        blank(3, users),
        blank(3, antennas),
        blank(5, streams.targets.size + streams.blocks),
        blank(3, max(users, antennas)),
        blank(columns, 2 * users),
        blank(3 * streams.errors.shape[1], 2 * antennas),
    )
    copy(flat(point.v), flat(v))
    return point


@step
def _add_band_products(out: Real, a: Real, b: Real, n: int) -> None:
    """Row d of `out` gains a_i conj(b_{i+d}), over all rows of a and b."""
    half = a.shape[1] // 2
    for row in range(len(a)):
        for band in range(len(out)):
            ahead_real, ahead_imag = b[row, band:], b[row, half + band :]
            whole = (half - band) // WIDTH
            for part in range(whole):
                a_real, a_imag = load(a[row], part), load(a[row], half // WIDTH + part)
                b_real, b_imag = load(ahead_real, part), load(ahead_imag, part)
                at = (band * 2 * half) // WIDTH + part
                store(out, at, add_product(add_product(load(out, at), a_real, b_real), a_imag, b_imag))
                at += half // WIDTH
                store(out, at, subtract_product(add_product(load(out, at), a_imag, b_real), a_real, b_imag))
            for i in range(WIDTH * whole, n - band):
                out[band, i] += a[row, i] * ahead_real[i] + a[row, half + i] * ahead_imag[i]
                out[band, half + i] += a[row, half + i] * ahead_real[i] - a[row, i] * ahead_imag[i]


@step
def _add_errors(streams: Streams, point: Point, direction: Real) -> None:
    """Add Σ v^H C_k v, along the line, to each user's interference."""
    count, n = streams.errors.shape[1], len(streams.forward)
    fill(flat(point.bands), 0.0)
    here, mixed, along = point.bands[:count], point.bands[count : 2 * count], point.bands[2 * count :]
    _add_band_products(here, point.v, point.v, n)
    _add_band_products(mixed, point.v, direction, n)
    _add_band_products(mixed, direction, point.v, n)
    _add_band_products(along, direction, direction, n)
    for power in range(3):
        set_scaled(point.bands[power * count], 0.5, point.bands[power * count])  # the other bands stand for two
    for k in range(streams.targets.size):
        error = flat(streams.errors[k])
        point.leak[0, k] += 2 * dot(error, flat(here))
        point.leak[1, k] += dot(error, flat(mixed))
        point.leak[2, k] += 2 * dot(error, flat(along))


@step
def _squares(at: Real, along: Real, row: int, part: int) -> tuple:
    """The coefficients of |at + t along|² in one lane of a row."""
    lanes = at.shape[1] // (2 * WIDTH)
    real, imag = 2 * lanes * row + part, 2 * lanes * row + lanes + part
    a, b, c, d = load(at, real), load(at, imag), load(along, real), load(along, imag)
    return add_product(a * a, b, b), add_product(a * c, b, d), add_product(c * c, d, d)


@step
def set_line(streams: Streams, point: Point, direction: Real, received: Real) -> None:
    """Prepare `slope` for the line V + t direction, given h^H direction. No later step on it needs a product."""
    users, antennas = point.signal.shape[1] // WIDTH, point.antenna.shape[1] // WIDTH
    fill(flat(point.signal), 0.0)
    fill(flat(point.leak), 0.0)
    fill(flat(point.antenna), 0.0)
    for row in range(len(point.v)):
        for part in range(users):
            own, squares = load(streams.member, point.owner[row] * users + part), _squares(point.x, received, row, part)
            for power in range(3):
                at = power * users + part
                store(point.signal, at, add_product(load(point.signal, at), own, squares[power]))
                store(point.leak, at, add_product(load(point.leak, at), 1 - own, squares[power]))
        for part in range(antennas):
            squares = _squares(point.v, direction, row, part)
            for power in range(3):
                at = power * antennas + part
                store(point.antenna, at, load(point.antenna, at) + squares[power])
    width = len(streams.forward) // streams.blocks
    for power in range(3):
        for block in range(streams.blocks):  # sum by block, in place
            result = 0.0
            for i in range(block * width, (block + 1) * width):
                result += point.antenna[power, i]
            point.antenna[power, block] = result
    if streams.errors.shape[1]:
        _add_errors(streams, point, direction)


@step
def _at(line: Real, index: int, t: float) -> tuple[float, float]:
    """A square at t, and half its derivative. Near a zero it cancels to noise, hence the floor."""
    rate = line[1, index] + t * line[2, index]
    return max(line[0, index] + t * (line[1, index] + rate), 1e-14 * line[0, index] + _TINY), rate


@step
def _simplex_level(terms: Real, start: int, stop: int) -> float:
    """θ such that Σ max(updated - stiffness θ, 0) = 1, by Michelot's iteration."""
    level = -np.inf
    for _ in range(stop - start):
        result = weight = 0.0
        for i in range(start, stop):
            kept = terms[UPDATED, i] > terms[STIFFNESS, i] * level
            result, weight = result + kept * terms[UPDATED, i], weight + kept * terms[STIFFNESS, i]
        previous, level = level, (result - 1) / weight
        if not level > previous:
            break
    return level


@step
def slope(streams: Streams, point: Point, t: float) -> tuple[float, float]:
    """Half of Φ and of dΦ/dt on the line, leaving the terms and the weights as they are at t."""
    users, terms, weights = streams.targets.size, point.terms, point.weights
    for k in range(users):
        (signal, signal_rate), (leak, leak_rate) = _at(point.signal, k, t), _at(point.leak, k, t)
        weights[0, k], weights[1, k] = 1 / (1 + leak), 1 / signal
        terms[VALUE, k] = np.log(streams.targets[k] * (1 + leak) * weights[1, k])
        terms[RATE, k] = leak_rate * weights[0, k] - signal_rate * weights[1, k]
    for block in range(streams.blocks):
        power, rate = _at(point.antenna, block, t)
        weights[2, block] = 1 / power
        terms[VALUE, users + block], terms[RATE, users + block] = np.log(power), rate * weights[2, block]
    for i in range(terms.shape[1]):
        terms[UPDATED, i] = terms[PRICE, i] + terms[STIFFNESS, i] * terms[VALUE, i]
    start, stop = (0, users) if streams.fair else (users, terms.shape[1])
    level, value, result = _simplex_level(terms, start, stop), 0.0, 0.0
    for i in range(terms.shape[1]):
        terms[UPDATED, i] = max(terms[UPDATED, i] - (start <= i < stop) * terms[STIFFNESS, i] * level, 0.0)
        result += terms[UPDATED, i] * terms[RATE, i]
        value += terms[UPDATED, i] * terms[VALUE, i] - (terms[UPDATED, i] - terms[PRICE, i]) ** 2 / (
            2 * terms[STIFFNESS, i]
        )
    for k in range(users):
        weights[0, k] *= terms[UPDATED, k]
        weights[1, k] *= terms[UPDATED, k]
    for block in range(streams.blocks):
        weights[2, block] *= terms[UPDATED, users + block]
    return value / 2, result


@step
def sum_bands(streams: Streams, users: Real, blocks: Real, out: Real) -> None:
    """out = Z + Σ_k λ_k C_k"""
    fill(flat(out), 0.0)
    if streams.errors.shape[1]:
        for k in range(streams.targets.size):
            if users[k] > 0:
                add_scaled(flat(out), users[k], flat(streams.errors[k]))
    width = len(streams.forward) // streams.blocks
    for block in range(streams.blocks):
        for i in range(block * width, (block + 1) * width):
            out[0, i] += blocks[block]


@step
def gradient(streams: Streams, point: Point, bands: Real, out: Real) -> None:
    """Half of ∇Φ at the last slope's t: (Z + Σ λ_k C_k + Σ_others λ_k h_k h_k^H - Σ_own μ_k/S_k h_k h_k^H) v"""
    users, n, half = point.signal.shape[1] // WIDTH, len(streams.forward), out.shape[1] // 2
    for row in range(len(out)):
        for part in range(users):
            own, at = load(streams.member, point.owner[row] * users + part), 2 * users * row + part
            weight = (1 - own) * load(point.weights[0], part) - own * load(point.weights[1], part)
            store(point.weighted, at, weight * load(point.x, at))
            store(point.weighted, at + users, weight * load(point.x, at + users))
    multiply(out, point.weighted, streams.backward, FULL)
    sum_bands(streams, point.weights[0], point.weights[2], bands)
    for row in range(len(out)):
        v, result = point.v[row], out[row]
        for part in range(half // WIDTH):
            for at in (part, half // WIDTH + part):
                store(result, at, add_product(load(result, at), load(bands, part), load(v, at)))
        for band in range(1, len(bands)):
            for i in range(n - band):
                real, imag, j = bands[band, i], bands[band, half + i], i + band
                result[i] += real * v[j] - imag * v[half + j]
                result[half + i] += real * v[half + j] + imag * v[j]
                result[j] += real * v[i] + imag * v[half + i]
                result[half + j] += real * v[half + i] - imag * v[i]


@step
def feasible_value(streams: Streams, point: Point) -> float:
    """1 / the least weighted SINR, or the largest power, once all beams are scaled by one factor to be feasible."""
    power, worst = 0.0, 0.0
    for block in range(streams.blocks):
        power = max(power, point.antenna[0, block])
    for k in range(streams.targets.size):
        signal, leak = point.signal[0, k] / streams.targets[k], max(point.leak[0, k], 0.0)
        value = (leak + power) / signal if streams.fair else power / max(signal - leak, 0.0)
        worst = max(worst, value) if value == value else np.inf
    return worst
