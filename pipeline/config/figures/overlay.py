"""Read a curve from a user's file, to be drawn over a figure. The plan holds its points, so an edit draws it again."""

import csv
import itertools
import math
import re
from pathlib import Path

import numpy as np

from cfsea import InputError
from cfsea.channels.formats.table_cells import Row, is_word, number
from cfsea.files import decode

_MOST_BYTES = 2**22
_DELIMITERS = (";", "\t", ",", "|", " ")
# A line that begins with % or #, unless that is an error such as #N/A, and Excel's line "sep=;".
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/0]+[!?A])|sep=.$)")
# gnuplot ends each line of a table with a letter, for a point inside or outside of the plot's range.
_GNUPLOT_LETTER = re.compile(r"(?<=\d) +[io] *$", re.MULTILINE)
_ONE_CURVE = "Save each curve in a file of its own"


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _delimiter(lines: list[str]) -> str:
    """The delimiter under which most lines hold only numbers, or else begin with two."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [[number(cell) is not None for cell in _cells(line, delimiter) if cell] for line in lines]
        rows = [row for row in rows if len(row) > 1]
        return sum(map(all, rows)), sum(row[0] and row[1] for row in rows)

    return max(_DELIMITERS, key=merit)


def _is_heading(cells: list[str]) -> bool:
    """Whether a line is text. A point with a mistyped x, such as 1O or ~5, is not."""
    first, *others = filter(None, cells)
    has_numbers = any(number(cell) is not None for cell in others)
    return is_word(first) and not (has_numbers and re.match(r"\W*\d", first))


def _rows(text: str) -> list[Row]:
    """The lines of a file from its first point to its last, without comments and empty lines."""
    if "# x y type" in text:
        text = _GNUPLOT_LETTER.sub("", text.replace("\r", ""))
    lines = ["" if _COMMENT.match(line) else line.strip(" ") for line in text.splitlines()]
    delimiter = _delimiter(lines)
    rows = [Row(count, _cells(line, delimiter)) for count, line in enumerate(lines, 1)]
    rows = [row for row in rows if any(row.cells)]
    while rows and all(is_word(cell) for cell in rows[-1].cells):  # such as a note on the source
        rows.pop()
    return list(itertools.dropwhile(lambda row: _is_heading(row.cells), rows))


def _columns(rows: list[Row]) -> list[int]:
    """The indices of the two columns that are not empty."""
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    if len(used) == 2:
        return used
    line, cells = next(row for row in rows if any(row.cells[used[-1] :]))
    remedy = f"{_ONE_CURVE}, without row numbers. With decimal commas, put semicolons between the columns"
    if texts := [cell for cell in cells if cell and is_word(cell)]:
        remedy = f"Remove the column with the text {texts[0][:40]!r}. {_ONE_CURVE}"
    columns = "1 column" if len(used) == 1 else f"{len(used)} columns"
    raise InputError(f"line {line} has {columns}, but a curve has two, x and y. {remedy}")


def _value(row: Row, column: int) -> float:
    cell = row.cells[column] if column < len(row.cells) else ""
    value = number(cell)
    if value is None or value.imag or not math.isfinite(value.real):
        found = f"{cell[:40]!r} is not a finite real number" if cell else "a value is missing"
        raise InputError(f"in line {row.line}, {found}. Correct or remove that line")
    return value.real


def _refuse_second_curve(rows: list[Row], x: np.ndarray) -> None:
    """Refuse points after an empty line or a comment that go over a range of x again. They are another curve."""
    starts = np.flatnonzero(np.diff([row.line for row in rows]) > 1) + 1
    for start, stop in itertools.pairwise([*starts, len(x)]):
        before = x[:start]
        block = x[start:stop]
        if len(block) == 1:  # some files have an empty line after every point, and points may come in any order
            is_another = block[0] in before and block[0] != before[-1]
        else:
            is_another = start > 1 and block.min() < before.max() and before.min() < block.max()
        if is_another:
            raise InputError(f"another curve begins in line {rows[start].line}. {_ONE_CURVE}")


def _doubts(rows: list[Row], x: np.ndarray) -> list[str]:
    """Warnings about a file that may have been meant otherwise than it is read."""
    doubts = []
    if rows[0] == Row(1, ["0", "1"]):
        doubts.append("line 1 is read as the point (0, 1). If it is the header that pandas writes, remove it")
    # Points in any order are fine. But rising runs of three or more look like one curve after another.
    restarts = np.flatnonzero(np.diff(x) < 0) + 1
    if restarts.size and np.diff([0, *restarts, len(x)]).min() > 2:
        doubts.append(f"x starts again in line {rows[restarts[0]].line}. {_ONE_CURVE}")
    return doubts


def _parse(text: str) -> tuple[list[list[float]], list[str]]:
    """The points in the order of x, and the doubts about them."""
    if re.search(r"[\x00-\x08]", text):
        raise InputError("it is not text. Save it as CSV")
    rows = _rows(text)
    if not rows:
        raise InputError("it has no line that begins with a number. Give each point a line with x and y")
    for row in rows:
        if _is_heading(row.cells):
            raise InputError(f"in line {row.line}, {next(filter(None, row.cells))[:40]!r} is text. {_ONE_CURVE}")
    columns = _columns(rows)
    points = [[_value(row, column) for column in columns] for row in rows]
    cells = [cell for row in rows for cell in row.cells]
    if any("," in cell for cell in cells) and any("." in cell for cell in cells):
        raise InputError("it has both commas and points in numbers. Use one decimal mark, and no thousands separator")
    x = np.array(points)[:, 0]
    _refuse_second_curve(rows, x)
    if x[0] > x[-1] and (np.diff(x) <= 0).all():
        points.reverse()  # the sort is stable, so the points of a step keep the order in which they are joined
    return sorted(points, key=lambda point: point[0]), _doubts(rows, x)


def read_points(file: str, notes: list[str]) -> list[list[float]]:
    """Read the points [x, y] of the curve in a file, in the order of x. Warnings are added to `notes`."""
    path = Path(file).expanduser()
    try:
        if not path.is_file():
            raise InputError(f"there is no such file. A relative path starts from {Path.cwd()}")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"it is above the limit of {_MOST_BYTES // 2**20} MB. Keep fewer points")
        points, doubts = _parse(decode(path.read_bytes()))
    except (InputError, OSError, csv.Error) as error:
        raise InputError(f"figures.overlay cannot use {file}: {error}.") from None
    notes += [f"warning: In the overlay {file}, {doubt}." for doubt in doubts]
    return points
