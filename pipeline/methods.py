"""From a solver's configuration to a function that gives one sample's result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import cfsea
from cfsea.arrays import Complex, Real
from cfsea.problems import Problem
from cfsea.solution import History, Multipliers, Solution, Status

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
    spectral_efficiency: float = math.nan
    total_power: float = math.nan
    history: History = field(default_factory=History)


def _result(problem: Problem, multipliers: Multipliers | None, w: Complex | None = None, **values: Any) -> Result:
    users, aps, antennas = problem.h.shape
    proof = multipliers or Multipliers(np.full(users, np.nan), np.full(aps, np.nan))
    return Result(np.full((aps, antennas), np.nan, complex) if w is None else w, proof.users, proof.aps, **values)


def _from_solution(problem: Problem, solution: Solution) -> Result:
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
        spectral_efficiency=solution.spectral_efficiency,
        total_power=float(solution.ap_power.sum()),
        history=solution.history,
    )


def make_method(config: dict[str, Any]) -> Callable[[Problem, int], Result]:
    settings = dict(config)
    solver = settings.pop("method")

    def method(problem: Problem, seed: int) -> Result:
        return _from_solution(problem, cfsea.solve(problem, solver, seed, **settings))

    return method
