"""What a run is to produce. A plan follows from the configuration and the code alone, not from what is on disk."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline.cache import keys
from pipeline.config.case import Case, contests, has_pairs
from pipeline.config.figures.spec import FigureSpec
from pipeline.files import read_json, write_json
from pipeline.layout import RESULTS, STATE
from pipeline.measures import Measure, own_measure

_PREFERRED_REFERENCES = ("lowrank", "sea_admm", "none")  # the last is a scheme


@dataclass(frozen=True)
class Plan:
    """The cases and figures of one run."""

    name: str
    overrides: list[str]
    config: dict[str, Any]
    """The experiment's top-level keys, resolved."""
    cases: list[Case]
    figures: list[FigureSpec]
    notes: list[str]
    """What a user should know about how the configuration was read."""

    @property
    def folder(self) -> Path:
        return RESULTS / self.name

    @cached_property
    def metrics(self) -> dict[str, Measure]:
        """The user's own measures."""
        return {name: own_measure(name, **text) for name, text in self.config["metrics"].items()}

    @cached_property
    def results_key(self) -> str:
        """A hash that is equal for runs with the same name, the same settings and the same numbers."""
        return keys.digest(
            [self.name, sorted((case.title, case.key, keys.digest(case.settings)) for case in self.cases)]
        )

    @cached_property
    def key(self) -> str:
        """A hash that is equal for runs with the same `results_key` that also report it in the same way."""
        config = {key: value for key, value in self.config.items() if key not in ("chunk_size", "tracking")}
        labels = [
            (case.title, case.label, case.compare, case.contender, case.reference, case.judge_by, case.renamed)
            for case in self.cases
        ]
        figures = [asdict(figure) for figure in self.figures]
        return keys.digest([self.results_key, config, labels, figures, keys.report_digest()])

    def figure_names(self, spec: FigureSpec) -> dict[str, str]:
        """A figure is drawn once for each problem in it. Return the name of each one's files, by problem."""
        problems = dict.fromkeys(self.cases[index].problem for index in spec.cases)
        together = len(problems) == 1 or "problem" in (spec.x, *spec.curves)
        return {problem: spec.name if together else f"{spec.name}_{problem}" for problem in problems}

    @cached_property
    def contests(self) -> list[list[int]]:
        return contests(self.cases)

    @cached_property
    def _contest_of(self) -> dict[int, list[int]]:
        return {index: contest for contest in self.contests for index in contest}

    def reference(self, index: int) -> int:
        """The index of the case that this one is paired with, which may be itself."""
        peers = self._contest_of[index]
        key = self.cases[index].compare
        preferences = [self.cases[peer].reference for peer in (index, *peers)]
        preferences += [self.config["reference"], *_PREFERRED_REFERENCES]
        for value in preferences:
            for peer in peers:
                if value is not None and self.cases[peer].has(key, value):
                    return peer
        return peers[0]

    @property
    def table_names(self) -> list[str]:
        names = ["samples.csv", "summary.csv", "summary.tex", "summary.txt", "config.yaml"]
        if has_pairs(self.cases):
            names += ["paired.csv", "paired.tex"]
        if self.config["claims"]:
            names.append("claims.csv")
        return names

    def save(self) -> None:
        write_json(STATE / f"{self.key}.plan", asdict(self))

    @classmethod
    def load(cls, key: str) -> "Plan":
        saved = read_json(STATE / f"{key}.plan")
        cases = [Case(**case) for case in saved["cases"]]
        figures = [FigureSpec(**spec) for spec in saved["figures"]]
        return cls(**saved | {"cases": cases, "figures": figures})
