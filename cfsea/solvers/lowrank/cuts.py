"""The sectors' part of the augmented Lagrangian, r dist²(X_ij - m/r, sector) / 4 for each, with multiplier m.

All of it is written in the frame of the sector, which is turned so that its centre is the real axis.
"""

from typing import NamedTuple

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import add_product, anywhere, lane, load, store, subtract_product, summed, zeros
from cfsea.solvers.lowrank.lagrangian import Packed, Point, Single, padded


class Cuts(NamedTuple):
    users: Integers
    turn: Complex  # exp(j c)
    edge: Complex  # exp(j d)
    radius: Real  # b_i b_j
    stiffness: Real  # r / ρ
    prices: Complex  # m
    updated: Complex  # m'
    line: Complex  # (count, 3): X_ij along a line, as a + b t + c t²


@step
def correlation(packed: Packed, a: Single, i: int, b: Single, j: int) -> complex:
    """Σ over the columns of a_i conj(b_j)"""
    real = imag = zeros(a)
    for group in range(packed.groups):
        first = 2 * group * padded(packed.b.size)
        a_real, a_imag = load(a, first + 2 * i), load(a, first + 2 * i + 1)
        b_real, b_imag = load(b, first + 2 * j), load(b, first + 2 * j + 1)
        real = add_product(add_product(real, a_real, b_real), a_imag, b_imag)
        imag = subtract_product(add_product(imag, a_imag, b_real), a_real, b_imag)
    return complex(lane(summed(real), 0), lane(summed(imag), 0))


@step
def set_cut_line(packed: Packed, point: Point, cuts: Cuts, received: Single) -> None:
    for cut in range(cuts.radius.size):
        i, j, back = cuts.users[cut, 0], cuts.users[cut, 1], cuts.turn[cut].conjugate()
        cuts.line[cut, 0] = back * correlation(packed, point.x, i, point.x, j)
        cuts.line[cut, 1] = back * (
            correlation(packed, point.x, i, received, j) + correlation(packed, received, i, point.x, j)
        )
        cuts.line[cut, 2] = back * correlation(packed, received, i, received, j)


@step
def nearest(value: complex, edge: complex, radius: float) -> complex:
    """Project onto the sector beyond its chord."""
    real, imag = value.real, abs(value.imag)
    along = real * edge.real + imag * edge.imag
    if imag <= radius * edge.imag:
        real = max(real, radius * edge.real)
    elif imag * edge.real > real * edge.imag:
        real, imag = max(along, radius) * edge.real, max(along, radius) * edge.imag
    return complex(real, imag if value.imag >= 0 else -imag)


@step
def cut_slope(cuts: Cuts, t: float, rho: float) -> float:
    """The cuts' part of dΦ/dt, leaving m' as it is at t."""
    total = 0.0
    for cut in range(cuts.radius.size):
        stiffness, bend = rho * cuts.stiffness[cut], t * cuts.line[cut, 2]
        shifted = cuts.line[cut, 0] + t * (cuts.line[cut, 1] + bend) - cuts.prices[cut] * (1 / stiffness)
        cuts.updated[cut] = stiffness * (nearest(shifted, cuts.edge[cut], cuts.radius[cut]) - shifted)
        total -= 0.5 * (cuts.updated[cut].conjugate() * (cuts.line[cut, 1] + 2 * bend)).real
    return total


@step
def _add_signal(packed: Packed, point: Point, to: int, weight: complex, source: int) -> None:
    for group in range(packed.groups):
        first = 2 * group * padded(packed.b.size)
        real, imag, at = load(point.x, first + 2 * source), load(point.x, first + 2 * source + 1), first + 2 * to
        store(point.weighted, at, load(point.weighted, at) + weight.real * real - weight.imag * imag)
        store(point.weighted, at + 1, load(point.weighted, at + 1) + weight.real * imag + weight.imag * real)


@step
def weigh_cuts(packed: Packed, point: Point, cuts: Cuts) -> int:
    """Add the cuts' part to `weighted`. List its nonzero users in `sources`, and return how many they are."""
    for cut in range(cuts.radius.size):
        if cuts.updated[cut] != 0:
            weight = 0.5 * cuts.updated[cut] * cuts.turn[cut]
            _add_signal(packed, point, cuts.users[cut, 0], weight, cuts.users[cut, 1])
            _add_signal(packed, point, cuts.users[cut, 1], weight.conjugate(), cuts.users[cut, 0])
    active = 0
    for k in range(packed.b.size):
        point.sources[active] = k
        real, imag = load(point.weighted, 2 * k), load(point.weighted, 2 * k + 1)
        active += packed.groups > 1 or anywhere(real * real + imag * imag > 0)
    return active
