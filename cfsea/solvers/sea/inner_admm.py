"""The inner loop of the paper's Algorithm 1, as printed."""

import numpy as np

from cfsea.arrays import Real
from cfsea.numerics.dense import dot
from cfsea.numerics.jit import entry, step


@step
def project_onto_simplex(v: Real, weights: Real, order: np.ndarray) -> None:
    """Project v onto the simplex v·weights = 1, in place. With unit weights, this is the paper's Algorithm 2.

    `order` is any permutation. Insertion sort is quick on the order that the last call left there.
    """
    for i in range(1, v.size):
        j = i
        index = order[i]
        while j > 0 and v[order[j - 1]] * weights[index] < v[index] * weights[order[j - 1]]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = index
    cumulative = norm = threshold = 0.0
    for index in order:
        cumulative += v[index] * weights[index]
        norm += weights[index] ** 2
        if v[index] > weights[index] * (cumulative - 1) / norm:
            threshold = (cumulative - 1) / norm
    for i in range(v.size):
        v[i] = max(v[i] - threshold * weights[i], 0.0)


@entry
def inner_admm(inverse: Real, c: Real, mu: Real, v: Real, t: Real, first: int, weights: Real, steps: int) -> None:
    """Update v and t by (29) to (31). The entries from `first` on, one for each weight, lie on a simplex."""
    right_side = np.empty(c.size)
    x = np.empty(c.size)
    order = np.empty(weights.size, np.int64)
    for i in range(weights.size):
        order[i] = i
    for _ in range(steps):
        for i in range(c.size):
            right_side[i] = mu[i] * (v[i] - t[i]) - c[i]
        for i in range(c.size):
            x[i] = dot(inverse[i], right_side)  # (33)
            on_simplex = first <= i < first + weights.size
            v[i] = x[i] + t[i] if on_simplex else max(x[i] + t[i], 0.0)  # (36)
        project_onto_simplex(v[first : first + weights.size], weights, order)  # (35)
        for i in range(c.size):
            t[i] += x[i] - v[i]  # (31)
