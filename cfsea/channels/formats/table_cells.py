"""The cells of a table in a text file."""

import re
from typing import NamedTuple

_MINUS_SIGNS = "−–—‒‐‑"  # as word processors and PDF files have them
_SPELLINGS = str.maketrans(
    dict.fromkeys(_MINUS_SIGNS, "-") | {",": ".", "i": "j", "I": "j", "J": "j", "*": None, "_": "?"}
)
_STARTS_LIKE_A_NUMBER = re.compile(rf"[-+{_MINUS_SIGNS}(.]*\d[-+{_MINUS_SIGNS}\d.,eEijIJ()\s]*$|#[A-Z/0]+[!?A]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def number(cell: str) -> complex | None:
    if re.fullmatch(r"[-+(]*(nan|inf).*", cell, re.IGNORECASE) and not re.search(
        r"[b-eg-hk-mo-z]", cell, re.IGNORECASE
    ):
        return complex("nan")
    if not re.search(r"\d", cell):
        return None  # Python would read the letters i and j as numbers
    if cell.startswith("(") and not re.search("[ijIJ]", cell):
        return None  # a spreadsheet's way to write a negative number
    try:
        return complex(re.sub(r"\s*([-+()])\s*", r"\1", cell.translate(_SPELLINGS)).replace("+-", "-"))
    except ValueError:
        return None


def is_word(cell: str) -> bool:
    """Neither a number, nor a mistyped one, nor a spreadsheet's error."""
    return number(cell) is None and not _STARTS_LIKE_A_NUMBER.match(cell)
