"""The usual bisection for max-min power control. Each step asks whether every user can have one SINR."""

import time
from typing import NamedTuple

import clarabel
import numpy as np
import scipy.sparse as sparse

from cfsea import MaxMinFair, Statistics

LINEAR_SOLVERS = ("qdldl", "faer")
_PRECISION = 1e-3


class Step(NamedTuple):
    seconds: float
    is_feasible: bool


def cone_step(problem: MaxMinFair, target: float, linear_solver: str) -> Step:
    """A sparse cone program in the amplitudes, in units of the noise. Only Clarabel's iterations are timed.

    Each group must have its own pilot, so that no stream reaches another group's users with a mean.
    """
    assert isinstance(problem.h, Statistics)
    users, groups, aps = problem.h.mean.shape
    size, rows, constants = groups * aps, [], []
    for user, group in enumerate(problem.group_index):
        mean, variance = problem.h.mean[user].real, problem.h.variance[user]
        useful = np.zeros((groups, aps))
        useful[group] = mean[group] / np.sqrt(target * problem.noise_power[user])
        spread = np.sqrt(variance.ravel() / problem.noise_power[user])
        unit = np.linalg.norm(useful)
        rows += [sparse.csr_array(useful.reshape(1, -1) / unit), sparse.diags_array(spread / unit)]
        rows.append(sparse.csr_array((1, size)))
        constants.append(np.r_[np.zeros(1 + size), 1 / unit])
    for ap, budget in enumerate(problem.limits):
        rows += [sparse.csr_array((1, size)), sparse.eye_array(size, format="csr")[ap::aps]]
        constants.append(np.r_[np.sqrt(budget), np.zeros(groups)])
    cones = [clarabel.SecondOrderConeT(2 + size)] * users + [clarabel.SecondOrderConeT(1 + groups)] * aps
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.max_threads = False, linear_solver, 1
    # As loose as a bisection to 0.1% allows, and without the refinement that only tighter tolerances need.
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-5
    settings.tol_infeas_abs = settings.tol_infeas_rel = 1e-5
    settings.iterative_refinement_enable = False
    matrix, nothing = sparse.csc_matrix(-sparse.vstack(rows)), sparse.csc_matrix((size, size))
    solver = clarabel.DefaultSolver(nothing, np.zeros(size), matrix, np.concatenate(constants), cones, settings)
    start = time.perf_counter()
    status = str(solver.solve().status)
    seconds = time.perf_counter() - start
    if not status.endswith(("Solved", "PrimalInfeasible")):
        raise RuntimeError(f"Clarabel ended with {status}.")
    return Step(seconds, status.endswith("Solved"))


def bisection(problem: MaxMinFair, ceiling: float, linear_solver: str) -> tuple[float, list[Step]]:
    """The highest SINR that was feasible, and the steps."""
    low, high, steps = 0.0, ceiling, []
    while high > low * (1 + _PRECISION):
        middle = (low + high) / 2
        steps.append(cone_step(problem, middle, linear_solver))
        if steps[-1].is_feasible:
            low = middle
        else:
            high = middle
    return low, steps
