"""Estimates with 95% confidence intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def columns(self, name: str, value_suffix: str = "_mean") -> dict[str, float]:
        return {name + value_suffix: self.value, f"{name}_ci_low": self.low, f"{name}_ci_high": self.high}

    def apply(self, scale: float, offset: float = 0.0) -> "Estimate":
        low, high = sorted((scale * self.low + offset, scale * self.high + offset))
        return Estimate(scale * self.value + offset, low, high)


def mean(values: ArrayLike) -> Estimate:
    """Student's t interval. One value gives no interval, and none gives no mean."""
    array = np.asarray(values, dtype=float)
    centre = float(array.mean()) if array.size else math.nan
    if array.size < 2 or not math.isfinite(centre):
        return Estimate(centre, math.nan, math.nan)
    half = float(stdtrit(array.size - 1, 0.975) * array.std(ddof=1) / math.sqrt(array.size))
    return Estimate(centre, centre - half, centre + half)


def ratio_of_means(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """For paired samples, with the delta method's interval."""
    top, bottom = np.asarray(numerators, dtype=float), np.asarray(denominators, dtype=float)
    if not bottom.any():
        return Estimate(math.nan, math.nan, math.nan)
    ratio = float(top.mean() / bottom.mean())
    return mean((top - ratio * bottom) / bottom.mean()).apply(1.0, ratio)._replace(value=ratio)


def proportion(events: ArrayLike) -> Estimate:
    """Wilson's interval, which stays honest when an event is never or always seen."""
    array = np.asarray(events, dtype=bool)
    share, pull = float(array.mean()), float(ndtri(0.975)) ** 2 / array.size
    centre, half = share + pull / 2, math.sqrt(pull * (share * (1 - share) + pull / 4))
    return Estimate(share, max(0.0, (centre - half) / (1 + pull)), min(1.0, (centre + half) / (1 + pull)))
