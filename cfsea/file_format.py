"""What all of cfsea's own files share: a format version, and being written whole or not at all."""

import os
import uuid
from pathlib import Path

from cfsea.errors import InputError

FORMAT_VERSION = 1
PARTIAL_SUFFIX = ".partial"


def check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this cfsea reads up to {FORMAT_VERSION}. Upgrade cfsea."
        )


def write_whole(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
