"""Feasibility by cyclic projection onto the SNR constraints."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.kernels.jit import entry

MAX_PASSES = 100
SHORTFALL = 1e-6


@entry
def project(u: Complex, b: Real, v: Complex) -> None:
    """Add to `v` the least multiple of u_k that gives |u_k^H v| = b_k, for each user in turn who falls short."""
    for _ in range(MAX_PASSES):
        feasible = True
        for k in range(b.size):
            signal = 0j
            for i in range(v.size):
                signal += u[k, i].conjugate() * v[i]
            amplitude = abs(signal)
            if amplitude < b[k] * (1 - SHORTFALL):
                feasible = False
                # Phases that no symmetric problem shares keep one user's beam from cancelling another's.
                phase = signal / amplitude if amplitude > 1e-9 * b[k] else complex(np.cos(k + 1.0), np.sin(k + 1.0))
                for i in range(v.size):
                    v[i] += (b[k] - amplitude) * phase * u[k, i]
        if feasible:
            return
