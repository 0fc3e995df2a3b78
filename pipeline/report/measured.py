"""The values of a user's measure for one case, kept until its code, its settings or the solutions change."""

import contextlib
from pathlib import Path
from typing import Any, NamedTuple

from cfsea.stored.chunks import parts
from pipeline import inputs
from pipeline.cache import keys
from pipeline.config.case import Case
from pipeline.files import read_json, write_json
from pipeline.layout import STATE


class Measured(NamedTuple):
    """The values of one measure, for each sample of a case."""

    values: list[float]
    """NaN for a sample without a beamformer, and where the measure failed."""
    errors: list[str]
    """Why it failed, or else empty."""
    files: dict[str, str]
    """The user's files that it ran or read, with their hashes."""


def path_of(case: Case, name: str) -> Path:
    return STATE / "measures" / f"{keys.measure_key(case.key, case.samples, case.metrics[name])}.json"


def _chunk_dates(case: Case) -> list[int]:
    """When the case's chunks were written. One that was solved again has other runtimes, and perhaps other beams."""
    return [path.stat().st_mtime_ns for path, _ in parts(case.folder, 0, case.samples)]


def save(case: Case, name: str, measured: Measured) -> None:
    write_json(path_of(case, name), {"measured": measured, "chunks": _chunk_dates(case)})


def load(case: Case, name: str) -> Measured:
    return Measured(*read_json(path_of(case, name))["measured"])


def if_current(case: Case, name: str) -> Measured | None:
    """Return the saved values, unless there are none, or the user's files or the solutions have changed since."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        saved: dict[str, Any] = read_json(path_of(case, name))
        measured = Measured(*saved["measured"])
        is_unedited = all(inputs.content(Path(file)) == content for file, content in measured.files.items())
        if is_unedited and saved["chunks"] == _chunk_dates(case):
            return measured
    return None
