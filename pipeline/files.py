"""Files that appear whole or not at all."""

import json
from pathlib import Path
from typing import Any

from cfsea.file_format import write_whole


class PipelineError(Exception):
    """A run cannot go on. The message names the cause and the remedy."""


def write_atomically(path: Path, content: bytes | str) -> None:
    try:
        write_whole(path, content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise PipelineError(
            f"Cannot write {path}: {error.strerror}. Free some space or fix the folder, then run the same command. "
            "Finished chunks are kept."
        ) from error


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, json.dumps(content, indent=1))


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())
