"""From a case's recipe and its stored channels to each sample's problems, for the solvers and for later readers."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cfsea.channels.estimation import estimate_channels
from cfsea.problems import ARGUMENTS, PROBLEMS, Problem, Statistics, labels_from
from cfsea.stored import drops
from cfsea.stored.choices import Choice, stored_choices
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
    """The problem with the true channels. None with statistics, and if a scheme has changed `h`."""
    derived: dict[str, np.ndarray]
    """The arguments that follow from this sample's gains."""
    choice: Choice | None = None
    """What a scheme changed in all three views, if there is one."""
    before_scheme: Problem | None = None

    @property
    def configured(self) -> Problem:
        """The problem that the configuration describes, which is what a scheme gets."""
        return self.before_scheme or self.seen

    @property
    def failure(self) -> str:
        """Why the sample's scheme returned no problem, if it did not. Its three views are then unchanged."""
        return self.choice.failure if self.choice else ""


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


def _after_scheme(sample: Sample, choice: Choice) -> Sample:
    """Return the sample with a scheme's changes. A naive design is still judged with its estimate's real error."""
    seen = sample.seen.replace(**choice.changes)
    judged = seen if sample.judged is sample.seen else seen.replace(error_covariance=sample.judged.error_covariance)
    true: Problem | None = seen
    if sample.true is None or "h" in choice.changes:
        true = None
    elif sample.true is not sample.seen or "error_covariance" in choice.changes:
        true = seen.replace(h=sample.true.h, error_covariance=None)
    return Sample(sample.seed, seen, judged, true, sample.derived, choice, before_scheme=sample.seen)


def stored_samples(
    root: Path,
    recipe: Mapping[str, Any],
    channels: Mapping[str, Any],
    span: Span,
    opener: Opener,
    derived: Iterable[dict[str, np.ndarray] | None] = itertools.repeat(None),
) -> Iterator[Sample]:
    """Yield a case's samples in `span`.

    `root` holds the chunks, and `channels` is the recipe of the case's channels.
    """
    found = stored_channels(recipe, channels["network"], root / "channels" / recipe["channels"], span, opener)
    seeds = (drops.sample_seed(channels["seed"], number) for number in range(*span))
    samples = map(functools.partial(pose, recipe), found, seeds, derived)
    if "scheme_key" not in recipe:
        return samples
    return map(_after_scheme, samples, stored_choices(root / "schemes" / recipe["scheme_key"], span, opener))
