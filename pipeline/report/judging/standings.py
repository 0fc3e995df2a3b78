"""Every pair of contenders in every setting, judged together."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from pipeline.report import statistics
from pipeline.report.judging.duels import Duel, Measure, Outcome, duel

Setting = dict[str, pd.DataFrame]
"""The samples of each contender, by its name."""


class Finding(NamedTuple):
    outcome: Outcome
    duel: Duel


class Standings:
    def __init__(self, settings: list[Setting], measure: Measure) -> None:
        self.measure = measure
        self.names = list(dict.fromkeys(name for setting in settings for name in setting))
        self._findings: dict[tuple[str, str], list[Finding]] = defaultdict(list)

        # The leader is picked from the same data, so all pairs share the risk, and not only the leader's.
        pairs = [(setting, *pair) for setting in settings for pair in combinations(setting, 2)]
        duels = [duel(setting[first], setting[second], measure) for setting, first, second in pairs]
        shown = statistics.significant([each.p_value for each in duels])
        for (_, first, second), each, significant in zip(pairs, duels, shown, strict=True):
            for names, side in (((first, second), each), ((second, first), each.reversed())):
                self._findings[names].append(Finding(side.outcome(significant), side))

    def between(self, name: str, rival: str) -> list[Finding]:
        """One for each setting that has both."""
        return self._findings.get((name, rival), [])

    def rivals(self, name: str) -> dict[str, list[Finding]]:
        """Those with which it has a solved sample in common."""
        found = {rival: self.between(name, rival) for rival in self.names}
        return {rival: findings for rival, findings in found.items() if any(each.duel.samples for each in findings)}

    def leader(self) -> str:
        """The one that is beaten least often, then beats most, and then wins most samples."""

        def rank(name: str) -> tuple[bool, int, int, int]:
            findings = [finding for some in self.rivals(name).values() for finding in some]
            outcomes = [finding.outcome for finding in findings]
            deficit = sum(finding.duel.losses - finding.duel.wins for finding in findings)
            return not findings, outcomes.count(Outcome.WORSE), -outcomes.count(Outcome.BETTER), deficit

        return min(self.names, key=rank)
