"""`solve`: check the request, run a solver under a stopwatch, and score its answer."""

import copy
import importlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks, scoring
from cfsea.errors import InputError, stem_and_unit
from cfsea.numerics.seeds import LazyGenerator
from cfsea.numerics.steps import Steps, finish
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import PROBLEMS, Problem, beam_shape, interferes
from cfsea.solution import Solution
from cfsea.solvers import registry
from cfsea.solvers.common.outcome import Outcome

Method = Callable[..., ArrayLike]
_REFINEMENTS = {False: "lowrank.refinement", True: "multigroup.solver"}
_OF_PROBLEMS = {name for kind in PROBLEMS.values() for name in inspect.signature(kind).parameters}


def solve(
    problem: Problem,
    solver: str | Method | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    refine: bool = False,
    **settings: Any,
) -> Solution:
    """Find a beamformer for `problem`, and prove how far from optimal it can be.

    `solver` is a name from docs/solvers.md, which lists each one's `settings`, or a function `(problem, rng) -> w`,
    whose answer is scaled by one factor to meet the constraints. By default it is `sea_admm` where that applies, and
    otherwise `lowrank`.

    The same `seed` gives the same answer. After `time_limit` seconds the solver finishes its current step and returns
    the best that it has. `refine` follows any solver with a local search, which never makes its answer worse.
    """
    return finish(solve_in_steps(problem, solver, seed, time_limit, refine, settings))


def _settings(solver: str, given: dict[str, Any]) -> Any:
    for key in given:
        # The nearest setting, such as max_rounds for max_power, would mean something else.
        if (stem := stem_and_unit(key.lower())[0]) in _OF_PROBLEMS and key not in registry.setting_names(solver):
            raise InputError(f"{key} is no setting of {solver}. {stem} belongs to the problem: give it there.")
    plain = {key: value if key == "warm_start" else checks.scalar(value) for key, value in given.items()}
    return registry.make_settings(solver, plain)


def solve_in_steps(
    problem: Problem,
    solver: str | Method | None,
    seed: int,
    time_limit: float | None,
    refine: bool,
    settings: dict[str, Any],
) -> Steps[Solution]:
    kind, shape, interference = registry.kind_of(problem), problem.h.shape, interferes(problem)
    seed = checks.integer("seed", seed, 0, 2**128)
    rng = np.random.default_rng(seed) if callable(solver) else LazyGenerator(seed)
    time_limit, refine = checks.time_limit(time_limit), checks.flag("refine", refine)
    if callable(solver):
        if time_limit is not None:
            raise InputError("time_limit cannot stop a function of your own. Leave it out.")
        # Whatever the function does to its problem, or to the caller's, it is scored on the one that was posed.
        problem, theirs = copy.copy(problem), copy.copy(problem)
        scope = registry.scope_for(registry.SOLVERS, "lowrank", kind, shape, interference and refine)
    else:
        name = registry.default_solver(interference) if solver is None else checks.scalar(solver)
        chosen = _settings(name, settings)
        scope = registry.scope_for(registry.SOLVERS, name, kind, shape, interference)
        module, time_limit = scope.load(), scope.default_time_limit if time_limit is None else time_limit
    if refine:  # on demand, like a solver
        refinement = importlib.import_module(f"cfsea.solvers.{_REFINEMENTS[scope.interference]}")
    if hopeless := scoring.infeasible(problem):
        return hopeless
    with single_threaded:
        clock = Stopwatch(time_limit)
        normalized = scope.normalize(problem) if refine or not callable(solver) else None
        if callable(solver):
            outcome = Outcome(checks.direction("w", solver(theirs, rng, **settings), beam_shape(problem)))
        elif hasattr(module, "run_in_steps"):
            outcome = yield from module.run_in_steps(normalized, chosen, clock, rng)
        else:
            outcome = module.run(normalized, chosen, clock, rng)
        if refine:
            outcome = refinement.refined(normalized, outcome, clock, rng)
        return scoring.score(problem, outcome, clock, align=not callable(solver) or refine)
