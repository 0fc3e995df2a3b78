"""`solve`: check the request, run a solver under a stopwatch, and score its answer."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks, scoring
from cfsea.errors import InputError, warn
from cfsea.numerics.seeds import LazyGenerator
from cfsea.numerics.threads import single_threaded
from cfsea.numerics.timing import Stopwatch
from cfsea.numerics.workers import run_interruptibly
from cfsea.problems import Problem, checked_problem
from cfsea.problems.subproblem import Subproblem
from cfsea.solution import Solution
from cfsea.solvers import registry
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.traits import SINGLE_GROUP, Traits

Method = Callable[..., ArrayLike]

# Up to this size and effort no compiled call takes more than a second, so Ctrl-C can wait for it.
BRIEF_ENTRIES = 10_000
_BRIEF_EFFORT = 30

# Why a user's beams fail, where interference or caps can be the cause.
_NO_SCALING = "No common factor on these beams meets the targets: they interfere too much, miss a user, or pass a cap."


class Task(NamedTuple):
    """A request to solve one problem, after all of it has been checked."""

    problem: Problem
    solver: str | Method
    entry: registry.SolverEntry
    """The solver's entry in the registry. A user's function has that of `lowrank`, which can refine its answer."""
    settings: Any
    seed: int
    time_limit: float | None
    refine: bool
    needs_thread: bool = False
    """Whether it runs in a thread of its own, so that Ctrl-C works. That would cost a small solve a tenth more."""
    is_batchable: bool = False
    """Whether it is a small `lowrank` solve for one group, which can share compiled calls with others."""


def prepare(
    problem: Problem,
    solver: str | Method | None,
    seed: int,
    time_limit: float | None,
    refine: bool,
    settings: dict[str, Any],
) -> Task:
    """Check the arguments of `solve`, and choose the solver's variant for this problem."""
    traits = Traits.of(checked_problem(problem))
    seed = checks.seed(seed)
    time_limit = checks.time_limit(time_limit)
    refine = checks.flag("refine", refine)
    if callable(solver):
        if time_limit is not None:
            raise InputError("time_limit cannot stop a function of your own. Leave it out.")
        entry = registry.entry_for(registry.SOLVERS, "lowrank", traits) if refine else registry.SOLVERS["lowrank"]
        return Task(problem, solver, entry, settings, seed, None, refine)

    name = registry.default_solver(traits) if solver is None else checks.scalar(solver)
    unwrapped = {key: value if key == "warm_start" else checks.scalar(value) for key, value in settings.items()}
    checked = registry.make_settings(name, unwrapped)
    entry = registry.entry_for(registry.SOLVERS, name, traits)
    if time_limit is None:
        time_limit = entry.default_time_limit

    users = problem.shape[0]
    size = users * problem.antenna_count if name == "lowrank" else max(users, problem.antenna_count) ** 2
    is_brief = size <= BRIEF_ENTRIES and getattr(checked, "effort", 1) <= _BRIEF_EFFORT
    needs_thread = not is_brief and not entry.main_thread_only
    is_batchable = (
        name == "lowrank"
        and entry.engine == SINGLE_GROUP
        and is_brief
        and checked.warm_start is None
        and time_limit is None
        and not refine
    )
    return Task(problem, name, entry, checked, seed, time_limit, refine, needs_thread, is_batchable)


def _with_warm_start_in_part(settings: Any, subproblem: Subproblem) -> Any:
    """Return a solver's settings, with any warm start cut down to what the solver sees."""
    if subproblem.part is subproblem.whole or getattr(settings, "warm_start", None) is None:
        return settings
    start = subproblem.whole.checked_direction("warm_start", settings.warm_start)
    if stray := scoring.stray_power(subproblem.whole, start):
        warn(f"warm_start {stray}. The search starts without such entries.")
    return replace(settings, warm_start=subproblem.to_part(start))


def _score_for_whole(subproblem: Subproblem, outcome: Outcome, clock: Stopwatch, align: bool = True) -> Solution:
    """Score an outcome for the part of a problem as one for the whole."""
    if subproblem.part is not subproblem.whole:
        outcome.w = subproblem.to_whole(outcome.w)
        outcome.multipliers = subproblem.multipliers_of_whole(outcome.multipliers)
    return scoring.score(subproblem.whole, outcome, clock.spent(), align)


def _run_builtin(task: Task) -> Solution:
    """Bring the problem into its engine's normal form, run the solver there, and score its answer."""
    # Modules are loaded before the stopwatch starts.
    normalize = registry.load(f"{task.entry.engine}.form:normalize")
    run = registry.load(task.entry.function)
    refine = registry.load(f"{task.entry.engine}.solver:refine") if task.refine else None
    subproblem = Subproblem.of(task.problem)
    rng = LazyGenerator(task.seed)
    with single_threaded:
        clock = Stopwatch(task.time_limit)
        form = normalize(subproblem.part)
        outcome = run(form, _with_warm_start_in_part(task.settings, subproblem), clock, rng)
        outcome.limit_names = [name for name in vars(task.settings) if name.startswith("max_")]
        if refine:
            outcome = refine(form, outcome, clock, rng)
        return _score_for_whole(subproblem, outcome, clock)


