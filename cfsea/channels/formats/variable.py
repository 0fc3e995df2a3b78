"""An array in a file, before it is loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfsea.errors import InputError


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    """As the file's author sees it."""
    load: Callable[[], np.ndarray]
    unusable: str | None = None
    """Why this cannot be a channel array, and the remedy."""
    from_matlab: bool = False
    """MATLAB drops trailing axes of size 1, and gives a vector two axes."""
    axes: str | None = None
    """Known for cfsea's own files."""


def unusable(name: str, shape: tuple[int, ...], reason: str) -> Variable:
    return Variable(name, shape, lambda: np.zeros(0), reason)


def truncated(path: Path, detail: object) -> InputError:
    return InputError(f"{path} is truncated or damaged ({detail}). Copy or save it again.")
