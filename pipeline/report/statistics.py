"""Estimates with 95% confidence intervals, and tests."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, ndtri, stdtr, stdtrit

RISK = 0.05
"""The accepted chance of naming a difference that does not exist."""


class Estimate(NamedTuple):
    """A value with the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float

    def columns(self, name: str, value_suffix: str = "_mean") -> dict[str, float]:
        """The three columns of a CSV file that hold this estimate."""
        return {name + value_suffix: self.value, f"{name}_ci_low": self.low, f"{name}_ci_high": self.high}

    def scaled(self, scale: float, offset: float = 0.0) -> "Estimate":
        """The estimate of `scale * x + offset`."""
        low, high = sorted((scale * self.low + offset, scale * self.high + offset))
        return Estimate(scale * self.value + offset, low, high)


def mean(values: ArrayLike) -> Estimate:
    """The mean, with Student's t interval. One value gives no interval, and none gives no mean."""
    array = np.asarray(values, dtype=float)
    with np.errstate(invalid="ignore"):  # infinite values of both signs have no mean
        centre = float(array.mean()) if array.size else math.nan
    if array.size < 2 or not math.isfinite(centre):
        return Estimate(centre, math.nan, math.nan)
    half = float(stdtrit(array.size - 1, 0.975) * array.std(ddof=1) / math.sqrt(array.size))
    return Estimate(centre, centre - half, centre + half)


def ratio_of_means(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """The ratio of the means of paired samples, with the delta method's interval."""
    top = np.asarray(numerators, dtype=float)
    bottom = np.asarray(denominators, dtype=float)
    if not bottom.any():
        return Estimate(math.nan, math.nan, math.nan)
    ratio = float(top.mean() / bottom.mean())
    return mean((top - ratio * bottom) / bottom.mean()).scaled(1.0, ratio)._replace(value=ratio)


def positive_ratio(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """The ratio of the means of positive paired samples. The interval is that of its logarithm, so it stays above 0."""
    ratio, _, high = ratio_of_means(numerators, denominators)
    factor = math.exp(high / ratio - 1) if ratio > 0 else math.nan
    return Estimate(ratio, ratio / factor, ratio * factor)


def proportion(events: ArrayLike) -> Estimate:
    """The share of true events, with Wilson's interval, which also holds for an event that is never or always seen."""
    array = np.asarray(events, dtype=bool)
    share = float(array.mean())
    weight = float(ndtri(0.975)) ** 2 / array.size  # z² / n
    centre = share + weight / 2
    half = math.sqrt(weight * (share * (1 - share) + weight / 4))
    return Estimate(share, max(0.0, (centre - half) / (1 + weight)), min(1.0, (centre + half) / (1 + weight)))


def likely_95(values: ArrayLike) -> float:
    """The largest value that at least 95% of the values reach."""
    array = np.sort(np.asarray(values, dtype=float))
    return float(array[array.size // 20]) if array.size else math.nan


def skewed_mean(values: ArrayLike) -> Estimate:
    """The mean, with Student's interval widened towards a long tail by Hall's transformation (JRSS B 54, 1992)."""
    array = np.asarray(values, dtype=float)
    student = mean(array)
    if not student.low < student.high:
        return student
    root = math.sqrt(array.size)
    spread = array.std(ddof=1)
    skew_term = np.mean(((array - student.value) / spread) ** 3) / (3 * root)
    quantiles = stdtrit(array.size - 1, [0.975, 0.025]) - skew_term / 2
    cube_root = np.cbrt(1 + 3 * skew_term * quantiles)
    low, high = student.value - spread / root * 3 * quantiles / (cube_root**2 + cube_root + 1)
    return Estimate(student.value, min(student.low, float(low)), max(student.high, float(high)))


def mean_p_value(values: ArrayLike) -> float:
    """The p-value of Student's two-sided test for a mean of zero."""
    array = np.asarray(values, dtype=float)
    if array.size < 2 or not np.isfinite(array).all() or not array.any():
        return 1.0
    error = array.std(ddof=1) / math.sqrt(array.size)
    return float(2 * stdtr(array.size - 1, -abs(array.mean()) / error)) if error else 0.0


def sign_p_value(wins: int, losses: int) -> float:
    """The p-value of the exact two-sided sign test."""
    return min(1.0, 2 * float(bdtr(min(wins, losses), wins + losses, 0.5))) if wins != losses else 1.0


def holm_risks(p_values: list[float]) -> list[float]:
    """The risk at which Holm's method tests each hypothesis, or 0 where it has stopped.

    The chance of any false finding is then at most `RISK`, however the tests depend on each other.
    """
    risks = [0.0] * len(p_values)
    for rank, index in enumerate(np.argsort(p_values)):
        risk = RISK / (len(p_values) - rank)
        if not p_values[index] < risk:
            break
        risks[index] = risk
    return risks
