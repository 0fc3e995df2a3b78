"""Read a range of samples from a folder of chunks."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.errors import InputError
from cfsea.files import check_version, open_hdf5
from cfsea.stored.spans import cover, spans_in

Opener = Callable[[Path], AbstractContextManager[Any]]
"""The pipeline has its own, which sets a damaged chunk aside."""


@contextmanager
def opened(path: Path) -> Iterator[Any]:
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
    dataset = file[name]
    return dataset.asstr(errors="replace")[rows] if dataset.dtype.kind == "S" else dataset[rows]


def read(folder: Path, names: Iterable[str], start: int, stop: int, opener: Opener = opened) -> dict[str, np.ndarray]:
    pieces: dict[str, list[np.ndarray]] = {name: [] for name in names}
    for path, rows in parts(folder, start, stop):
        with opener(path) as file:
            for name, arrays in pieces.items():
                arrays.append(column(file, name, rows))
    return {name: np.concatenate(arrays) for name, arrays in pieces.items()}


def recipe_in(folder: Path, opener: Opener = opened) -> dict[str, Any]:
    """The settings that made its chunks."""
    path, _ = next(parts(folder, 0, 1))
    with opener(path) as file:
        return json.loads(file.attrs["recipe"])
