"""The three beamforming problems.

User k of group g has the SINR |h_k^H w_g|² / (Σ_{j ≠ g} |h_k^H w_j|² + Σ_j w_j^H C_k w_j + noise_power_k), where h is
(K, L, N), each w_g is (L, N), and C_k is block-diagonal from `error_covariance`. Without `groups`, one w serves all.
Powers are in watts and SINRs are linear. A problem holds read-only copies of its inputs.
"""

import copy
import functools
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Integers, Real
from cfsea.errors import InputError

BUDGETS = ("ap", "antenna", "total")
_PER_USER = ("h", "noise_power", "snr_target", "groups", "weights", "error_covariance")
_NO_BUDGETS = "SumPower has no budgets. QoS has both targets and budgets."
_POWER = "MaxMinFair and QoS take max_power in watts: for each AP, or in all with budget='total'. SumPower has none."
_NOISE = "noise_power is the noise's variance in watts, not its amplitude or a noise figure."
_known_keywords = checks.known_keywords(
    max_power=_NO_BUDGETS,
    budget=_NO_BUDGETS,
    power=_POWER,
    total_power=_POWER,
    sum_power=_POWER,
    transmit_power=_POWER,
    tx_power=_POWER,
    snr_target="MaxMinFair has no targets. QoS and SumPower have.",
    weights="Only MaxMinFair has weights. Here, give each user its own snr_target.",
    noise_std=_NOISE,
    noise_figure=_NOISE,
    covariance="error_covariance is that of an estimate's error, not of the channel. estimate_channels computes it.",
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class _Channels:
    h: Complex
    noise_power: Real
    groups: Integers | None = field(default=None, kw_only=True)
    error_covariance: Complex | Real | None = field(default=None, kw_only=True)

    def __init__(
        self, h: ArrayLike, noise_power: ArrayLike, groups: ArrayLike | None, error_covariance: ArrayLike | None
    ) -> None:
        self._set("h", checks.channels(h))
        self._set_per_user("noise_power", noise_power, "dBm")
        if groups is not None:
            self._set("groups", checks.groups(groups, len(self.h)))
        if error_covariance is not None:
            self._set("error_covariance", checks.error_covariances(error_covariance, self.h))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _set_per_user(self, name: str, value: ArrayLike, decibels: str) -> None:
        self._set(name, checks.positive_each(name, value, len(self.h), "user", decibels))

    def _set_budgets(self, max_power: ArrayLike, budget: str) -> None:
        budget = checks.choice("budget", checks.scalar(budget), BUDGETS)
        self._set("budget", budget)
        self._set("max_power", checks.budgets(max_power, budget, *self.h.shape[1:]))

    def __copy__(self) -> Self:
        """A copy that shares no memory. Read-only flags alone would not stop PyTorch or compiled code."""
        twin = object.__new__(type(self))
        twin.__setstate__({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        """NumPy's pickles and copies are writable."""
        for name, value in state.items():
            self._set(name, checks.read_only(value) if isinstance(value, np.ndarray) else value)

    def __repr__(self) -> str:
        users, aps, antennas = self.h.shape
        groups = "" if self.groups is None else f" in {len(np.unique(self.groups))} groups"
        return f"<{type(self).__name__}: {users} users{groups}, {aps} APs with {antennas} antennas>"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MaxMinFair(_Channels):
    """Maximise the least SINR_k / weights_k, with `max_power` at each AP, each antenna or in total. The paper's (4)."""

    max_power: Real
    weights: Real | None = None
    budget: str = "ap"

    @_known_keywords
    def __init__(
        self,
        h: ArrayLike,
        noise_power: ArrayLike,
        max_power: ArrayLike = 1.0,
        *,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        budget: str = "ap",
        error_covariance: ArrayLike | None = None,
    ) -> None:
        super().__init__(h, noise_power, groups, error_covariance)
        self._set_budgets(max_power, budget)
        if weights is not None:
            self._set_per_user("weights", weights, "dB")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QoS(_Channels):
    """Minimise the largest power over its `max_power`, subject to SINR_k ≥ snr_target_k. The paper's (9).

    An objective above 1 means that the targets cannot be met within the budgets by this beamformer.
    """

    snr_target: Real
    max_power: Real
    budget: str = "ap"

    @_known_keywords
    def __init__(
        self,
        h: ArrayLike,
        noise_power: ArrayLike,
        snr_target: ArrayLike = 255.0,
        max_power: ArrayLike = 1.0,
        *,
        groups: ArrayLike | None = None,
        budget: str = "ap",
        error_covariance: ArrayLike | None = None,
    ) -> None:
        super().__init__(h, noise_power, groups, error_covariance)
        self._set_per_user("snr_target", snr_target, "dB")
        self._set_budgets(max_power, budget)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SumPower(_Channels):
    """Minimise the total power, subject to SINR_k ≥ snr_target_k. The paper's Section IV-B."""

    snr_target: Real

    @_known_keywords
    def __init__(
        self,
        h: ArrayLike,
        noise_power: ArrayLike,
        snr_target: ArrayLike = 255.0,
        *,
        groups: ArrayLike | None = None,
        error_covariance: ArrayLike | None = None,
    ) -> None:
        super().__init__(h, noise_power, groups, error_covariance)
        self._set_per_user("snr_target", snr_target, "dB")


Problem = MaxMinFair | QoS | SumPower

PROBLEMS: dict[str, type[Problem]] = {"mmf": MaxMinFair, "qos": QoS, "sum_power": SumPower}


@functools.lru_cache(maxsize=16, typed=True)
def _constant(count: int, value: float) -> Any:
    return checks.read_only(np.full(count, value))


def changed(problem: Problem, **changes: Any) -> Problem:
    return type(problem)(**vars(problem) | changes)


def labels_from(groups: Any, users: int) -> Any:
    """In a configuration or a command, `groups` may also be a count G: user k then joins group k mod G."""
    if groups is None or isinstance(groups, list):
        return groups
    if checks.integer("groups", groups, 1) > users:
        raise InputError(f"groups is {groups:g}, but there are only {users} users.")
    return np.arange(users) % int(groups)


def group_count(groups: int | list[int] | None) -> int:
    """Of `groups` as `labels_from` takes them."""
    return len(set(groups)) if isinstance(groups, list) else groups or 1


def group_index(problem: Problem) -> Integers:
    """Each user's beam, counting from 0 in the order of the sorted labels."""
    if problem.groups is None:
        return _constant(len(problem.h), 0)
    return checks.read_only(np.searchsorted(np.unique(problem.groups), problem.groups))


def beam_shape(problem: Problem) -> tuple[int, ...]:
    return problem.h.shape[1:] if problem.groups is None else (len(np.unique(problem.groups)), *problem.h.shape[1:])


def interferes(problem: Problem) -> bool:
    several = problem.groups is not None and problem.groups.min() < problem.groups.max()
    return bool(several or (problem.error_covariance is not None and problem.error_covariance.any()))


def targets(problem: Problem) -> Real:
    """What each user's SINR is measured against: its target or its weight."""
    if not isinstance(problem, MaxMinFair):
        return problem.snr_target
    return _constant(len(problem.h), 1.0) if problem.weights is None else problem.weights


def limits(problem: Problem) -> Real:
    """The budgets, each for an equal run of the stacked antennas. Sum power is as if it had 1 W in all."""
    return _constant(1, 1.0) if isinstance(problem, SumPower) else problem.max_power.ravel()


def reached_users(problem: Problem) -> np.ndarray | None:
    """Which users have a channel at all. None if that is everyone or no one, since then none can be left out."""
    kept = np.count_nonzero(problem.h, axis=(1, 2)) > 0
    return None if kept.all() or not kept.any() else kept


def only_users(problem: Problem, kept: np.ndarray) -> Problem:
    return changed(problem, **{name: value[kept] for name, value in vars(problem).items() if name in _PER_USER})


def for_all_users(values: Real, kept: np.ndarray, missing: float) -> Real:
    """One value per user, from those of the users who were kept."""
    spread = np.full(len(kept), missing)
    spread[kept] = values
    return spread


def for_all_groups(w: Complex, problem: Problem, kept: np.ndarray) -> Complex:
    """A group none of whose users were kept gets no power."""
    if problem.groups is None:
        return w
    spread = np.zeros(beam_shape(problem), complex)
    spread[np.unique(group_index(problem)[kept])] = w
    return spread
