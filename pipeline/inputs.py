"""A user's files: hashed once in a run, and then watched by their dates, which even an undone edit changes."""

import functools
import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from pipeline.files import PipelineError

Stamps = dict[str, list[int]]
"""The size and dates of each file, by its path."""


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _stamp(path: Path) -> list[int]:
    try:
        status = path.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


@functools.cache
def _first_look(path: Path) -> tuple[list[int], str]:
    """A file's stamp and hash. The stamp is taken first, so that an edit during the hashing shows."""
    stamp = _stamp(path)
    return stamp, file_digest(path) if path.is_file() else ""


def content(path: Path) -> str:
    """The hash of the file as this run first saw it. Empty if there was none."""
    return _first_look(path)[1]


def stamps(paths: Iterable[Path]) -> Stamps:
    """The stamps of these files as this run first saw them."""
    return {str(path): _first_look(path)[0] for path in paths}


def forget() -> None:
    """Look at the files anew, from here on."""
    _first_look.cache_clear()


def check_unchanged(expected: Mapping[str, list[int]]) -> None:
    for name, stamp in expected.items():
        if _stamp(Path(name)) != stamp:
            raise PipelineError(f"{name} changed while the run was going. Run the same command again.")
