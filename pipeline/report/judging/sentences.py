"""Findings in words."""

import math
from collections.abc import Iterable

import pandas as pd

from cfsea.solution import OPTIMAL_GAP
from pipeline.report import results
from pipeline.report.judging.duels import DECIBELS, FEWEST_SAMPLES, RATE, Duel, Outcome
from pipeline.report.judging.standings import Finding

TOLERANCE = f"{OPTIMAL_GAP:.1%}"
_SMALL_DB = 0.5
_LONGEST_CAUSE = 240


def listed(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else names[0]


def _number(value: float) -> str:
    return f"{float(f'{value:.2g}') + 0.0:,g}".replace("inf", "∞")


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    low, high = _number(ordered[0]), _number(ordered[-1])
    return low if low == high else f"{low} to {high}"


def _where(some: int, every: int) -> str:
    if every == 1:
        return ""
    if some == every:
        return " in both settings" if every == 2 else f" in all {every} settings"
    return f" in {some} of {every} settings"


def _size(duels: list[Duel]) -> str:
    """The mean lead. Percent is for small ones only."""
    parts = []
    for unit in dict.fromkeys(duel.unit for duel in duels):
        some = [duel for duel in duels if duel.unit == unit]
        sizes, asides = [abs(duel.loss.value) for duel in some], []
        if unit == DECIBELS and max(sizes) < _SMALL_DB:
            asides.append(_span(100 * (10 ** (size / 10) - 1) for size in sizes) + "%")
        if all(duel.rate_loss * duel.loss.value > 0 for duel in some):
            asides.append(f"{_span(abs(duel.rate_loss) for duel in some)} {RATE}")
        parts.append(f"{_span(sizes)} {unit}" + (f" ({', '.join(asides)})" if asides else ""))
    return " or ".join(parts)


def _limits(duels: list[Duel]) -> str:
    """What the samples leave open."""
    ends = [-end for duel in duels for end in (duel.loss.low, duel.loss.high)]
    if len({duel.unit for duel in duels}) > 1 or not all(map(math.isfinite, ends)):
        return ""
    return f" (its mean lead may be {_span(ends)} {duels[0].unit})"


def mostly_tied(duels: list[Duel]) -> str | None:
    """How many samples are ties, if most are but not all."""
    ties, samples = sum(duel.ties for duel in duels), sum(duel.samples for duel in duels)
    if samples / 2 < ties < samples and all(duel.samples >= FEWEST_SAMPLES for duel in duels):
        return f"on {ties:,} of {samples:,} samples"
    return None


def _clause(outcome: Outcome, duels: list[Duel], rival: str, settings: int) -> str:
    where = _where(len(duels), settings)
    match outcome:
        case Outcome.BETTER:
            return f"is ahead of {rival} by {_size(duels)}{where}"
        case Outcome.WORSE:
            return f"is behind {rival} by {_size(duels)}{where}"
        case Outcome.SPLIT:
            wins, losses = sum(duel.wins for duel in duels), sum(duel.losses for duel in duels)
            counts = f"wins {wins:,} samples and loses {losses:,} against {rival}{where}"
            return f"{counts}, but the mean does not follow the count{_limits(duels)}"
        case Outcome.TIE:
            return f"ties with {rival}{where}"
        case Outcome.UNCLEAR:
            if len(duels) == settings > 1:
                where = " in either setting" if settings == 2 else f" in any of the {settings} settings"
            return f"was not shown to differ from {rival}{where}{_limits(duels)}"
        case Outcome.TOO_FEW:
            if tied := mostly_tied(duels):
                return f"ties with {rival} {tied}{where}, and the rest are too few to show a lead{_limits(duels)}"
            return f"has too few samples ({_span(duel.samples for duel in duels)}) to be judged against {rival}{where}"
        case Outcome.NO_SAMPLES:
            return f"has no solved sample in common with {rival}{where}"


def margin(name: str, rival: str, findings: list[Finding]) -> str:
    clauses = []
    for outcome in Outcome:
        if duels := [finding.duel for finding in findings if finding.outcome is outcome]:
            clauses.append(_clause(outcome, duels, rival, len(findings)))
    return f"{name} {'. It '.join(clauses)}."


def counts(findings: list[Finding]) -> str:
    wins, ties, losses = (sum(getattr(each.duel, name) for each in findings) for name in ("wins", "ties", "losses"))
    return f"Samples won, tied and lost: {wins:,}, {ties:,} and {losses:,}."


def speed(name: str, rival: str, findings: list[Finding]) -> str:
    faster = [1 / duel.ratio for outcome, duel in findings if outcome is Outcome.BETTER and duel.ratio < 1]
    slower = [duel.ratio for outcome, duel in findings if outcome is Outcome.WORSE and duel.ratio > 1]
    parts = []
    for who, ratios in ((name, faster), (rival, slower)):
        if ratios:
            size = f"{_span(ratios)} times" if min(ratios) >= 1.1 else _span(100 * (r - 1) for r in ratios) + "%"
            parts.append(f"{who} is {size} faster{_where(len(ratios), len(findings))}")
    if parts:
        return ", and ".join(parts) + "."
    if any(finding.outcome is Outcome.TOO_FEW for finding in findings):
        return "There are too few samples to compare runtimes."
    return "No difference in runtime was shown."


def failures(name: str, frames: list[pd.DataFrame]) -> str | None:
    """With the most frequent cause."""
    samples = pd.concat(frames)
    unsolved = samples[samples["status"].isin(results.UNSOLVED)]
    if unsolved.empty:
        return None
    statuses = unsolved["status"].value_counts()
    status = statuses.index[0]
    messages = unsolved.loc[unsolved["status"] == status, "message"].value_counts()
    cause = " ".join(str(messages.index[0]).split()).rstrip(".") or str(status)
    if len(cause) > _LONGEST_CAUSE:
        cause = cause[:_LONGEST_CAUSE] + "…"
    what = "failed" if list(statuses.index) == ["failed"] else "gave no beamformer"
    share = "all" if len(unsolved) == len(samples) else f"{len(unsolved):,} of"
    example = "" if messages.iloc[0] == len(unsolved) else ", for example"
    return f"{name} {what} on {share} {len(samples):,} samples{example}: {cause}."
