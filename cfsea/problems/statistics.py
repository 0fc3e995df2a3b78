"""What is known of the channels when each AP precodes by itself, and only the powers are left to choose."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks, printing
from cfsea.arrays import Complex, Real
from cfsea.errors import InputError

_ROUNDING = 1e-6


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Statistics:
    """The moments of h_kl^H v_gl, where AP l precodes stream g with a vector v_gl of unit mean power.

    Any problem takes this in place of `h`. AP l then sends w_gl v_gl, and user k of group g has the SINR

        |Σ_l mean[k, g, l] w_gl|² / (Σ_{j ≠ g} |Σ_l mean[k, j, l] w_jl|² + Σ_j Σ_l variance[k, j, l] |w_jl|² + noise).
    """

    mean: Complex
    """(K, G, L), with the groups in the order of their sorted labels."""
    variance: Real
    """(K, G, L)"""

    def __init__(self, mean: ArrayLike, variance: ArrayLike) -> None:
        means, variances = checks.numeric("mean", mean), checks.numeric("variance", variance)
        if means.ndim != 3 or not means.size:
            raise InputError(
                f"mean must have shape (users, groups, aps), not {means.shape}. One group has an axis too."
            )
        if variances.shape != means.shape:
            raise InputError(f"variance must have the shape of mean, {means.shape}, not {variances.shape}.")
        checks.size(len(means), means.shape[2], 1)
        checks.finite("mean", means)
        checks.finite("variance", variances)
        # E|x|² - |E x|² is only as exact as its terms.
        rounding = _ROUNDING * (np.abs(means) ** 2 + np.abs(variances))
        for fault, where in (("real", np.abs(variances.imag) > rounding), ("at least 0", variances.real < -rounding)):
            if where.any():
                index = np.argwhere(where)[0].tolist()
                raise InputError(
                    f"variance must be {fault}, but at {index} it is {variances[*index]:.3g}. "
                    "It is E|h^H v|² - |mean|², in linear units."
                )
        self.__setstate__({"mean": np.array(means, complex), "variance": np.maximum(variances.real, 0, dtype=float)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, checks.read_only(np.ascontiguousarray(value)))

    def __copy__(self) -> "Statistics":
        """A copy that shares no memory."""
        twin = object.__new__(Statistics)
        twin.__setstate__({name: value.copy() for name, value in vars(self).items()})
        return twin

    def __repr__(self) -> str:
        return printing.statistics_text(self)


def part_of(statistics: Statistics, *kept: Any) -> Statistics:
    """Of these users, groups and APs."""
    index = np.ix_(*(np.arange(size)[each] for size, each in zip(statistics.mean.shape, kept, strict=True)))
    return Statistics(statistics.mean[index], statistics.variance[index])
