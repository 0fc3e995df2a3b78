"""The relaxation in factored form, by the method of multipliers. It stops on a proven gap."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import principal_rows, product
from cfsea.numerics.jit import entry, kernel, long_entry, step
from cfsea.numerics.lanes import WIDTH, lane
from cfsea.numerics.native import is_past
from cfsea.solvers.common.iterations import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME, write_row
from cfsea.solvers.single_group.certificate import improve_bound
from cfsea.solvers.single_group.factored.lagrangian import (
    LaneState,
    Packed,
    get_column,
    largest_power,
    make_state,
    pack,
    put_start,
    update_multipliers,
)
from cfsea.solvers.single_group.factored.lbfgs import REFRESH_EVERY, Schedule, descend, forget, inner, make_memory
from cfsea.solvers.single_group.feasibility import make_up_shortfall

_LAST_PROOF_WORK = 10**9  # about half a second, which a proof may take after the time limit
_NEAR_ZERO = 0.03  # of a z, whose mean is 1
# A proof costs as much as several updates, so it is tried only if the estimated gap and the residual are within these
# factors of the tolerance.
_GAP_FACTOR = 0.9
_RESIDUAL_FACTOR = 2
_MOST_SKIPPED_PROOFS = 6


class Arrays(NamedTuple):
    """What the kernels need of a `SingleGroupForm`, and its certificate's multipliers, which they improve in place."""

    u: Complex
    b: Real
    share: Real  # (K, B): ||u_k||² within each block
    budgets: Real
    best_y: Real
    best_z: Real


@step
def _feasible_power(arrays: Arrays, state: LaneState, gains: Real, powers: Real) -> float:
    """Return the value of V with each user's shortfall made up, and write its block powers to `powers`."""
    for k in range(gains.size):
        gains[k] = state.squares[3 * WIDTH * k]
    for block in range(powers.size):
        powers[block] = state.squares[3 * WIDTH * (gains.size + block)]
    return make_up_shortfall(arrays.b, arrays.share, gains, powers)


@kernel
def _certify(arrays: Arrays, packed: Packed, state: LaneState, residual: float, bound: float, wanted: float) -> float:
    """Return the better of `bound` and what the current multipliers prove.

    Where some z is near zero, it is also tried raised by the residual, which covers the error in y.
    """
    users = arrays.b.size
    least = np.inf
    y = np.empty(users)
    z = np.empty(packed.blocks)
    for k in range(users):
        y[k] = state.y[WIDTH * k]
    for shift in (1e-9, residual):
        for block in range(packed.blocks):
            z[block] = state.updated[WIDTH * (users + block)] + shift
            least = min(least, z[block])
        bound = improve_bound(arrays.u, arrays.b, y, z, arrays.best_y, arrays.best_z, bound, wanted)
        if least > _NEAR_ZERO:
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
def read_factor(packed: Packed, state: LaneState, factor: Complex) -> None:
    """Write V's columns to `factor`, rotated to be orthogonal, longest first. W is unchanged."""
    columns = np.empty(factor.shape, np.complex128)
    for column in range(len(factor)):
        get_column(packed, state, column, columns[column])
    principal_rows(factor, columns)


@long_entry
def solve_factored(
    arrays: Arrays,
    factor: Complex,
    multipliers: Real,
    schedule: Schedule,
    tolerance: float,
    deadline: Real,
    bound: float,
    log: Real,
) -> tuple[int, int, float]:
    """Improve `factor` (the columns of V, as rows) and `multipliers` (λ and z) in place, for up to len(log) updates.

    Return why it stopped, the number of updates, and the best bound.
    """
    users, blocks = arrays.share.shape
    packed = pack(arrays.u, arrays.b, blocks, len(factor) // WIDTH, True)
    state = make_state(packed)
    memory = make_memory(state)
    gains = np.empty(users)
    powers = np.empty(blocks)
    put_start(packed, state, factor, multipliers)
    rho = schedule.rho
    forget(memory, rho)

    stop = OUT_OF_ITERATIONS
    done = next_proof = proofs = 0
    while stop == OUT_OF_ITERATIONS and done < len(log):
        descend(packed, state, memory, rho, schedule.steps, None, done % REFRESH_EVERY == 0)
        update_multipliers(state, schedule.overshoot)
        rho *= schedule.growth

        value = _feasible_power(arrays, state, gains, powers)
        dual = watts = 0.0
        for k in range(users):
            dual += state.y[WIDTH * k] * arrays.b[k] ** 2 / blocks
        for block in range(blocks):
            watts += powers[block] * arrays.budgets[block]
        squared_gradient = lane(inner(memory.gradient, memory.gradient, packed.coupled), 0)
        residual = np.sqrt(squared_gradient / (blocks * lane(largest_power(packed, state), 0)))
        if is_past(deadline):
            stop = OUT_OF_TIME

        seems_solved = abs(value / dual - 1) < _GAP_FACTOR * tolerance and residual < _RESIDUAL_FACTOR * tolerance
        is_last = stop == OUT_OF_TIME or done == len(log) - 1
        is_too_late = stop == OUT_OF_TIME and arrays.u.size * min(arrays.u.shape) > _LAST_PROOF_WORK
        if (is_last or (seems_solved and done >= next_proof)) and not is_too_late:
            # A proof that would not end the iterations is cut short, unless several have been.
            wanted = 0.0 if is_last or proofs >= _MOST_SKIPPED_PROOFS else value / (1 + tolerance)
            bound = _certify(arrays, packed, state, residual, bound, wanted)
            proofs += 1
            next_proof = done + (proofs + 1) // 4  # the more have failed, the longer the wait
        if value <= bound * (1 + tolerance):
            stop = CONVERGED
        write_row(log, done, value, bound, watts, residual)
        done += 1

    read_factor(packed, state, factor)
    for i in range(multipliers.size):
        multipliers[i] = state.updated[WIDTH * i]
    return stop, done, bound
