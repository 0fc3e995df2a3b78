"""Random numbers in compiled code. NumPy's generators are slow to build, and to pass there."""

import math

import numpy as np

from cfsea.arrays import Complex
from cfsea.numerics.jit import kernel


@kernel
def gaussians(rows: int, columns: int, seed: int) -> Complex:
    """Draw a matrix like `seeds.gaussian`, by SplitMix64 and Box-Muller. Neighbouring seeds give unrelated ones."""
    draws = np.empty((rows, columns), np.complex128)
    uniform = np.empty(2)
    state = np.uint64(seed)
    for index in range(draws.size):
        for part in range(2):
            state += np.uint64(0x9E3779B97F4A7C15)
            bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            uniform[part] = ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
        length = math.sqrt(-2 * math.log(1 - uniform[0]))
        angle = 2 * math.pi * uniform[1]
        draws[index // columns, index % columns] = complex(length * math.cos(angle), length * math.sin(angle))
    return draws
