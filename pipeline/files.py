"""Files that appear whole or not at all."""

import json
from pathlib import Path
from typing import Any

from cfsea.files import write_whole

_PAIRS = "__pairs__"


class PipelineError(Exception):
    """A run cannot go on. The message names the cause and the remedy."""


def write_atomically(path: Path, content: bytes | str, durable: bool = True) -> None:
    """Write a file whole or not at all. If it is `durable`, it also survives a power cut."""
    try:
        write_whole(path, content.encode() if isinstance(content, str) else content, durable)
    except OSError as error:
        raise PipelineError(
            f"Cannot write {path}: {error.strerror}. Free some space or fix the folder, then run the same command. "
            "Finished chunks are kept."
        ) from error


def _with_text_keys(content: Any) -> Any:
    """Prepare content for JSON, which would turn a key such as 5 into "5". A mapping with such keys becomes pairs."""
    if isinstance(content, list | tuple):
        return [_with_text_keys(item) for item in content]
    if not isinstance(content, dict):
        return content
    if all(isinstance(key, str) for key in content):
        return {key: _with_text_keys(value) for key, value in content.items()}
    return {_PAIRS: _with_text_keys(list(content.items()))}


def to_json(content: Any, sort_keys: bool = False) -> str:
    return json.dumps(_with_text_keys(content), sort_keys=sort_keys)


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, to_json(content))


def update_json(path: Path, content: Any) -> None:
    """Write a note that every run can write again. If it is right already, it keeps its date."""
    text = to_json(content).encode()
    if not path.exists() or path.read_bytes() != text:
        write_atomically(path, text, durable=False)


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes(), object_hook=lambda found: dict(found[_PAIRS]) if _PAIRS in found else found)
