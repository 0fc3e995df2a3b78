"""`lowrank` with interference: the relaxation for the bound, then as many local searches as the gap is worth."""

from dataclasses import replace
from typing import cast

import numpy as np

from cfsea.numerics.timing import Stopwatch
from cfsea.problems import Problem, QoS
from cfsea.solution import Multipliers, Status
from cfsea.solvers.common.outcome import Outcome, Stage, after_search, limit_after, search_stage, to_outcome
from cfsea.solvers.general import relaxation
from cfsea.solvers.general.certificate import Certificate
from cfsea.solvers.general.factored.streams import CAPPED, SUM_RATE
from cfsea.solvers.general.form import GeneralForm, normalize
from cfsea.solvers.general.multistart import close_gap, search_near
from cfsea.solvers.general.power_control import Incumbent
from cfsea.solvers.general.rate import solver as sum_rate
from cfsea.solvers.general.relaxed import GeneralSolution
from cfsea.solvers.single_group import form as single_group_form
from cfsea.solvers.single_group import solver as single_group_solver
from cfsea.solvers.single_group.relaxation import BOUND_TOLERANCE
from cfsea.solvers.single_group.solver import Settings
from cfsea.solvers.traits import SINGLE_GROUP, Traits

# A narrow gap earns few searches. But in the last try to keep the caps, it decides whether there is an answer at all.
_EFFORT_FOR_CAPS = 10


def round_relaxation(form: GeneralForm, relaxed: GeneralSolution) -> tuple[Incumbent, list[Stage]]:
    """Return the top eigenvectors with their best powers, and the relaxation as a solver's first stage."""
    incumbent = Incumbent(form, relaxed.leading)
    incumbent.offer_directions(relaxed.leading)
    return incumbent, [Stage(relaxed.log, relaxed.rank, incumbent.value)]


def final_limit(certificate: Certificate, clock: Stopwatch, limit: Status | None) -> Status | None:
    """Return what ended a solve: a proof of infeasibility, the time limit, or else `limit`."""
    return Status.INFEASIBLE if certificate.infeasible else limit_after(clock, limit)


def _run_on(problem: Problem, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Run `lowrank` on a related problem, with the engine that `solve` would choose for it."""
    if Traits.of(problem).engine == SINGLE_GROUP:
        return single_group_solver.run(single_group_form.normalize(problem), settings, clock, rng)
    return run(normalize(problem), settings, clock, rng)


def _least_load(capped: Problem) -> QoS:
    """Return the problem of meeting the targets with the least share of the caps.

    Its answer keeps them, if any does.
    """
    arguments = capped.arguments
    caps = arguments.pop("power_cap")
    return QoS(**arguments, max_power=caps, budget="antenna" if caps.ndim == 2 else "ap")


def _ignoring_caps(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome | None:
    """Solve the problem without its caps. That is the answer if it keeps them, and otherwise this returns None."""
    outcome = _run_on(form.problem.replace(power_cap=None), settings, clock, rng)
    if outcome.limit is Status.INFEASIBLE or Incumbent(form, form.from_beamformer(outcome.w)).value == np.inf:
        return None
    users = cast(Multipliers, outcome.multipliers).users
    return replace(outcome, multipliers=Multipliers(users, form.problem.ap_multipliers(np.ones(form.blocks))))


def run(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem with `lowrank`."""
    if form.goal == CAPPED and (outcome := _ignoring_caps(form, settings, clock, rng)):
        return outcome
    warm_start = form.from_warm_start(settings.warm_start)
    if form.goal == SUM_RATE:
        return sum_rate.run(form, warm_start, settings.effort, clock, rng)

    # 1. The relaxation, which proves the bound.
    relaxed, certificate, multipliers = relaxation.solve(form, BOUND_TOLERANCE, clock)
    incumbent, stages = round_relaxation(form, relaxed)

    # 2. Local searches: from the warm start, from the top eigenvectors, and from random draws.
    if warm_start is not None and not certificate.infeasible:
        search_near(form, incumbent, warm_start, clock, rng)
        stages.append(search_stage(incumbent.value))
    if warm_start is None or settings.effort > 0:
        values = close_gap(form, incumbent, relaxed, multipliers, certificate.bound, settings.effort, clock, rng)
        stages += map(search_stage, values)

    # 3. If nothing kept the caps, a last search from the beams that load them least.
    if form.goal == CAPPED and incumbent.value == np.inf and not certificate.infeasible and not clock.expired():
        effort = max(settings.effort, _EFFORT_FOR_CAPS * min(settings.effort, 1))
        lightest = _run_on(_least_load(form.problem), Settings(effort), clock, rng)
        search_near(form, incumbent, form.from_beamformer(lightest.w), clock, rng)
        stages.append(search_stage(incumbent.value))
    return to_outcome(form, incumbent.v, certificate, stages, final_limit(certificate, clock, relaxed.limit))


def refine(form: GeneralForm, outcome: Outcome, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Improve any solver's outcome by a local search, as `solve(refine=True)` does."""
    if outcome.limit is Status.INFEASIBLE:
        return outcome
    if clock.expired():
        return replace(outcome, limit=Status.TIME_LIMIT)
    v = form.from_beamformer(outcome.w)
    if form.goal == SUM_RATE:
        return after_search(form, outcome, *sum_rate.improved(form, v, clock, rng), clock)
    incumbent = Incumbent(form, v)
    search_near(form, incumbent, v, clock, rng)
    return after_search(form, outcome, incumbent.v, incumbent.value, clock)
