"""The four problems."""

from __future__ import annotations

import inspect
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import numpy as np

from cfsea.arrays import Array, Complex, Real
from cfsea.problems.base import ROUNDING, Problem, constant

Kind = TypeVar("Kind", bound=type[Problem])

_CHANNELS = """\
h : array of shape (K, L, N), or Statistics
    The complex channel from each of L APs, with N antennas, to each of K users. User k receives h_k^H w.
noise_power : float, or array of shape (K,)
    The noise power in watts."""
_TARGETS = """\
snr_target : float, or array of shape (K,), default 255
    Each user's least SINR, linear. The default is 8 bit/s/Hz."""
_BUDGETS = """\
max_power : float or array, default 1
    The budgets in watts: (L,) per AP, (L, N) per antenna, or one in total. A zero switches an AP or antenna off.
budget : {"ap", "antenna", "total"}, default "ap"
    What `max_power` limits."""
_MODEL = """\
groups : array of shape (K,), optional
    Each user's group, as a whole number. Each of the G groups gets a stream, which disturbs the others. Streams
    are in the order of the sorted labels. By default, all users want one stream.
error_covariance : float or array, optional
    If `h` is an estimate, the covariance of its error, in the units of |h|²: (K, L, N, N) matrices, or variances
    of shape (K, L) or (K,). The error counts as noise.
serving : mask of shape (G, L), or (L,) without groups, optional
    Which APs send which stream. By default, all send all.
cancelled : mask of shape (K, G), optional
    Which streams do not disturb which user, for example because it decodes them first.
admitted : mask of shape (K,), optional
    Which users are served. The others set no constraint and count in no minimum. By default, all are.

Notes
-----
Each argument is kept as a read-only attribute of the same name, and `replace` gives a changed copy."""


def _with_shared_parameters(kind: Kind) -> Kind:
    """Write the parameters that the problems share into a docstring, so that `help` is complete for each."""
    template = inspect.cleandoc(kind.__doc__ or "")
    kind.__doc__ = template.format(channels=_CHANNELS, targets=_TARGETS, budgets=_BUDGETS, model=_MODEL)
    return kind


@_with_shared_parameters
@dataclass(frozen=True, eq=False, repr=False)
class MaxMinFair(Problem):
    """Max-min fairness: maximise the least SINR_k / weights_k within the budgets. This is the paper's (4).

    Parameters
    ----------
    {channels}
    {budgets}
    weights : float, or array of shape (K,), optional
        The SINRs that the users get relative to each other, linear. By default, all are 1.
    {model}

    Examples
    --------
    >>> h = np.array([[[1, 0]], [[0, 1]]])  # two users, and one AP with two antennas
    >>> round(cfsea.solve(cfsea.MaxMinFair(h, noise_power=0.1, max_power=2.0)).objective, 1)
    10.0
    """

    max_power: Array = 1.0
    _: KW_ONLY
    budget: str = "ap"
    weights: Array = None

    key = "mmf"
    title = "max-min fairness"
    measure = "minimum SINR / weight"
    maximizes = True
    has_targets = False

    @property
    def objective_name(self) -> str:
        return "minimum SINR" if self.weights is None else self.measure

    @property
    def levels(self) -> Real:
        return super().levels if self.weights is None else self.weights

    @property
    def power_limits(self) -> Real:
        return self.max_power


@_with_shared_parameters
@dataclass(frozen=True, eq=False, repr=False)
class QoS(Problem):
    """Quality of service: meet SINR targets with the least largest power over its budget. This is the paper's (9).

    An objective above 1 means that this beamformer meets the targets only by exceeding a budget.

    Parameters
    ----------
    {channels}
    {targets}
    {budgets}
    {model}

    Examples
    --------
    >>> h = np.array([[[1, 0]], [[0, 1]]])  # two users, and one AP with two antennas
    >>> round(cfsea.solve(cfsea.QoS(h, noise_power=0.1, snr_target=5.0, max_power=2.0)).objective, 2)
    0.5
    """

    snr_target: Array = 255.0
    max_power: Array = 1.0
    _: KW_ONLY
    budget: str = "ap"

    key = "qos"
    title = "QoS"
    measure = "largest power / budget"
    maximizes = False
    has_targets = True
    most_allowed = 1.0

    @property
    def levels(self) -> Real:
        return self.snr_target

    @property
    def power_limits(self) -> Real:
        return self.max_power

    def remark(self, objective: float, w: Complex) -> str:
        if objective <= self.most_allowed:
            return ""
        budget = {"ap": "an AP's budget", "antenna": "an antenna's budget", "total": "the budget"}[self.budget]
        return f" Meeting the targets takes {objective:.4g} times {budget}."


