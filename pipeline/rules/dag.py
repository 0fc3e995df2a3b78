"""The files that Snakemake is to make, and from which. It is saved, so that a cluster's workers see the same."""

import contextlib
import math
import os
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cfsea.stored.chunks import Span, cover
from pipeline.cache import receipts
from pipeline.cache.schedule import Schedule
from pipeline.config.plan import Plan
from pipeline.files import read_json, update_json
from pipeline.layout import CHANNELS, COMMAND, SOLUTIONS, STATE

_SAVED = STATE / "dag.json"
_BASE_MB = 1000


def growing(first: Callable[[Any], int] | int) -> Callable[[Any, int], int]:
    """A resource that doubles with each attempt, since a job that ran out of it would do so again."""
    return lambda wildcards, attempt: (first(wildcards) if callable(first) else first) * 2 ** (attempt - 1)


def _declarable(path: Path) -> bool:
    """Snakemake would take a brace for a wildcard. Such files are still written, and receipts cover them."""
    return not set("{}") & set(str(path))


def _memory_mb(users: int, aps: int, antennas: int) -> int:
    """Room for a few dozen matrices of the relaxation's size."""
    return _BASE_MB + 100 * math.floor(40 * 16 * (users + aps * antennas) ** 2 / 1e8)


@dataclass(frozen=True)
class Dag:
    plan: str = "none"
    channels: dict[str, list[Span]] = field(default_factory=dict)
    solutions: dict[str, list[Span]] = field(default_factory=dict)
    channels_of: dict[str, str] = field(default_factory=dict)
    memory_mb: dict[str, int] = field(default_factory=dict)
    tables: list[str] = field(default_factory=list)
    pages: list[str] = field(default_factory=list)
    """The report, and the figures' files."""
    scouts: list[str] = field(default_factory=list)
    """The chunks to begin with."""
    cores: int = 1
    has_measures: bool = False

    command = shlex.join(COMMAND)

    @classmethod
    def of(cls, plan: Plan, schedule: Schedule) -> "Dag":
        names = dict.fromkeys(name for spec in plan.figures for name in plan.figure_names(spec).values())
        pages = ["report.html", *(f"figures/{name}.{suffix}" for name in names for suffix in ("png", "pdf", "csv"))]
        tables, pages = (
            [str(path) for name in group if _declarable(path := plan.folder / name)]
            for group in (plan.table_names, pages)
        )
        return cls(
            plan.key,
            {folder.name: spans for folder, spans in schedule.channels.items()},
            {folder.name: spans for folder, spans in schedule.solutions.items()},
            {case.key: case.recipe["channels"] for case in plan.cases},
            {key: _memory_mb(*case.shape) for case in plan.cases for key in (case.key, case.recipe["channels"])},
            tables,
            pages,
            [str(chunk) for chunk in schedule.scouts],
            schedule.cores,
            bool(plan.metrics),
        )

    def save(self) -> None:
        update_json(_SAVED, vars(self))

    @classmethod
    def load(cls) -> "Dag":
        with contextlib.suppress(OSError, ValueError):
            saved = read_json(_SAVED)
            for stage in ("channels", "solutions"):
                saved[stage] = {key: [Span(*span) for span in spans] for key, spans in saved[stage].items()}
            return cls(**saved)
        return cls()

    def state(self, suffix: str) -> str:
        """The run's `plan`, or the receipt for its `measures`, `tables` or `report`."""
        return str(STATE / f"{self.plan}.{suffix}")

    def chunks(self, stage: str) -> list[str]:
        root = CHANNELS if stage == "channels" else SOLUTIONS
        return [str(span.file_in(root / key)) for key, spans in getattr(self, stage).items() for span in spans]

    def pending(self, stage: str) -> list[Path]:
        return [Path(chunk) for chunk in self.chunks(stage) if not os.path.exists(chunk)]

    def stale_stages(self) -> list[str]:
        """Which of `measures`, `tables` and `report` must be written again."""
        is_unsolved = bool(self.pending("solutions")) or not os.path.exists(self.state("plan"))
        if self.has_measures and (is_unsolved or not self._is_current("measures")):
            return ["measures", "tables", "report"]
        if is_unsolved or not self._is_current("tables"):
            return ["tables", "report"]
        return [] if self._is_current("report") and not self.pending("channels") else ["report"]

    def _is_current(self, stage: str) -> bool:
        """A chunk that is newer than the receipt has been touched since."""
        receipt = Path(self.state(stage))
        if not receipts.is_current(receipt):
            return False
        written = receipt.stat().st_mtime_ns
        return all(os.stat(chunk).st_mtime_ns <= written for chunk in self.chunks("solutions"))

    def inputs_of_solve(self, wildcards: Any) -> list[str]:
        """The recipe of the channels, and the chunks that hold them."""
        if (key := self.channels_of.get(wildcards.key)) is None:
            return []  # a job that has outlived its run
        samples = Span.parse(wildcards.span)
        chunks = [chunk.file_in(CHANNELS / key) for chunk, _ in cover(self.channels[key], *samples) if chunk]
        if samples.file_in(SOLUTIONS / wildcards.key).exists():
            # Channels that are drawn again are the same, and must not rerun a finished chunk.
            chunks = [chunk for chunk in chunks if chunk.exists()]
        return [str(path) for path in (STATE / f"{key}.recipe", *chunks)]

    def memory(self, wildcards: Any) -> int:
        return self.memory_mb.get(wildcards.key, _BASE_MB)
