"""What all problems share.

User k of group g has the SINR |h_k^H w_g|² / (Σ_{j ≠ g} |h_k^H w_j|² + Σ_j w_j^H C_k w_j + noise_power_k), where h is
(K, L, N), each w_g is (L, N), and C_k is block-diagonal from `error_covariance`. Without `groups`, one w serves all.
w_g is zero at the APs that are not `serving` it, and a stream that a user has `cancelled` leaves the first sum.
Powers are in watts and SINRs are linear. A problem holds read-only copies of its inputs.
"""

import copy
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks, printing
from cfsea.arrays import Complex, Integers, Mask, Real
from cfsea.errors import InputError
from cfsea.problems.statistics import Statistics

BUDGETS = ("ap", "antenna", "total")
ROUNDING = 1e-9
"""A constraint counts as met within this relative error."""


@functools.lru_cache(maxsize=16, typed=True)
def constant(count: int, value: float) -> Any:
    return checks.read_only(np.full(count, value))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Only the arguments, as attributes of the same names, are part of the public interface."""

    h: Any
    """The channels, (K, L, N), or their `Statistics`."""
    noise_power: Real
    groups: Integers | None = field(default=None, kw_only=True)
    error_covariance: Complex | Real | None = field(default=None, kw_only=True)
    serving: Mask | None = field(default=None, kw_only=True)
    cancelled: Mask | None = field(default=None, kw_only=True)

    key: ClassVar[str]
    """Its name in a configuration."""
    title: ClassVar[str]
    measure: ClassVar[str]
    """The objective in words, with its unit."""
    maximizes: ClassVar[bool]
    has_targets: ClassVar[bool]
    """A direction is scaled until the tightest target is just met, or else the tightest budget."""
    sums_rates: ClassVar[bool] = False
    """Each group then counts by itself. One can be left without a signal, and with several there is no bound."""
    most_allowed: ClassVar[float] = np.inf
    """An objective above this exceeds the budgets."""

    def __init__(
        self,
        h: ArrayLike | Statistics,
        noise_power: ArrayLike,
        groups: ArrayLike | None,
        error_covariance: ArrayLike | None,
        serving: ArrayLike | None,
        cancelled: ArrayLike | None,
    ) -> None:
        self._set("h", h if isinstance(h, Statistics) else checks.channels(h))
        self._set_per_user("noise_power", noise_power, "dBm")
        if groups is not None:
            self._set("groups", checks.groups(groups, self.shape[0]))
        if isinstance(h, Statistics):
            self._check_statistics(error_covariance, cancelled)
        if error_covariance is not None:
            self._set("error_covariance", checks.error_covariances(error_covariance, self.h))
        if serving is not None:
            self._set("serving", checks.serving(serving, self.groups, *self.shape[:2]))
        if cancelled is not None:
            self._set("cancelled", checks.cancelled(cancelled, self.groups, self.shape[0]))

    def _check_statistics(self, error_covariance: object, cancelled: object) -> None:
        if (count := self.h.mean.shape[1]) != self.group_count:
            given = "no groups are given" if self.groups is None else f"groups has {self.group_count} different labels"
            raise InputError(
                f"The statistics are of {count} groups, but {given}. Give the groups that they were made for."
            )
        if error_covariance is not None:
            raise InputError("error_covariance cannot stand beside Statistics, whose variances hold the error already.")
        if cancelled is not None:
            raise InputError(
                "cancelled cannot stand beside Statistics: a user who knows only means cannot remove a stream."
            )

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _set_per_user(self, name: str, value: ArrayLike, decibels: str) -> None:
        self._set(name, checks.positive_each(name, value, self.shape[0], "user", decibels))

    def _set_budgets(self, max_power: ArrayLike, budget: str) -> None:
        self._set("budget", checks.choice("budget", checks.scalar(budget), BUDGETS))
        if self.is_statistical and budget == "antenna":
            raise InputError(
                "With Statistics, each AP's precoder is fixed. So budget can be 'ap' or 'total', not 'antenna'."
            )
        self._set("max_power", checks.budgets("max_power", max_power, vars(self)["budget"], *self.shape[1:]))

    @property
    def is_statistical(self) -> bool:
        return isinstance(self.h, Statistics)

    @property
    def shape(self) -> tuple[int, int, int]:
        """K, L and N. With statistics, an AP counts as one antenna."""
        return (len(self.h.mean), self.h.mean.shape[2], 1) if self.is_statistical else self.h.shape

    @property
    def antenna_count(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def stream_channels(self) -> Complex:
        """(K, G, L, N): each user's channel to each stream. Where all are the same, G is 1."""
        return checks.read_only(self.h.mean.conj()[..., None]) if self.is_statistical else self.h[:, None]

    def checked_beams(self, name: str, w: ArrayLike, check: Callable[..., Complex] = checks.beamformers) -> Complex:
        """In `beam_shape`. With statistics, amplitudes may come as (G, L)."""
        if self.is_statistical and (array := checks.numeric(name, w)).shape == self.h.mean.shape[1:]:
            w = array[..., None]
        return check(name, w, self.beam_shape)

    @property
    def levels(self) -> Real:
        """What each user's SINR is measured against: its target or its weight."""
        raise NotImplementedError

    @property
    def limits(self) -> Real:
        """The budgets, each for an equal run of the stacked antennas."""
        return vars(self)["max_power"].ravel()

    @property
    def is_capped(self) -> bool:
        """Whether the `limits` are constraints beside the targets."""
        return False

    def prices(self, z: Real) -> Real:
        """A multiplier for each of the `limits`, per watt and in the shape that a solution has."""
        return z.reshape(vars(self)["max_power"].shape)

    def judge(self, snr: Real, ap_power: Real, least: float, load: float) -> tuple[float, bool]:
        """The objective, and whether the constraints hold, given the least SINR / level and the most power / limit."""
        return (load, least >= 1 - ROUNDING) if self.has_targets else (least, load <= 1 + ROUNDING)

    def from_least(self, least: Any) -> Any:
        """The objective for this least SINR / level, where that decides it."""
        return least

    @property
    def stream_weights(self) -> Real:
        return constant(self.group_count, 1.0)

    def group_rates(self, snr: Real) -> Real:
        """What all of a group's users can decode, in bit/s/Hz."""
        least = np.full(self.group_count, np.inf)
        np.minimum.at(least, self.group_index, snr)
        return np.log1p(least) / np.log(2)

    def remark(self, objective: float, w: Complex) -> str:
        """What a solution's message should add."""
        return ""

    @property
    def worst_objective(self) -> float:
        """That of having no beamformer."""
        return 0.0 if self.maximizes else np.inf

    @property
    def group_index(self) -> Integers:
        """Each user's beam, counting from 0 in the order of the sorted labels."""
        if self.groups is None:
            return constant(self.shape[0], 0)
        return checks.read_only(np.searchsorted(np.unique(self.groups), self.groups))

    @property
    def group_count(self) -> int:
        return 1 if self.groups is None else len(set(self.groups.tolist()))

    @property
    def beam_shape(self) -> tuple[int, ...]:
        return self.shape[1:] if self.groups is None else (self.group_count, *self.shape[1:])

    @property
    def sending(self) -> Mask | None:
        """(G, L, N): which antennas may send which stream. None if all may send all."""
        limits, (_, aps, antennas) = self.limits, self.shape
        if self.serving is None and np.count_nonzero(limits) == limits.size:
            return None
        powered = np.repeat(limits > 0, aps * antennas // limits.size).reshape(aps, antennas)
        serving = np.ones((self.group_count, aps), bool) if self.serving is None else self.serving
        return serving.reshape(-1, aps, 1) & powered

    @property
    def blocked(self) -> Mask | None:
        """The users to whom no antenna that sends their stream has a channel. None if there are none."""
        sending = self.sending
        own = self.h.mean[np.arange(self.shape[0]), self.group_index, :, None] if self.is_statistical else self.h
        if sending is None and np.count_nonzero(own) == own.size:
            return None
        linked = own != 0 if sending is None else (own != 0) & sending[self.group_index]
        blocked = ~linked.any(axis=(1, 2))
        return blocked if blocked.any() else None

    def changed(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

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
        return printing.problem_text(self)


def checked_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        *others, last = (kind.__name__ for kind in Problem.__subclasses__())
        raise InputError(f"problem must be a {', '.join(others)} or {last}, not {type(problem).__name__}.")
    return problem
