"""The part of the augmented Lagrangian that branch and bound adds for its sectors.

A sector with the centre c and the half-width d adds r dist²(X_ij - m/r, sector) / 4, with the multiplier m and the
penalty r. All of it is written in the frame of the sector, which is turned so that its centre is the real axis.
"""

from typing import NamedTuple

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.jit import step
from cfsea.numerics.lanes import add_product, anywhere, lane, load, store, subtract_product, summed, zeros
from cfsea.solvers.single_group.factored.lagrangian import LaneState, Packed, Single, padded


class Cuts(NamedTuple):
    """The sectors of one node, each in its own frame."""

    users: Integers
    turn: Complex  # exp(j c)
    edge: Complex  # exp(j d)
    radius: Real  # b_i b_j
    stiffness: Real  # r / ρ
    multipliers: Complex  # m
    updated: Complex  # m'
    line: Complex  # (count, 3): X_ij along a line, as a + b t + c t²


@step
def correlation(packed: Packed, a: Single, i: int, b: Single, j: int) -> complex:
    """Return the sum over the columns of a_i conj(b_j)."""
    real = imag = zeros(a)
    for group in range(packed.groups):
        first = 2 * group * padded(packed.b.size)
        a_real = load(a, first + 2 * i)
        a_imag = load(a, first + 2 * i + 1)
        b_real = load(b, first + 2 * j)
        b_imag = load(b, first + 2 * j + 1)
        real = add_product(add_product(real, a_real, b_real), a_imag, b_imag)
        imag = subtract_product(add_product(imag, a_imag, b_real), a_real, b_imag)
    return complex(lane(summed(real), 0), lane(summed(imag), 0))


@step
def set_cut_line(packed: Packed, state: LaneState, cuts: Cuts, received: Single) -> None:
    """Prepare `cut_slope` for the line V + t direction, given `received` = U^H direction."""
    for cut in range(cuts.radius.size):
        i = cuts.users[cut, 0]
        j = cuts.users[cut, 1]
        back = cuts.turn[cut].conjugate()
        cuts.line[cut, 0] = back * correlation(packed, state.x, i, state.x, j)
        cuts.line[cut, 1] = back * (
            correlation(packed, state.x, i, received, j) + correlation(packed, received, i, state.x, j)
        )
        cuts.line[cut, 2] = back * correlation(packed, received, i, received, j)


@step
def nearest(value: complex, edge: complex, radius: float) -> complex:
    """Return the projection of `value` onto the part of a sector beyond its chord."""
    real = value.real
    imag = abs(value.imag)
    along = real * edge.real + imag * edge.imag
    if imag <= radius * edge.imag:
        real = max(real, radius * edge.real)
    elif imag * edge.real > real * edge.imag:
        real = max(along, radius) * edge.real
        imag = max(along, radius) * edge.imag
    return complex(real, imag if value.imag >= 0 else -imag)


@step
def cut_slope(cuts: Cuts, t: float, rho: float) -> float:
    """Return the cuts' part of dΦ/dt at t, and leave m' as it is there."""
    total = 0.0
    for cut in range(cuts.radius.size):
        stiffness = rho * cuts.stiffness[cut]
        bend = t * cuts.line[cut, 2]
        shifted = cuts.line[cut, 0] + t * (cuts.line[cut, 1] + bend) - cuts.multipliers[cut] * (1 / stiffness)
        cuts.updated[cut] = stiffness * (nearest(shifted, cuts.edge[cut], cuts.radius[cut]) - shifted)
        total -= 0.5 * (cuts.updated[cut].conjugate() * (cuts.line[cut, 1] + 2 * bend)).real
    return total


@step
def _add_signal(packed: Packed, state: LaneState, to: int, weight: complex, source: int) -> None:
    """Add `weight` times the signals of user `source` to row `to` of `weighted`."""
    for group in range(packed.groups):
        first = 2 * group * padded(packed.b.size)
        real = load(state.x, first + 2 * source)
        imag = load(state.x, first + 2 * source + 1)
        at = first + 2 * to
        store(state.weighted, at, load(state.weighted, at) + weight.real * real - weight.imag * imag)
        store(state.weighted, at + 1, load(state.weighted, at + 1) + weight.real * imag + weight.imag * real)


@step
def weigh_cuts(packed: Packed, state: LaneState, cuts: Cuts) -> int:
    """Add the cuts' part to `weighted`. List its nonzero users in `sources`, and return how many they are."""
    for cut in range(cuts.radius.size):
        if cuts.updated[cut] != 0:
            weight = 0.5 * cuts.updated[cut] * cuts.turn[cut]
            _add_signal(packed, state, cuts.users[cut, 0], weight, cuts.users[cut, 1])
            _add_signal(packed, state, cuts.users[cut, 1], weight.conjugate(), cuts.users[cut, 0])
    active = 0
    for k in range(packed.b.size):
        state.sources[active] = k
        real = load(state.weighted, 2 * k)
        imag = load(state.weighted, 2 * k + 1)
        active += packed.groups > 1 or anywhere(real * real + imag * imag > 0)
    return active
