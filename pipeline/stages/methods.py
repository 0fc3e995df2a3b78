"""From a solver's configuration to a function that answers a block of samples."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any

from cfsea.batches import solve_many
from cfsea.relaxing import Factored, relax_in_factors
from cfsea.solution import Solution
from cfsea.solving import solve
from cfsea.stored.posing import Sample
from pipeline import own_code

Answer = Solution | Factored | str
"""Text is why a user's function failed."""
Method = Callable[[list[Sample]], Sequence[Answer]]


def _own(config: dict[str, Any]) -> Method:
    """A fault in a user's function costs one sample, not the sweep."""
    function = own_code.load(config["function"])

    def answer(sample: Sample) -> Answer:
        bound = functools.partial(function, **copy.deepcopy(config["settings"]))
        try:
            return solve(sample.seen, bound, sample.seed, refine=config["refine"])
        except MemoryError:
            raise  # it says nothing about the sample, so it must not be stored
        except (Exception, SystemExit) as error:
            return own_code.describe_failure(error)

    return lambda block: [answer(sample) for sample in block]


def make_method(config: dict[str, Any]) -> Method:
    settings = dict(config)
    if "relaxation" in settings:
        method = settings.pop("relaxation")
        return lambda block: [relax_in_factors(sample.seen, method, **settings) for sample in block]
    if "function" in settings:
        return _own(settings)
    solver = settings.pop("method")
    # Snakemake fills the cores with jobs, so each has one worker.
    return lambda block: solve_many(
        [sample.seen for sample in block], solver, 1, seed=[sample.seed for sample in block], progress=False, **settings
    )
