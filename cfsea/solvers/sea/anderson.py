"""Safeguarded Anderson acceleration of a fixed-point iteration x ← f(x), on packed Hermitian matrices.

A few linear functions of x, its *readings*, are extrapolated along with it, which spares computing them from x.
For a large matrix, reading the history is much of an iteration. So the history holds only differences, for which
single precision is enough.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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

    images: Real  # the last two f(x), in turn, each followed by its readings
    residuals: NDArray[np.float32]  # the last few f(x) - x, in a ring
    steps: NDArray[np.float32]  # for each of them, f(x) less the f(x) before it, with the readings
    gram: Real  # of `residuals`
    stored: Integers  # (entries since the last restart,)
    point: Real  # the current x, and its readings
    system: Real
    weights: Real


def anderson(n: int, readings: int, memory: int) -> Anderson:
    """Return an empty history for n × n matrices, which keeps `memory` iterates."""
    square = (memory, memory)
    return Anderson(
        images=np.zeros((2, n * n + readings)),
        residuals=np.empty((memory, n * n), np.float32),
        steps=np.empty((memory, n * n + readings), np.float32),
        gram=np.zeros(square),
        stored=np.zeros(1, np.int64),
        point=np.zeros(n * n + readings),
        system=np.zeros(square),
        weights=np.zeros(memory),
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
def _record(state: Anderson, image: Real, previous_image: Real, slot: int, count: int) -> None:
    """Store the residual and the step of `image` in `slot`, and the residuals' inner products. This uses up `point`."""
    products = state.gram[slot]
    fill(products, 0.0)
    for start in range(0, image.size, _RUN):
        run = state.point[start : start + _RUN]
        residual = state.residuals[slot][start : start + _RUN]
        add_scaled(run, -1.0, image[start:])
        set_scaled(residual, -1.0, run)
        rounded = run[: residual.size]  # products of the rounded residuals alone keep `gram` semidefinite
        copy(rounded, residual)
        for j in range(count):
            products[j] += dot(rounded, state.residuals[j][start:])
        copy(run, image[start:])
        add_scaled(run, -1.0, previous_image[start:])
        copy(state.steps[slot][start : start + _RUN], run)
    for j in range(count):
        state.gram[j, slot] = products[j]


@step
def _extrapolate(state: Anderson, image: Real, slot: int, count: int) -> None:
    """Mix the images into `point`, but keep it ahead of x, and near f(x).

    Where the iteration drifts at a steady pace, the residual is the same however far off the point lands, so it cannot
    tell a wild extrapolation from a good one.
    """
    point = state.point
    residual = state.residuals[slot]
    along = length = image_length = 0.0
    for start in range(0, point.size, _RUN):
        move = point[start : start + _RUN]
        fill(move, 0.0)
        older_weights = 0.0  # each step is taken back by the weights of the images before it
        for j in range(slot + 1, slot + count):
            older_weights += state.weights[j % count]
            add_scaled(move, -older_weights, state.steps[(j + 1) % count][start:])
        size = residual[start : start + _RUN].size  # without the readings
        along = along + dot(move[:size], residual[start:])
        length = length + dot(move[:size], move)
        image_length += dot(image[start : start + size], image[start:])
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
    memory = len(state.residuals)
    stored = state.stored[0]
    slot = stored % memory
    previous = (stored + memory - 1) % memory
    count = min(stored + 1, memory)
    image = state.images[stored % 2]
    previous_image = state.images[1 - stored % 2]
    pack(image, matrix)
    copy(image[matrix.size :], readings)
    _record(state, image, previous_image, slot, count)
    size = state.gram[slot, slot]
    if stored > 1 and not size <= GROWTH * state.gram[previous, previous]:
        # The extrapolation did harm: take the plain step that it replaced.
        copy(state.point, previous_image)
        state.stored[0] = 0
    else:
        _solve_for_weights(state, count)
        _extrapolate(state, image, slot, count)
        state.stored[0] += 1
    unpack(matrix, state.point)
    copy(readings, state.point[matrix.size :])
    return np.sqrt(size)
