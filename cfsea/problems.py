"""The three beamforming problems.

User k receives the SNR |h_k^H w|² / noise_power_k, where h is (K, L, N) and w is (L, N).
Powers are in watts and SNRs are linear. A problem holds read-only copies of its inputs.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real

_PER_USER = ("h", "noise_power", "snr_target")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class _Channels:
    h: Complex
    noise_power: Real

    def __init__(self, h: ArrayLike, noise_power: ArrayLike) -> None:
        object.__setattr__(self, "h", checks.channels(h))
        self._set_each("noise_power", noise_power, "user", "dBm")

    def _set_each(self, name: str, value: ArrayLike, item: str, decibels: str) -> None:
        count = self.h.shape[0 if item == "user" else 1]
        object.__setattr__(self, name, checks.positive_each(name, value, count, item, decibels))

    def __copy__(self) -> Self:
        """A copy that shares no memory. Read-only flags alone would not stop PyTorch or compiled code."""
        twin = object.__new__(type(self))
        for name, value in vars(self).items():
            vars(twin)[name] = value
            if isinstance(value, np.ndarray):
                vars(twin)[name] = value.copy()
                vars(twin)[name].setflags(write=value.flags.writeable)
        return twin

    def __repr__(self) -> str:
        users, aps, antennas = self.h.shape
        return f"<{type(self).__name__}: {users} users, {aps} APs with {antennas} antennas>"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MaxMinFair(_Channels):
    """Maximise the least SNR, subject to ||w_l||² ≤ max_power_l at every AP. The paper's (4)."""

    max_power: Real

    def __init__(self, h: ArrayLike, noise_power: ArrayLike, max_power: ArrayLike = 1.0) -> None:
        super().__init__(h, noise_power)
        self._set_each("max_power", max_power, "AP", "dBm")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QoS(_Channels):
    """Minimise max_l ||w_l||² / max_power_l, subject to SNR_k ≥ snr_target_k. The paper's (9).

    An objective above 1 means that the targets cannot be met within the budgets by this beamformer.
    """

    snr_target: Real
    max_power: Real

    def __init__(
        self, h: ArrayLike, noise_power: ArrayLike, snr_target: ArrayLike = 255.0, max_power: ArrayLike = 1.0
    ) -> None:
        super().__init__(h, noise_power)
        self._set_each("snr_target", snr_target, "user", "dB")
        self._set_each("max_power", max_power, "AP", "dBm")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SumPower(_Channels):
    """Minimise the total power ||w||², subject to SNR_k ≥ snr_target_k. The paper's Section IV-B."""

    snr_target: Real

    def __init__(self, h: ArrayLike, noise_power: ArrayLike, snr_target: ArrayLike = 255.0) -> None:
        super().__init__(h, noise_power)
        self._set_each("snr_target", snr_target, "user", "dB")


Problem = MaxMinFair | QoS | SumPower

PROBLEMS: dict[str, type[Problem]] = {"mmf": MaxMinFair, "qos": QoS, "sum_power": SumPower}


def without_blocked_users(problem: Problem) -> tuple[Problem, np.ndarray]:
    """Leave out the users who have no channel at all, unless that is everyone. Also return which users remain."""
    kept = np.count_nonzero(problem.h, axis=(1, 2)) > 0
    if kept.all() or not kept.any():
        return problem, np.ones(len(kept), bool)
    arguments = {name: value[kept] if name in _PER_USER else value for name, value in vars(problem).items()}
    return type(problem)(**arguments), kept


def for_all_users(values: Real, kept: np.ndarray, missing: float) -> Real:
    """One value per user, from those of the users who were kept."""
    spread = np.full(len(kept), missing)
    spread[kept] = values
    return spread
