"""Which samples a panel shows. Its curves always share their samples, so that they can be compared."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from pipeline.config.plan import Case, FigureSpec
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
    def kind(self) -> str:
        return self.members[0].case.kind


class Drawing(NamedTuple):
    figure: Figure
    data: pd.DataFrame
    caption: str


def grouped(members: Iterable[Member], by: Callable[[Case], Hashable]) -> list[list[Member]]:
    groups: dict[Hashable, list[Member]] = {}
    for member in members:
        groups.setdefault(by(member.case), []).append(member)
    return list(groups.values())


def tiers(members: list[Member]) -> list[list[Member]]:
    """The solvers that ran on every sample; then, if some ran on fewer, all solvers."""
    full = []
    for scenario in grouped(members, lambda case: case.scenario):
        most = max(member.case.samples for member in scenario)
        full += [member for member in scenario if member.case.samples == most]
    return [members] if len(full) == len(members) else [full, members]


def paired(members: list[Member]) -> list[Member]:
    """Keep, in each scenario, the samples that every member solved."""
    kept = []
    for scenario in grouped(members, lambda case: case.scenario):
        frames = results.on_common_samples([member.samples for member in scenario])
        kept += [Member(member.case, frame) for member, frame in zip(scenario, frames, strict=True)]
    return kept


def count_label(members: list[Member]) -> str:
    counts = sorted({len(member.samples) for member in members})
    return f"$n$ = {counts[0]}" + (f" to {counts[-1]}" if len(counts) > 1 else "")
