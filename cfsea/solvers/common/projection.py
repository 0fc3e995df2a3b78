"""The value of a beamformer, and feasibility by cyclic projection onto the SNR constraints."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import copy, dot, squared
from cfsea.numerics.jit import entry, step
from cfsea.numerics.native import flat

MAX_PASSES = 100
SHORTFALL = 1e-6
_MOST_WORK = 2 * 10**8  # about half a second, since no time limit reaches in here


@step
def _signal(channel: Complex, v: Complex) -> complex:
    total = 0j
    for i in range(v.size):
        total += channel[i].conjugate() * v[i]
    return total


@step
def _value(u: Complex, b: Real, blocks: int, v: Complex) -> float:
    margin, largest, parts = np.inf, 0.0, flat(v)
    for k in range(b.size):
        margin = min(margin, squared(_signal(u[k], v)) / b[k] ** 2)
    width = parts.size // blocks
    for block in range(blocks):
        part = parts[block * width : (block + 1) * width]
        largest = max(largest, dot(part, part))
    return largest / margin if margin > 1e-300 and dot(parts, parts) < np.inf else np.inf


@step
def _project(u: Complex, b: Real, v: Complex) -> None:
    """Add to `v` the least multiple of u_k that gives |u_k^H v| = b_k, for each user in turn who falls short."""
    for _ in range(min(MAX_PASSES, 1 + _MOST_WORK // u.size)):
        feasible = True
        for k in range(b.size):
            signal = _signal(u[k], v)
            amplitude = np.sqrt(squared(signal))
            if amplitude < b[k] * (1 - SHORTFALL):
                feasible = False
                # Phases that no symmetric problem shares keep one user's beam from cancelling another's.
                phase = signal / amplitude if amplitude > 1e-9 * b[k] else complex(np.cos(k + 1.0), np.sin(k + 1.0))
                for i in range(v.size):
                    v[i] += (b[k] - amplitude) * phase * u[k, i]
        if feasible:
            return


@entry
def evaluate(u: Complex, b: Real, blocks: int, v: Complex, repair: bool) -> float:
    """The objective of `v` once it is scaled to meet the constraints; infinite if no scale will do.

    With `repair`, `v` is first replaced by its projection if that is better.
    """
    value = _value(u, b, blocks, v)
    if repair:
        projected = np.empty(v.size, np.complex128)
        copy(flat(projected), flat(v))
        _project(u, b, projected)
        projected_value = _value(u, b, blocks, projected)
        if projected_value <= value:
            copy(flat(v), flat(projected))
            return projected_value
    return value
