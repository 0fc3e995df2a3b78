"""Two methods on the same samples: the numbers, and what they show."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd

from cfsea.solution import OPTIMAL_GAP
from pipeline.measures import DECIBELS, Measure
from pipeline.report import results, statistics
from pipeline.report.losses import decibels_behind
from pipeline.report.statistics import Estimate

TIE_DB = -10 * math.log10(1 - OPTIMAL_GAP)
"""Two results that are both `optimal` differ by no more."""
FEWEST_SAMPLES = 6
"""With fewer, even winning all of them happens by chance more than 5% of the time."""


class Result(StrEnum):
    """What a paired test shows of its first side, in the words of the verdict's table."""

    AHEAD = "ahead"
    BEHIND = "behind"
    TRADE_OFF = "trade-off"
    """One side solves more samples, and the other is ahead on those that both solve."""
    MIXED = "mixed"
    """The count of wins and the mean do not show the same."""
    TIE = "tie"
    UNCLEAR = "unclear"
    TOO_FEW = "too few"
    NO_SAMPLES = "none solved"


def _wins_more(wins: int, losses: int, risk: float) -> bool:
    """Whether the sign test, with its half of the risk, shows more wins than losses."""
    return wins > losses and 2 * statistics.sign_p_value(wins, losses) < risk


@dataclass(frozen=True)
class PairedTest:
    """Two methods, seen from the first one's side."""

    samples: int
    """How many samples both ran on."""
    only_solved: int
    only_rival_solved: int
    wins: int
    """The wins, and all fields below, are of the samples that both solved."""
    ties: int
    losses: int
    lead: Estimate
    """The mean lead in `unit`. Positive is better."""
    unit: str
    tolerance: float
    """The largest mean lead that is a tie."""
    mean_p_value: float
    runtime_ratio: float
    """The rival's mean runtime over the first side's."""
    solved: tuple[int, int]
    """How many samples the first side solved, and how many its rival."""

    @property
    def common(self) -> int:
        """How many samples both solved."""
        return self.wins + self.ties + self.losses

    @property
    def all_wins(self) -> int:
        """The wins, with the samples that the rival did not solve."""
        return self.wins + self.only_solved

    @property
    def all_losses(self) -> int:
        return self.losses + self.only_rival_solved

    @property
    def p_value(self) -> float:
        """The p-value on all samples, for the hypothesis that the two methods are equal."""
        return self._p_value(self.all_wins, self.all_losses)

    def _p_value(self, wins: int, losses: int) -> float:
        """The p-value of the sign test and the t-test together. Each gets half of the risk."""
        return min(1.0, 2 * statistics.sign_p_value(wins, losses), 2 * self.mean_p_value)

    def reversed(self) -> "PairedTest":
        """The same test, seen from the rival's side."""
        return replace(
            self,
            only_solved=self.only_rival_solved,
            only_rival_solved=self.only_solved,
            wins=self.losses,
            losses=self.wins,
            lead=self.lead.scaled(-1),
            solved=self.solved[::-1],
            runtime_ratio=1 / self.runtime_ratio if self.runtime_ratio else math.nan,
        )

    def on_common_samples(self, risk: float) -> Result:
        """What the samples that both solved show, at this risk of a false finding."""
        if not self.common:
            return Result.NO_SAMPLES
        if self.common < FEWEST_SAMPLES:
            return Result.TOO_FEW
        mean, low, high = self.lead
        if self.ties == self.common or (-self.tolerance <= low and high <= self.tolerance):
            return Result.TIE
        goes_both_ways = self.wins and self.losses
        if not self._p_value(self.wins, self.losses) < risk:
            return Result.UNCLEAR if goes_both_ways else Result.TOO_FEW
        if abs(mean) <= self.tolerance:
            return Result.MIXED if goes_both_ways else Result.TIE
        if not self.losses or (self.wins >= self.losses and low > 0):
            return Result.AHEAD
        if not self.wins or (self.losses >= self.wins and high < 0):
            return Result.BEHIND
        return Result.MIXED

    def result(self, risk: float) -> Result:
        """What all samples show, at this risk of a false finding."""
        if self.only_solved < self.only_rival_solved:
            result = self.reversed().result(risk)
            return Result.BEHIND if result is Result.AHEAD else result
        common = self.on_common_samples(risk)
        if self.only_solved == self.only_rival_solved:
            return Result.UNCLEAR if self.only_solved and common in (Result.TIE, Result.NO_SAMPLES) else common
        # From here on, this side solves more.
        if not self.p_value < risk:
            return Result.UNCLEAR if self.all_losses else Result.TOO_FEW
        # This only withholds a claim, so it need not share its risk with other tests.
        if self.on_common_samples(statistics.RISK) is Result.BEHIND:
            return Result.TRADE_OFF
        if common is Result.AHEAD:
            return Result.AHEAD
        if common is Result.MIXED:  # its wins on the common samples do not show in the mean, so they cannot decide
            return Result.AHEAD if _wins_more(self.only_solved, self.only_rival_solved, risk) else Result.MIXED
        if _wins_more(self.all_wins, self.all_losses, risk):
            return Result.AHEAD
        return Result.UNCLEAR if self.all_losses else Result.TOO_FEW


