"""The verdict on one problem."""

from typing import NamedTuple

import pandas as pd

from pipeline.report import results
from pipeline.report.judging import sentences
from pipeline.report.judging.duels import Measure, Outcome
from pipeline.report.judging.standings import Finding, Setting, Standings

_RUNTIME = Measure("runtime", "runtime_s", more_is_better=False)
_DECIDED = (Outcome.BETTER, Outcome.WORSE)
_AGAINST = {Outcome.WORSE, Outcome.SPLIT}


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    best: str | None = None
    """Only if it beats every rival, and nothing speaks against it."""


def _frames(settings: list[Setting]) -> dict[str, list[pd.DataFrame]]:
    names = dict.fromkeys(name for setting in settings for name in setting)
    return {name: [setting[name] for setting in settings if name in setting] for name in names}


def failures(settings: list[Setting]) -> list[str]:
    return [text for name, frames in _frames(settings).items() if (text := sentences.failures(name, frames))]


def missed_targets(settings: list[Setting]) -> dict[str, str]:
    """A sentence for each contender whose power is too low for its targets."""
    found = {}
    for name, frames in _frames(settings).items():
        share = results.solved(pd.concat(frames))["missed_target_share"].mean()
        if share > 0:
            found[name] = f"{name} misses {100 * share:.3g}% of its targets, so a lower power is no win for it."
    return found


def _outcomes(standings: Standings, name: str, rivals: list[str]) -> set[Outcome]:
    return {finding.outcome for rival in rivals for finding in standings.between(name, rival)} - {Outcome.NO_SAMPLES}


def _beats(standings: Standings, name: str, rival: str) -> bool:
    outcomes = _outcomes(standings, name, [rival])
    return Outcome.BETTER in outcomes and not outcomes & _AGAINST


def _who_is_ahead(standings: Standings, leader: str, beaten: list[str]) -> str:
    """Where nobody beats all others: those that beat everyone whom the leader beats."""
    others = [name for name in standings.names if name != leader]
    front = [leader, *(name for name in others if all(_beats(standings, name, rival) for rival in beaten))]
    verb = "is" if len(front) == 1 else "are"
    sentence = f"{sentences.listed(front)} {verb} ahead of {sentences.listed(beaten)} in {standings.measure.name}"
    if all(_outcomes(standings, name, beaten) == {Outcome.BETTER} for name in front):
        return f"{sentence}."
    return f"{sentence}, where a difference was shown."


def _opening(standings: Standings, leader: str, valid: bool) -> tuple[str, bool]:
    """The first sentence, and whether the leader beats every rival."""
    measure = standings.measure.name
    rivals = list(standings.rivals(leader))
    every = _outcomes(standings, leader, rivals)
    beaten = [rival for rival in rivals if _beats(standings, leader, rival)]
    tied = [rival for rival in rivals if _outcomes(standings, leader, [rival]) == {Outcome.TIE}]
    if every & _AGAINST:
        if beaten:
            return f"{_who_is_ahead(standings, leader, beaten)} None is best throughout.", False
        return f"None is best throughout in {measure}.", False
    if len(beaten) == len(rivals):
        opening = f"{leader} is best in {measure}" if valid else f"{leader} has the lowest {measure}"
        is_open = every & {Outcome.UNCLEAR, Outcome.TOO_FEW}
        return opening + (", where a difference was shown." if is_open else "."), True
    if len(beaten) + len(tied) == len(rivals):
        place = " for the lead" if beaten else ""
        return f"{sentences.listed([leader, *tied])} tie{place} in {measure}, within {sentences.TOLERANCE}.", False
    level = [rival for rival in rivals if rival not in beaten]
    too_few = Outcome.TOO_FEW in _outcomes(standings, leader, level)
    if beaten:
        ahead = _who_is_ahead(standings, leader, beaten)
        if too_few:
            return f"{ahead} There are too few samples to say which is best.", False
        return f"{ahead} {leader} was not shown to differ from {' or '.join(level)}.", False
    if too_few:
        duels = [finding.duel for finding in standings.between(leader, rivals[0])]
        if len(rivals) == 1 and (share := sentences.mostly_tied(duels)):
            return f"{leader} and {rivals[0]} tie in {measure} {share}. The rest are too few to name a winner.", False
        return f"There are too few samples to say which is best in {measure}.", False
    return f"No difference in {measure} was shown.", False


def _disagree(first: Finding, second: Finding) -> bool:
    if second.outcome in _DECIDED:
        return second.outcome is not first.outcome
    opposite = first.duel.loss.value * second.duel.loss.value < 0
    return first.outcome in _DECIDED and opposite


def judge(settings: list[Setting], measure: Measure, other: Measure | None = None) -> Verdict:
    """`other` is a second measure, which is told too, and reaches the headline where it disagrees."""
    standings, failed, missed = Standings(settings, measure), failures(settings), missed_targets(settings)
    leader = standings.leader()
    rivals = standings.rivals(leader)
    if not rivals:
        nothing = "No sample was solved by two of them, so nothing is compared."
        return Verdict(" ".join([*failed, nothing, *missed.values()]), [])

    opening, beats_all = _opening(standings, leader, leader not in missed)
    headline = [*failed, f"On the samples solved in common: {opening}" if failed else opening, *missed.values()]
    runtimes = Standings(settings, _RUNTIME)
    details = [
        f"{sentences.margin(leader, rival, findings)} {sentences.counts(findings)} "
        + sentences.speed(leader, rival, runtimes.between(leader, rival))
        for rival, findings in rivals.items()
    ]

    disputed = False
    if other:
        second = Standings(settings, other)
        for rival, findings in rivals.items():
            again = second.between(leader, rival)
            margin = f"{sentences.margin(leader, rival, again)} {sentences.counts(again)}"
            if any(map(_disagree, findings, again)):
                disputed = True
                headline.append(f"The {other.name} disagrees: {margin}")
            else:
                details.append(f"In {other.name}: {margin}")

    doubted = disputed or leader in missed or sentences.failures(leader, _frames(settings)[leader])
    return Verdict(" ".join(headline), details, leader if beats_all and not doubted else None)
