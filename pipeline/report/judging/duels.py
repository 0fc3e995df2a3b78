"""Two contenders on the same samples: the numbers, and what they show."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from cfsea.solution import OPTIMAL_GAP
from pipeline.report import results, statistics
from pipeline.report.losses import decibels_behind
from pipeline.report.statistics import Estimate

TIE_DB = -10 * math.log10(1 - OPTIMAL_GAP)
"""Two results that are both `optimal` differ by no more."""
FEWEST_SAMPLES = 6
"""With fewer, even winning all of them happens by chance more than 5% of the time."""
DECIBELS, RATE = "dB", "bit/s/Hz"


class Measure(NamedTuple):
    name: str
    column: str
    more_is_better: bool
    unit: str = DECIBELS
    """Of a loss. In any unit but dB, a loss is a difference, times `scale`."""
    rate: str | None = None
    """A column in bit/s/Hz that is told beside a loss in dB, and replaces an infinite one."""
    scale: float = 1.0


class Outcome(Enum):
    BETTER = auto()
    WORSE = auto()
    SPLIT = auto()
    """The count of wins and the mean do not show the same."""
    TIE = auto()
    UNCLEAR = auto()
    TOO_FEW = auto()
    NO_SAMPLES = auto()


@dataclass(frozen=True)
class Duel:
    """From the first contender's side."""

    wins: int
    ties: int
    losses: int
    loss: Estimate
    """Positive is worse."""
    unit: str
    tolerance: float
    rate_loss: float
    """The mean in bit/s/Hz, beside a loss in dB. Otherwise NaN."""
    ratio: float
    """Of the two means."""
    p_value: float

    @property
    def samples(self) -> int:
        return self.wins + self.ties + self.losses

    def reversed(self) -> "Duel":
        ratio = 1 / self.ratio if self.ratio else math.nan
        loss = self.loss.apply(-1)
        return replace(self, wins=self.losses, losses=self.wins, loss=loss, rate_loss=-self.rate_loss, ratio=ratio)

    def outcome(self, significant: bool) -> Outcome:
        if not self.samples:
            return Outcome.NO_SAMPLES
        if self.samples < FEWEST_SAMPLES:
            return Outcome.TOO_FEW
        if self.ties == self.samples:
            return Outcome.TIE
        mean, low, high = self.loss
        if -self.tolerance <= low and high <= self.tolerance:
            return Outcome.TIE
        if not significant:
            return Outcome.UNCLEAR if self.wins and self.losses else Outcome.TOO_FEW
        if abs(mean) <= self.tolerance:
            return Outcome.TIE if not (self.wins and self.losses) else Outcome.SPLIT
        if not self.losses or (self.wins >= self.losses and high < 0):
            return Outcome.BETTER
        if not self.wins or (self.losses >= self.wins and low > 0):
            return Outcome.WORSE
        return Outcome.SPLIT


def _solved(frame: pd.DataFrame) -> np.ndarray:
    return np.flatnonzero(~frame["status"].isin(results.UNSOLVED).to_numpy())


def duel(mine: pd.DataFrame, theirs: pd.DataFrame, measure: Measure) -> Duel:
    """On the samples that both solved. Row i of each frame is the same sample."""
    common = np.intersect1d(_solved(mine), _solved(theirs))
    if not common.size:
        return Duel(0, 0, 0, statistics.mean([]), measure.unit, math.nan, math.nan, math.nan, p_value=1.0)

    def both(column: str) -> tuple[np.ndarray, np.ndarray]:
        return mine[column].to_numpy(float)[common], theirs[column].to_numpy(float)[common]

    first, second = both(measure.column)
    behind = decibels_behind(first, second, measure.more_is_better)
    wins, losses = int((behind < -TIE_DB).sum()), int((behind > TIE_DB).sum())

    rate_loss = math.nan
    if measure.unit == DECIBELS and (measure.rate is None or np.isfinite(behind).all()):
        loss, unit, tolerance = behind, DECIBELS, TIE_DB
        if measure.rate:
            my_rate, their_rate = both(measure.rate)
            rate_loss = float(np.mean(their_rate - my_rate))
    else:
        column, unit = (measure.rate, RATE) if measure.rate else (measure.column, measure.unit)
        own, other = (measure.scale * values for values in both(column))
        loss = other - own if measure.more_is_better else own - other
        tolerance = OPTIMAL_GAP * max(own.mean(), other.mean())

    # Either of two tests may find a difference, so each gets half of the risk.
    p_value = min(1.0, 2 * statistics.sign_p_value(wins, losses), 2 * statistics.mean_p_value(loss))
    ratio = first.mean() / second.mean() if second.any() else math.nan
    ties = common.size - wins - losses
    return Duel(wins, ties, losses, statistics.skewed_mean(loss), unit, tolerance, rate_loss, ratio, p_value)
