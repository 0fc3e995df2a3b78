"""The contestants, behind one call, and the interleaved race between them."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

import cfsea
from cfsea.problems import MaxMinFair, Problem, labels_from

MATCHED_SLACK = 1e-3


class Run(NamedTuple):
    seconds: float
    objective: float
    """NaN for a relaxation, which gives no beamformer."""
    bound: float


Entrant = Callable[[MaxMinFair], Run]
Instance = TypeVar("Instance")


def problems(count: int, seed: int, groups: int | None = None, **settings: Any) -> list[MaxMinFair]:
    network = cfsea.Network(**settings)
    labels = labels_from(groups, network.users)
    return [MaxMinFair(network.draw(sample, seed).h, network.noise_power, groups=labels) for sample in range(count)]


def solver(name: str, **settings: Any) -> Entrant:
    """Timed from the channels to the scored solution."""

    def run(problem: MaxMinFair) -> Run:
        start = time.perf_counter()
        solution = cfsea.solve(MaxMinFair(problem.h, problem.noise_power, groups=problem.groups), name, **settings)
        return Run(time.perf_counter() - start, solution.objective, solution.bound)

    return run


def in_a_batch(name: str, others: Sequence[MaxMinFair]) -> Entrant:
    """Timed as `solver` is, but per problem of one `solve_many` on one thread, which also solves the `others`."""

    def run(problem: MaxMinFair) -> Run:
        start = time.perf_counter()
        batch = [MaxMinFair(each.h, each.noise_power, groups=each.groups) for each in (problem, *others)]
        solution = cfsea.solve_many(batch, name, workers=1, progress=False)[0]
        return Run((time.perf_counter() - start) / len(batch), solution.objective, solution.bound)

    return run


def as_posed(name: str) -> Callable[[Problem], Run]:
    """For any kind of problem. Timed from the problem to the scored solution."""

    def run(problem: Problem) -> Run:
        start = time.perf_counter()
        solution = cfsea.solve(problem, name)
        return Run(time.perf_counter() - start, solution.objective, solution.bound)

    return run


def relaxation(method: str, time_limit: float | None = None) -> Entrant:
    """Each method goes on until it has proven a gap of 0.1%, or as near below as it can be told to."""

    def run(problem: MaxMinFair) -> Run:
        result = cfsea.relax(problem, method, MATCHED_SLACK / (4 if method == "cvxpy" else 1), time_limit)
        return Run(result.runtime, np.nan, result.bound)

    return run


def race(
    entrants: Mapping[str, Callable[[Instance], Run]], instances: Sequence[Instance], warm_up: Instance
) -> dict[str, np.ndarray]:
    """Everyone solves an instance before anyone solves the next. Return (seconds, objective, bound) per instance."""
    for entrant in entrants.values():
        entrant(warm_up)
    runs, rng = {name: np.empty((len(instances), 3)) for name in entrants}, np.random.default_rng(0)
    for index, problem in enumerate(instances):
        # In a fixed order, one entrant would always find the processor's caches warmed by a relative.
        for name in rng.permutation(list(entrants)):
            runs[name][index] = entrants[name](problem)
    return runs