@_with_shared_parameters
@dataclass(frozen=True, eq=False, repr=False)
class SumPower(Problem):
    """Sum power: meet SINR targets with the least total power, in watts. This is the paper's Section IV-B.

    Parameters
    ----------
    {channels}
    {targets}
    power_cap : float or array, optional
        A limit in watts for each AP, as one value or (L,), or for each antenna, as (L, N).
    {model}

    Examples
    --------
    >>> h = np.array([[[1, 0]], [[0, 1]]])  # two users, and one AP with two antennas
    >>> round(cfsea.solve(cfsea.SumPower(h, noise_power=0.1, snr_target=[5.0, 10.0])).objective, 2)
    1.5
    """

    snr_target: Array = 255.0
    _: KW_ONLY
    power_cap: Array = None

    key = "sum_power"
    title = "sum-power minimisation"
    measure = "total power (W)"
    maximizes = False
    has_targets = True

    @property
    def levels(self) -> Real:
        return self.snr_target

    @property
    def is_capped(self) -> bool:
        return self.power_cap is not None

    @property
    def power_limits(self) -> Real:
        """The caps. Without any, 1 W in all stands in for them, so that the load is the total power."""
        return self.power_cap if self.is_capped else constant(1, 1.0)

    def ap_multipliers(self, z: Real) -> Real:
        return super().ap_multipliers(z) if self.is_capped else np.repeat(z, self.shape[1])

    def judge(self, snr: Real, ap_power: Real, least: float, load: float) -> tuple[float, bool]:
        if not self.is_capped:
            return super().judge(snr, ap_power, least, load)
        return float(ap_power.sum()), least >= 1 - ROUNDING and load <= 1 + ROUNDING


@_with_shared_parameters
@dataclass(frozen=True, eq=False, repr=False)
class SumRate(Problem):
    """Sum rate: maximise Σ_g group_weights_g log2(1 + the least SINR in group g), in bit/s/Hz, within the budgets.

    A group may be switched off. With several groups, no bound is proven.

    Parameters
    ----------
    {channels}
    {budgets}
    group_weights : float, or array of shape (G,), optional
        The weight of each group's rate. By default, all are 1.
    {model}

    Examples
    --------
    >>> h = np.array([[[1, 0]], [[0, 1]]])  # two users, and one AP with two antennas
    >>> round(cfsea.solve(cfsea.SumRate(h, noise_power=1.0, max_power=6.0, groups=[0, 1])).objective, 2)
    4.0
    """

    max_power: Array = 1.0
    _: KW_ONLY
    budget: str = "ap"
    group_weights: Array = None

    key = "sum_rate"
    title = "sum rate"
    measure = "sum rate (bit/s/Hz)"
    maximizes = True
    has_targets = False
    sums_rates = True

    @property
    def objective_name(self) -> str:
        return self.measure if self.group_weights is None else f"weighted {self.measure}"

    @property
    def stream_weights(self) -> Real:
        return super().stream_weights if self.group_weights is None else self.group_weights

    @property
    def power_limits(self) -> Real:
        return self.max_power

    def from_least(self, least: Any) -> Any:
        """Return the rate at this least SINR, for a problem with one group."""
        return self.stream_weights.item() * np.log1p(least) / np.log(2)

    def judge(self, snr: Real, ap_power: Real, least: float, load: float) -> tuple[float, bool]:
        return float(self.stream_weights @ self.group_rates(snr)), load <= 1 + ROUNDING

    def remark(self, objective: float, w: Complex) -> str:
        is_on = w.reshape(self.group_count, -1)[self.admitted_groups].any(axis=1)
        off = np.count_nonzero(~is_on)
        return f" {off} of the {is_on.size} groups {'is' if off == 1 else 'are'} switched off." if off else ""


PROBLEMS: dict[str, type[Problem]] = {kind.key: kind for kind in (MaxMinFair, QoS, SumPower, SumRate)}
