"""One matrix as text, the way MATLAB, NumPy, pandas and spreadsheets write it."""

import csv
import re
from pathlib import Path

import numpy as np

from cfsea.channels.formats.table_cells import SPREADSHEET_ERROR, Row, number
from cfsea.channels.formats.table_labels import join_parts, split_labels
from cfsea.channels.formats.variable import Node, Variable
from cfsea.errors import InputError
from cfsea.files import decode

MAX_BYTES = 2**30
_DELIMITERS = (";", "\t", "|", ",", " ")  # the first wins a tie, so that a comma may be a decimal mark
_LINES_TO_FIND_DELIMITER = 20
# A "#" before a delimiter is the name of a column. Excel writes "sep=;" to name its delimiter.
_COMMENT = re.compile(rf"%|(?!{SPREADSHEET_ERROR})#(?![,;\t])|sep=.$")
_OCTAVE_HEADER = re.compile(r"^# (Created by Octave|name: .*\s+# type: )", re.MULTILINE)


def read(path: Path) -> dict[str, Node]:
    """Return the one matrix of a text file, which has no name."""
    rows = _rows(_text(path))
    try:
        header, data = split_labels(rows)
        matrix = join_parts(header, _matrix(data))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {"": Variable(matrix.shape, matrix.__getitem__)}


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is above the limit of {MAX_BYTES} bytes for text. Save it as .mat or .npy.")
    text = decode(path.read_bytes())
    if re.search(r"[\x00-\x08]", text):
        raise InputError(
            f"{path} is truncated, or in no format that cfsea reads: MATLAB v5 to v7.3, .npy, .npz, HDF5 or CSV, "
            "and never a pickle. From MATLAB or Octave, use save -v7."
        )
    # These two would pass for tables, with the wrong numbers.
    if _OCTAVE_HEADER.search(text):
        raise InputError(f"{path} is in Octave's text format. In Octave, load it and write it again with save -v7.")
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{path} is a Git LFS pointer, not the file itself. Fetch that with `git lfs pull`.")
    return text


def _rows(text: str) -> list[Row]:
    """Split a text into rows of cells, without its comments and its empty lines."""
    lines = {}
    for line_number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        line = line.strip(" \xa0")
        if line.strip() and not _COMMENT.match(line):
            lines[line_number] = line
    first_lines = list(lines.values())[:_LINES_TO_FIND_DELIMITER]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _count_numbers(first_lines, delimiter))
    return [Row(line_number, cells) for line_number, line in lines.items() if (cells := _cells(line, delimiter))]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.sub(r"\s+([-+])\s+", r"\1", line).split()  # MATLAB shows one number as 1 + 2i
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count_numbers(lines: list[str], delimiter: str) -> tuple[int, int]:
    """Count the lines that hold only numbers with this delimiter, after a label perhaps, and count all numbers."""
    is_number = [[number(cell) is not None for cell in _cells(line, delimiter)] for line in lines]
    numeric_lines = sum(all(row[1:]) and row[-1] for row in is_number if row)
    return numeric_lines, sum(map(sum, is_number))


def _matrix(rows: list[Row]) -> np.ndarray:
    """Return the values of rows of equal length."""
    if not rows or not rows[0].cells:
        raise InputError("it holds no numbers.")
    matrix = np.empty((len(rows), len(rows[0].cells)), complex)
    for index, (line, cells) in enumerate(rows):
        numbers = [number(cell) for cell in cells]
        if None in numbers:
            column = numbers.index(None)
            raise InputError(f"line {line}, value {column + 1}: {cells[column]!r:.40} is not a number.")
        matrix[index] = numbers
    characters = "".join(cell for row in rows for cell in row.cells)
    if "," in characters and "." in characters:
        raise InputError("its numbers have both commas and points. Use one decimal mark, and no thousands separator.")
    return matrix
