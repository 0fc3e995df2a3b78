"""Progress within one job. Jobs share a terminal, so they print whole lines, and seldom."""

import sys
import time
from collections.abc import Iterator

from pipeline.cache.spans import Span

_INTERVAL_S = 20.0


def reporting(what: str, span: Span) -> Iterator[int]:
    """Yield the span's samples."""
    start = last = time.monotonic()
    for done, sample in enumerate(range(*span)):
        if (now := time.monotonic()) - last > _INTERVAL_S:
            last, left = now, (now - start) / done * (span.stop - sample)
            print(
                f"  {what}: sample {sample} of {span.start}..{span.stop - 1}, about {left:.0f} s left", file=sys.stderr
            )
        yield sample
