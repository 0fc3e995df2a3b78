"""Which rows and columns of a table are labels. Where numbers might be either, the file is refused."""

import re

import numpy as np

from cfsea.channels.formats.table_cells import Row, is_word, number
from cfsea.errors import InputError

_LABEL = re.compile(
    r"((user|ue|usr|ap|bs|antenna|ant|rx|tx|sample|row|level)s?[ _.-]?)?(id|idx|index|no|nr|num|number|name|label)?\.?"
    r"|unnamed: \d+|level_\d+|[kln#]",
    re.IGNORECASE,
)
_PARTS = {"re": 1, "real": 1, "im": 1j, "imag": 1j, "imaginary": 1j}
_POLAR = {"abs", "mag", "magnitude", "amplitude", "amp", "phase", "angle", "arg"}


def _integers(cells: list[str]) -> bool:
    return bool(cells) and all(re.fullmatch(r"[-+]?\d+", cell) for cell in cells)


def _whole_values(cells: list[str]) -> bool:
    values = [number(cell) for cell in cells]
    return all(value is not None and not value.imag and value.real.is_integer() for value in values)


def _counts(cells: list[str], first: int) -> bool:
    return cells == [str(first + index) for index in range(len(cells))]


def _are_labels(where: str, cells: list[str], others: list[str]) -> bool:
    """Decide on a first row or column of numbers that nothing names."""
    if not _integers(cells) or len(set(cells)) < len(cells) or not others or _integers(others):
        return False
    # Python writes every complex number with a j, so among those a plain integer is a label.
    if all("j" in cell for cell in others) and (_counts(cells, 0) or any("(" in cell for cell in others)):
        return True
    stands_out = not any(_integers([cell]) for cell in others) and (len(cells) > 1 or cells == ["0"])
    if stands_out or (len(cells) > 2 and (_counts(cells, 0) or _counts(cells, 1))):
        more = ", …" if len(cells) > 3 else ""
        raise InputError(
            f"the first {where} holds the whole numbers {', '.join(cells[:3])}{more}, so it may be "
            f"labels. Remove it, or if it is data, write {cells[0]}.0 for {cells[0]}."
        )
    return False


def _is_heading(rows: list[Row]) -> bool:
    first, *rest = rows[0].cells
    if all(map(is_word, rows[0].cells)):
        return True
    below = rows[-1].cells[0]
    names_the_index = not first or _LABEL.fullmatch(first) or number(below) is not None
    return bool(len(rows) > 1 and is_word(first) and names_the_index and _whole_values(rest) and below)


def _label_columns(header: list[str], rows: list[Row]) -> int:
    """How many leading columns the header shows to be labels."""
    columns = [[row.cells[index] for row in rows] for index in range(len(header))]
    named = [
        index
        for index, (name, cells) in enumerate(zip(header, columns, strict=True))
        if _LABEL.fullmatch(name) and (len(name) != 1 or index == 0 or _integers(cells))
        if not name or _whole_values(cells) or all(map(is_word, cells)) or (index == 0 and len(name) > 1)
    ]
    meaningful = [header[index] for index in named if not re.fullmatch(r"|unnamed.*|index", header[index].lower())]
    repeats = any(len(set(columns[index])) < len(rows) for index in named)
    if len(meaningful) > 1 or (repeats and (meaningful or len(named) > 1)) or named != list(range(len(named))):
        raise InputError(
            f"the columns {', '.join(repr(header[index]) for index in named)} are labels, as in a long table. "
            "cfsea reads a row per user and a column per antenna, or the reverse: pivot it, or save it as .npy."
        )
    return len(named)


def _stem(name: str) -> str:
    return re.sub(r"[\d\W_]", "", name)


def split_labels(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the names of the columns of data, if they have any, and the rows of data."""
    headings = []
    while rows and _is_heading(rows):
        headings.append(rows[0].cells)
        rows = rows[1:]
    if not rows or len({len(row.cells) for row in rows}) > 1:
        named = rows and all(is_word(row.cells[0]) for row in rows)
        return [], [Row(row.line, row.cells[1:]) for row in rows] if named else rows  # for the caller to refuse
    width = len(rows[0].cells)
    if headings and len(headings[-1]) > width and number(rows[0].cells[-1]) is not None:
        raise InputError(f"line {rows[0].line} has fewer values than the {len(headings[-1])} columns that are named.")
    header = next((cells for cells in reversed(headings) if len(cells) == width), [])
    skipped = _label_columns(header, rows)
    if not skipped and all(is_word(row.cells[0]) for row in rows):
        skipped = 1
    if not header and _are_labels("row", rows[0].cells[skipped:], [c for row in rows[1:] for c in row.cells[skipped:]]):
        rows = rows[1:]
    like_the_next = len(header) > skipped + 1 and _stem(header[skipped]) == _stem(header[skipped + 1])
    if skipped < width and not like_the_next and not (skipped and not header):
        others = [cell for row in rows for cell in row.cells[skipped + 1 :]]
        if _are_labels("column", [row.cells[skipped] for row in rows], others):
            if skipped:
                raise InputError("several columns are labels, as in a long table. Pivot it, or save it as .npy.")
            skipped = 1
    names = [" ".join(column) for column in zip(*(cells for cells in headings if len(cells) == width), strict=True)]
    return names[skipped:], [Row(row.line, row.cells[skipped:]) for row in rows]


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def join_parts(header: list[str], matrix: np.ndarray) -> np.ndarray:
    """Join columns such as I1 and Q1, or h_re and h_im, into complex ones, in the order of the real parts."""
    names = [_words(name) for name in header]
    parts: dict[str, complex] = dict(_PARTS)
    for letters in ({"i": 1, "q": 1j}, {"r": 1, "i": 1j}):
        if all(any(letter in words for words in names) for letter in letters) and len(header) < 9 * sum(
            bool(letters.keys() & words) for words in names
        ):
            parts |= letters
            break
    if sum(bool((parts.keys() | _POLAR) & set(words)) for words in names) < 2:
        return matrix
    pairs: dict[tuple[str, ...], list[tuple[complex, int]]] = {}
    for column, words in enumerate(names):
        unit = next((parts[word] for word in words if word in parts), 0)
        pairs.setdefault(tuple(word for word in words if word not in parts), []).append((unit, column))
    if matrix.imag.any() or any(len(pair) != 2 or {unit for unit, _ in pair} != {1, 1j} for pair in pairs.values()):
        raise InputError(
            "the columns hold parts of numbers, but not in pairs of real and imaginary parts such as re1 and im1. "
            "Write each number as one cell: 1+2i."
        )
    return np.column_stack([sum(unit * matrix[:, column] for unit, column in pair) for pair in pairs.values()])
