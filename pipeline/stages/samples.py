"""One sample as the solver sees it, as its design is judged, and as it truly is."""

import importlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cfsea.channels.estimation import estimate_channels
from cfsea.problems import PROBLEMS, Problem
from cfsea.problems.users import labels_from, only_users, reached_users
from cfsea.stored.spans import Span
from pipeline.cache import keys, storage
from pipeline.layout import CHANNELS


class Sample(NamedTuple):
    seed: int
    """Like the channels, it depends on the run's seed and the sample's number alone."""
    seen: Problem
    judged: Problem
    """The estimate, with its error as noise. With perfect knowledge, all three are one object."""
    true: Problem
    whole: Problem
    """Before any blocked users were left out."""
    kept: np.ndarray | None


def _channels(key: str, channels: dict[str, Any], span: Span, estimated: bool) -> Iterator[tuple[np.ndarray, Any]]:
    source = importlib.import_module(keys.source_module(channels)) if estimated else None
    for path, rows in storage.parts(CHANNELS / key, *span):
        with storage.open_chunk(path) as file:
            block = file["h"][rows]
            covariances = source.covariances(channels, file, rows) if source else [None] * len(block)
        yield from zip(block, covariances, strict=True)


def samples(recipe: dict[str, Any], channels: dict[str, Any], span: Span) -> Iterator[Sample]:
    arguments, csi = dict(recipe["problem"]), recipe["csi"]
    kind, skip = PROBLEMS[arguments.pop("kind")], arguments.pop("skip_blocked_users")
    arguments["groups"] = labels_from(arguments["groups"], channels["shape"][0])
    found = _channels(recipe["channels"], channels, span, csi["design"] != "perfect")
    for number, (h, covariance) in zip(range(*span), found, strict=True):
        seed = channels["seed"] * 2**32 + number
        seen = judged = true = whole = kind(h, **arguments)
        if covariance is not None:
            known = estimate_channels(h, covariance, arguments["noise_power"], csi["pilots"], csi["pilot_power"], seed)
            judged = true.changed(h=known.h, error_covariance=known.error_covariance)
            seen = judged if csi["design"] == "aware" else true.changed(h=known.h)
        if (kept := reached_users(seen) if skip else None) is not None:
            fewer = {id(problem): only_users(problem, kept) for problem in (seen, judged, true)}
            seen, judged, true = (fewer[id(problem)] for problem in (seen, judged, true))
        yield Sample(seed, seen, judged, true, whole, kept)