def _run_users_function(task: Task, function: Method) -> Solution:
    """Call a user's method, refine its answer if that is asked for, and score it."""
    normalize = registry.load(f"{task.entry.engine}.form:normalize")
    refine = registry.load(f"{task.entry.engine}.solver:refine") if task.refine else None
    # Whatever a function does to its problem, or to the caller's, it is scored on the one that was posed.
    posed = copy.copy(task.problem)
    theirs = copy.copy(task.problem)
    subproblem = Subproblem.of(posed)
    rng = np.random.default_rng(task.seed)
    with single_threaded:
        clock = Stopwatch()
        w = posed.checked_direction("w", function(theirs, rng, **task.settings))
        if stray := scoring.stray_power(posed, w):
            raise InputError(f"w {stray}. It must be exactly zero there.")
        outcome = Outcome(subproblem.to_part(w))
        if refine:
            outcome = refine(normalize(subproblem.part), outcome, clock, rng)
        if Traits.of(posed).engine != SINGLE_GROUP:
            outcome.missed = _NO_SCALING
        return _score_for_whole(subproblem, outcome, clock, align=task.refine)


def run_task(task: Task) -> Solution:
    """Solve one task by itself."""
    if trivial := scoring.trivial_solution(task.problem):
        return trivial
    if callable(task.solver):
        return _run_users_function(task, task.solver)
    if task.needs_thread:
        return run_interruptibly(lambda: _run_builtin(task))
    return _run_builtin(task)


def solve_batchable(tasks: dict[int, Task]) -> dict[int, Solution]:
    """Solve the batchable ones of these tasks together. All have the same settings.

    The result lacks the others, and those that turn out to need a fallback. `run_task` solves both kinds.
    """
    batchable = {
        index: task
        for index, task in tasks.items()
        if task.is_batchable and task.problem.sending is None and task.problem.admitted is None
    }
    if not batchable:
        return {}
    from cfsea.stacks import solve_in_stacks  # only these tasks need its kernels

    problems = {index: task.problem for index, task in batchable.items()}
    seeds = {index: task.seed for index, task in batchable.items()}
    effort = next(iter(batchable.values())).settings.effort
    with single_threaded:
        return solve_in_stacks(problems, seeds, float(effort))


def solve(
    problem: Problem,
    solver: str | Method | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    refine: bool = False,
    **settings: Any,
) -> Solution:
    """Find a beamformer for a problem, and prove how far from optimal it can be.

    Parameters
    ----------
    problem : MaxMinFair, QoS, SumPower or SumRate
        The problem to solve.
    solver : str or function, optional
        "sea_admm" is the paper's method, for one group on known channels, and the default there. "lowrank" is faster,
        takes every problem, and is the default elsewhere. "branch_and_bound" finds the global optimum for one group.
        The baselines are "sea_admm_paper", "sea_cvx", "sea", "sdr_randomization", "asca", "sca", "mrt", "zf", "mmse"
        and "fractional". A function `(problem, rng, **settings) -> w` is a method of your own. Its answer is scaled by
        one factor to meet the constraints.
    seed : int, default 0
        The same seed gives the same answer.
    time_limit : float, optional
        Seconds, after which the solver finishes its current step and returns the best that it has.
    refine : bool, default False
        Whether to follow the solver with a local search, which never makes its answer worse.
    **settings
        The solver's own settings, which `cfsea list` shows. `lowrank` has `effort`, a factor on its number of local
        searches, and `warm_start`, a beamformer to search from. `mrt`, `zf` and `mmse` have `power`, which is "best"
        or "equal".

    Returns
    -------
    Solution
        The beamformer `w`, its `objective`, a proven `bound`, and the `status`.

    Raises
    ------
    InputError
        If an argument is wrong, or the solver does not take such a problem. Infeasibility is a status, and no error.

    Examples
    --------
    >>> network = cfsea.Network(aps=4, antennas=2, users=6)
    >>> problem = cfsea.MaxMinFair(network.draw().h, network.noise_power, groups=[0, 0, 0, 1, 1, 1])
    >>> solution = cfsea.solve(problem, "lowrank", effort=2)
    >>> solution.w.shape, solution.objective <= solution.bound
    ((2, 4, 2), True)
    """
    task = prepare(problem, solver, seed, time_limit, refine, settings)
    return solve_batchable({0: task}).get(0) or run_task(task)
