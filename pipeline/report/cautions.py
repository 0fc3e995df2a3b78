"""What a reader should know before trusting a run's numbers."""

import pandas as pd

from pipeline.report import results

_BUSY_RATIO = 1.25
_NAMED = 3


def _some(titles: list[str]) -> str:
    return ", ".join(titles[:_NAMED]) + (f" and {len(titles) - _NAMED} more" if len(titles) > _NAMED else "")


def cautions(frames: dict[str, pd.DataFrame]) -> list[str]:
    """`frames` has each case's samples, by its title."""
    found = []
    solved = {title: results.solved(frame) for title, frame in frames.items()}
    if busy := [
        title for title, frame in solved.items() if frame["runtime_s"].sum() > _BUSY_RATIO * frame["cpu_time_s"].sum()
    ]:
        found.append(
            f"The runtimes of {_some(busy)} are over {_BUSY_RATIO - 1:.0%} above their CPU time: the machine was busy, "
            "or the method waited."
        )
    for column, words in (("processor", "on different processors"), ("date", "in different runs")):
        values = sorted({value for frame in frames.values() for value in frame[column].unique()})
        if len(values) > 1:
            found.append(f"The runtimes were taken {words} ({_some(values)}).")
    if found:
        found[-1] += " To compare runtimes, run the experiment once, in an empty folder on an idle machine."
    if blocked := [f"{count} in {title}" for title, frame in frames.items() if (count := frame["blocked_users"].sum())]:
        found.append(
            f"Users with no channel to a serving AP were left out, counted over the samples: {_some(blocked)}."
        )
    return found
