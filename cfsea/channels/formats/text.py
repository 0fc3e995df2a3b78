"""One matrix as text, the way MATLAB, NumPy, pandas and spreadsheets write it."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfsea.channels.formats.variable import Variable
from cfsea.errors import InputError
from cfsea.files import decode

MAX_BYTES = 2**30
_DELIMITERS = (";", "\t", "|", ",", " ")
_SPELLINGS = str.maketrans({",": ".", "−": "-", "i": "j", "I": "j", "J": "j", "*": None, "_": "?"})
_PART_OF_A_NUMBER = re.compile(r"(?<![a-z])(re|im|real|imag|imaginary|abs|mag|magnitude|phase)(?![a-z])", re.IGNORECASE)
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+−(.]*\d[-+−\d.,eEijIJ()\s]*$|#")


class _Row(NamedTuple):
    line: int
    cells: list[str]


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


def _number(cell: str) -> complex | None:
    if re.fullmatch(r"[-+(]*(nan|inf).*", cell, re.IGNORECASE) and not re.search(
        r"[b-eg-hk-mo-z]", cell, re.IGNORECASE
    ):
        return complex("nan")
    if cell.startswith("(") and not re.search("[ijIJ]", cell):
        return None  # a spreadsheet's way to write a negative number
    try:
        return complex(re.sub(r"\s*([-+()])\s*", r"\1", cell.translate(_SPELLINGS)).replace("+-", "-"))
    except ValueError:
        return None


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
        rows = [[_number(cell) is not None for cell in _split(line, delimiter)] for line in lines]
        return sum(all(row[1:]) and row[-1] for row in rows if row), sum(map(sum, rows))

    return max(_DELIMITERS, key=merit)


def _without_labels(path: Path, rows: list[_Row]) -> list[_Row]:
    """Drop titles, a header and a column of row names. Refuse where numbers might be such labels."""
    while rows and all(_number(cell) is None and not _STARTS_LIKE_A_NUMBER.match(cell) for cell in rows[0].cells):
        if sum(bool(_PART_OF_A_NUMBER.search(cell)) for cell in rows[0].cells) > 1:
            raise InputError(
                f"{path}, line {rows[0].line}: the columns hold parts of numbers. Write each as one cell: 1+2i."
            )
        header, rows = rows[0], rows[1:]
        has_index = not header.cells[0]
        if rows and _number(rows[0].cells[-1]) is not None and len(header.cells) > len(rows[0].cells):
            raise InputError(
                f"{path}, line {rows[0].line}: fewer values than the {len(header.cells)} columns that are named."
            )
        if has_index and rows and rows[0].cells[0] and _counts([row.cells[0] for row in rows]):
            return [_Row(row.line, row.cells[1:]) for row in rows]
    if len(rows) > 1 and not rows[0].cells[0] and _counts(rows[0].cells[1:]) and all(row.cells[0] for row in rows[1:]):
        return [_Row(row.line, row.cells[1:]) for row in rows[1:]]  # pandas' default header and index
    names = [row.cells[0] for row in rows]
    if all(_number(name) is None and not _STARTS_LIKE_A_NUMBER.match(name) for name in names):
        rows = [_Row(row.line, row.cells[1:]) for row in rows]
    if rows and rows[0].cells and not all(re.fullmatch(r"[-+]?\d+", cell) for row in rows for cell in row.cells):
        for where, cells in (("row", rows[0].cells), ("column", [row.cells[0] for row in rows if row.cells])):
            if len(cells) > 2 and _counts(cells):
                raise InputError(
                    f"{path}: the first {where} counts {', '.join(cells[:3])}, …, so it may be labels. "
                    f"Remove it, or if it is data, write {cells[0]}.0 for {cells[0]}."
                )
    return rows


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + index) for index in range(len(cells))] for first in (0, 1))


def _matrix(path: Path, rows: list[_Row]) -> np.ndarray:
    if not rows or not rows[0].cells:
        raise InputError(f"{path} holds no numbers.")
    matrix = np.empty((len(rows), len(rows[0].cells)), complex)
    for index, (line, cells) in enumerate(rows):
        numbers = [_number(cell) for cell in cells]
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


def read(path: Path) -> list[Variable]:
    text = _decode(path)
    if re.search(r"^# (Created by Octave|name: .*\s+# type: )", text[:2000], re.MULTILINE):
        raise InputError(f"{path} is in Octave's text format. In Octave, load it and write it again with save -v7.")
    numbered = enumerate((line.strip(" \xa0") for line in re.split(r"\r\n|\r|\n", text)), 1)
    lines = [
        (number, line)
        for number, line in numbered
        if line.strip() and not re.match(r"%|#(?![A-Z/0]+[!?A])|sep=.$", line)
    ]
    delimiter = _delimiter([line for _, line in lines[:20]])
    rows = [_Row(number, cells) for number, line in lines if (cells := _split(line, delimiter))]
    matrix = _matrix(path, _without_labels(path, rows))
    return [Variable("", matrix.shape, lambda: matrix)]
