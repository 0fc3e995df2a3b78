"""One sample as the solver sees it, as its design is judged, and as it truly is."""

import importlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cfsea.channels.clusters import group_users, strongest_aps
from cfsea.channels.estimation import estimate_channels
from cfsea.problems import PROBLEMS, Problem
from cfsea.problems.users import labels_from, only_users, reached_users
from cfsea.stored.spans import Span
from pipeline.cache import keys, storage
from pipeline.layout import CHANNELS
from pipeline.needs import has_equal_gains, needs_gains

_NO_ARGUMENTS = ("kind", "skip_blocked_users", "grouping", "strongest_aps")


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
    derived: dict[str, np.ndarray]
    """The arguments of `whole` that follow from this sample's gains."""


def _gains(network: dict[str, Any], file: Any, rows: slice) -> np.ndarray:
    """(samples, K, L): the average gains, or for want of them the channels' own."""
    if "gain" in file and not has_equal_gains(network):
        return file["gain"][rows]
    if "covariance" not in file:
        return np.mean(np.abs(file["h"][rows]) ** 2, axis=-1)
    covariance = file["covariance"][rows]
    return covariance if covariance.ndim == 3 else np.einsum("sklnn->skl", covariance).real / covariance.shape[-1]


def _channels(recipe: dict[str, Any], channels: dict[str, Any], span: Span) -> Iterator[tuple[np.ndarray, Any, Any]]:
    """Each sample's channels, and where they are needed its covariances and gains."""
    estimated = recipe["csi"]["design"] != "perfect"
    source = importlib.import_module(keys.source_module(channels)) if estimated else None
    for path, rows in storage.parts(CHANNELS / recipe["channels"], *span):
        with storage.open_chunk(path) as file:
            block = file["h"][rows]
            covariances = source.covariances(channels, file, rows) if source else [None] * len(block)
            gains = _gains(channels["network"], file, rows) if needs_gains(recipe["problem"]) else [None] * len(block)
        yield from zip(block, covariances, gains, strict=True)


def _derived(problem: dict[str, Any], labels: Any, gain: np.ndarray) -> dict[str, np.ndarray]:
    found: dict[str, np.ndarray] = {}
    if problem.get("grouping") == "location":
        found["groups"] = group_users(gain, problem["groups"])
    if problem.get("strongest_aps") is not None:
        found["serving"] = strongest_aps(gain, problem["strongest_aps"], found.get("groups", labels))
    return found


def samples(recipe: dict[str, Any], channels: dict[str, Any], span: Span) -> Iterator[Sample]:
    settings, csi = recipe["problem"], recipe["csi"]
    kind, skip = PROBLEMS[settings["kind"]], settings["skip_blocked_users"]
    arguments = {key: value for key, value in settings.items() if key not in _NO_ARGUMENTS}
    arguments["groups"] = labels_from(arguments["groups"], channels["shape"][0])
    for number, (h, covariance, gain) in zip(range(*span), _channels(recipe, channels, span), strict=True):
        seed = channels["seed"] * 2**32 + number
        derived = _derived(settings, arguments["groups"], gain)
        seen = judged = true = whole = kind(h, **arguments | derived)
        if covariance is not None:
            known = estimate_channels(h, covariance, arguments["noise_power"], csi["pilots"], csi["pilot_power"], seed)
            judged = true.changed(h=known.h, error_covariance=known.error_covariance)
            seen = judged if csi["design"] == "aware" else true.changed(h=known.h)
        if (kept := reached_users(seen) if skip else None) is not None:
            fewer = {id(problem): only_users(problem, kept) for problem in (seen, judged, true)}
            seen, judged, true = (fewer[id(problem)] for problem in (seen, judged, true))
        yield Sample(seed, seen, judged, true, whole, kept, derived)
