"""Curves from a user's files, to be drawn over a figure. The plan holds their points, so an edit draws it again."""

import csv
import math
import re
from pathlib import Path

from cfsea import InputError
from cfsea.channels.formats.table_cells import Row, is_word, number
from cfsea.stored.files import decode

_MOST_BYTES = 2**22
_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?A])|sep=.$")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _is_heading(cells: list[str]) -> bool:
    """A point with a mistyped x, such as 1O, is none."""
    first = next(filter(None, cells))
    return is_word(first) and not (first[0].isdigit() and any(number(cell) is not None for cell in cells))


def _table(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    """Without the lines above the first point, and without empty rows and columns."""
    rows = [Row(count, cells) for count, line in lines if any(cells := _cells(line, delimiter))]
    while rows and _is_heading(rows[0].cells):
        rows.pop(0)
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    return [Row(line, [cells[column] if column < len(cells) else "" for column in used]) for line, cells in rows]


def _merit(rows: list[Row]) -> int:
    return sum(len(cells) > 1 and all(number(cell) is not None for cell in cells if cell) for _, cells in rows)


def _value(cell: str, line: int) -> float:
    value = number(cell)
    if value is None or value.imag or not math.isfinite(value.real):
        found = f"{cell[:40]!r} is not a finite real number" if cell else "a value is missing"
        raise InputError(f"in line {line}, {found}. Correct or remove that line")
    return value.real


def _points(text: str) -> list[list[float]]:
    if re.search(r"[\x00-\x08]", text):
        raise InputError("it is not text. Save it as CSV")
    lines = [(count, line) for count, line in enumerate(text.splitlines(), 1) if not _COMMENT.match(line.strip())]
    rows = max((_table(lines, delimiter) for delimiter in _DELIMITERS), key=_merit)
    if not rows:
        raise InputError("it has no line that begins with a number. Give each point a line with x and y")
    if (width := len(rows[0].cells)) != 2:
        line = next(line for line, cells in rows if cells[-1])
        raise InputError(
            f"line {line} has {width} column{'s' if width > 1 else ''}, but a curve has two, x and y. "
            "Save each curve in a file of its own, and with decimal commas put semicolons between the columns"
        )
    points = sorted([_value(cell, line) for cell in cells] for line, cells in rows)
    marks = [next((cell for row in rows for cell in row.cells if mark in cell), None) for mark in ",."]
    if all(marks):
        raise InputError(f"it has both {marks[0]!r} and {marks[1]!r}. Use one decimal mark, and no thousands separator")
    return points


def read_points(file: str) -> list[list[float]]:
    """[x, y], in the order of x."""
    path = Path(file).expanduser()
    try:
        if not path.is_file():
            raise InputError(f"there is no such file. A relative path starts from {Path.cwd()}")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"it is above the limit of {_MOST_BYTES // 2**20} MB. Keep fewer points")
        return _points(decode(path.read_bytes()))
    except (InputError, OSError, csv.Error) as error:
        raise InputError(f"figures.overlay cannot use {file}: {error}.") from None
