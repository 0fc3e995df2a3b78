"""The paper's dual ADMM, (21) to (23), on the normalised relaxation

    minimise B max_l tr(D_l W) + <P, W>   subject to   u_k^H W u_k ≥ b_k²,  W ⪰ 0,

with B blocks and the elimination's penalty P. The paper keeps two matrices, S and W. Here one is enough, M = W/ρ - S:
its positive part M₊ is W/ρ, and its negative part is -S. An iteration is then

    1. (y, z) ← the solution of a quadratic program     (21), written out in (47) and (48)
    2. M ← M₊ + Σ_k y_k u_k u_k^H - Z - P               (22) and (23)
    3. M ← a mix of the last few M                      Anderson acceleration, which is ours
    4. M₊ ← the positive eigenpairs of M                (38)
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import add_scaled, dot, fill, inner_products, squared
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.native import flat, is_past, rows_at
from cfsea.numerics.products import FULL, multiply, multiply_upper
from cfsea.solvers.common.iterations import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME, write_row
from cfsea.solvers.sea.active_set import ActiveSet, minimize
from cfsea.solvers.sea.anderson import Anderson, accelerate, restart
from cfsea.solvers.sea.subspace import Subspace, positive_part
from cfsea.solvers.single_group.certificate import improve_bound
from cfsea.solvers.single_group.feasibility import make_up_shortfall

# A proximal term keeps the quadratic program strictly convex when users repeat. It vanishes at the solution.
PROXIMAL = 1e-6
# A bound costs about one iteration. It is proven this often, and more often once the residual is near the tolerance.
CERTIFY_EVERY = 10
CERTIFY_NEAR_THE_END_EVERY = 3
NEAR_THE_END = 10
# The eigenpairs are tracked to this share of the last change in M, and now and then computed in full.
EIGEN_ACCURACY = 0.2
DECOMPOSE_EVERY = 50
_NEAR_ZERO = 0.1  # of a z, whose mean is 1
_Z_SHIFT = 0.3  # of the last change in M: about the error in y, which a z near zero must cover
_EXTRAPOLATION = 1.05  # how far the acceleration can take M's least eigenvalue beyond that of -(Z + P)


class Penalized(NamedTuple):
    """The arrays of a `SingleGroupForm`, and the penalty P."""

    u: Complex
    b: Real
    share: Real
    budgets: Real
    penalty: Complex


class AdmmState(NamedTuple):
    """All that carries over from one iteration, and one round of elimination, to the next."""

    m: Complex
    gains: Real  # u_k^H M₊ u_k
    powers: Real  # tr(D_l M₊)
    qp: ActiveSet  # its x is (y, z)
    space: Subspace  # the eigenpairs of M₊
    mixer: Anderson
    best_y: Real  # the certificate's
    best_z: Real


class AdmmOptions(NamedTuple):
    """How one round is run."""

    rho: float
    tolerance: float
    deadline: Real
    certify: bool  # only a round without a penalty bounds the problem


class _Scratch(NamedTuple):
    received: Complex
    right: Complex
    adjoint: Complex
    readings: Real  # u_k^H (M + P) u_k
    linear: Real  # the cost of the quadratic program
    gains: Real
    powers: Real


@step
def _measure(problem: Penalized, state: AdmmState, rank: int, scratch: _Scratch) -> None:
    """Compute the users' gains and the blocks' powers under M₊."""
    space = state.space
    received = scratch.received[:rank]
    inner_products(received, space.vectors[:rank], problem.u)
    width = problem.u.shape[1] // state.powers.size
    for k in range(state.gains.size):
        state.gains[k] = 0.0
        for j in range(rank):
            state.gains[k] += space.values[j] * squared(received[j, k])
    for block in range(state.powers.size):
        state.powers[block] = 0.0
        for j in range(rank):
            for i in range(block * width, (block + 1) * width):
                state.powers[block] += space.values[j] * squared(space.vectors[j, i])


@step
def _take_readings(problem: Penalized, state: AdmmState, scratch: _Scratch) -> None:
    """Compute u_k^H (M + P) u_k at the start of a round. From then on, it follows from the multipliers."""
    mapped = scratch.right[: problem.b.size]
    fill(scratch.readings, 0.0)
    for matrix in (state.m, problem.penalty):
        multiply(mapped, problem.u, matrix, FULL)
        for k in range(problem.b.size):
            scratch.readings[k] += dot(flat(mapped[k]), flat(problem.u[k]))


@step
def _update_multipliers(problem: Penalized, state: AdmmState, rho: float, scratch: _Scratch) -> None:
    """Solve (47): minimise ||Σ y_k u_k u_k^H - Z + R||² / 2 - y·b²/ρ, with R = S + W/ρ - P = 2M₊ - (M + P)."""
    users, n = problem.u.shape
    width = n // state.powers.size
    qp = state.qp
    for k in range(users):
        scratch.linear[k] = 2 * state.gains[k] - scratch.readings[k] - problem.b[k] ** 2 / rho - PROXIMAL * qp.x[k]
    for block in range(state.powers.size):
        power = 0.0
        for i in range(block * width, (block + 1) * width):
            power += state.m[i, i].real + problem.penalty[i, i].real
        scratch.linear[users + block] = power - 2 * state.powers[block] - PROXIMAL * qp.x[users + block]
    minimize(qp, scratch.linear)
    for k in range(users):  # the readings of the M that these multipliers give
        scratch.readings[k] = state.gains[k] + dot(qp.matrix[k], qp.x) - PROXIMAL * qp.x[k]


@step
def _update_matrix(problem: Penalized, state: AdmmState, rank: int, scratch: _Scratch) -> None:
    """Carry out (22) and (23) together: M = M₊ + Σ_k y_k u_k u_k^H - Z - P, in its upper triangle."""
    users, n = problem.u.shape
    x = state.qp.x
    # The first two terms are one product, of the eigenvectors of M₊ and the channels of the users with y > 0.
    terms = rank
    for k in range(users):
        terms += x[k] > 0
    adjoint = rows_at(scratch.adjoint, 0, n, terms)
    term = 0
    for j in range(rank + users):
        row = state.space.vectors[j] if j < rank else problem.u[j - rank]
        weight = state.space.values[j] if j < rank else x[j - rank]
        if j < rank or weight > 0:
            for i in range(n):
                adjoint[i, term] = row[i].conjugate()
                scratch.right[term, i] = weight * row[i]
            term += 1
    multiply_upper(state.m, adjoint, scratch.right[:terms])
    width = n // state.powers.size
    for i in range(n):
        add_scaled(flat(state.m[i, i:]), -1.0, flat(problem.penalty[i, i:]))
        state.m[i, i] -= x[users + i // width]


@step
def _value(problem: Penalized, state: AdmmState, rho: float, scratch: _Scratch) -> float:
    """Return the value of W = ρ M₊, with each user's shortfall made up."""
    for k in range(state.gains.size):
        scratch.gains[k] = rho * state.gains[k]
    for block in range(state.powers.size):
        scratch.powers[block] = rho * state.powers[block]
    return make_up_shortfall(problem.b, problem.share, scratch.gains, scratch.powers)


