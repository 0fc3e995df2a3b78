"""The relaxation in factored form, by the method of multipliers. It stops on a proven gap."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import eigen, inner_products, product
from cfsea.numerics.jit import entry, kernel, long_entry, step
from cfsea.numerics.lanes import WIDTH, lane
from cfsea.numerics.native import flat, is_past
from cfsea.solvers.common.certificate import improve_bound
from cfsea.solvers.common.shortfall import make_up_shortfall
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME
from cfsea.solvers.lowrank.lagrangian import (
    Packed,
    Point,
    accept_prices,
    get_column,
    largest_power,
    make_point,
    pack,
    put_column,
    put_prices,
)
from cfsea.solvers.lowrank.lbfgs import Pace, descend, forget, inner, make_memory

_LAST_PROOF_WORK = 10**9  # about half a second


class Data(NamedTuple):
    u: Complex
    b: Real
    share: Real  # (K, B): ||u_k||² within each block
    budgets: Real
    best_y: Real
    best_z: Real


@step
def _feasible_power(data: Data, point: Point, gains: Real, powers: Real) -> float:
    for k in range(gains.size):
        gains[k] = point.squares[3 * WIDTH * k]
    for block in range(powers.size):
        powers[block] = point.squares[3 * WIDTH * (gains.size + block)]
    return make_up_shortfall(data.b, data.share, gains, powers)


@kernel
def _certify(data: Data, packed: Packed, point: Point, residual: float, bound: float, wanted: float) -> float:
    """Where some z is near zero, also try it raised by the residual, which covers the error in y."""
    users, least = data.b.size, np.inf
    y, z = np.empty(users), np.empty(packed.blocks)
    for k in range(users):
        y[k] = point.y[WIDTH * k]
    for shift in (1e-9, residual):
        for block in range(packed.blocks):
            z[block] = point.updated[WIDTH * (users + block)] + shift
            least = min(least, z[block])
        bound = improve_bound(data.u, data.b, y, z, data.best_y, data.best_z, bound, wanted)
        if least > 0.03:
            break
    return bound


@entry
def mix_beams(u: Complex, b: Real, phases: Complex, columns: Complex) -> None:
    """Fill each column with a matched beam for every user, Σ_k phase_k b_k³ u_k, so mostly for the weakest."""
    weights = np.empty(phases.shape, np.complex128)
    for column in range(len(phases)):
        for k in range(b.size):
            weights[column, k] = phases[column, k] * b[k] ** 3
    product(columns, weights, u)


@kernel
def read_factor(packed: Packed, point: Point, factor: Complex) -> None:
    """Write V's columns to `factor`, rotated to be orthogonal, longest first. W is unchanged."""
    count = len(factor)
    columns, gram = np.empty(factor.shape, np.complex128), np.empty((count, count), np.complex128)
    for column in range(count):
        get_column(packed, point, column, columns[column])
    inner_products(gram, columns, columns)
    for i in range(flat(gram).size):
        flat(gram)[i] *= -1  # so that ascending order puts the largest first
    eigen(gram, True)
    product(factor, gram, columns)


@long_entry
def solve_factored(
    data: Data, factor: Complex, prices: Real, pace: Pace, tolerance: float, deadline: Real, bound: float, log: Real
) -> tuple[int, int, float]:
    """Improve `factor` (the columns of V, as rows) and `prices` (λ and z) in place, for up to len(log) updates.

    Write (objective, bound, total power, residual) of each to `log`. Return why it stopped, their count and the bound.
    """
    users, blocks = data.share.shape
    packed = pack(data.u, data.b, blocks, len(factor) // WIDTH, True)
    point = make_point(packed)
    memory, gains, powers = make_memory(point), np.empty(users), np.empty(blocks)
    for column in range(len(factor)):
        put_column(packed, point, column, factor[column])
    put_prices(point, prices)
    rho = pace.rho
    forget(memory, rho)

    stop, done, next_proof, patience = OUT_OF_ITERATIONS, 0, 0, 1
    while stop == OUT_OF_ITERATIONS and done < len(log):
        descend(packed, point, memory, rho, pace.steps, None, done % 8 == 0)
        accept_prices(point, pace.overshoot)
        rho *= pace.growth
        objective, dual, watts = _feasible_power(data, point, gains, powers), 0.0, 0.0
        for k in range(users):
            dual += point.y[WIDTH * k] * data.b[k] ** 2 / blocks
        for block in range(blocks):
            watts += powers[block] * data.budgets[block]
        slope = lane(inner(memory.gradient, memory.gradient, packed.coupled), 0)
        residual = np.sqrt(slope / (blocks * lane(largest_power(packed, point), 0)))
        if is_past(deadline):
            stop = OUT_OF_TIME
        promising = abs(objective / dual - 1) < 0.9 * tolerance and residual < 2 * tolerance and done >= next_proof
        last = stop == OUT_OF_TIME or done == len(log) - 1
        too_late = stop == OUT_OF_TIME and data.u.size * min(data.u.shape) > _LAST_PROOF_WORK
        if (promising or last) and not too_late:
            # A proof that would not end the search is skipped, unless several have been.
            wanted = 0.0 if last or patience > 6 else objective / (1 + tolerance)
            bound = _certify(data, packed, point, residual, bound, wanted)
            patience += 1
            next_proof = done + patience // 4
        if objective <= bound * (1 + tolerance):
            stop = CONVERGED
        log[done, 0], log[done, 1], log[done, 2], log[done, 3] = objective, bound, watts, residual
        done += 1

    read_factor(packed, point, factor)
    for i in range(prices.size):
        prices[i] = point.updated[WIDTH * i]
    return stop, done, bound
