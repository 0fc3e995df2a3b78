"""Which samples a panel shows. Its curves always share their samples, so that they can be compared."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from cfsea.problems.base import Problem
from pipeline.config.figures.metrics import Quantity
from pipeline.config.figures.spec import FigureSpec
from pipeline.config.plan import Case
from pipeline.report import results
from pipeline.report.tables import Tables


class Member(NamedTuple):
    case: Case
    samples: pd.DataFrame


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


def tiers(members: list[Member]) -> list[list[Member]]:
    """The solvers that ran on every sample; then, if some ran on fewer, all solvers."""
    full = []
    for group in grouped(members, _comparable):
        most = max(member.case.samples for member in group)
        full += [member for member in group if member.case.samples == most]
    return [members] if len(full) == len(members) else [full, members]


def paired(members: list[Member], x: str | None = None, solved_only: bool = True) -> list[Member]:
    """Keep, at each point of the x axis, the samples that every member solved, or else that every member ran on."""
    kept = []
    for group in grouped(members, lambda case: (_comparable(case), case.value(x) if x and "solver" not in x else None)):
        count = min(len(member.samples) for member in group)
        frames = [member.samples.iloc[:count] for member in group]
        frames = results.on_common_samples(frames) if solved_only else frames
        kept += [Member(member.case, frame) for member, frame in zip(group, frames, strict=True)]
    return kept


def count_label(members: list[Member]) -> str:
    counts = sorted({len(member.samples) for member in members})
    return f"$n$ = {counts[0]}" + (f" to {counts[-1]}" if len(counts) > 1 else "")
