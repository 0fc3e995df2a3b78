"""One sample as the solver sees it, as its design is judged, and as it truly is."""

import importlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cfsea.channels.estimation import estimate_channels
from cfsea.problems import PROBLEMS, Problem, Statistics
from cfsea.problems.users import labels_from, only_users, reached_users
from cfsea.stored.spans import Span
from pipeline.cache import keys, storage
from pipeline.layout import CHANNELS
from pipeline.needs import needs_gains, sample_seed
from pipeline.stages.sources.gains import derived_arguments, gains

_NO_ARGUMENTS = ("kind", "skip_blocked_users", "grouping", "strongest_aps")


class Sample(NamedTuple):
    seed: int
    """Like the channels, it depends on the run's seed and the sample's number alone."""
    seen: Problem
    judged: Problem
    """The estimate, with its error as noise. With perfect knowledge, all three are one object."""
    true: Problem | None
    """None with statistics, where a sample is a drop and has no one fading."""
    whole: Problem
    """Before any blocked users were left out."""
    kept: np.ndarray | None
    derived: dict[str, np.ndarray]
    """The arguments of `whole` that follow from this sample's gains."""


def _channels(recipe: dict[str, Any], channels: dict[str, Any], span: Span) -> Iterator[tuple[Any, Any, Any]]:
    """Each sample's channels or their statistics, and where they are needed its covariances and gains."""
    design = recipe["csi"]["design"]
    source = importlib.import_module(keys.source_module(channels)) if design in ("aware", "naive") else None
    for path, rows in storage.parts(CHANNELS / recipe["channels"], *span):
        nothing = [None] * (rows.stop - rows.start)
        with storage.open_chunk(path) as file:
            if design == "statistical":
                block = map(Statistics, file["mean"][rows], file["variance"][rows])
            else:
                block = file["h"][rows]
            covariances = source.covariances(channels, file, rows) if source else nothing
            average = gains(channels["network"], file, rows) if needs_gains(recipe["problem"]) else nothing
        yield from zip(block, covariances, average, strict=True)


def samples(recipe: dict[str, Any], channels: dict[str, Any], span: Span) -> Iterator[Sample]:
    settings, csi = recipe["problem"], recipe["csi"]
    kind, skip = PROBLEMS[settings["kind"]], settings["skip_blocked_users"]
    arguments = {key: value for key, value in settings.items() if key not in _NO_ARGUMENTS}
    arguments["groups"] = labels_from(arguments["groups"], channels["shape"][0])
    for number, (h, covariance, gain) in zip(range(*span), _channels(recipe, channels, span), strict=True):
        seed = sample_seed(channels["seed"], number)
        derived = derived_arguments(settings, arguments["groups"], gain)
        seen = judged = true = whole = kind(h, **arguments | derived)
        if covariance is not None:
            known = estimate_channels(h, covariance, arguments["noise_power"], csi["pilots"], csi["pilot_power"], seed)
            judged = true.changed(h=known.h, error_covariance=known.error_covariance)
            seen = judged if csi["design"] == "aware" else true.changed(h=known.h)
        if (kept := reached_users(seen) if skip else None) is not None:
            fewer = {id(problem): only_users(problem, kept) for problem in (seen, judged, true)}
            seen, judged, true = (fewer[id(problem)] for problem in (seen, judged, true))
        yield Sample(seed, seen, judged, None if seen.is_statistical else true, whole, kept, derived)
