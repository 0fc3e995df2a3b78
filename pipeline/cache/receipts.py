"""A receipt lists the files that a stage wrote to results/<name>/, with their hashes.

It goes stale when one of them is deleted, damaged, or replaced by another run of the same name.
"""

from collections.abc import Iterable
from pathlib import Path

from pipeline.files import read_json, write_json
from pipeline.inputs import file_digest


def write_receipt(receipt: Path, files: Iterable[Path]) -> None:
    write_json(receipt, {str(path): file_digest(path) for path in files})


def listed_files(receipt: Path) -> list[Path]:
    return [Path(name) for name in read_json(receipt)]


def is_current(receipt: Path) -> bool:
    try:
        return all(file_digest(Path(name)) == digest for name, digest in read_json(receipt).items())
    except (OSError, ValueError):
        return False
