"""Curves from a user's files, to be drawn over a figure. The plan holds their points, so an edit draws it again."""

import csv
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cfsea import InputError
from cfsea.channels.formats.table_cells import Row, is_word, number
from cfsea.files import decode

_MOST_BYTES = 2**22
_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT = re.compile(r"(?:%|#(?![A-Z/0]+[!?A]))\s*(.*)|sep=.$")
_GNUPLOT_TITLE = re.compile(r'Curve title: "(.*)"')
# gnuplot ends each line of a table with a letter: in range, out of range, or undefined.
_GNUPLOT_TYPE = re.compile(r"(?<=[\w.])\s+([iou])$")


@dataclass
class Curve:
    """The lines of a file between two empty lines or headings."""

    headings: list[str] = field(default_factory=list)
    """The texts above it, in comments too."""
    has_header: bool = False
    rows: list[Row] = field(default_factory=list)
    points: list[list[float]] = field(default_factory=list)
    name: str = ""


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _delimiter(lines: list[str]) -> str:
    """The one under which most lines hold only numbers, or else begin with two."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [[number(cell) is not None for cell in _cells(line, delimiter) if cell] for line in lines]
        rows = [row for row in rows if len(row) > 1]
        return sum(map(all, rows)), sum(row[0] and row[1] for row in rows)

    return max(_DELIMITERS, key=merit)


def _is_heading(cells: list[str]) -> bool:
    """A point with a mistyped x, such as 1O or ~5, is none."""
    first, *others = filter(None, cells)
    has_numbers = any(number(cell) is not None for cell in others)
    return is_word(first) and not (has_numbers and re.match(r"\W*\d", first))


def _blocks(text: str) -> list[Curve]:
    lines = [line.strip(" ") for line in text.splitlines()]
    is_gnuplot = any(line.startswith("# x y type") for line in lines)
    if is_gnuplot:
        lines = ["" if line.endswith(" u") else _GNUPLOT_TYPE.sub("", line) for line in lines]
    delimiter = _delimiter([line for line in lines if not _COMMENT.match(line.strip())])
    blocks = [Curve()]
    for count, line in enumerate(lines, 1):
        comment = _COMMENT.match(line.strip())
        cells = [] if comment else _cells(line, delimiter)
        if any(cells) and not _is_heading(cells):
            blocks[-1].rows.append(Row(count, cells))
            continue
        if blocks[-1].rows:
            blocks.append(Curve())
        blocks[-1].headings += filter(None, [comment[1]] if comment else cells)
        blocks[-1].has_header |= any(cells)
        if len(blocks) > 1 and any(number(cell) is not None for cell in cells[1:]) and delimiter != " ":
            _value(next(filter(None, cells)), count)  # amid the points, this is more likely a bad one than a heading
    return [block for block in blocks if block.rows]


def _value(cell: str, line: int) -> float:
    value = number(cell)
    if value is None or value.imag or not math.isfinite(value.real):
        found = f"{cell[:40]!r} is not a finite real number" if cell else "a value is missing"
        raise InputError(f"in line {line}, {found}. Correct or remove that line")
    return value.real


def _refuse_other_widths(rows: list[Row], used: list[int]) -> None:
    if len(used) == 2:
        return
    line, cells = next(row for row in rows if len(row.cells) > used[-1] and row.cells[used[-1]])
    remedy = "Save each curve in a file of its own, without row numbers"
    if texts := [cell for cell in cells if cell and is_word(cell)]:
        remedy = f"Remove the column with the text {texts[0][:40]!r}, and save each curve in a file of its own"
    elif len(used) < 2 or not any("." in cell for cell in cells):
        remedy += ". With decimal commas, put semicolons between the columns"
    columns = "1 column" if len(used) == 1 else f"{len(used)} columns"
    raise InputError(f"line {line} has {columns}, but a curve has two, x and y. {remedy}")


def _read_points(blocks: list[Curve]) -> None:
    """Fill in the points of each block, from the two columns that are not empty."""
    rows = [row for block in blocks for row in block.rows]
    if not rows:
        raise InputError("it has no line that begins with a number. Give each point a line with x and y")
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    _refuse_other_widths(rows, used)
    for block in blocks:
        block.points = [
            [_value(cells[column] if column < len(cells) else "", line) for column in used]
            for line, cells in block.rows
        ]
    marks = [next((cell for row in rows for cell in row.cells if mark in cell), None) for mark in ",."]
    if all(marks):
        raise InputError(f"it has both {marks[0]!r} and {marks[1]!r}. Use one decimal mark, and no thousands separator")


def _begins_a_curve(block: Curve, before: Curve) -> bool:
    """An empty line may also be a slip within one curve. Then the block covers another range of x."""
    if block.has_header or any(map(_GNUPLOT_TITLE.match, block.headings)):
        return True
    own, earlier = ([x for x, _ in each.points] for each in (block, before))
    if len(own) == 1:
        return own[0] in earlier[:-1] and own[0] != earlier[-1]
    return len(earlier) > 1 and min(own) < max(earlier) and min(earlier) < max(own)


def _name(blocks: list[Curve]) -> None:
    """Call each curve by its gnuplot title, or by the headings that the others lack, or else by its number."""
    shared = set.intersection(*(set(block.headings) for block in blocks))
    for count, block in enumerate(blocks, 1):
        titles = [found[1] for text in block.headings if (found := _GNUPLOT_TITLE.match(text))]
        own = [text for text in block.headings if text not in shared and not re.match(r"Curve \d+ of|[xXyY]$", text)]
        block.name = " ".join(titles or own) or str(count)


def _in_order(points: list[list[float]]) -> list[list[float]]:
    """The points in the order of x. Those of a step, which share their x, keep the order in which they are drawn."""
    is_falling = points[0][0] > points[-1][0] and (np.diff([x for x, _ in points]) <= 0).all()
    return sorted(reversed(points) if is_falling else points, key=lambda point: point[0])


def _doubts(curve: Curve) -> list[str]:
    found = []
    line, cells = curve.rows[0]
    if cells == ["0", "1"] and not curve.has_header:
        found.append(f"line {line} is read as the point (0, 1). If it is the header that pandas writes, remove it")
    restarts = np.flatnonzero(np.diff([x for x, _ in curve.points]) < 0) + 1
    runs = np.diff([0, *restarts, len(curve.points)])
    if restarts.size and runs.min() > 2:
        line = curve.rows[restarts[0]].line
        found.append(f"x starts again in line {line}. If another curve begins there, put an empty line before it")
    return found


def _curves(text: str) -> list[Curve]:
    if re.search(r"[\x00-\x08]", text):
        raise InputError("it is not text. Save it as CSV")
    blocks = _blocks(text)
    _read_points(blocks)
    curves = blocks[:1]
    for block in blocks[1:]:
        if _begins_a_curve(block, curves[-1]):
            curves.append(block)
        else:
            curves[-1].rows += block.rows
            curves[-1].points += block.points
    if len(curves) > 1:
        _name(curves)
    return curves


def read_curves(file: str, notes: list[str]) -> list[Curve]:
    """Each curve in the file, with its points as [x, y]. Only several curves have names. Warnings go to `notes`."""
    path = Path(file).expanduser()
    try:
        if not path.is_file():
            raise InputError(f"there is no such file. A relative path starts from {Path.cwd()}")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"it is above the limit of {_MOST_BYTES // 2**20} MB. Keep fewer points")
        curves = _curves(decode(path.read_bytes()))
    except (InputError, OSError, csv.Error) as error:
        raise InputError(f"figures.overlay cannot use {file}: {error}.") from None
    for curve in curves:
        notes += [f"warning: In the overlay {file}, {doubt}." for doubt in _doubts(curve)]
        curve.points = _in_order(curve.points)
    return curves
