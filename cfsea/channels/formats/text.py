"""One matrix as text, the way MATLAB, NumPy, pandas and spreadsheets write it."""

import csv
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from cfsea.channels.formats.table_cells import Row, number
from cfsea.channels.formats.table_labels import join_parts, split_labels
from cfsea.channels.formats.table_totals import find_total
from cfsea.channels.formats.variable import Node, in_memory
from cfsea.errors import InputError, InputWarning
from cfsea.files import decode

MAX_BYTES = 2**30
_DELIMITERS = (";", "\t", "|", ",", " ")


def _decode(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is above the limit of {MAX_BYTES} bytes for text. Save it as .mat or .npy.")
    text = decode(path.read_bytes())
    if re.search(r"[\x00-\x08]", text):
        raise InputError(
            f"{path} is truncated, or in no format that cfsea reads: MATLAB v5 to v7.3, .npy, .npz, HDF5 or CSV. "
            "From MATLAB or Octave, use save -v7."
        )
    return text


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.sub(r"\s+([-+])\s+", r"\1", line).split()
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str]) -> str:
    """The one under which the fewest lines hold anything but numbers, with decimal commas as the last resort."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [[number(cell) is not None for cell in _split(line, delimiter)] for line in lines]
        return sum(all(row[1:]) and row[-1] for row in rows if row), sum(map(sum, rows))

    return max(_DELIMITERS, key=merit)


def _matrix(path: Path, rows: list[Row]) -> np.ndarray:
    if not rows or not rows[0].cells:
        raise InputError(f"{path} holds no numbers.")
    matrix = np.empty((len(rows), len(rows[0].cells)), complex)
    for index, (line, cells) in enumerate(rows):
        numbers = [number(cell) for cell in cells]
        cut_off = " The file may be truncated." if index == len(rows) - 1 else ""
        if None in numbers:
            column = numbers.index(None)
            raise InputError(
                f"{path}, line {line}, value {column + 1}: {cells[column][:40]!r} is not a number.{cut_off}"
            )
        if len(cells) != matrix.shape[1]:
            raise InputError(
                f"{path}, line {line}: {len(cells)} values, but line {rows[0].line} has {matrix.shape[1]}.{cut_off}"
            )
        matrix[index] = numbers
    marks = [next((cell for row in rows for cell in row.cells if mark in cell), None) for mark in ",."]
    if all(marks):
        raise InputError(
            f"{path} has both {marks[0]!r} and {marks[1]!r}. Use one decimal mark, and no thousands separator."
        )
    return matrix


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read(path: Path, _: ExitStack) -> dict[str, Node]:
    text = _decode(path)
    if re.search(r"^# (Created by Octave|name: .*\s+# type: )", text[:2000], re.MULTILINE):
        raise InputError(f"{path} is in Octave's text format. In Octave, load it and write it again with save -v7.")
    numbered = enumerate((line.strip(" \xa0") for line in re.split(r"\r\n|\r|\n", text)), 1)
    lines = [
        (count, line)
        for count, line in numbered
        if line.strip() and not re.match(r"%|#(?![A-Z/0]+[!?A]|[,;\t])|sep=.$", line)
    ]
    delimiter = _delimiter([line for _count, line in lines[:20]])
    rows = [Row(count, cells) for count, line in lines if (cells := _split(line, delimiter))]
    with _naming(path):
        header, data = split_labels(rows)
    matrix = _matrix(path, data)
    labels = [" ".join(row.cells[: -matrix.shape[1]]) for row in rows[-len(data) :]]
    for total in filter(None, [find_total("row", labels, matrix), find_total("column", header, matrix.T)]):
        message = f"{path}: {total} is read as channels, like the rest. If it only sums them up, remove it."
        warnings.warn(message, InputWarning, stacklevel=2)
    with _naming(path):
        return {"": in_memory(join_parts(header, matrix))}
