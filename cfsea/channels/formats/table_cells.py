"""The cells of a table in a text file."""

import re
from typing import NamedTuple

_MINUS_SIGNS = "−–—‒‐‑"  # as word processors and PDF files have them
# Python would read "1_0" as 10, so the underscore becomes a character that it refuses.
_SPELLINGS = str.maketrans(
    dict.fromkeys(_MINUS_SIGNS, "-") | {",": ".", "i": "j", "I": "j", "J": "j", "*": None, "_": "?"}
)
SPREADSHEET_ERROR = r"#[A-Z/0]+[!?A]"  # such as #N/A and #DIV/0!
_LIKE_A_NUMBER = re.compile(rf"[-+{_MINUS_SIGNS}(.]*\d[-+{_MINUS_SIGNS}\d.,eEijIJ()\s]*$|{SPREADSHEET_ERROR}")
_NOT_FINITE = re.compile(r"[-+(]*(nan|inf)[^b-eg-hk-mo-z]*", re.IGNORECASE)  # such as NaN+NaNi, but not "info"


class Row(NamedTuple):
    """The cells in one line of a file, and the number of that line."""

    line: int
    cells: list[str]


def number(cell: str) -> complex | None:
    """Return the value of a cell such as "1,5", "1 + 2i" or "(1+2j)", or None if it holds no number."""
    if _NOT_FINITE.fullmatch(cell):
        return complex("nan")
    if not re.search(r"\d", cell):
        return None  # Python would read the letters i and j as numbers
    if cell.startswith("(") and not re.search("[ijIJ]", cell):
        return None  # a spreadsheet's way to write a negative number
    without_spaces = re.sub(r"\s*([-+()])\s*", r"\1", cell.translate(_SPELLINGS))
    try:
        return complex(without_spaces.replace("+-", "-"))
    except ValueError:
        return None


def is_word(cell: str) -> bool:
    """Return whether a cell is neither a number, nor a mistyped one, nor a spreadsheet's error."""
    return number(cell) is None and not _LIKE_A_NUMBER.match(cell)
