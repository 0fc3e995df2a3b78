"""The HDF5 chunks, whose format docs/storage.md describes."""

import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import cfsea
from cfsea.errors import InputError
from cfsea.files import FORMAT_VERSION, check_version, open_hdf5
from cfsea.stored import chunks
from cfsea.stored.chunks import Span, spans_in
from pipeline.files import PipelineError, to_json, write_atomically

_IMPORTS = "late_imports"
_BLOCK_BYTES = 2**19  # fits into the 1 MB that HDF5 caches of a dataset
_READ_ERRORS = (OSError, KeyError, RuntimeError, ValueError, TypeError)


class DamagedChunk(PipelineError):
    """A chunk could not be read, and was set aside."""


def write_chunk(
    path: Path, kind: str, recipe: Mapping[str, Any], datasets: Mapping[str, np.ndarray], imports: Mapping[str, str]
) -> None:
    """Write a chunk of this `kind`. `imports` has the hashes of the files that a user's function imported late."""
    if imports:
        datasets = {**datasets, _IMPORTS: as_text([to_json(imports)])}
    # Built in memory, because the HDF5 library can crash when a write fails.
    image = io.BytesIO()
    # From this version on, HDF5 has checksums on its own metadata.
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs.update(
            format_version=FORMAT_VERSION,
            cfsea_kind=kind,
            cfsea_version=cfsea.__version__,
            first_sample=Span.parse(path.stem).start,
            recipe=to_json(recipe),
        )
        for name, data in datasets.items():
            file.create_dataset(name, data=data, **_filters(data))
    write_atomically(path, image.getvalue())


def _filters(data: np.ndarray) -> dict[str, Any]:
    """The options of a dataset: checksums on blocks of whole samples, and compression for text."""
    if not data.size:
        return {}
    rows = min(len(data), max(1, _BLOCK_BYTES // data[:1].nbytes))
    text = data.dtype.kind == "S"
    return {"fletcher32": True, "chunks": (rows, *data.shape[1:]), "compression": "gzip" if text else None}


def as_text(values: list[str]) -> np.ndarray:
    """A dataset of UTF-8 strings. They have a fixed length, since only such data can have checksums."""
    encoded = np.array([value.encode(errors="replace") for value in values])
    return encoded.astype(h5py.string_dtype("utf-8", max(encoded.itemsize, 1)))


def _read_whole(_: str, item: Any) -> None:
    if isinstance(item, h5py.Dataset):
        item[()]


def _is_damaged(path: Path) -> bool:
    """Whether a chunk is damaged. A copy in memory is judged, so that a fault of the file system does not count."""
    try:
        image = io.BytesIO(path.read_bytes())
    except OSError:
        return False
    try:
        with h5py.File(image, "r") as file:
            file.attrs["format_version"]
            file.visititems(_read_whole)
    except (*_READ_ERRORS, OverflowError):
        return True
    return False


@contextmanager
def open_chunk(path: Path) -> Iterator[h5py.File]:
    """Open a chunk to read. One that turns out to be damaged is set aside, so that the next run computes it again."""
    try:
        with open_hdf5(path) as file:
            check_version(path, file.attrs["format_version"])
            yield file
    except InputError:
        raise
    except _READ_ERRORS as error:
        if not _is_damaged(path):
            cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            raise PipelineError(f"Cannot read {path}: {cause}. Run the same command again.") from error
        path.replace(path.with_suffix(".damaged"))
        raise DamagedChunk(
            f"{path} is truncated or damaged, and was renamed to .damaged. Run the same command to compute it again."
        ) from error


def late_imports(folder: Path) -> set[tuple[str, str]]:
    """The files, with their hashes, that a user's function imported while it made these chunks."""
    used: set[tuple[str, str]] = set()
    for span in spans_in(folder):
        with suppress(DamagedChunk), open_chunk(span.file_in(folder)) as file:
            used.update(json.loads(file[_IMPORTS][0]).items() if _IMPORTS in file else ())
    return used


def read(folder: Path, names: list[str], start: int, stop: int) -> dict[str, np.ndarray]:
    """Read these datasets for the samples from `start` up to `stop`, whichever chunks hold them."""
    return chunks.read(folder, names, start, stop, open_chunk)
