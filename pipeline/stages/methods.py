"""From a solver's configuration to a function that answers a block of samples."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cfsea.batches import solve_many
from cfsea.problems.base import Problem
from cfsea.relaxing import FactoredRelaxation, relax_in_factors
from cfsea.solution import Solution
from cfsea.solving import solve
from cfsea.stored.posing import Sample
from pipeline import own_code

Answer = Solution | FactoredRelaxation | str
"""What a method gives for one sample. A text says why a user's function or scheme failed."""
Method = Callable[[list[Sample]], Sequence[Answer]]


def _on_admitted_users(function: Callable[..., Any], problem: Problem, rng: np.random.Generator) -> Any:
    """Call a user's function on the problem without the users that were left out, and return beams for all groups."""
    if problem.admitted is None:
        return function(problem, rng)
    part = problem.only_admitted()
    beams = np.zeros((problem.group_count, *problem.shape[1:]), complex)
    beams[problem.admitted_groups] = part.checked_beams("w", function(copy.copy(part), rng))
    return beams


def _own(config: dict[str, Any]) -> Method:
    """Return the method of a user's function. A fault in it costs one sample, and not the sweep."""
    function = own_code.load(config["function"])

    def answer(sample: Sample) -> Answer:
        method = functools.partial(function, **copy.deepcopy(config["settings"]))
        if sample.choice is None:  # without a scheme, a method need not know of `admitted`
            method = functools.partial(_on_admitted_users, method)
        return own_code.result_or_failure(lambda: solve(sample.seen, method, sample.seed, refine=config["refine"]))

    return lambda block: [answer(sample) for sample in block]


def make_method(config: dict[str, Any]) -> Method:
    """Return the method of a solver's configuration: a relaxation, a user's function, or one of our solvers."""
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
