"""What a reader should know before trusting a run's numbers."""

import math
from collections.abc import Iterable

import pandas as pd

from pipeline.measures import Measure
from pipeline.report import results
from pipeline.report.formats import listed
from pipeline.report.tables import Tables

_DISTORTION = 1.25  # the factor by which waiting may change a ratio of runtimes without a warning
# An idle machine pauses now and then, which can double the time of a few short solves. Their intervals show that.
_LONGEST_HICCUP_S = 0.5

Frames = dict[str, pd.DataFrame]
"""Each case's samples, by its title."""


def _slowdown(samples: pd.DataFrame) -> float:
    """A case's runtime over its CPU time, but for one hiccup. It is NaN if the CPU time is not known."""
    cpu_time = samples["cpu_time_s"].sum()
    waits = samples["runtime_s"] - samples["cpu_time_s"]
    hiccup = min(waits.max(), _LONGEST_HICCUP_S)
    return 1 + (waits.sum() - hiccup) / cpu_time if cpu_time > 0 else math.nan


def _held_up(compared: Frames) -> list[str]:
    """The cases that waited for the processor longer than another. Equal waits leave the ratios of runtimes true."""
    slowdowns = pd.Series({title: _slowdown(samples) for title, samples in compared.items()})
    least = max(1.0, slowdowns.min())
    return list(slowdowns.index[slowdowns > _DISTORTION * least])


def _about_runtimes(comparisons: list[Frames]) -> list[str]:
    """Warn of runtimes that were taken under unlike conditions. Each of `comparisons` has cases that are compared."""
    solved = []
    for compared in comparisons:
        frames = {title: results.solved(frame) for title, frame in compared.items() if results.is_solved(frame).any()}
        if len(frames) > 1:
            solved.append(frames)
    found = []
    if held_up := list(dict.fromkeys(title for compared in solved for title in _held_up(compared))):
        found.append(
            f"The runtime comparisons are unfair to {listed(held_up)}, by over {_DISTORTION - 1:.0%}: the machine was "
            "busy, perhaps with this run's other jobs, or the method waited. No other result is affected, unless a "
            "time limit was reached."
        )
    for column, words in (("processor", "on different processors"), ("date", "in different runs")):
        seen = [{value for frame in compared.values() for value in frame[column].unique()} for compared in solved]
        if values := sorted({value for some in seen if len(some) > 1 for value in some}):
            found.append(f"The runtimes that are compared were taken {words} ({listed(values)}).")
    if found:
        found[-1] += " To compare runtimes, run once with cores=1, in an empty folder on an idle machine."
    return found


def _about_blocked_users(frames: Frames) -> list[str]:
    counts = {title: frame["blocked_users"].sum() for title, frame in frames.items()}
    if blocked := [f"{count} in {title}" for title, count in counts.items() if count]:
        return [f"Users with no channel to a serving AP were left out, counted over the samples: {listed(blocked)}."]
    return []


def _about_reference(tables: Tables) -> list[str]:
    """Warn of a reference that solves under half as many samples as its rivals, and so leaves little to pair."""
    if not tables.pairs or tables.paired["reference_solved_share"].sum() >= tables.paired["solved_share"].sum() / 2:
        return []
    _, other = tables.pairs[0]
    reference = tables.plan.cases[other]
    return [
        f"The paired tables and figures rest on few samples, since their reference, {reference.contender}, "
        f"solves few. To choose another, set reference= to a value of {reference.compare}."
    ]


def _about_measure(frames: Frames, measure: Measure) -> list[str]:
    """Warn of the samples on which a user's own measure failed."""
    failed = {title: errors for title, frame in frames.items() if len(errors := results.errors_of(frame, measure))}
    if not failed:
        return []
    title, errors = next(iter(failed.items()))
    counts = [f"{len(some)} of {len(results.solved(frames[name]))} in {name}" for name, some in failed.items()]
    return [
        f"The measure {measure.column} failed on sample {errors.index[0]} of {title}: {errors.iloc[0].rstrip('.')}. "
        f"Its means and figures leave out the samples on which it failed: {listed(counts)}. "
        f"The column {measure.error_column} of samples.csv has each cause. No other result is affected."
    ]


def cautions(tables: Tables) -> list[str]:
    """The warnings of a run, for the terminal and the page."""
    plan = tables.plan

    def by_title(indices: Iterable[int]) -> Frames:
        return {plan.cases[index].title: tables.frames[index] for index in indices}

    frames = by_title(range(len(plan.cases)))
    in_figures = [indices for spec, indices in tables.figure_cases.values() if spec.metric == "runtime"]
    found = [text for measure in plan.metrics.values() for text in _about_measure(frames, measure)]
    found += _about_runtimes([by_title(indices) for indices in plan.contests + in_figures])
    return found + _about_blocked_users(frames) + _about_reference(tables)
