"""The random numbers of a solve."""

from typing import Any

import numpy as np

from cfsea.arrays import Complex

# Multiplying by a large odd number, modulo a prime, spreads small seeds over 63 bits.
_ODD = 0x2545F4914F6CDD1D
_PRIME = 2**63 - 25


class LazyGenerator:
    """NumPy's random generator, built only on first use, since that takes a twentieth of a small solve."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._generator: np.random.Generator | None = None

    def __getattr__(self, name: str) -> Any:
        if self._generator is None:
            self._generator = np.random.default_rng(self.seed)
        return getattr(self._generator, name)


def gaussian(rng: np.random.Generator, rows: int, columns: int) -> Complex:
    """Draw a matrix of complex Gaussian numbers, whose real and imaginary parts have the variance 1."""
    return rng.standard_normal((rows, 2 * columns)).view(complex)


def kernel_seed(rng: Any) -> int:
    """Return a seed of 63 bits for a kernel's own generator."""
    return rng.seed * _ODD % _PRIME if isinstance(rng, LazyGenerator) else int(rng.integers(2**63))
