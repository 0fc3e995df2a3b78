"""What a reader should know before trusting a run's numbers."""

import pandas as pd

from pipeline.config.figures.metrics import Quantity
from pipeline.report import results

_DISTORTION = 1.25
# One hiccup of an idle machine can double the time of a few short solves. Their intervals show that.
_HARMLESS_WAIT_S = 0.5
_NAMED = 3

Frames = dict[str, pd.DataFrame]
"""Each case's samples, by its title."""


def _some(titles: list[str]) -> str:
    return ", ".join(titles[:_NAMED]) + (f" and {len(titles) - _NAMED} more" if len(titles) > _NAMED else "")


def _held_up(compared: Frames) -> list[str]:
    """The cases that waited longer than another. Equal waits leave the ratios of their runtimes true."""
    slowdowns = {
        title: frame["runtime_s"].sum() / cpu_time
        for title, frame in compared.items()
        if (cpu_time := frame["cpu_time_s"].sum()) > 0
    }
    least = max(1.0, min(slowdowns.values(), default=1.0))
    waits = {title: (frame["runtime_s"] - frame["cpu_time_s"]).sum() for title, frame in compared.items()}
    return [
        title
        for title, slowdown in slowdowns.items()
        if slowdown > _DISTORTION * least and waits[title] > _HARMLESS_WAIT_S
    ]


def about_runtimes(comparisons: list[Frames]) -> list[str]:
    """Each of `comparisons` has cases whose runtimes the report sets against each other."""
    solved = [
        {title: rows for title, frame in compared.items() if len(rows := results.solved(frame))}
        for compared in comparisons
    ]
    solved = [compared for compared in solved if len(compared) > 1]
    found = []
    if held_up := list(dict.fromkeys(title for compared in solved for title in _held_up(compared))):
        found.append(
            f"The runtime comparisons are unfair to {_some(held_up)}, by over {_DISTORTION - 1:.0%}: the machine was "
            "busy, or the method waited. No other result is affected, unless a time limit was reached."
        )
    for column, words in (("processor", "on different processors"), ("date", "in different runs")):
        seen = [{value for frame in compared.values() for value in frame[column].unique()} for compared in solved]
        if values := sorted({value for some in seen if len(some) > 1 for value in some}):
            found.append(f"The runtimes that are compared were taken {words} ({_some(values)}).")
    if found:
        found[-1] += " To compare runtimes, run the experiment once, in an empty folder on an idle machine."
    return found


def about_blocked_users(frames: Frames) -> list[str]:
    if blocked := [f"{count} in {title}" for title, frame in frames.items() if (count := frame["blocked_users"].sum())]:
        return [f"Users with no channel to a serving AP were left out, counted over the samples: {_some(blocked)}."]
    return []


def about_measure(frames: Frames, measure: Quantity) -> list[str]:
    """Of one of the user's own."""
    failed = {title: errors for title, frame in frames.items() if len(errors := results.errors_of(frame, measure))}
    if not failed:
        return []
    title, errors = next(iter(failed.items()))
    counts = [f"{len(some)} of {len(results.solved(frames[name]))} in {name}" for name, some in failed.items()]
    return [
        f"The measure {measure.column} failed on sample {errors.index[0]} of {title}: {errors.iloc[0].rstrip('.')}. "
        f"Its means and figures leave out the samples on which it failed: {_some(counts)}. "
        f"The column {measure.error_column} of samples.csv has each cause. No other result is affected."
    ]
