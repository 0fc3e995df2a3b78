"""Safeguarded Anderson acceleration of a fixed-point iteration x ← f(x), on packed Hermitian matrices."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import add_scaled, copy, dot
from cfsea.numerics.jit import step
from cfsea.numerics.native import flat

GROWTH = 2.0
REACH = 0.25


class Anderson(NamedTuple):
    images: Real  # the last few f(x), in a ring
    residuals: Real  # the matching f(x) - x
    gram: Real  # of `residuals`
    stored: Integers  # (entries since the last restart,)
    point: Real  # the current x
    system: Real
    weights: Real


def anderson(n: int, memory: int) -> Anderson:
    ring, square = (memory, n * n), (memory, memory)
    return Anderson(
        np.empty(ring),
        np.empty(ring),
        np.zeros(square),
        np.zeros(1, np.int64),
        np.zeros(n * n),
        np.zeros(square),
        np.zeros(memory),
    )


@step
def pack(out: Real, matrix: Complex) -> None:
    """Re + Im holds a Hermitian matrix in n² real numbers, and keeps its Frobenius norm."""
    parts = flat(matrix)
    for i in range(out.size):
        out[i] = parts[2 * i] + parts[2 * i + 1]


@step
def unpack(matrix: Complex, packed: Real) -> None:
    n = matrix.shape[0]
    for i in range(n):
        row, column = packed[i * n :], packed[i::n]
        for j in range(n):
            matrix[i, j] = complex(0.5 * (row[j] + column[j]), 0.5 * (row[j] - column[j]))


@step
def restart(state: Anderson, matrix: Complex) -> None:
    state.stored[0] = 0
    pack(state.point, matrix)


@step
def _solve_for_weights(state: Anderson, count: int) -> None:
    """Minimise ||Σ_j weights_j residual_j|| subject to Σ weights = 1."""
    system, weights = state.system, state.weights
    for i in range(count):
        copy(system[i, :count], state.gram[i, :count])
        system[i, i] *= 1 + 1e-8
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
def _restrain(point: Real, image: Real, residual: Real) -> None:
    """Keep the extrapolated `point` ahead of x, and near f(x).

    Where the iteration drifts at a steady pace, the residual is the same however far off the point lands, so it cannot
    tell a wild extrapolation from a good one.
    """
    add_scaled(point, -1.0, image)
    forward = dot(point, residual) > -dot(residual, residual)
    length, reach = dot(point, point), REACH**2 * dot(image, image)
    share = 1.0 if length <= reach else np.sqrt(reach / length)
    for i in range(point.size):
        point[i] = image[i] + share * point[i] if forward and length < np.inf else image[i]


@step
def accelerate(state: Anderson, matrix: Complex) -> float:
    """Replace f(x) in `matrix` by the next x. Return ||f(x) - x||."""
    memory, stored = state.images.shape[0], state.stored[0]
    slot, previous = stored % memory, (stored + memory - 1) % memory
    image, residual = state.images[slot], state.residuals[slot]
    pack(image, matrix)
    for i in range(image.size):
        residual[i] = image[i] - state.point[i]
    count = min(stored + 1, memory)
    for j in range(count):
        state.gram[slot, j] = state.gram[j, slot] = dot(residual, state.residuals[j])
    size = state.gram[slot, slot]

    if stored > 1 and not size <= GROWTH * state.gram[previous, previous]:
        # The extrapolation did harm: take the plain step that it replaced.
        copy(state.point, state.images[previous])
        state.stored[0] = 0
    else:
        _solve_for_weights(state, count)
        copy(state.point, image)
        for j in range(count):
            add_scaled(state.point, state.weights[j] - (1.0 if j == slot else 0.0), state.images[j])
        _restrain(state.point, image, residual)
        state.stored[0] += 1
    unpack(matrix, state.point)
    return np.sqrt(size)
