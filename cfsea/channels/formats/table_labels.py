"""Which rows and columns of a table are labels. Where numbers might be either labels or data, the file is refused."""

import re
from collections import defaultdict

import numpy as np

from cfsea.channels.formats.table_cells import Row, is_word, number
from cfsea.errors import InputError

# The name of a column of labels, such as "user_id" or "k". It may also be empty.
_LABEL_NAME = re.compile(
    r"((user|ue|usr|ap|bs|antenna|ant|rx|tx|sample|row|level)s?[ _.-]?)?(id|idx|index|no|nr|num|number|name|label)?\.?"
    r"|unnamed: \d+|level_\d+|[kln#]",
    re.IGNORECASE,
)
_PANDAS_INDEX_NAME = re.compile(r"|unnamed.*|index", re.IGNORECASE)
_LONG_TABLE = "as in a long table. cfsea reads a row per user and a column per antenna, or the reverse: pivot it."

_PART_WORDS = {"re": 1, "real": 1, "im": 1j, "imag": 1j, "imaginary": 1j}
_PART_LETTERS: tuple[dict[str, complex], ...] = ({"i": 1, "q": 1j}, {"r": 1, "i": 1j})
_POLAR_WORDS = {"abs", "mag", "magnitude", "amplitude", "amp", "phase", "angle", "arg"}
_COLUMNS_PER_LETTER = 9  # if such letters are rarer than that, the columns just run through the alphabet


