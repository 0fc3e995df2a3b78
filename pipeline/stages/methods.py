"""From a solver's configuration to a function that gives one sample's result."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import cfsea
from cfsea.arrays import Complex, Real
from cfsea.problems import Problem, for_all_users, without_blocked_users
from cfsea.scoring import relative_gap, status_of
from cfsea.solution import History, Multipliers, Relaxation, Solution, Status
from pipeline import own_code

FAILED = "failed"


@dataclass
class Result:
    """A row of a solutions chunk. What a method does not give stays NaN."""

    w: Complex
    user_multipliers: Real
    ap_multipliers: Real
    status: str = FAILED
    message: str = ""
    objective: float = math.nan
    bound: float = math.nan
    gap: float = math.nan
    runtime_s: float = math.nan
    cpu_time_s: float = math.nan
    min_spectral_efficiency: float = math.nan
    total_power: float = math.nan
    blocked_users: int = 0
    history: History = field(default_factory=History)


def _result(problem: Problem, multipliers: Multipliers | None, w: Complex | None = None, **values: Any) -> Result:
    users, aps, antennas = problem.h.shape
    proof = multipliers or Multipliers(np.full(users, np.nan), np.full(aps, np.nan))
    return Result(np.full((aps, antennas), np.nan, complex) if w is None else w, proof.users, proof.aps, **values)


def _from_solution(problem: Problem, solution: Solution) -> Result:
    solution = _with_our_bound(problem, solution)
    return _result(
        problem,
        solution.multipliers,
        solution.w,
        status=str(solution.status),
        message=solution.message if solution.status == Status.INFEASIBLE else "",
        objective=solution.objective,
        bound=solution.bound,
        gap=solution.gap,
        runtime_s=solution.runtime,
        cpu_time_s=solution.cpu_time,
        min_spectral_efficiency=float(solution.spectral_efficiency.min()),
        total_power=float(solution.ap_power.sum()),
        history=solution.history,
    )


def _with_our_bound(problem: Problem, solution: Solution) -> Solution:
    """A method that proves nothing is held against the relaxation, which is not part of its runtime."""
    if not math.isnan(solution.bound):
        return solution
    relaxation = cfsea.relax(problem, tolerance=1e-4)
    gap = relative_gap(problem, solution.objective, relaxation.bound)
    status = status_of(gap, solution.status)
    return replace(solution, bound=relaxation.bound, gap=gap, status=status, multipliers=relaxation.multipliers)


def _from_relaxation(problem: Problem, relaxation: Relaxation) -> Result:
    """The figures of merit are those of the matrix W. There is no beamformer."""
    if relaxation.status == Status.INFEASIBLE:
        return _result(problem, None, status=str(relaxation.status), message="Some user has no channel at all.")
    h = problem.h.reshape(len(problem.h), -1)
    snr = np.vecdot(h, h @ relaxation.W.T).real / problem.noise_power
    return _result(
        problem,
        relaxation.multipliers,
        status=str(relaxation.status),
        objective=relaxation.objective,
        bound=relaxation.bound,
        gap=relative_gap(problem, relaxation.objective, relaxation.bound),
        runtime_s=relaxation.runtime,
        cpu_time_s=relaxation.cpu_time,
        min_spectral_efficiency=math.log2(1 + snr.min()),
        total_power=float(relaxation.W.trace().real),
        history=relaxation.history,
    )


def _own(config: dict[str, Any]) -> Callable[[Problem, int], Result]:
    """A fault in a user's function costs one sample, not the sweep."""
    function = functools.partial(own_code.load(config["function"]), **config["settings"])

    def method(problem: Problem, seed: int) -> Result:
        try:
            solution = cfsea.solve(problem, function, seed, refine=config["refine"])
        except MemoryError:
            raise  # it says nothing about the sample, so it must not be stored
        except (Exception, SystemExit) as error:
            return _result(problem, None, message=own_code.describe_failure(error))
        return _from_solution(problem, solution)

    return method


def skipping_blocked_users(method: Callable[[Problem, int], Result]) -> Callable[[Problem, int], Result]:
    def on_the_others(problem: Problem, seed: int) -> Result:
        problem, kept = without_blocked_users(problem)
        result = method(problem, seed)
        multipliers = for_all_users(result.user_multipliers, kept, 0.0)
        return replace(result, user_multipliers=multipliers, blocked_users=int((~kept).sum()))

    return on_the_others


def make_method(config: dict[str, Any]) -> Callable[[Problem, int], Result]:
    """Return a function of a problem and a seed."""
    settings = dict(config)
    if "relaxation" in settings:
        method = settings.pop("relaxation")
        return lambda problem, _: _from_relaxation(problem, cfsea.relax(problem, method, **settings))
    if "function" in settings:
        return _own(settings)
    solver = settings.pop("method")
    return lambda problem, seed: _from_solution(problem, cfsea.solve(problem, solver, seed, **settings))
