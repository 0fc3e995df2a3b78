"""Safeguarded Anderson acceleration of a fixed-point iteration x ← f(x), on packed Hermitian matrices.

A few linear functions of x, its *readings*, are extrapolated along with it, which spares computing them from x.
"""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import add_scaled, copy, dot, fill, set_scaled
from cfsea.numerics.jit import step
from cfsea.numerics.native import flat

GROWTH = 2.0  # of the squared residual, at which an extrapolation is taken back
REACH = 0.25  # the farthest that an extrapolation may go from f(x), as a share of ||f(x)||
_RIDGE = 1e-8  # residuals become parallel near convergence
_ROOT_2 = np.sqrt(2)
_RUN = 128  # entries of each iterate that are read in turn. Short runs keep memory fetching all of them at once


class Anderson(NamedTuple):
    """The last few iterates, and scratch space."""

    images: Real  # the last few f(x), in a ring, each followed by its readings
    residuals: Real  # the matching f(x) - x
    gram: Real  # of `residuals`
    stored: Integers  # (entries since the last restart,)
    point: Real  # the current x, and its readings
    system: Real
    weights: Real


def anderson(n: int, readings: int, memory: int) -> Anderson:
    """Return an empty history for n × n matrices, which keeps `memory` iterates."""
    square = (memory, memory)
    return Anderson(
        np.empty((memory, n * n + readings)),
        np.empty((memory, n * n)),
        np.zeros(square),
        np.zeros(1, np.int64),
        np.zeros(n * n + readings),
        np.zeros(square),
        np.zeros(memory),
    )


@step
def pack(out: Real, matrix: Complex) -> None:
    """Write a Hermitian matrix as n² real numbers that keep its Frobenius norm. Only its upper triangle is read."""
    start = 0
    for i in range(len(matrix)):
        tail = flat(matrix[i, i + 1 :])
        out[start] = matrix[i, i].real
        set_scaled(out[start + 1 : start + 1 + tail.size], _ROOT_2, tail)
        start += 1 + tail.size


@step
def unpack(matrix: Complex, packed: Real) -> None:
    """Write the whole Hermitian matrix that `pack` has packed."""
    start = 0
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i].conjugate()
        tail = flat(matrix[i, i + 1 :])
        matrix[i, i] = packed[start]
        set_scaled(tail, 1 / _ROOT_2, packed[start + 1 :])
        start += 1 + tail.size


@step
def restart(state: Anderson, matrix: Complex) -> None:
    """Forget the history, and take `matrix` as x."""
    state.stored[0] = 0
    pack(state.point, matrix)


@step
def _solve_for_weights(state: Anderson, count: int) -> None:
    """Minimise ||Σ_j weights_j residual_j|| subject to Σ weights = 1."""
    system = state.system
    weights = state.weights
    for i in range(count):
        copy(system[i, :count], state.gram[i, :count])
        system[i, i] *= 1 + _RIDGE
        weights[i] = 1.0
    for i in range(count):
        for j in range(i + 1, count):
            ratio = system[j, i] / system[i, i]
            add_scaled(system[j, i:count], -ratio, system[i, i:count])
            weights[j] -= ratio * weights[i]
    total = 0.0
    for i in range(count - 1, -1, -1):
        weights[i] = (weights[i] - dot(system[i, i + 1 : count], weights[i + 1 : count])) / system[i, i]
        total += weights[i]
    for i in range(count):
        weights[i] /= total


@step
def _record(state: Anderson, slot: int, count: int) -> None:
    """Store the residual of the image in `slot`, and its inner products with the others."""
    image = state.images[slot]
    residual = state.residuals[slot]
    products = state.gram[slot]
    fill(products, 0.0)
    for start in range(0, residual.size, _RUN):
        run = residual[start : start + _RUN]
        copy(run, image[start:])
        add_scaled(run, -1.0, state.point[start:])
        for j in range(count):
            products[j] += dot(run, state.residuals[j][start:])
    for j in range(count):
        state.gram[j, slot] = products[j]


@step
def _extrapolate(state: Anderson, slot: int, count: int) -> None:
    """Mix the images into `point`, but keep it ahead of x, and near f(x).

    Where the iteration drifts at a steady pace, the residual is the same however far off the point lands, so it cannot
    tell a wild extrapolation from a good one.
    """
    point = state.point
    image = state.images[slot]
    residual = state.residuals[slot]
    along = length = image_length = 0.0
    for start in range(0, point.size, _RUN):
        move = point[start : start + _RUN]
        set_scaled(move, -1.0, image[start:])
        for j in range(count):
            add_scaled(move, state.weights[j], state.images[j][start:])
        run = residual[start : start + _RUN]
        along = along + dot(run, move)
        length = length + dot(move[: run.size], move)
        image_length += dot(image[start : start + run.size], image[start:])
    if along > -state.gram[slot, slot] and length < np.inf:
        reach = REACH**2 * image_length
        if length > reach:
            set_scaled(point, np.sqrt(reach / length), point)
        add_scaled(point, 1.0, image)
    else:
        copy(point, image)


@step
def accelerate(state: Anderson, matrix: Complex, readings: Real) -> float:
    """Replace f(x), in the upper triangle of `matrix`, and its `readings` by the next x's. Return ||f(x) - x||."""
    memory = state.images.shape[0]
    stored = state.stored[0]
    slot = stored % memory
    previous = (stored + memory - 1) % memory
    count = min(stored + 1, memory)
    pack(state.images[slot], matrix)
    copy(state.images[slot][matrix.size :], readings)
    _record(state, slot, count)
    size = state.gram[slot, slot]
    if stored > 1 and not size <= GROWTH * state.gram[previous, previous]:
        # The extrapolation did harm: take the plain step that it replaced.
        copy(state.point, state.images[previous])
        state.stored[0] = 0
    else:
        _solve_for_weights(state, count)
        _extrapolate(state, slot, count)
        state.stored[0] += 1
    unpack(matrix, state.point)
    copy(readings, state.point[matrix.size :])
    return np.sqrt(size)
