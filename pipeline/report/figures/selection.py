"""Which samples a panel shows. Each curve has its own, unless the figure asks for those that all curves solved."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from cfsea.problems.base import Problem
from pipeline.config.figures.metrics import Quantity
from pipeline.config.figures.spec import FigureSpec
from pipeline.config.plan import Case
from pipeline.report import results
from pipeline.report.tables import Tables

NONE_IN_COMMON = "no sample was solved by all curves of a panel, as samples: common demands."


@dataclass(frozen=True)
class Member:
    """A case in a figure."""

    case: Case
    samples: pd.DataFrame
    """All that it ran on."""
    is_solved: pd.Series
    is_shown: pd.Series
    """Which of the solved samples have a value in the figure."""

    @classmethod
    def of(cls, case: Case, samples: pd.DataFrame) -> "Member":
        is_solved = results.is_solved(samples)
        return cls(case, samples, is_solved, is_solved)

    @property
    def shown(self) -> pd.DataFrame:
        return self.samples[self.is_shown]

    def first(self, count: int) -> "Member":
        return Member(self.case, self.samples.iloc[:count], self.is_solved.iloc[:count], self.is_shown.iloc[:count])


@dataclass(frozen=True)
class Request:
    """One figure of one problem."""

    spec: FigureSpec
    members: list[Member]
    tables: Tables
    looks: dict[str, int]

    @property
    def cases(self) -> list[Case]:
        return [member.case for member in self.members]

    @property
    def measure(self) -> Quantity | None:
        """The user's own, if the figure shows one."""
        return self.tables.plan.metrics.get(self.spec.metric)

    @property
    def overlays(self) -> list[dict[str, Any]]:
        problems = [None, *(case.problem for case in self.cases)]
        return [overlay for overlay in self.spec.overlay or () if overlay.get("problem") in problems]

    @property
    def problem_type(self) -> type[Problem]:
        return self.members[0].case.problem_type

    def in_one_panel(self, members: list[Member]) -> list[Member]:
        """These members, on the samples that the figure asks for."""
        if self.spec.samples == "own":
            return members
        count = min(len(member.samples) for member in members)
        members = [member.first(count) for member in members]
        is_common = pd.concat([member.is_shown for member in members], axis=1).all(axis=1)
        return [replace(member, is_shown=is_common) for member in members]

    def share(self, member: Member) -> float:
        """The share of its panel's samples in a member's mean. Common samples are all that their panel has."""
        return float(member.is_shown.mean() if self.spec.samples == "own" else member.is_shown.any())

    def count_label(self, members: list[Member]) -> str:
        """What a panel's title says of its samples. It says n only if each of its means has that many."""
        counts = sorted({len(member.samples) for member in members})
        count = f"{counts[0]}" + (f" to {counts[-1]}" if len(counts) > 1 else "")
        if all(member.is_shown.all() for member in members):
            return f"$n$ = {count}"
        if self.spec.samples == "own":
            return f"{count} samples"
        return f"{members[0].is_shown.sum()} of {count} solved by all"


class Drawing(NamedTuple):
    figure: Figure
    data: pd.DataFrame
    caption: str
    legend: Sequence[tuple[str, Any]] = ()
    """Each entry's text, as matplotlib is to read it, and its handle."""
    notes: Sequence[str] = ()
    """What the caption must say even if it is the user's own."""
    warnings: Sequence[str] = ()
    columns: tuple[str, str] | None = None
    """Those of `data` that hold x and y, where both are numbers."""


def grouped(members: Iterable[Member], by: Callable[[Case], Hashable]) -> list[list[Member]]:
    groups: dict[Hashable, list[Member]] = {}
    for member in members:
        groups.setdefault(by(member.case), []).append(member)
    return list(groups.values())


def _comparable(case: Case) -> Hashable:
    """Equal for cases that pose the same problems on the same channels, whatever they know of those."""
    return case.channels["seed"], str(case.channels["network"]), str(case.recipe["problem"])


def on_samples_run_by_all(members: list[Member]) -> list[Member]:
    """Cut each member down to the samples on which every solver of its problem ran."""
    fewest: dict[Hashable, int] = {}
    for member in members:
        problem = _comparable(member.case)
        fewest[problem] = min(len(member.samples), fewest.get(problem, len(member.samples)))
    return [member.first(fewest[_comparable(member.case)]) for member in members]


def tiers(members: list[Member]) -> list[list[Member]]:
    """The solvers that ran on every sample. Then, if some ran on fewer, all solvers on those."""
    full = []
    for group in grouped(members, _comparable):
        most = max(member.case.samples for member in group)
        full += [member for member in group if member.case.samples == most]
    return [members] if len(full) == len(members) else [full, on_samples_run_by_all(members)]
