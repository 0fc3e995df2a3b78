"""The paper's dual ADMM, (21)-(23), on the normalised problem

    minimise B max_l tr(D_l W) + <P, W>   subject to   u_k^H W u_k ≥ b_k²,  W ⪰ 0

with B blocks and the elimination penalty P. The whole state is M = W/ρ - S: its positive part is W/ρ and its
negative part is -S. One iteration is then M ← M₊ + Σ_k y_k u_k u_k^H - Z - P, which is what gets accelerated.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import add_scaled, dot, fill, inner_products, squared
from cfsea.numerics.jit import kernel, long_entry, step
from cfsea.numerics.native import flat, is_past, rows_at
from cfsea.solvers.common.certificate import improve_bound
from cfsea.solvers.common.shortfall import make_up_shortfall
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME
from cfsea.solvers.sea.active_set import ActiveSet, minimize
from cfsea.solvers.sea.anderson import Anderson, accelerate, restart
from cfsea.solvers.sea.products import combine
from cfsea.solvers.sea.subspace import Subspace, positive_part

# A proximal term keeps the inner problem strictly convex when users repeat. It vanishes at the solution.
PROXIMAL = 1e-6
CERTIFY_EVERY = 10
DECOMPOSE_EVERY = 50


class Penalized(NamedTuple):
    u: Complex
    b: Real
    share: Real  # (K, B): ||u_k||² within each block
    budgets: Real
    penalty: Complex


class Iterate(NamedTuple):
    m: Complex
    gains: Real  # u_k^H M₊ u_k
    powers: Real  # tr(D_l M₊)
    best_y: Real
    best_z: Real


class Limits(NamedTuple):
    rho: float
    tolerance: float
    deadline: Real
    certify: bool  # only an unpenalised round bounds the problem


class Work(NamedTuple):
    received: Complex
    right: Complex
    adjoint: Complex
    readings: Real  # u_k^H (M + P) u_k
    linear: Real
    shifted_z: Real
    gains: Real
    powers: Real


@step
def _measure(problem: Penalized, it: Iterate, space: Subspace, rank: int, work: Work) -> None:
    """Compute the users' gains and the blocks' powers under M₊."""
    received = work.received[:rank]
    inner_products(received, space.vectors[:rank], problem.u)
    width = problem.u.shape[1] // it.powers.size
    for k in range(it.gains.size):
        it.gains[k] = 0.0
        for j in range(rank):
            it.gains[k] += space.values[j] * squared(received[j, k])
    for block in range(it.powers.size):
        it.powers[block] = 0.0
        for j in range(rank):
            for i in range(block * width, (block + 1) * width):
                it.powers[block] += space.values[j] * squared(space.vectors[j, i])


@step
def _read(problem: Penalized, it: Iterate, work: Work) -> None:
    """Once for each penalty. From then on, the readings follow from the multipliers."""
    mapped = work.right[: problem.b.size]
    fill(work.readings, 0.0)
    for matrix in (it.m, problem.penalty):
        combine(mapped, problem.u, matrix)
        for k in range(problem.b.size):
            work.readings[k] += dot(flat(mapped[k]), flat(problem.u[k]))


@step
def _update_multipliers(problem: Penalized, it: Iterate, qp: ActiveSet, rho: float, work: Work) -> None:
    """(47): minimise ||Σ y_k u_k u_k^H - Z + R||² / 2 - y·b²/ρ, with R = S + W/ρ - P = 2M₊ - (M + P)."""
    users, n = problem.u.shape
    width = n // it.powers.size
    for k in range(users):
        work.linear[k] = 2 * it.gains[k] - work.readings[k] - problem.b[k] ** 2 / rho - PROXIMAL * qp.x[k]
    for block in range(it.powers.size):
        power = 0.0
        for i in range(block * width, (block + 1) * width):
            power += it.m[i, i].real + problem.penalty[i, i].real
        work.linear[users + block] = power - 2 * it.powers[block] - PROXIMAL * qp.x[users + block]
    minimize(qp, work.linear)
    for k in range(users):  # of the M that these multipliers give
        work.readings[k] = it.gains[k] + dot(qp.matrix[k], qp.x) - PROXIMAL * qp.x[k]


@step
def _update_matrix(problem: Penalized, it: Iterate, space: Subspace, rank: int, x: Real, work: Work) -> None:
    """(22) and (23) together: M = M₊ + Σ_k y_k u_k u_k^H - Z - P."""
    users, n = problem.u.shape
    terms = rank
    for k in range(users):
        terms += x[k] > 0
    adjoint, term = rows_at(work.adjoint, 0, n, terms), 0
    for j in range(rank + users):
        row, weight = (space.vectors[j], space.values[j]) if j < rank else (problem.u[j - rank], x[j - rank])
        if j < rank or weight > 0:
            for i in range(n):
                adjoint[i, term], work.right[term, i] = row[i].conjugate(), weight * row[i]
            term += 1
    combine(it.m, adjoint, work.right[:terms])
    add_scaled(flat(it.m), -1.0, flat(problem.penalty))
    width = n // it.powers.size
    for i in range(n):
        it.m[i, i] -= x[users + i // width]


@step
def _feasible_power(problem: Penalized, it: Iterate, rho: float, work: Work) -> float:
    """The objective at W = ρ M₊."""
    for k in range(it.gains.size):
        work.gains[k] = rho * it.gains[k]
    for block in range(it.powers.size):
        work.powers[block] = rho * it.powers[block]
    return make_up_shortfall(problem.b, problem.share, work.gains, work.powers)


@step
def _spectrum_floor(penalty_norm: float, z: Real) -> float:
    """M ⪰ -(Z + P), but for the extrapolation."""
    largest = 0.0
    for block in range(z.size):
        largest = max(largest, z[block])
    return -1.05 * (largest + penalty_norm)


@kernel
def _certify(problem: Penalized, it: Iterate, x: Real, residual: float, bound: float, work: Work) -> float:
    """Try z as it is, and raised by the residual, which suits blocks whose z is near zero."""
    users = problem.b.size
    least = np.inf
    for block in range(it.powers.size):
        least = min(least, x[users + block])
    for shift in (1e-12, 0.3 * residual):
        for block in range(it.powers.size):
            work.shifted_z[block] = x[users + block] + shift
        bound = improve_bound(problem.u, problem.b, x[:users], work.shifted_z, it.best_y, it.best_z, bound, 0.0)
        if least > 0.1:
            break
    return bound


@long_entry
def iterate(
    problem: Penalized,
    it: Iterate,
    qp: ActiveSet,
    space: Subspace,
    mixer: Anderson,
    limits: Limits,
    bound: float,
    log: Real,
) -> tuple[int, int, int, float]:
    """Run at most len(log) iterations, and write (objective, bound, total power, residual) of each to `log`.

    Return why it stopped, the iteration count, the rank of M₊ (whose eigenpairs are in `space`) and the bound.
    """
    deadline = limits.deadline
    users, n = problem.u.shape
    blocks, rho = it.powers.size, limits.rho
    work = Work(
        np.empty((n, users), np.complex128),
        np.empty((users + n, n), np.complex128),
        np.empty((users + n) * n, np.complex128),
        np.empty(users),
        np.empty(users + blocks),
        np.empty(blocks),
        np.empty(users),
        np.empty(blocks),
    )
    penalty_norm = np.sqrt(dot(flat(problem.penalty), flat(problem.penalty)))
    restart(mixer, it.m)
    _read(problem, it, work)
    rank = 0
    while rank < space.tracked[0] and space.values[rank] > 0:
        rank += 1
    _measure(problem, it, space, rank, work)
    stop, done, next_proof = OUT_OF_ITERATIONS, 0, 0
    while done < log.shape[0]:
        _update_multipliers(problem, it, qp, rho, work)
        _update_matrix(problem, it, space, rank, qp.x, work)
        change = accelerate(mixer, it.m, work.readings)
        accuracy = 0.0 if (done + 1) % max(DECOMPOSE_EVERY, n) == 0 else 0.2 * change
        rank = positive_part(space, it.m, _spectrum_floor(penalty_norm, qp.x[users:]), accuracy)
        _measure(problem, it, space, rank, work)

        objective, total, watts, largest = _feasible_power(problem, it, rho, work), 0.0, 0.0, 0.0
        for block in range(blocks):
            total += rho * it.powers[block]
            watts += rho * it.powers[block] * problem.budgets[block]
            largest = max(largest, rho * it.powers[block])
        residual = change * rho / max(total, 1.0)
        out_of_time = is_past(deadline)
        if limits.certify:
            dual = 0.0
            for k in range(users):
                dual += qp.x[k] * problem.b[k] ** 2 / blocks
            promising = objective <= dual * (1 + limits.tolerance) and residual <= 10 * limits.tolerance
            if (promising and done >= next_proof) or done % CERTIFY_EVERY == 0 or out_of_time:
                bound, next_proof = _certify(problem, it, qp.x, change, bound, work), done + 3
            converged = objective <= bound * (1 + limits.tolerance)
        else:
            converged = residual <= limits.tolerance and objective <= largest * (1 + limits.tolerance)
        log[done, 0], log[done, 1], log[done, 2], log[done, 3] = objective, bound, watts, residual
        done += 1
        if converged or out_of_time:
            stop = CONVERGED if converged else OUT_OF_TIME
            break
    return stop, done, rank, bound
