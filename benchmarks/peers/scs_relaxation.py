"""The semidefinite relaxation in SCS's native complex cone."""

import time
from typing import Any

import numpy as np

import cfsea
from benchmarks.tools.entrants import MATCHED_SLACK, Entrant, Run
from cfsea.problems import MaxMinFair
from cfsea.solvers.single_group.form import normalize

EASY_TARGET = 10.0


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
        seconds, certificate = time.perf_counter() - start, normalized.first_certificate()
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


def several_groups(problem: MaxMinFair) -> Run:
    """One relaxation at a fixed, easy target, with unit rows. Max-min fairness would need a bisection of these."""
    import scipy.sparse as sparse
    import scs

    (users, aps, antennas), h = problem.h.shape, problem.h.reshape(len(problem.h), -1)
    groups = np.asarray(problem.groups)
    n, gains, own = aps * antennas, np.vecdot(h, h).real, np.unique(groups)[:, None] == groups
    rows = cone_vectors(h / np.sqrt(gains)[:, None])
    sinr = np.hstack([np.where(mine, 1 / EASY_TARGET, -1.0)[:, None] * rows for mine in own])
    powers, size = sparse.hstack([block_traces(n, aps)] * len(own)), len(own) * n * n
    data = {
        "A": sparse.block_array(
            [[None, -sinr], [-np.ones((aps, 1)), powers], [None, -sparse.eye_array(size)]], format="csc"
        ),
        "b": np.r_[-gains.min() / gains / EASY_TARGET, np.zeros(aps + size)],
        "c": np.eye(1, 1 + size)[0],
    }
    start = time.perf_counter()
    scs.SCS(data, {"l": users + aps, "cs": [n] * len(own)}, eps_abs=1e-5, eps_rel=1e-5, verbose=False).solve()
    return Run(time.perf_counter() - start, np.nan, np.nan)
