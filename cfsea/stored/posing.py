"""From a case's recipe and its stored channels to each sample's problems, for the solvers and for later readers."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cfsea.channels.estimation import estimate_channels
from cfsea.problems import ARGUMENTS, PROBLEMS, Problem, Statistics, labels_from
from cfsea.stored import drops
from cfsea.stored.chunks import Opener, Span, parts


class Sample(NamedTuple):
    """One sample's problem, in three views. With perfect channel knowledge, all three are one object."""

    seed: int
    """Like the channels, it depends on the run's seed and the sample's number alone."""
    seen: Problem
    """The problem that the solver gets."""
    judged: Problem
    """The problem that its design is scored on: the estimate, with its error as noise."""
    true: Problem | None
    """The problem with the true channels. None with statistics, where a sample has no one fading."""
    derived: dict[str, np.ndarray]
    """The arguments that follow from this sample's gains."""


class StoredChannels(NamedTuple):
    """What is stored of one sample's channels. The last two are None unless the case needs them."""

    h: Any
    covariance: Any
    gain: Any


def stored_channels(
    recipe: Mapping[str, Any], network: Mapping[str, Any], folder: Path, span: Span, opener: Opener
) -> Iterator[StoredChannels]:
    """Yield what a case needs of the channels of each sample in `span`."""
    design = recipe["csi"]["design"]
    for path, rows in parts(folder, *span):
        nothing = [None] * (rows.stop - rows.start)
        block: Iterable[Any]
        with opener(path) as file:
            if design == "statistical":
                block = map(Statistics, file["mean"][rows], file["variance"][rows])
            else:
                block = file["h"][rows]
            covariances = drops.covariances(network, file, rows) if design in ("aware", "naive") else nothing
            gains = drops.gains(network, file, rows) if drops.needs_gains(recipe["problem"]) else nothing
        yield from map(StoredChannels._make, zip(block, covariances, gains, strict=True))


def pose(
    recipe: Mapping[str, Any], channels: StoredChannels, seed: int, derived: dict[str, np.ndarray] | None = None
) -> Sample:
    """Build one sample's problems. Unless `derived` has its stored groups and clusters, they follow from its gains."""
    settings = recipe["problem"]
    csi = recipe["csi"]
    h, covariance, gain = channels
    arguments = {key: value for key, value in settings.items() if key in ARGUMENTS}
    users = len(h.mean) if isinstance(h, Statistics) else len(h)
    arguments["groups"] = labels_from(settings.get("groups"), users)
    if derived is None:
        derived = drops.derived_arguments(settings, arguments["groups"], gain)

    problem = PROBLEMS[settings["kind"]](h, **arguments | derived)
    if covariance is None:
        if settings.get("skip_blocked_users"):
            problem = problem.without_blocked_users()
        return Sample(seed, problem, problem, None if problem.is_statistical else problem, derived)

    estimate = estimate_channels(h, covariance, arguments["noise_power"], csi["pilots"], csi["pilot_power"], seed)
    judged = problem.replace(h=estimate.h, error_covariance=estimate.error_covariance)
    if settings.get("skip_blocked_users"):
        judged = judged.without_blocked_users()
        problem = problem.replace(admitted=judged.admitted)
    seen = judged if csi["design"] == "aware" else problem.replace(h=estimate.h)
    return Sample(seed, seen, judged, problem, derived)
