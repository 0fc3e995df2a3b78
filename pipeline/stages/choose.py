"""Between channels and solving: let a scheme choose the problem of each sample in one chunk."""

import copy
import importlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from cfsea import Drop, InputError, Network
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import Problem
from cfsea.schemes.admission import admit_users
from cfsea.schemes.ap_selection import select_aps
from cfsea.stored import drops
from cfsea.stored.choices import Choice, changes_between, to_row
from cfsea.stored.chunks import Span, parts
from cfsea.stored.posing import Sample
from pipeline import own_code
from pipeline.cache import keys, storage
from pipeline.cache.samples import check_same_shapes, samples, shapes_of
from pipeline.layout import CHANNELS
from pipeline.stages.job import Job, read_recipe

Scheme = Callable[[Sample, Any], Problem]
"""A function of a sample and its drop, which returns the problem to solve."""

_METHODS: dict[str, Callable[..., Problem]] = {"select_aps": select_aps, "admit_users": admit_users}
# The channels' generators have keys of one entry, and the solvers' have none. So a scheme's numbers are its own.
_OWN_STREAM = (0, 0)
# A scheme's time must not include importing the solver that most of them call.
_PRELOADED = ("cfsea.stacks", "cfsea.solvers.general.solver")
_NAIVE_WITH_OTHER_CHANNELS = (
    "It changed h, so a naive design cannot be judged with the error of its estimate. Use csi.design=aware"
)


def _drops(network: dict[str, Any], folder: Path, span: Span) -> Iterator[Any]:
    """Yield each sample's `Drop`. For a user's own channels it is a stand-in, with None for what they do not give."""
    for path, rows in parts(folder, *span):
        with storage.open_chunk(path) as file:
            h = file["h"][rows]
            if keys.source_of(network) == "drawn":
                places = drops.ap_positions(file, rows), file["user_positions"][rows]
                model = Network(**network)
                found: list[Any] = [Drop(*drop, model) for drop in zip(h, file["gain"][rows], *places, strict=True)]
            else:
                gains: list[Any] = [None] * len(h)
                covariances: list[Any] = [None] * len(h)
                if "covariance" in file:
                    gains = list(drops.gains(network, file, rows))
                    covariances = [drops.as_matrices(each, h.shape[-1]) for each in file["covariance"][rows]]
                found = [
                    SimpleNamespace(h=one, gain=gain, covariance=covariance, ap_positions=None, user_positions=None)
                    for one, gain, covariance in zip(h, gains, covariances, strict=True)
                ]
        yield from found


def _own(config: dict[str, Any]) -> Scheme:
    """Return the scheme of a user's function, whose result is checked."""
    function = own_code.load(config["function"])

    def scheme(sample: Sample, drop: Any) -> Problem:
        rng = np.random.default_rng(np.random.SeedSequence(sample.seed, spawn_key=_OWN_STREAM))
        returned = function(copy.copy(sample.seen), drop, rng, **copy.deepcopy(config["settings"]))
        kind = type(sample.seen)
        if type(returned) is not kind:
            raise InputError(
                f"It returned {type(returned).__name__}, but must return a {kind.__name__}, as problem.replace does"
            )
        if sample.judged is not sample.seen and "h" in changes_between(sample.seen, returned):
            raise InputError(_NAIVE_WITH_OTHER_CHANNELS)
        return returned.replace()  # which checks it again, in case its arrays were written to

    return scheme


def _built_in(config: dict[str, Any]) -> Scheme:
    settings = dict(config)
    method = _METHODS[settings.pop("method")]
    return lambda sample, _: method(sample.seen, seed=sample.seed, **settings)


def _choose(scheme: Scheme, sample: Sample, drop: Any) -> tuple[Choice, str]:
    """Call a scheme, and return its choice with the shapes of its problem. A fault in it costs one sample."""
    clock = Stopwatch()
    returned = own_code.result_or_failure(lambda: scheme(sample, drop))
    seconds = clock.elapsed()
    if isinstance(returned, str):
        return Choice({}, seconds, f"The scheme failed with {returned}"), ""
    return Choice(changes_between(sample.seen, returned), seconds), shapes_of(returned)


def _datasets(choices: list[Choice], shapes: list[str]) -> dict[str, np.ndarray]:
    """Return the datasets of a chunk. An argument's row is zero in the samples that did not change it."""
    texts, arrays = zip(*(to_row(choice.changes) for choice in choices), strict=True)
    datasets = {
        "changes": storage.as_text(list(texts)),
        "shapes": storage.as_text(shapes),
        "message": storage.as_text([choice.failure for choice in choices]),
        "scheme_time_s": np.array([choice.seconds for choice in choices]),
    }
    examples = {name: array for of_sample in arrays for name, array in of_sample.items()}
    for name, example in examples.items():
        datasets[f"arguments/{name}"] = np.array([of_sample.get(name, np.zeros_like(example)) for of_sample in arrays])
    return datasets


def run(output: Path) -> None:
    """Write one chunk of a scheme's choices."""
    job = Job(output)
    config = job.recipe["scheme"]
    channels = read_recipe(job.recipe["channels"])
    for module in _PRELOADED:
        importlib.import_module(module)
    scheme = _own(config) if "function" in config else _built_in(config)
    all_drops = _drops(channels["network"], CHANNELS / job.recipe["channels"], job.span)
    choices = []
    shapes = []
    first_with: dict[str, int] = {}
    with single_threaded:
        for number, sample, drop in zip(
            range(*job.span), samples(job.recipe, channels, job.span), all_drops, strict=True
        ):
            choice, its_shapes = _choose(scheme, sample, drop)
            if its_shapes:
                first_with.setdefault(its_shapes, number)
                check_same_shapes(config, first_with)
            choices.append(choice)
            shapes.append(its_shapes)
            job.report_progress(len(choices))
    job.store("schemes", _datasets(choices, shapes), channels_recipe=channels)
