"""Which samples a chunk holds, by its file's name."""

import re
from pathlib import Path
from typing import NamedTuple


class Span(NamedTuple):
    """The samples of one chunk: start ≤ sample < stop."""

    start: int
    stop: int

    @classmethod
    def parse(cls, text: str) -> "Span":
        start, stop = text.split("-")
        return cls(int(start), int(stop))

    def file_in(self, folder: Path) -> Path:
        return folder / f"{self.start:07d}-{self.stop:07d}.h5"


def spans_in(folder: Path) -> list[Span]:
    return sorted(Span.parse(path.stem) for path in folder.glob("*.h5") if re.fullmatch(r"\d{7,}-\d{7,}", path.stem))


def cover(spans: list[Span], start: int, stop: int) -> list[tuple[Span | None, Span]]:
    """Split the samples from `start` to `stop` into (chunk that holds them, or None; the samples), in order."""
    parts: list[tuple[Span | None, Span]] = []
    for span in sorted(spans, key=lambda span: (span.start, -span.stop)):
        if start < stop and span.stop > start and span.start < stop:
            if span.start > start:
                parts.append((None, Span(start, span.start)))
            parts.append((span, Span(max(start, span.start), min(stop, span.stop))))
            start = span.stop
    if start < stop:
        parts.append((None, Span(start, stop)))
    return parts
