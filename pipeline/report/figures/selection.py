"""The cases and samples of a figure. Each curve has its own samples, unless the figure asks for the common ones."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pipeline import grouping
from pipeline.config.case import Case
from pipeline.config.figures.spec import FigureSpec
from pipeline.measures import Measure
from pipeline.report.formats import span
from pipeline.report.tables import Tables

NONE_IN_COMMON = "no sample was solved by all curves of a panel, as samples: common demands."


class NothingToDraw(Exception):
    """A figure would be empty. The message says why."""


@dataclass(frozen=True)
class Member:
    """A case in a figure."""

    case: Case
    samples: pd.DataFrame
    """All samples that it ran on."""
    is_solved: pd.Series
    is_shown: pd.Series
    """Which of the solved samples have a value in the figure."""

    @property
    def shown(self) -> pd.DataFrame:
        return self.samples[self.is_shown]

    def first(self, count: int) -> "Member":
        """The same case on its first samples."""
        return Member(self.case, self.samples.iloc[:count], self.is_solved.iloc[:count], self.is_shown.iloc[:count])


@dataclass(frozen=True)
class Request:
    """All that is needed to draw one figure of one problem."""

    spec: FigureSpec
    members: list[Member]
    tables: Tables

    @property
    def cases(self) -> list[Case]:
        return [member.case for member in self.members]

    @property
    def own_measure(self) -> Measure | None:
        """The user's own measure, if the figure shows one."""
        return self.tables.plan.metrics.get(self.spec.metric)

    @property
    def overlays(self) -> list[dict[str, Any]]:
        """The overlays that are meant for this figure's problem."""
        problems = [None, *(case.problem for case in self.cases)]
        return [overlay for overlay in self.spec.overlay or () if overlay.get("problem") in problems]

    def in_one_panel(self, members: list[Member]) -> list[Member]:
        """The members of one panel, on the samples that the figure asks for."""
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
        counts = sorted(len(member.samples) for member in members)
        count = span(list(map(str, counts)))
        if all(member.is_shown.all() for member in members):
            return f"$n$ = {count}"
        if self.spec.samples == "own":
            return f"{count} samples"
        return f"{members[0].is_shown.sum()} of {count} solved by all"


@dataclass
class Drawing:
    """What a kind of figure returns. The options that all kinds share are still to be applied."""

    figure: Figure
    data: pd.DataFrame
    """The content of its CSV file."""
    caption: str
    legend: list[tuple[str, Any]] = field(default_factory=list)
    """Each entry's text, as matplotlib is to read it, and its handle."""
    notes: list[str] = field(default_factory=list)
    """What the caption must say even if it is the user's own."""
    warnings: list[str] = field(default_factory=list)
    xy_columns: tuple[str, str] | None = None
    """The columns of `data` that hold x and y, if both are numbers."""


def shows_any(members: Iterable[Member]) -> bool:
    """Whether any of these members has a sample to show."""
    return any(member.is_shown.any() for member in members)


def grouped(members: Iterable[Member], by: Callable[[Case], Hashable]) -> list[list[Member]]:
    """Split members into lists whose cases agree in a value."""
    return list(grouping.grouped(members, lambda member: by(member.case)).values())


def _posed(case: Case) -> Hashable:
    """A value that is equal for cases with the same problems on the same channels, whatever they know of those."""
    return case.channels["seed"], str(case.channels["network"]), str(case.recipe["problem"])


def on_samples_run_by_all(members: list[Member]) -> list[Member]:
    """Cut each member down to the samples on which every solver of its problem ran."""
    fewest = {_posed(group[0].case): min(len(each.samples) for each in group) for group in grouped(members, _posed)}
    return [member.first(fewest[_posed(member.case)]) for member in members]


def by_sample_count(members: list[Member]) -> list[list[Member]]:
    """The solvers that ran on every sample. Then, if `solver_samples` gave some fewer, all solvers on those."""
    full = []
    for group in grouped(members, _posed):
        most = max(member.case.samples for member in group)
        full += [member for member in group if member.case.samples == most]
    return [members] if len(full) == len(members) else [full, on_samples_run_by_all(members)]
