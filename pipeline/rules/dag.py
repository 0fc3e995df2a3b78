"""The files that Snakemake is to make, and from which. It is saved, so that a cluster's workers see the same."""

import math
import os
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cfsea.stored.chunks import Span, cover
from pipeline.cache import receipts
from pipeline.config.plan import Plan
from pipeline.files import read_json, update_json
from pipeline.layout import CHANNELS, CHUNK_FOLDERS, COMMAND, SCHEMES, SOLUTIONS, STATE
from pipeline.rules import schedule

PLANNED = "CFSEA_PLAN"
"""The environment variable that is set once a run's `Dag` has been saved."""
_SAVED = STATE / "dag.json"
_BASE_MB = 1000  # for Python and its libraries
_MATRICES_IN_MEMORY = 40  # of the relaxation's size, with room to spare


def doubling(first: Callable[[Any], int] | int) -> Callable[[Any, int], int]:
    """Return a job's resource that doubles with each attempt, since a job that ran out of it would do so again."""

    def resource(wildcards: Any, attempt: int) -> int:
        amount = first(wildcards) if callable(first) else first
        return amount * 2 ** (attempt - 1)

    return resource


def _memory_mb(users: int, aps: int, antennas: int) -> int:
    """The memory that a job asks for, in steps of 100 MB."""
    matrix_mb = 16 * (users + aps * antennas) ** 2 / 1e6
    return _BASE_MB + 100 * math.floor(_MATRICES_IN_MEMORY * matrix_mb / 100)


def _outputs(folder: Path, names: list[str]) -> list[str]:
    """The paths that a rule can declare. Snakemake would take a brace for a wildcard, so receipts alone cover those."""
    paths = [str(folder / name) for name in names]
    return [path for path in paths if "{" not in path and "}" not in path]


@dataclass(frozen=True)
class Dag:
    """The files of one run."""

    plan: str
    """The plan's key."""
    channels: dict[str, list[Span]]
    """The chunks of each key of channels."""
    schemes: dict[str, list[Span]]
    """The chunks of each key of a scheme."""
    solutions: dict[str, list[Span]]
    """The chunks of each case's key."""
    channels_of: dict[str, str]
    """The key of the channels, for the key of each case and of each scheme."""
    scheme_of: dict[str, str]
    """The key of its scheme, for the key of each case that has one."""
    memory_mb: dict[str, int]
    tables: list[str]
    pages: list[str]
    """The report, and the figures' files."""
    has_measures: bool

    command = shlex.join(COMMAND)

    @classmethod
    def of(cls, plan: Plan, cores: int) -> "Dag":
        figures = dict.fromkeys(name for spec in plan.figures for name in plan.figure_names(spec).values())
        figure_files = [f"figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf", "csv")]
        return cls(
            plan=plan.key,
            channels=schedule.channel_chunks(plan.cases, cores),
            schemes=schedule.scheme_chunks(plan.cases, cores),
            solutions=schedule.solution_chunks(plan.cases, cores),
            channels_of={key: case.recipe["channels"] for case in plan.cases for key in case.recipes},
            scheme_of={case.key: case.scheme_key for case in plan.cases if case.scheme_key},
            memory_mb={key: _memory_mb(*case.shape) for case in plan.cases for key in case.recipes},
            tables=_outputs(plan.folder, plan.table_names),
            pages=_outputs(plan.folder, ["report.html", *figure_files]),
            has_measures=bool(plan.metrics),
        )

    def save(self) -> None:
        update_json(_SAVED, vars(self))

    @classmethod
    def load(cls) -> "Dag":
        saved = read_json(_SAVED)
        for kind in CHUNK_FOLDERS:
            saved[kind] = {key: [Span(*span) for span in spans] for key, spans in saved[kind].items()}
        return cls(**saved)

    def state(self, suffix: str) -> str:
        """The path of the run's `plan`, or of the receipt for its `measures`, `tables` or `report`."""
        return str(STATE / f"{self.plan}.{suffix}")

    def chunks(self, kind: str) -> list[str]:
        """The paths of all chunks of `channels`, `schemes` or `solutions`."""
        root = CHUNK_FOLDERS[kind]
        return [str(span.file_in(root / key)) for key, spans in getattr(self, kind).items() for span in spans]

    def pending(self, kind: str) -> list[Path]:
        """The chunks of one kind that are not on disk yet."""
        return [Path(chunk) for chunk in self.chunks(kind) if not os.path.exists(chunk)]

    def stale_stages(self) -> list[str]:
        """Which of `measures`, `tables` and `report` must be written again."""
        is_unsolved = bool(self.pending("solutions")) or not os.path.exists(self.state("plan"))
        if self.has_measures and (is_unsolved or not self._is_current("measures")):
            return ["measures", "tables", "report"]
        if is_unsolved or not self._is_current("tables"):
            return ["tables", "report"]
        if self.pending("channels") or self.pending("schemes") or not self._is_current("report"):
            return ["report"]
        return []

    def _is_current(self, stage: str) -> bool:
        """Whether a stage's files are as it wrote them, and no chunk of solutions was touched since."""
        receipt = Path(self.state(stage))
        if not receipts.is_current(receipt):
            return False
        written = receipt.stat().st_mtime_ns
        return all(os.stat(chunk).st_mtime_ns <= written for chunk in self.chunks("solutions"))

    def inputs_of(self, wildcards: Any) -> list[str]:
        """The files that a scheme's or a solver's job reads: channels with their recipe, and any scheme's choices."""
        key = self.channels_of.get(wildcards.key)
        if key is None:
            return []  # a job that has outlived its run
        samples = Span.parse(wildcards.span)
        chunks = [chunk.file_in(CHANNELS / key) for chunk, _ in cover(self.channels[key], *samples) if chunk]
        if scheme := self.scheme_of.get(wildcards.key):
            # All of them, and so all channels, since any sample may be the first to show the problems' shapes.
            chunks = [span.file_in(CHANNELS / key) for span in self.channels[key]]
            chunks += [span.file_in(SCHEMES / scheme) for span in self.schemes[scheme]]
        if any(samples.file_in(root / wildcards.key).exists() for root in (SCHEMES, SOLUTIONS)):
            # Inputs that are made again are the same, and must not rerun a finished chunk.
            chunks = [chunk for chunk in chunks if chunk.exists()]
        return [str(path) for path in (STATE / f"{key}.recipe", *chunks)]

    def memory(self, wildcards: Any) -> int:
        return self.memory_mb.get(wildcards.key, _BASE_MB)
