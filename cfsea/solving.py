"""`solve`: check the request, run a solver under a stopwatch, and score its answer."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks, scoring
from cfsea.arrays import Complex
from cfsea.errors import InputError, stem_and_unit, warn
from cfsea.numerics.notice import NOTICE
from cfsea.numerics.seeds import LazyGenerator
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.numerics.workers import aside
from cfsea.problems import PROBLEMS, Problem, checked_problem
from cfsea.problems.active import Active, active
from cfsea.solution import Solution
from cfsea.solvers import registry
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.traits import ONE_GROUP, Traits, load

Method = Callable[..., ArrayLike]
_OF_PROBLEMS = {name for kind in PROBLEMS.values() for name in inspect.signature(kind).parameters}
# Up to here, no compiled call takes more than a second.
_BRIEF_ENTRIES, _BRIEF_EFFORT = 10_000, 30


class Task(NamedTuple):
    """A request that has been checked."""

    problem: Problem
    solver: str | Method
    scope: registry.Scope
    settings: Any
    seed: int
    time_limit: float | None
    refine: bool
    is_brief: bool = False
    is_plain: bool = False
    """Whether it is a small `lowrank` solve for one group, which can share compiled calls with its neighbours."""

    def on(self, problem: Problem, seed: int) -> "Task":
        """The same request for a problem of the same `Traits` and size."""
        return self._replace(problem=problem, seed=checks.integer("seed", seed, 0, 2**128))


def _is_brief(problem: Problem, solver: str, settings: Any) -> bool:
    users, antennas = problem.shape[0], problem.antenna_count
    size = users * antennas if solver == "lowrank" else max(users, antennas) ** 2
    return size <= _BRIEF_ENTRIES and getattr(settings, "effort", 1) <= _BRIEF_EFFORT


def _settings(solver: str, given: dict[str, Any]) -> Any:
    for key in given:
        # The nearest setting, such as max_rounds for max_power, would mean something else.
        if (stem := stem_and_unit(key.lower())[0]) in _OF_PROBLEMS and key not in registry.setting_names(solver):
            raise InputError(f"{key} is no setting of {solver}. {stem} belongs to the problem: give it there.")
    plain = {key: value if key == "warm_start" else checks.scalar(value) for key, value in given.items()}
    return registry.make_settings(solver, plain)


def prepare(
    problem: Problem,
    solver: str | Method | None,
    seed: int,
    time_limit: float | None,
    refine: bool,
    settings: dict[str, Any],
) -> Task:
    traits, seed = Traits.of(checked_problem(problem)), checks.integer("seed", seed, 0, 2**128)
    time_limit, refine = checks.time_limit(time_limit), checks.flag("refine", refine)
    if callable(solver):
        if time_limit is not None:
            raise InputError("time_limit cannot stop a function of your own. Leave it out.")
        scope = registry.scope_for(registry.SOLVERS, "lowrank", traits) if refine else registry.SOLVERS["lowrank"]
        return Task(problem, solver, scope, settings, seed, None, refine)
    name = registry.default_solver(traits) if solver is None else checks.scalar(solver)
    chosen, scope = _settings(name, settings), registry.scope_for(registry.SOLVERS, name, traits)
    scope.load()
    NOTICE.subject = scope.title(name)
    time_limit, brief = scope.default_time_limit if time_limit is None else time_limit, _is_brief(problem, name, chosen)
    plain = name == "lowrank" and scope.engine is ONE_GROUP and chosen.warm_start is None
    return Task(
        problem,
        name,
        scope,
        chosen,
        seed,
        time_limit,
        refine,
        brief,
        plain and brief and time_limit is None and not refine,
    )


def _started_inside(settings: Any, problem: Active) -> Any:
    """The settings, with a warm start on the APs that the solver sees."""
    if problem.sending is None or getattr(settings, "warm_start", None) is None:
        return settings
    start = problem.whole.checked_beams("warm_start", settings.warm_start, checks.direction)
    if stray := scoring.stray_power(problem.whole, start):
        warn(f"warm_start {stray}. The search starts without such entries.")
    return replace(settings, warm_start=problem.inward(start))


def _own_beams(task: Task, problem: Problem, theirs: Problem, rng: np.random.Generator) -> Complex:
    w = problem.checked_beams("w", cast(Method, task.solver)(theirs, rng, **task.settings), checks.direction)
    if stray := scoring.stray_power(problem, w):
        raise InputError(f"w {stray}. It must be exactly zero there.")
    return w


def carry_out(task: Task) -> Solution:
    if hopeless := scoring.infeasible(task.problem):
        return hopeless
    is_own, engine = callable(task.solver), task.scope.engine
    normalization, refinement = engine.normalization(), engine.refinement() if task.refine else None
    # Whatever a function does to its problem, or to the caller's, it is scored on the one that was posed.
    posed, theirs = (copy.copy(task.problem), copy.copy(task.problem)) if is_own else (task.problem, task.problem)
    problem, rng = active(posed), cast(Any, np.random.default_rng(task.seed) if is_own else LazyGenerator(task.seed))
    with single_threaded:
        clock = Stopwatch(task.time_limit)
        normalized = normalization.normalize(problem.part) if refinement or not is_own else None
        if is_own:
            outcome = Outcome(problem.inward(_own_beams(task, posed, theirs, rng)))
        else:
            outcome = task.scope.load().run(normalized, _started_inside(task.settings, problem), clock, rng)
            outcome.limit_names = [name for name in vars(task.settings) if name.startswith("max_")]
        if refinement:
            outcome = refinement.refined(normalized, outcome, clock, rng)
        if problem.sending is not None:
            outcome.w, outcome.multipliers = problem.outward(outcome.w), problem.all_multipliers(outcome.multipliers)
        return scoring.score(posed, outcome, clock.spent(), align=task.refine or not is_own)


def settle_plain(tasks: dict[int, Task]) -> dict[int, Solution]:
    """Solve the plain ones together, and leave those that turn out to be unusual. All have the same settings."""
    plain = {index: task for index, task in tasks.items() if task.is_plain and task.problem.sending is None}
    if not plain:
        return {}
    problems, seeds = {i: task.problem for i, task in plain.items()}, {i: task.seed for i, task in plain.items()}
    with single_threaded:
        return load("lowrank.slices").solve_slice(problems, seeds, next(iter(plain.values())).settings.effort)


def interruptibly(task: Task) -> Solution:
    """A thread of its own would cost a small solve a tenth of its time."""
    if task.is_brief or callable(task.solver) or task.scope.main_thread_only:
        return carry_out(task)
    return aside(lambda: carry_out(task))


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
    task = prepare(problem, solver, seed, time_limit, refine, settings)
    return settle_plain({0: task}).get(0) or interruptibly(task)
