"""`lowrank` with interference: the relaxation for the bound, then as many local searches as the gap is worth."""

from dataclasses import replace
from typing import cast

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import Problem, QoS
from cfsea.solution import Multipliers, Status
from cfsea.solvers.common import normalized as one_group_form
from cfsea.solvers.common.outcome import Outcome, Stage, after_search, conclude, searched
from cfsea.solvers.common.rounding import gaussian
from cfsea.solvers.lowrank import solver as one_group_solver
from cfsea.solvers.lowrank.multistart import CLOSED
from cfsea.solvers.lowrank.relaxation import BOUND_TOLERANCE
from cfsea.solvers.lowrank.solver import Settings
from cfsea.solvers.multigroup import relaxation
from cfsea.solvers.multigroup.factored.streams import CAPPED, SUM_RATE
from cfsea.solvers.multigroup.factors import Factors
from cfsea.solvers.multigroup.normalized import Interfering, normalize
from cfsea.solvers.multigroup.power_control import Incumbent
from cfsea.solvers.multigroup.proofs import Certificate
from cfsea.solvers.multigroup.rate import solver as sum_rate
from cfsea.solvers.multigroup.searching import SEARCH, search
from cfsea.solvers.traits import ONE_GROUP, Traits

STARTS_PER_PERCENT, FEWEST_STARTS, MOST_STARTS = 6, 3, 30
# The users' prices sum to the percent of power that one percent of SINR costs. Above this, a search's small errors in
# the groups' powers are costly, so power control follows it.
_STEEP = 10.0
# Near the edge of feasibility the prices are huge, and only a growing penalty gets them there in time.
_STEEP_SEARCH = SEARCH._replace(rho=20.0, growth=1.06, steps=20, renew_every=1, to_beat=np.inf)


def _search(
    problem: Interfering, incumbent: Incumbent, start: Complex, prices: Real, clock: Stopwatch, again: bool = False
) -> None:
    """Most searches `again` are given up early. On a large problem, the last one's metric serves them until then."""
    v, plan = start.copy(), SEARCH._replace(to_beat=incumbent.value)
    if problem.is_large:
        plan = plan._replace(renew_every=2 * plan.renew_every, first_renewal=2 * plan.renew_every if again else 0)
    prices = prices.copy()
    value, is_unfinished = search(problem, plan, v, incumbent.owner, prices, clock)
    if value < incumbent.value:
        incumbent.offer(v)
    if not problem.posed.has_targets:
        return
    if prices[: len(problem.h)].sum() > _STEEP:
        incumbent.offer_directions(v[None])
    if is_unfinished and (incumbent.value < plan.to_beat or not again):
        search(problem, _STEEP_SEARCH, v, incumbent.owner, prices, clock)
        incumbent.offer(v)
        incumbent.offer_directions(v[None])


def _search_near(
    problem: Interfering, incumbent: Incumbent, v: Complex, clock: Stopwatch, rng: np.random.Generator
) -> None:
    """Search from `v`, whose scale does not matter. A little noise gets it off a saddle point, or a zero."""
    incumbent.offer(v)
    incumbent.offer_directions(v[None])
    beams, prices = relaxation.first_beams(problem, incumbent.owner, clock)
    start, value = problem.scaled(v, incumbent.owner)
    if value == np.inf:
        start = v * float(np.linalg.norm(beams) / (np.linalg.norm(v) or 1.0))
    for jolt in (1e-4, 0.05):
        _search(problem, incumbent, start + jolt * gaussian(rng, len(v), 1) * beams, prices, clock)


def outcome_of(
    problem: Interfering,
    incumbent: Incumbent,
    certificate: Certificate,
    stages: list[Stage],
    limit: Status | None,
    clock: Stopwatch,
) -> Outcome:
    limit = Status.INFEASIBLE if certificate.infeasible else Status.TIME_LIMIT if clock.expired() else limit
    return conclude(problem, incumbent.v, certificate, stages, limit)


def rounded(problem: Interfering, factors: Factors) -> tuple[Incumbent, list[Stage]]:
    """The top eigenvectors with their best powers, as a solver's first stage."""
    incumbent = Incumbent(problem, factors.leading)
    incumbent.offer_directions(factors.leading[None])
    return incumbent, [Stage(factors.log, factors.rank, incumbent.value)]


def _run_on(posed: Problem, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Run `lowrank` on a related problem, with the engine that `solve` would choose for it."""
    if Traits.of(posed).engine is ONE_GROUP:
        return one_group_solver.run(one_group_form.normalize(posed), settings, clock, rng)
    return run(normalize(posed), settings, clock, rng)


def _least_load(capped: Problem) -> QoS:
    """The problem of meeting the targets with the least share of the caps. Its answer keeps them, if any does."""
    arguments = dict(vars(capped))
    caps = arguments.pop("power_cap")
    return QoS(**arguments, max_power=caps, budget="antenna" if caps.ndim == 2 else "ap")


def _ignoring_caps(
    problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator
) -> Outcome | None:
    """Solve the problem without its caps. That is the answer if it keeps them, and otherwise this returns None."""
    outcome = _run_on(problem.posed.changed(power_cap=None), settings, clock, rng)
    if outcome.limit is Status.INFEASIBLE or Incumbent(problem, problem.from_beamformer(outcome.w)).value == np.inf:
        return None
    multipliers = cast(Multipliers, outcome.multipliers)
    return replace(outcome, multipliers=replace(multipliers, aps=problem.posed.prices(np.ones(problem.blocks))))


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    if problem.goal == CAPPED and (outcome := _ignoring_caps(problem, settings, clock, rng)):
        return outcome
    start = problem.given_start(settings.warm_start)
    if problem.goal == SUM_RATE:
        return sum_rate.run(problem, start, settings.effort, clock, rng)
    factors, certificate, prices = relaxation.solve(problem, BOUND_TOLERANCE, clock)
    incumbent, stages = rounded(problem, factors)
    if start is not None and not certificate.infeasible:
        _search_near(problem, incumbent, start, clock, rng)
        stages.append(searched(incumbent.value))
    spent, worth = 0, float(start is None or settings.effort > 0)
    while spent < worth and not incumbent.value <= certificate.bound * (1 + CLOSED) and not clock.expired():
        _search(problem, incumbent, factors.draw(1, rng)[0] if spent else factors.leading, prices, clock, spent > 0)
        stages.append(searched(incumbent.value))
        gap, spent = incumbent.value / certificate.bound - 1, spent + 1
        worth = settings.effort * min(max(100 * gap * STARTS_PER_PERCENT, FEWEST_STARTS), MOST_STARTS)
    if problem.goal == CAPPED and incumbent.value == np.inf and not certificate.infeasible and not clock.expired():
        lightest = _run_on(_least_load(problem.posed), replace(settings, warm_start=None), clock, rng)
        _search_near(problem, incumbent, problem.from_beamformer(lightest.w), clock, rng)
        stages.append(searched(incumbent.value))
    return outcome_of(problem, incumbent, certificate, stages, factors.limit, clock)


def refined(problem: Interfering, outcome: Outcome, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    if outcome.limit is Status.INFEASIBLE:
        return outcome
    if clock.expired():
        return replace(outcome, limit=Status.TIME_LIMIT)
    v = problem.from_beamformer(outcome.w)
    if problem.goal == SUM_RATE:
        return after_search(problem, outcome, *sum_rate.improved(problem, v, clock, rng), clock)
    incumbent = Incumbent(problem, v)
    _search_near(problem, incumbent, v, clock, rng)
    return after_search(problem, outcome, incumbent.v, incumbent.value, clock)
