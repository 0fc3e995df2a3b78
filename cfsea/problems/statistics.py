"""What is known of the channels when each AP precodes by itself, and only the powers are left to choose."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from cfsea import checks, printing
from cfsea.arrays import Array
from cfsea.errors import InputError

# A variance is computed as E|x|² - |E x|², which is only as exact as its terms.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """The moments of h_kl^H v_gl, where AP l precodes stream g with a vector v_gl of unit mean power.

    Any problem takes this in place of `h`. AP l then sends w_gl v_gl, and user k of group g has the SINR

        |Σ_l mean[k, g, l] w_gl|² / (Σ_{j ≠ g} |Σ_l mean[k, j, l] w_jl|² + Σ_j Σ_l variance[k, j, l] |w_jl|² + noise).

    `local_precoding` computes the statistics of two common precoders.

    Parameters
    ----------
    mean : complex array of shape (K, G, L)
        The means, in the units of h, with the groups in the order of their sorted labels.
    variance : array of shape (K, G, L)
        The variances, in the units of |h|².

    Examples
    --------
    >>> statistics = cfsea.Statistics(mean=[[[2.0]]], variance=[[[0.5]]])
    >>> round(cfsea.solve(cfsea.MaxMinFair(statistics, noise_power=0.5)).objective, 2)
    4.0
    """

    mean: Array
    variance: Array

    def __post_init__(self) -> None:
        mean = checks.numeric("mean", self.mean)
        variance = checks.numeric("variance", self.variance)
        if mean.ndim != 3 or not mean.size:
            raise InputError(f"mean must have shape (users, groups, aps), not {mean.shape}. One group has an axis too.")
        if variance.shape != mean.shape:
            raise InputError(f"variance must have the shape of mean, {mean.shape}, not {variance.shape}.")
        checks.size(len(mean), mean.shape[2], 1)
        checks.finite("mean", mean)
        checks.finite("variance", variance)
        rounding = _ROUNDING * (np.abs(mean) ** 2 + np.abs(variance))
        for wanted, is_wrong in (("real", np.abs(variance.imag) > rounding), ("at least 0", variance.real < -rounding)):
            if is_wrong.any():
                index = np.argwhere(is_wrong)[0].tolist()
                raise InputError(
                    f"variance must be {wanted}, but at {index} it is {variance[*index]:.3g}. "
                    "It is E|h^H v|² - |mean|², in linear units."
                )
        self.__setstate__({"mean": np.array(mean, complex), "variance": np.maximum(variance.real, 0, dtype=float)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Keep these arrays, read-only. Pickles are restored through this too."""
        for name, value in state.items():
            object.__setattr__(self, name, checks.read_only(np.ascontiguousarray(value)))

    def __copy__(self) -> Statistics:
        """Return a copy that shares no memory."""
        return Statistics(self.mean, self.variance)

    def __repr__(self) -> str:
        return f"Statistics: {printing.sizes(*self.mean.shape)}"
