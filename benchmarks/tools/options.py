"""What the command line tells each benchmark."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

Size = TypeVar("Size")


class Options(NamedTuple):
    seed: int
    folder: Path
    trial: bool
    """Only to see that a benchmark works."""

    def count(self, instances: int) -> int:
        return 1 if self.trial else instances

    def sizes(self, sizes: Sequence[Size]) -> Sequence[Size]:
        return sizes[:1] if self.trial else sizes