def split_labels(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the names of the columns of data, if they have any, and the rows of data without their labels."""
    headings = []
    while rows and _starts_with_heading(rows):
        headings.append(rows[0].cells)
        rows = rows[1:]
    if not rows:
        return [], []
    width = len(rows[0].cells)
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(f"line {line} has {len(cells)} cells, but line {rows[0].line} has {width}.")
    if headings and len(headings[-1]) > width and number(rows[0].cells[-1]) is not None:
        raise InputError(f"line {rows[0].line} has fewer values than the {len(headings[-1])} columns that are named.")
    headings = [cells for cells in headings if len(cells) == width]  # the others are titles
    header = headings[-1] if headings else []

    # Labels that a name or their own text gives away.
    table = np.array([row.cells for row in rows], dtype=object)
    label_columns = _count_named_labels(header, table)
    if not label_columns and all(map(is_word, table[:, 0])):
        label_columns = 1
    data = table[:, label_columns:]

    # Labels that are bare numbers.
    if not header and _are_bare_labels("row", data):
        rows = rows[1:]
        data = data[1:]
    stems = [re.sub(r"[\d\W_]", "", name) for name in header[label_columns:]]
    is_named_like_the_next = len(stems) > 1 and stems[0] == stems[1]  # such as h1 and h2
    may_be_labels = not is_named_like_the_next if header else not label_columns
    if may_be_labels and _are_bare_labels("column", data.T):
        if label_columns:
            raise InputError(f"several columns are labels, {_LONG_TABLE}")
        label_columns = 1

    names = [" ".join(column) for column in zip(*headings, strict=True)]
    return names[label_columns:], [Row(line, cells[label_columns:]) for line, cells in rows]


def _is_integer(cell: str) -> bool:
    """Return whether a cell is written as an integer: "2" is, and "2.0" is not."""
    return bool(re.fullmatch(r"[-+]?\d+", cell))


def _has_whole_value(cell: str) -> bool:
    value = number(cell)
    return value is not None and not value.imag and value.real.is_integer()


def _count_up(cells: list[str], first: int) -> bool:
    return cells == [str(first + index) for index in range(len(cells))]


def _starts_with_heading(rows: list[Row]) -> bool:
    """Return whether the first row is all words, or numbers the columns as pandas does: "user,0,1,2"."""
    corner, *others = rows[0].cells
    if not is_word(corner):
        return False
    if all(map(is_word, others)):
        return True
    below = rows[-1].cells[0]
    if len(rows) == 1 or not below:
        return False
    names_the_labels = bool(_LABEL_NAME.fullmatch(corner)) or number(below) is not None
    return names_the_labels and all(map(_has_whole_value, others))


def _is_named_label(name: str, cells: np.ndarray, is_first: bool) -> bool:
    """Return whether a column of this name, with these cells, holds labels."""
    if not _LABEL_NAME.fullmatch(name):
        return False
    is_letter = len(name) == 1
    if is_letter and not is_first:  # the columns may just run through the alphabet
        return all(map(_is_integer, cells))
    if not name or (is_first and not is_letter):
        return True
    return all(map(_has_whole_value, cells)) or all(map(is_word, cells))


def _count_named_labels(header: list[str], table: np.ndarray) -> int:
    """Return how many leading columns the header shows to be labels."""
    columns = [index for index, name in enumerate(header) if _is_named_label(name, table[:, index], index == 0)]
    names = [header[index] for index in columns]
    own_names = [name for name in names if not _PANDAS_INDEX_NAME.fullmatch(name)]
    labels_repeat = any(len(set(table[:, index])) < len(table) for index in columns)
    is_long = len(own_names) > 1 or (labels_repeat and (own_names or len(names) > 1))
    if is_long or columns != list(range(len(columns))):
        raise InputError(f"the columns {names} are labels, {_LONG_TABLE}")
    return len(columns)


def _are_bare_labels(kind: str, table: np.ndarray) -> bool:
    """Return whether a table's first row, which nothing names, is labels. `kind` is "column" if it is transposed."""
    first = list(table[:1].flat)
    others = list(table[1:].flat)
    are_distinct_integers = all(map(_is_integer, first)) and len(set(first)) == len(first)
    if not are_distinct_integers or all(map(_is_integer, others)):
        return False
    # Python writes every complex number with a j, so among those a plain integer is a label.
    if all("j" in cell for cell in others) and (_count_up(first, 0) or any("(" in cell for cell in others)):
        return True
    stand_out = not any(map(_is_integer, others)) and (len(first) > 1 or first == ["0"])
    if stand_out or (len(first) > 2 and (_count_up(first, 0) or _count_up(first, 1))):
        raise InputError(
            f"the first {kind} holds whole numbers, so it may be labels. "
            f"Remove it, or if it is data, write {first[0]}.0 for {first[0]}."
        )
    return False


def _words(name: str) -> list[str]:
    """Split a name such as "hRe1" or "h_re_1" into h, re and 1."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def _part_factors(names: list[list[str]]) -> dict[str, complex]:
    """Return the words that mark a real or an imaginary part in these columns' names, each with its factor 1 or j."""
    all_words = set().union(*names)
    for letters in _PART_LETTERS:
        marked = sum(not letters.keys().isdisjoint(words) for words in names)
        if letters.keys() <= all_words and len(names) < _COLUMNS_PER_LETTER * marked:
            return _PART_WORDS | letters
    return _PART_WORDS


def join_parts(header: list[str], matrix: np.ndarray) -> np.ndarray:
    """Join columns such as I1 and Q1, or h_re and h_im, into complex ones, in the order in which they first appear."""
    names = [_words(name) for name in header]
    factors = _part_factors(names)
    marks = factors.keys() | _POLAR_WORDS
    if sum(not marks.isdisjoint(words) for words in names) < 2:
        return matrix

    pairs = defaultdict(list)
    for words, column in zip(names, matrix.T, strict=True):
        factor = next((factors[word] for word in words if word in factors), 0)
        stem = tuple(word for word in words if word not in factors)
        pairs[stem].append((factor, column))
    are_paired = all([factor for factor, _ in pair] in ([1, 1j], [1j, 1]) for pair in pairs.values())
    if matrix.imag.any() or not are_paired:
        raise InputError(
            "the columns hold parts of numbers, but not in pairs of real and imaginary parts such as re1 and im1. "
            "Write each number as one cell: 1+2i."
        )
    return np.column_stack([sum(factor * column for factor, column in pair) for pair in pairs.values()])
