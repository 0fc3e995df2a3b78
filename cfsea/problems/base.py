"""What all problems share.

User k of group g has the SINR |h_k^H w_g|² / (Σ_{j ≠ g} |h_k^H w_j|² + Σ_j w_j^H C_k w_j + noise_power_k), where h is
(K, L, N), each w_g is (L, N), and C_k is block-diagonal from `error_covariance`. Without `groups`, one w serves all.
w_g is zero at the APs that are not `serving` it, and a stream that a user has `cancelled` leaves the first sum.
Powers are in watts and SINRs are linear. A problem holds read-only copies of its inputs.
"""

from __future__ import annotations

import copy
import functools
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks, printing
from cfsea.arrays import Array, Complex, Integers, Mask, Real
from cfsea.errors import InputError, unknown
from cfsea.problems.arguments import ARGUMENTS, subset
from cfsea.problems.statistics import Statistics

ROUNDING = 1e-9
"""A constraint counts as met within this relative error."""


@functools.lru_cache(maxsize=16, typed=True)
def constant(count: int, value: float) -> Any:
    """Return a shared, read-only vector of equal values."""
    return checks.read_only(np.full(count, value))


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """The base of the four problems. Only the arguments, as attributes, and `replace` are public."""

    h: Array
    noise_power: Array
    _: KW_ONLY
    groups: Array = None
    error_covariance: Array = None
    serving: Array = None
    cancelled: Array = None
    admitted: Array = None

    key: ClassVar[str]
    """The problem's name in a configuration."""
    title: ClassVar[str]
    measure: ClassVar[str]
    """The objective in words, with its unit."""
    maximizes: ClassVar[bool]
    has_targets: ClassVar[bool]
    """Whether a beamformer is scaled until the tightest target is just met. Otherwise it is the tightest budget."""
    sums_rates: ClassVar[bool] = False
    """Whether each group counts by itself, so that one may be left without a signal."""
    most_allowed: ClassVar[float] = np.inf
    """The largest objective that keeps within the budgets."""

    def __post_init__(self) -> None:
        if self.is_statistical:
            self._refuse_beside_statistics()
        else:
            object.__setattr__(self, "h", checks.channels(self.h))
        declared = self.__dataclass_fields__
        for name, argument in ARGUMENTS.items():
            value = getattr(self, name, None)
            if name in declared and (value is not None or declared[name].default is not None):
                object.__setattr__(self, name, argument.check(name, value, self))
        if self.is_statistical and self.h.mean.shape[1] != self.group_count:
            given = "no groups are given" if self.groups is None else f"groups has {self.group_count} different labels"
            raise InputError(
                f"The statistics are of {self.h.mean.shape[1]} groups, but {given}. "
                "Give the groups that they were made for."
            )
        if self.admits_no_one and not self.has_targets:
            raise InputError(f"admitted holds no user, so {type(self).__name__} has nothing to maximise.")

    def _refuse_beside_statistics(self) -> None:
        if self.error_covariance is not None:
            raise InputError("error_covariance cannot stand beside Statistics, whose variances hold the error already.")
        if self.cancelled is not None:
            raise InputError(
                "cancelled cannot stand beside Statistics: a user who knows only means cannot remove a stream."
            )
        if checks.scalar(getattr(self, "budget", None)) == "antenna":
            raise InputError(
                "With Statistics, each AP's precoder is fixed. So budget can be 'ap' or 'total', not 'antenna'."
            )

    @property
    def arguments(self) -> dict[str, Any]:
        """The checked arguments by name, without those that are None."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def replace(self, **arguments: Any) -> Self:
        """Return a checked copy of the problem, with some arguments changed.

        Parameters
        ----------
        **arguments
            Any arguments of the problem's class. The others are kept with one value per user, AP or group, so if the
            number of those changes, replace them too.

        Returns
        -------
        MaxMinFair, QoS, SumPower or SumRate
            A new problem of the same class.

        Examples
        --------
        >>> problem = cfsea.MaxMinFair(np.ones((2, 3, 4)), noise_power=0.1)
        >>> problem.replace(max_power=2.0).max_power
        array([2., 2., 2.])
        """
        names = [field.name for field in fields(self)]
        for name in arguments.keys() - names:
            raise unknown(f"{type(self).__name__} argument", name, names)
        if self.is_statistical and "groups" in arguments and "h" not in arguments:
            raise InputError("Statistics belong to the groups that they were made for. Replace h together with groups.")
        return type(self)(**self.arguments | arguments)

    # Sizes

    @functools.cached_property
    def is_statistical(self) -> bool:
        return isinstance(self.h, Statistics)

    @functools.cached_property
    def shape(self) -> tuple[int, int, int]:
        """K, L and N. With statistics, an AP counts as one antenna."""
        if self.is_statistical:
            users, _, aps = self.h.mean.shape
            return users, aps, 1
        return self.h.shape

    @property
    def antenna_count(self) -> int:
        """L N, the length of a stacked beam."""
        return self.shape[1] * self.shape[2]

    @property
    def antennas_per_ap(self) -> int | None:
        """N, or None with statistics, which do not tell."""
        return None if self.is_statistical else self.shape[2]

    @functools.cached_property
    def group_index(self) -> Integers:
        """Each user's beam, counting from 0 in the order of the sorted labels."""
        if self.groups is None:
            return constant(self.shape[0], 0)
        labels = self.groups.tolist()
        places = {label: place for place, label in enumerate(sorted(set(labels)))}
        return checks.read_only(np.array([places[label] for label in labels]))

    @functools.cached_property
    def group_count(self) -> int:
        return 1 if self.groups is None else len(set(self.groups.tolist()))

    @property
    def beam_shape(self) -> tuple[int, ...]:
        """The shape of a solution's `w`."""
        return self.shape[1:] if self.groups is None else (self.group_count, *self.shape[1:])

    # Who is served, and from where

    @property
    def is_admitted(self) -> Mask:
        """(K,): `admitted`, or everyone if that is None."""
        return constant(self.shape[0], True) if self.admitted is None else self.admitted

    @property
    def admits_no_one(self) -> bool:
        return self.admitted is not None and not self.admitted.any()

    @property
    def admitted_groups(self) -> Mask:
        """(G,): the groups that have an admitted member."""
        return np.bincount(self.group_index, self.is_admitted) > 0

    def only_admitted(self) -> Self:
        """Return the smaller problem of the admitted users and their groups, or this one if no one is admitted."""
        if self.admitted is None or self.admits_no_one:
            return self
        arguments = subset(self.arguments, user=self.admitted, group=self.admitted_groups)
        return type(self)(**arguments | {"admitted": None})

    @property
    def sending(self) -> Mask | None:
        """(G, L, N): which antennas may send which stream. None if all may send all."""
        limits = self.limits
        if self.serving is None and np.count_nonzero(limits) == limits.size:
            return None
        _, aps, antennas = self.shape
        powered = np.repeat(limits > 0, aps * antennas // limits.size).reshape(aps, antennas)
        serving = np.ones((self.group_count, aps), bool) if self.serving is None else self.serving
        return serving.reshape(-1, aps, 1) & powered

    @property
    def stream_channels(self) -> Complex:
        """(K, G, L, N): each user's channel to each stream. Where all are the same, G is 1."""
        return checks.read_only(self.h.mean.conj()[..., None]) if self.is_statistical else self.h[:, None]

    @property
    def blocked(self) -> Mask | None:
        """(K,): the admitted users to whom no antenna that sends their stream has a channel. None if there are none."""
        sending = self.sending
        own = self.h.mean[np.arange(self.shape[0]), self.group_index, :, None] if self.is_statistical else self.h
        if sending is None and np.count_nonzero(own) == own.size:
            return None
        linked = own != 0 if sending is None else (own != 0) & sending[self.group_index]
        blocked = ~linked.any(axis=(1, 2)) & self.is_admitted
        return blocked if blocked.any() else None

    def without_blocked_users(self) -> Self:
        """Return the problem with its blocked users not admitted. If all are blocked, none can be left out."""
        blocked = self.blocked
        if blocked is None or (blocked == self.is_admitted).all():
            return self
        return self.replace(admitted=self.is_admitted & ~blocked)

    # The objective and the constraints, which the four problems refine

    @property
    def objective_name(self) -> str:
        """The objective in words, with its unit. It speaks of weights only where there are some."""
        return self.measure

    @property
    def levels(self) -> Real:
        """(K,): what each user's SINR is measured against, which is its target or its weight."""
        return constant(self.shape[0], 1.0)

    @property
    def stream_weights(self) -> Real:
        """(G,): the weight of each group's rate."""
        return constant(self.group_count, 1.0)

    @property
    def power_limits(self) -> Real:
        """The budgets or caps in watts, in the shape in which a solution has their multipliers."""
        raise NotImplementedError

    @property
    def limits(self) -> Real:
        """The budgets or caps as a vector. Each is for a *block*, which is an equal run of the stacked antennas."""
        return self.power_limits.ravel()

    @property
    def is_capped(self) -> bool:
        """Whether the `limits` are constraints beside the targets."""
        return False

    def ap_multipliers(self, z: Real) -> Real:
        """Arrange a multiplier for each of the `limits` as `Multipliers.aps` has them."""
        return z.reshape(self.power_limits.shape)

    def judge(self, snr: Real, ap_power: Real, least: float, load: float) -> tuple[float, bool]:
        """Return the objective, and whether the constraints hold.

        `least` is the least SINR over its level, and `load` the largest power over its limit.
        """
        if self.has_targets:
            return load, least >= 1 - ROUNDING
        return least, load <= 1 + ROUNDING

    def from_least(self, least: Any) -> Any:
        """Return the objective at this least SINR over its level, for a problem without targets."""
        return least

    def group_rates(self, snr: Real) -> Real:
        """Return what all admitted users of each group can decode, in bit/s/Hz. It is 0 for a group without any."""
        least = np.where(self.admitted_groups, np.inf, 0.0)
        np.minimum.at(least, self.group_index[self.is_admitted], snr[self.is_admitted])
        return np.log1p(least) / np.log(2)

    def remark(self, objective: float, w: Complex) -> str:
        """Return what the message of this solution should add."""
        return ""

    @property
    def worst_objective(self) -> float:
        """The objective of a solve that found no beamformer: 0 or infinity."""
        return 0.0 if self.maximizes else np.inf

    # A user's beamformers

    def checked_beams(self, name: str, w: ArrayLike) -> Complex:
        """Return a copy of `w` in `beam_shape`. With statistics, the amplitudes may come as (G, L)."""
        array = checks.numeric(name, w)
        if self.is_statistical and array.shape == self.h.mean.shape[1:]:
            array = array[..., None]
        return checks.beamformers(name, array, self.beam_shape)

    def checked_direction(self, name: str, w: ArrayLike) -> Complex:
        """Return `w` in `beam_shape` and with a largest entry of 1, for beams whose common scale does not matter."""
        beams = self.checked_beams(name, w)
        if not beams.any():
            raise InputError(f"{name} is all zeros, so no scaling of it serves any user.")
        return beams / np.abs(beams).max()

    def __copy__(self) -> Self:
        """Return a copy that shares no memory. Read-only flags alone would not stop PyTorch or compiled code."""
        twin = object.__new__(type(self))
        twin.__setstate__({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle or a copy, whose arrays NumPy has made writable."""
        for name, value in state.items():
            object.__setattr__(self, name, checks.read_only(value) if isinstance(value, np.ndarray) else value)

    def __repr__(self) -> str:
        return printing.problem_text(self)


def checked_problem(problem: object) -> Problem:
    """Return `problem` if it is one, and otherwise raise `InputError`."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a MaxMinFair, QoS, SumPower or SumRate, not {type(problem).__name__}.")
    return problem
