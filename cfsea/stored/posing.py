"""From a case's recipe and its stored channels to each sample's problems, for the solvers and for later readers."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cfsea.channels.estimation import estimate_channels
from cfsea.problems import PROBLEMS, Problem, Statistics
from cfsea.problems.users import labels_from, only_users, reached_users
from cfsea.stored import drops
from cfsea.stored.chunks import Opener, parts
from cfsea.stored.spans import Span

_NO_ARGUMENTS = ("kind", "skip_blocked_users", "grouping", "strongest_aps")


class Sample(NamedTuple):
    """One sample as the solver sees it, as its design is judged, and as it truly is."""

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


class Known(NamedTuple):
    """What is stored of one sample's channels. The last two are None unless the case needs them."""

    h: Any
    covariance: Any
    gain: Any


def known_channels(
    recipe: Mapping[str, Any], network: Mapping[str, Any], folder: Path, span: Span, opener: Opener
) -> Iterator[Known]:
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
        yield from map(Known._make, zip(block, covariances, gains, strict=True))


def pose(recipe: Mapping[str, Any], known: Known, seed: int, derived: dict[str, np.ndarray] | None = None) -> Sample:
    """`derived` has the groups and clusters that were stored. Without it, they are formed from the gains."""
    settings, csi, (h, covariance, gain) = recipe["problem"], recipe["csi"], known
    arguments = {key: value for key, value in settings.items() if key not in _NO_ARGUMENTS}
    users = len(h.mean) if isinstance(h, Statistics) else len(h)
    arguments["groups"] = labels_from(settings.get("groups"), users)
    if derived is None:
        derived = drops.derived_arguments(settings, arguments["groups"], gain)

    seen = judged = true = whole = PROBLEMS[settings["kind"]](h, **arguments | derived)
    if covariance is not None:
        estimate = estimate_channels(h, covariance, arguments["noise_power"], csi["pilots"], csi["pilot_power"], seed)
        judged = true.changed(h=estimate.h, error_covariance=estimate.error_covariance)
        seen = judged if csi["design"] == "aware" else true.changed(h=estimate.h)
    kept = reached_users(seen) if settings.get("skip_blocked_users") else None
    if kept is not None:
        fewer = {id(problem): only_users(problem, kept) for problem in (seen, judged, true)}
        seen, judged, true = (fewer[id(problem)] for problem in (seen, judged, true))
    return Sample(seed, seen, judged, None if seen.is_statistical else true, whole, kept, derived)
