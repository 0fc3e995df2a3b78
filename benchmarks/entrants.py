"""The contestants, behind one call, and the interleaved race between them."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import cfsea
from cfsea.problems import MaxMinFair
from cfsea.problems.users import labels_from
from cfsea.solvers.common.normalized import normalize
from cfsea.solvers.common.outcome import Certificate

MATCHED_SLACK = 1e-3


class Run(NamedTuple):
    seconds: float
    objective: float
    """NaN for a relaxation, which gives no beamformer."""
    bound: float


Entrant = Callable[[MaxMinFair], Run]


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


def relaxation(method: str, time_limit: float | None = None) -> Entrant:
    """Each method goes on until it has proven a gap of 0.1%, or as near below as it can be told to."""

    def run(problem: MaxMinFair) -> Run:
        result = cfsea.relax(problem, method, MATCHED_SLACK / (4 if method == "cvxpy" else 1), time_limit)
        return Run(result.runtime, np.nan, result.bound)

    return run


def cone_vectors(rows: np.ndarray) -> np.ndarray:
    """Each u u^H in SCS's complex cone: the lower triangle by columns, with √2 (Re, Im) off the diagonal."""
    column, row = np.triu_indices(rows.shape[1])
    entries = rows[:, row] * rows[:, column].conj() * np.where(row == column, 1, np.sqrt(2))
    kept = np.column_stack([np.ones(row.size, bool), row != column]).ravel()
    return np.ascontiguousarray(entries).view(float)[:, kept]


def block_traces(n: int, blocks: int) -> Any:
    """The rows that give each block's power from a vector of that cone."""
    import scipy.sparse as sparse

    diagonal = np.r_[0, np.cumsum(2 * np.arange(n, 1, -1) - 1)]
    return sparse.csr_array((np.ones(n), (np.arange(n) // (n // blocks), diagonal)), shape=(blocks, n * n))


def native_scs(eps: float, time_limit: float = 0.0) -> Entrant:
    """One normalised relaxation. Building its matrices and checking its bound are not timed."""
    import scipy.sparse as sparse
    import scs

    def run(problem: MaxMinFair) -> Run:
        normalized = normalize(problem)
        (users, n), blocks = normalized.u.shape, normalized.blocks
        powers = block_traces(n, blocks)
        rows = [[None, -cone_vectors(normalized.u)], [-np.ones((blocks, 1)), powers], [None, -sparse.eye_array(n * n)]]
        data = {
            "A": sparse.block_array(rows, format="csc"),
            "b": np.r_[-(normalized.b**2), np.zeros(blocks + n * n)],
            "c": np.eye(1, 1 + n * n)[0],
        }
        settings = {"eps_abs": eps, "eps_rel": eps, "time_limit_secs": time_limit, "verbose": False}
        start = time.perf_counter()
        prices = scs.SCS(data, {"l": users + blocks, "cs": [n]}, **settings).solve()["y"]
        seconds, certificate = time.perf_counter() - start, Certificate(normalized)
        certificate.offer(prices[:users], prices[users : users + blocks])
        return Run(seconds, np.nan, normalized.to_objective(certificate.bound))

    return run


def exact_bounds(instances: list[MaxMinFair]) -> np.ndarray:
    return np.array([cfsea.relax(problem, "interior_point", 1e-6).bound for problem in instances])


def loosest_eps(instances: list[MaxMinFair], exact: np.ndarray, time_limit: float = 0.0) -> float:
    """SCS's best fair setting: the loosest at which its multipliers prove every bound to 0.1%."""
    for eps in (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6):
        runs = (native_scs(eps, time_limit)(problem) for problem in instances)
        if all(
            run.bound / bound - 1 <= MATCHED_SLACK or 0 < time_limit < run.seconds
            for run, bound in zip(runs, exact, strict=True)
        ):
            break
    return eps


def race(entrants: dict[str, Entrant], instances: list[MaxMinFair], warm_up: MaxMinFair) -> dict[str, np.ndarray]:
    """Everyone solves an instance before anyone solves the next. Return (seconds, objective, bound) per instance."""
    for entrant in entrants.values():
        entrant(warm_up)
    runs, rng = {name: np.empty((len(instances), 3)) for name in entrants}, np.random.default_rng(0)
    for index, problem in enumerate(instances):
        # In a fixed order, one entrant would always find the processor's caches warmed by a relative.
        for name in rng.permutation(list(entrants)):
            runs[name][index] = entrants[name](problem)
    return runs
