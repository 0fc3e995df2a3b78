"""ADMM's inner problem, the paper's (48), solved exactly by a warm-started active-set method.

    minimise x·Qx / 2 + c·x   over x = (y, z) ≥ 0, with Σz fixed

The set of positive variables rarely changes between ADMM iterations, so a solve is usually one pair of
triangular substitutions.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Integers, Real
from cfsea.numerics.dense import add_scaled, dot
from cfsea.numerics.jit import step


class ActiveSet(NamedTuple):
    """A quadratic program, its last solution, and the factorisation that the next solve starts from."""

    matrix: Real  # Q, positive definite
    x: Real  # always feasible
    users: int  # where z begins in x
    free: Integers  # the variables that may be positive come first
    counts: Integers  # (how many are free, how many rows of `cholesky` are up to date)
    cholesky: Real  # of Q on the free variables
    work: Real


def active_set(matrix: Real, users: int) -> ActiveSet:
    """Return the program with the matrix Q, starting from y = 0 and z = 1."""
    size = len(matrix)
    x = np.zeros(size)
    x[users:] = 1
    free = np.roll(np.arange(size), -users)
    return ActiveSet(matrix, x, users, free, np.array([size - users, 0]), np.zeros((size, size)), np.zeros((3, size)))


@step
def _extend_cholesky(qp: ActiveSet) -> None:
    """Bring the Cholesky factor up to date with the free variables."""
    factor = qp.cholesky
    for i in range(qp.counts[1], qp.counts[0]):
        row = qp.matrix[qp.free[i]]
        for j in range(i):
            factor[i, j] = (row[qp.free[j]] - dot(factor[i, :j], factor[j, :j])) / factor[j, j]
        factor[i, i] = np.sqrt(max(row[qp.free[i]] - dot(factor[i, :i], factor[i, :i]), 1e-14))
    qp.counts[1] = qp.counts[0]


@step
def _minimize_on_face(qp: ActiveSet, c: Real, target: Real) -> float:
    """Solve Qx + c + νe = 0 and e·x = Σz on the free variables, where e marks z. Return ν."""
    count = qp.counts[0]
    factor = qp.cholesky
    marks = qp.work[1]
    for i in range(count):
        is_z = 1.0 if qp.free[i] >= qp.users else 0.0
        target[i] = (-c[qp.free[i]] - dot(factor[i, :i], target[:i])) / factor[i, i]
        marks[i] = (is_z - dot(factor[i, :i], marks[:i])) / factor[i, i]
    shift = (dot(marks[:count], target[:count]) - (qp.x.size - qp.users)) / dot(marks[:count], marks[:count])
    add_scaled(target[:count], -shift, marks[:count])
    for i in range(count - 1, -1, -1):
        target[i] /= factor[i, i]
        add_scaled(target[:i], -target[i], factor[i, :i])
    return shift


@step
def _advance(qp: ActiveSet, target: Real) -> bool:
    """Move toward `target`. If a variable reaches zero on the way, stop there, fix it and return False."""
    length = 1.0
    blocking = -1
    for i in range(qp.counts[0]):
        value = qp.x[qp.free[i]]
        if target[i] < 0 and value <= length * (value - target[i]):
            length = value / (value - target[i])
            blocking = i
    for i in range(qp.counts[0]):
        qp.x[qp.free[i]] = max(0.0, qp.x[qp.free[i]] + length * (target[i] - qp.x[qp.free[i]]))
    if blocking < 0:
        return True
    variable = qp.free[blocking]
    qp.x[variable] = 0.0
    qp.counts[0] -= 1
    qp.counts[1] = blocking
    for i in range(blocking, qp.counts[0]):
        qp.free[i] = qp.free[i + 1]
    qp.free[qp.counts[0]] = variable
    return False


@step
def _release(qp: ActiveSet, c: Real, shift: float) -> bool:
    """Free the fixed variable of steepest descent. Return False if there is none, so that x is optimal."""
    steepest = -1e-11
    chosen = -1
    first = qp.counts[0]
    for i in range(first, qp.x.size):
        variable = qp.free[i]
        slope = dot(qp.matrix[variable], qp.x) + c[variable] + (shift if variable >= qp.users else 0.0)
        if slope < steepest:
            steepest = slope
            chosen = i
    if chosen < 0:
        return False
    qp.free[first], qp.free[chosen] = qp.free[chosen], qp.free[first]
    qp.counts[0] += 1
    return True


@step
def minimize(qp: ActiveSet, c: Real) -> None:
    """Solve the program for the linear cost `c`, and leave the solution in `qp.x`."""
    target = qp.work[0]
    for _ in range(10 * qp.x.size):  # only rounding can make it cycle for so long
        _extend_cholesky(qp)
        shift = _minimize_on_face(qp, c, target)
        if _advance(qp, target) and not _release(qp, c, shift):
            return
