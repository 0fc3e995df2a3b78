"""Files that appear whole or not at all."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

PARTIAL_SUFFIX = ".partial"


class PipelineError(Exception):
    """A run cannot go on. The message names the cause and the remedy."""


def write_atomically(path: Path, content: bytes | str) -> None:
    temporary = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise PipelineError(
            f"Cannot write {path}: {error.strerror}. Free some space or fix the folder, then run the same command. "
            "Finished chunks are kept."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, json.dumps(content, indent=1))


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())
