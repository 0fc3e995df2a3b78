"""Calls to CVXPY that tell Ctrl-C, an iteration limit and a breakdown apart."""

import warnings
from typing import Any

import cvxpy as cp
import scs

from cfsea.solution import Status
from cfsea.solvers.common.outcome import STALLED

_SCS_MAX_ITERATIONS = 100_000


def solve_model(model: cp.Problem, backend: str, options: dict[str, Any]) -> bool:
    """Return whether the backend gave an answer."""
    options = dict(options)
    warm_start = options.pop("warm_start", False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            data, chain, inverse = model.get_problem_data(backend.upper(), solver_opts=options)
            answer = chain.solve_via_data(model, data, warm_start, False, options)
            # SCS catches the signal itself, and CVXPY would report that as any other failure.
            if backend == "scs" and answer["info"]["status_val"] == scs.SIGINT:
                raise KeyboardInterrupt
            model.unpack_results(answer, chain, inverse)
        except (cp.SolverError, ArithmeticError):
            return False
    return True


def limit_of(model: cp.Problem) -> Status | None:
    if model.status == cp.OPTIMAL:
        return None
    exhausted = model.status == cp.USER_LIMIT or (model.solver_stats.num_iters or 0) >= _SCS_MAX_ITERATIONS
    return Status.ITERATION_LIMIT if exhausted else STALLED