def _leads(own: np.ndarray, other: np.ndarray, measure: Measure) -> tuple[np.ndarray, np.ndarray, float]:
    """Each sample's lead in the measure's unit, the largest that is a tie, and the largest mean lead that is a tie."""
    if measure.unit == DECIBELS and not measure.is_own:  # a user's unit is only text
        return -decibels_behind(own, other, measure.better == "higher"), np.full(own.size, TIE_DB), TIE_DB
    leads = measure.scale * (own - other if measure.better == "higher" else other - own)
    sizes = measure.scale * np.abs([own, other])
    return leads, OPTIMAL_GAP * sizes.max(axis=0), OPTIMAL_GAP * sizes.mean(axis=1).max() if own.size else math.nan


def paired_test(mine: pd.DataFrame, theirs: pd.DataFrame, measure: Measure) -> PairedTest:
    """Compare two methods on the samples that both ran on. Row i of each frame is the same sample."""
    samples = min(len(mine), len(theirs))
    sides = [mine.iloc[:samples], theirs.iloc[:samples]]
    solved, rival_solved = (results.is_solved(side).to_numpy() for side in sides)
    both_solved = solved & rival_solved
    # A share has a value for every sample. A user's measure may have failed on some, which are then left out.
    has_values = np.logical_and(*(side[measure.column].notna().to_numpy() for side in sides))
    compared = np.ones(samples, bool) if measure.is_share else both_solved & has_values

    def leads_in(measure: Measure) -> tuple[np.ndarray, np.ndarray, float]:
        own, other = (side[measure.column].to_numpy(float)[compared] for side in sides)
        return _leads(own, other, measure)

    leads, ties_up_to, tolerance = leads_in(measure)
    wins = int((leads > ties_up_to).sum())
    losses = int((leads < -ties_up_to).sum())
    if measure.if_infinite and not np.isfinite(leads).all():
        measure = measure.if_infinite
        leads, _, tolerance = leads_in(measure)
    own_runtimes, rival_runtimes = (side["runtime_s"][both_solved] for side in sides)
    return PairedTest(
        samples=samples,
        only_solved=int((solved & ~rival_solved & ~compared).sum()),
        only_rival_solved=int((rival_solved & ~solved & ~compared).sum()),
        wins=wins,
        ties=leads.size - wins - losses,
        losses=losses,
        lead=statistics.skewed_mean(leads),
        unit=measure.unit,
        tolerance=tolerance,
        mean_p_value=statistics.mean_p_value(leads),
        runtime_ratio=statistics.ratio_of_means(rival_runtimes, own_runtimes).value,
        solved=(int(solved.sum()), int(rival_solved.sum())),
    )
