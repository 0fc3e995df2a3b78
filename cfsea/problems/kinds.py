"""The objectives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.problems.base import ROUNDING, Problem, constant
from cfsea.problems.statistics import Statistics

_BUDGET_NAMES = {"ap": "an AP's budget", "antenna": "an antenna's budget", "total": "the budget"}
_NO_BUDGETS = "SumPower has no budgets, but takes a power_cap for each AP. QoS has both targets and budgets."
_POWER = (
    "MaxMinFair and QoS take max_power in watts: for each AP, or in all with budget='total'. SumPower takes power_cap."
)
_NOISE = "noise_power is the noise's variance in watts, not its amplitude or a noise figure."
_known_keywords = checks.known_keywords(
    max_power=_NO_BUDGETS,
    budget=_NO_BUDGETS,
    power_cap="Only SumPower has caps. Here, max_power limits the power.",
    power=_POWER,
    total_power=_POWER,
    sum_power=_POWER,
    transmit_power=_POWER,
    tx_power=_POWER,
    snr_target="MaxMinFair and SumRate have no targets. QoS and SumPower have.",
    weights="Only MaxMinFair has weights. SumRate has group_weights, and the others a snr_target for each user.",
    group_weights="Only SumRate has group_weights. MaxMinFair has weights, one for each user.",
    noise_std=_NOISE,
    noise_figure=_NOISE,
    covariance="error_covariance is that of an estimate's error, not of the channel. estimate_channels computes it.",
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MaxMinFair(Problem):
    """Maximise the least SINR_k / weights_k, with `max_power` at each AP, each antenna or in total. The paper's (4)."""

    max_power: Real
    weights: Real | None = None
    budget: str = "ap"

    key, title, measure = "mmf", "max-min fairness", "minimum SINR / weight"
    maximizes, has_targets = True, False

    @_known_keywords
    def __init__(
        self,
        h: ArrayLike | Statistics,
        noise_power: ArrayLike,
        max_power: ArrayLike = 1.0,
        *,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        budget: str = "ap",
        error_covariance: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        cancelled: ArrayLike | None = None,
    ) -> None:
        super().__init__(h, noise_power, groups, error_covariance, serving, cancelled)
        self._set_budgets(max_power, budget)
        if weights is not None:
            self._set_per_user("weights", weights, "dB")

    @property
    def levels(self) -> Real:
        return constant(self.shape[0], 1.0) if self.weights is None else self.weights


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QoS(Problem):
    """Minimise the largest power over its `max_power`, subject to SINR_k ≥ snr_target_k. The paper's (9).

    An objective above 1 means that the targets cannot be met within the budgets by this beamformer.
    """

    snr_target: Real
    max_power: Real
    budget: str = "ap"

    key, title, measure = "qos", "QoS", "largest power / budget"
    maximizes, has_targets = False, True
    most_allowed = 1.0

    @_known_keywords
    def __init__(
        self,
        h: ArrayLike | Statistics,
        noise_power: ArrayLike,
        snr_target: ArrayLike = 255.0,
        max_power: ArrayLike = 1.0,
        *,
        groups: ArrayLike | None = None,
        budget: str = "ap",
        error_covariance: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        cancelled: ArrayLike | None = None,
    ) -> None:
        super().__init__(h, noise_power, groups, error_covariance, serving, cancelled)
        self._set_per_user("snr_target", snr_target, "dB")
        self._set_budgets(max_power, budget)

    @property
    def levels(self) -> Real:
        return self.snr_target

    def remark(self, objective: float, w: Complex) -> str:
        if objective <= self.most_allowed:
            return ""
        return f" Meeting the targets takes {objective:.4g} times {_BUDGET_NAMES[self.budget]}."


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SumPower(Problem):
    """Minimise the total power, subject to SINR_k ≥ snr_target_k. The paper's Section IV-B.

    `power_cap` also limits each AP, or with the shape (L, N) each antenna.
    """

    snr_target: Real
    power_cap: Real | None = None

    key, title, measure = "sum_power", "sum-power minimisation", "total power (W)"
    maximizes, has_targets = False, True

    @_known_keywords
    def __init__(
        self,
        h: ArrayLike | Statistics,
        noise_power: ArrayLike,
        snr_target: ArrayLike = 255.0,
        *,
        groups: ArrayLike | None = None,
        error_covariance: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        cancelled: ArrayLike | None = None,
        power_cap: ArrayLike | None = None,
    ) -> None:
        super().__init__(h, noise_power, groups, error_covariance, serving, cancelled)
        self._set_per_user("snr_target", snr_target, "dB")
        if power_cap is not None:
            self._set("power_cap", checks.caps(power_cap, *self.shape[1:]))

    @property
    def levels(self) -> Real:
        return self.snr_target

    @property
    def is_capped(self) -> bool:
        return self.power_cap is not None

    @property
    def limits(self) -> Real:
        """Without caps, as if it had 1 W in all, so that the load is the power."""
        return constant(1, 1.0) if self.power_cap is None else self.power_cap.ravel()

    def prices(self, z: Real) -> Real:
        return np.repeat(z, self.shape[1]) if self.power_cap is None else z.reshape(self.power_cap.shape)

    def judge(self, snr: Real, ap_power: Real, least: float, load: float) -> tuple[float, bool]:
        if self.power_cap is None:
            return super().judge(snr, ap_power, least, load)
        return float(ap_power.sum()), least >= 1 - ROUNDING and load <= 1 + ROUNDING


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SumRate(Problem):
    """Maximise Σ_g group_weights_g log2(1 + the least SINR in group g), in bit/s/Hz, within the budgets.

    With several groups no bound is proven.
    """

    max_power: Real
    group_weights: Real | None = None
    budget: str = "ap"

    key, title, measure = "sum_rate", "sum rate", "sum rate (bit/s/Hz)"
    maximizes, has_targets = True, False
    sums_rates = True

    @_known_keywords
    def __init__(
        self,
        h: ArrayLike | Statistics,
        noise_power: ArrayLike,
        max_power: ArrayLike = 1.0,
        *,
        groups: ArrayLike | None = None,
        group_weights: ArrayLike | None = None,
        budget: str = "ap",
        error_covariance: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        cancelled: ArrayLike | None = None,
    ) -> None:
        super().__init__(h, noise_power, groups, error_covariance, serving, cancelled)
        self._set_budgets(max_power, budget)
        if group_weights is not None:
            self._set(
                "group_weights", checks.positive_each("group_weights", group_weights, self.group_count, "group", "dB")
            )

    @property
    def levels(self) -> Real:
        return constant(self.shape[0], 1.0)

    @property
    def stream_weights(self) -> Real:
        return super().stream_weights if self.group_weights is None else self.group_weights

    def from_least(self, least: Any) -> Any:
        return self.stream_weights.item() * np.log1p(least) / np.log(2)

    def judge(self, snr: Real, ap_power: Real, least: float, load: float) -> tuple[float, bool]:
        return float(self.stream_weights @ self.group_rates(snr)), load <= 1 + ROUNDING

    def remark(self, objective: float, w: Complex) -> str:
        off = self.group_count - np.count_nonzero(w.reshape(self.group_count, -1).any(axis=1))
        return f" {off} of the {self.group_count} groups {'is' if off == 1 else 'are'} switched off." if off else ""


PROBLEMS: dict[str, type[Problem]] = {kind.key: kind for kind in (MaxMinFair, QoS, SumPower, SumRate)}
