"""Every pair of methods in every setting, tested together."""

from collections import defaultdict
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from pipeline.measures import Measure
from pipeline.report import statistics
from pipeline.report.paired_test import PairedTest, Result, paired_test


class Setting(NamedTuple):
    """One combination of the swept keys that are not compared."""

    frames: dict[str, pd.DataFrame]
    """The samples of each method, by its name."""
    name: str = ""
    values: tuple[tuple[str, Any], ...] = ()
    """The keys that tell it from the other settings, with its values."""


class Finding(NamedTuple):
    """What one pair of methods shows in one setting."""

    setting: Setting
    test: PairedTest
    result: Result
    on_common_samples: Result


class Ranking:
    """The findings for all pairs of methods in all settings, in one measure."""

    def __init__(self, settings: list[Setting], measure: Measure) -> None:
        self.measure = measure
        self.names = list(dict.fromkeys(name for setting in settings for name in setting.frames))
        self._findings: dict[tuple[str, str], list[Finding]] = defaultdict(list)

        # The leader is picked from the same data, so all pairs share the risk, and not only the leader's.
        pairs = [(setting, *pair) for setting in settings for pair in combinations(setting.frames, 2)]
        tests = [paired_test(setting.frames[one], setting.frames[other], measure) for setting, one, other in pairs]
        risks = statistics.holm_risks([test.p_value for test in tests])
        for (setting, one, other), test, risk in zip(pairs, tests, risks, strict=True):
            for names, side in (((one, other), test), ((other, one), test.reversed())):
                self._findings[names].append(Finding(setting, side, side.result(risk), side.on_common_samples(risk)))

    def between(self, name: str, rival: str) -> list[Finding]:
        """A finding for each setting that has both methods."""
        return self._findings.get((name, rival), [])

    def results(self, name: str, rivals: list[str]) -> set[Result]:
        """All that was found of one method against these rivals, where either side solved a sample."""
        return {finding.result for rival in rivals for finding in self.between(name, rival)} - {Result.NO_SAMPLES}

    def rivals(self, name: str) -> list[str]:
        """The methods that this one can be compared with."""
        return [rival for rival in self.names if self.results(name, [rival])]

    def extra_solved(self, name: str, rival: str) -> int:
        """How many more samples the first method solved than its rival."""
        return sum(each.test.only_solved - each.test.only_rival_solved for each in self.between(name, rival))

    def leader(self) -> str:
        """The method that is behind least often, then ahead most often, and then wins most samples."""

        def rank(name: str) -> tuple[bool, int, int, int]:
            findings = [finding for rival in self.rivals(name) for finding in self.between(name, rival)]
            found = [finding.result for finding in findings]
            deficit = sum(finding.test.all_losses - finding.test.all_wins for finding in findings)
            return not findings, found.count(Result.BEHIND), -found.count(Result.AHEAD), deficit

        return min(self.names, key=rank)
