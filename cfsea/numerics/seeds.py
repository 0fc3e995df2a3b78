"""A solve's randomness."""

from typing import Any

import numpy as np

_ODD, _PRIME = 0x2545F4914F6CDD1D, 2**63 - 25


class LazyGenerator:
    """Acts as NumPy's generator, which is built on first use, since that takes a twentieth of a small solve."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._generator: np.random.Generator | None = None

    def __getattr__(self, name: str) -> Any:
        if self._generator is None:
            self._generator = np.random.default_rng(self.seed)
        return getattr(self._generator, name)


def kernel_seed(rng: Any) -> int:
    """63 bits for a kernel's own generator."""
    return rng.seed * _ODD % _PRIME if isinstance(rng, LazyGenerator) else int(rng.integers(2**63))
