"""Read a range of samples from a folder of *chunks*. A chunk is an HDF5 file, named after the samples that it holds."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cfsea.errors import InputError
from cfsea.files import check_version, open_hdf5

Opener = Callable[[Path], AbstractContextManager[Any]]
"""A function that opens a chunk. The pipeline has its own, which sets a damaged chunk aside."""


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a chunk, and turn any damage to it into an `InputError`."""
    try:
        with open_hdf5(path) as file:
            check_version(path, file.attrs["format_version"])
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read ({error}). Run the experiment again.") from error


def parts(folder: Path, start: int, stop: int) -> Iterator[tuple[Path, slice]]:
    """Yield the files that hold these samples, in order, each with the rows to take from it."""
    for chunk, samples in cover(spans_in(folder), start, stop):
        if chunk is None:
            raise InputError(
                f"Samples {samples.start} to {samples.stop - 1} are missing from {folder}. "
                "Run the experiment again to compute them."
            )
        yield chunk.file_in(folder), slice(samples.start - chunk.start, samples.stop - chunk.start)


def column(file: Any, name: str, rows: slice) -> np.ndarray:
    """Return some rows of one of a chunk's datasets, with text decoded."""
    dataset = file[name]
    return dataset.asstr(errors="replace")[rows] if dataset.dtype.kind == "S" else dataset[rows]


def read(folder: Path, names: Iterable[str], start: int, stop: int, opener: Opener = opened) -> dict[str, np.ndarray]:
    """Return the named datasets for the samples from `start` to `stop`, joined across chunks."""
    pieces: dict[str, list[np.ndarray]] = {name: [] for name in names}
    for path, rows in parts(folder, start, stop):
        with opener(path) as file:
            for name, arrays in pieces.items():
                arrays.append(column(file, name, rows))
    return {name: np.concatenate(arrays) for name, arrays in pieces.items()}


def recipe_in(folder: Path, opener: Opener = opened) -> dict[str, Any]:
    """Return the *recipe* of a folder, which is all the settings that made its chunks."""
    path, _ = next(parts(folder, 0, 1))
    with opener(path) as file:
        return json.loads(file.attrs["recipe"])


class Span(NamedTuple):
    """The samples of one chunk: start ≤ sample < stop."""

    start: int
    stop: int

    @classmethod
    def parse(cls, text: str) -> "Span":
        start, stop = text.split("-")
        return cls(int(start), int(stop))

    def file_in(self, folder: Path) -> Path:
        return folder / f"{self.start:07d}-{self.stop:07d}.h5"


def spans_in(folder: Path) -> list[Span]:
    """Return the spans of all chunks in a folder, in order."""
    return sorted(Span.parse(path.stem) for path in folder.glob("*.h5") if re.fullmatch(r"\d{7,}-\d{7,}", path.stem))


def cover(spans: list[Span], start: int, stop: int) -> list[tuple[Span | None, Span]]:
    """Split the samples from `start` to `stop` into pairs of a chunk, or None where there is none, and its samples."""
    parts: list[tuple[Span | None, Span]] = []
    for span in sorted(spans, key=lambda span: (span.start, -span.stop)):
        if start < stop and span.stop > start and span.start < stop:
            if span.start > start:
                parts.append((None, Span(start, span.start)))
            parts.append((span, Span(max(start, span.start), min(stop, span.stop))))
            start = span.stop
    if start < stop:
        parts.append((None, Span(start, stop)))
    return parts