@step
def _spectrum_floor(penalty_norm: float, z: Real) -> float:
    """Estimate the least eigenvalue of M, from M ⪰ -(Z + P)."""
    largest = 0.0
    for block in range(z.size):
        largest = max(largest, z[block])
    return -_EXTRAPOLATION * (largest + penalty_norm)


@kernel
def _certify(problem: Penalized, state: AdmmState, change: float, bound: float) -> float:
    """Return the better of `bound` and what y and z prove. A z near zero is also tried a little higher."""
    users, blocks = problem.share.shape
    x = state.qp.x
    least = np.inf
    for block in range(blocks):
        least = min(least, x[users + block])
    z = np.empty(blocks)
    for shift in (1e-12, _Z_SHIFT * change):
        for block in range(blocks):
            z[block] = x[users + block] + shift
        bound = improve_bound(problem.u, problem.b, x[:users], z, state.best_y, state.best_z, bound, 0.0)
        if least > _NEAR_ZERO:
            break
    return bound


@long_entry
def iterate(
    problem: Penalized, state: AdmmState, options: AdmmOptions, bound: float, log: Real
) -> tuple[int, int, int, float]:
    """Run ADMM for at most len(log) iterations.

    Return why it stopped, the number of iterations, the rank of M₊, and the best bound. In place of the paper's (39)
    and (40), the first round stops on a proven gap, and the others on the change in M.
    """
    users, n = problem.u.shape
    blocks = state.powers.size
    rho, tolerance, deadline, certify = options
    scratch = _Scratch(
        received=np.empty((n, users), np.complex128),
        right=np.empty((users + n, n), np.complex128),
        adjoint=np.empty((users + n) * n, np.complex128),
        readings=np.empty(users),
        linear=np.empty(users + blocks),
        gains=np.empty(users),
        powers=np.empty(blocks),
    )
    penalty_norm = np.sqrt(dot(flat(problem.penalty), flat(problem.penalty)))
    restart(state.mixer, state.m)
    _take_readings(problem, state, scratch)
    rank = 0
    while rank < state.space.tracked[0] and state.space.values[rank] > 0:
        rank += 1
    _measure(problem, state, rank, scratch)

    stop = OUT_OF_ITERATIONS
    done = next_proof = 0
    while stop == OUT_OF_ITERATIONS and done < len(log):
        _update_multipliers(problem, state, rho, scratch)  # step 1
        _update_matrix(problem, state, rank, scratch)  # step 2
        change = accelerate(state.mixer, state.m, scratch.readings)  # step 3
        accuracy = 0.0 if (done + 1) % max(DECOMPOSE_EVERY, n) == 0 else EIGEN_ACCURACY * change
        rank = positive_part(
            state.space, state.m, _spectrum_floor(penalty_norm, state.qp.x[users:]), accuracy
        )  # step 4
        _measure(problem, state, rank, scratch)

        value = _value(problem, state, rho, scratch)
        trace = watts = largest = 0.0
        for block in range(blocks):
            power = rho * state.powers[block]
            trace += power
            watts += power * problem.budgets[block]
            largest = max(largest, power)
        residual = change * rho / max(trace, 1.0)
        if is_past(deadline):
            stop = OUT_OF_TIME
        if certify:
            dual = 0.0
            for k in range(users):
                dual += state.qp.x[k] * problem.b[k] ** 2 / blocks
            seems_solved = value <= dual * (1 + tolerance) and residual <= NEAR_THE_END * tolerance
            if (seems_solved and done >= next_proof) or done % CERTIFY_EVERY == 0 or stop == OUT_OF_TIME:
                bound = _certify(problem, state, change, bound)
                next_proof = done + CERTIFY_NEAR_THE_END_EVERY
            if value <= bound * (1 + tolerance):
                stop = CONVERGED
        elif residual <= tolerance and value <= largest * (1 + tolerance):
            stop = CONVERGED
        write_row(log, done, value, bound, watts, residual)
        done += 1
    return stop, done, rank, bound
