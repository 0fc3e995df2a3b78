"""`lowrank` with interference: the relaxation for the bound, then as many local searches as the gap is worth."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.seeds import gaussian
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import Problem, QoS
from cfsea.solution import Multipliers, Status
from cfsea.solvers.common.outcome import Outcome, Stage, after_search, limit_after, search_stage, to_outcome
from cfsea.solvers.general import relaxation
from cfsea.solvers.general.certificate import Certificate
from cfsea.solvers.general.factored.multipliers import Tuning
from cfsea.solvers.general.factored.streams import CAPPED, SUM_RATE
from cfsea.solvers.general.form import GeneralForm, normalize
from cfsea.solvers.general.power_control import Incumbent
from cfsea.solvers.general.rate import solver as sum_rate
from cfsea.solvers.general.relaxed import GeneralSolution
from cfsea.solvers.general.search import FIRM_SEARCH, LARGE_FROM_USERS, LARGE_SEARCH, SEARCH, search
from cfsea.solvers.single_group import form as single_group_form
from cfsea.solvers.single_group import solver as single_group_solver
from cfsea.solvers.single_group.factored.multistart import CLOSED
from cfsea.solvers.single_group.relaxation import BOUND_TOLERANCE
from cfsea.solvers.single_group.solver import Settings
from cfsea.solvers.traits import SINGLE_GROUP, Traits

# At an effort of 1. A wider gap leaves more to gain, and so earns more local searches.
STARTS_PER_PERCENT = 6

MOST_STARTS = 30
_DRAWS_AT_ONCE = 6
# The users' multipliers sum to the percent of power that one percent of SINR costs. Above this, the targets are tight,
# and a search under a weak penalty may never get back to them.
_TIGHT = 3.0

# Above this, a search's small errors in the groups' powers are costly, so power control follows it.
_STEEP = 10.0
# Near the edge of feasibility the multipliers are huge, and only a growing penalty gets them there in time.
_STEEP_SEARCH = Tuning(
    rho=20.0, growth=1.06, floor=0.1, scale=0.12, steps=20, renew_every=1, tolerance=1e-4, to_beat=np.inf
)
# The noise on a given start: barely enough to leave a saddle point or a zero, and then a real change.
_NOISE_LEVELS = (1e-4, 0.05)


def _search(
    form: GeneralForm, incumbent: Incumbent, start: Complex, multipliers: Real, clock: Stopwatch, is_first: bool = True
) -> None:
    """Search locally from `start`, and offer what is found to `incumbent`."""
    v = start.copy()
    multipliers = multipliers.copy()
    is_tight = multipliers[: len(form.h)].sum() > _TIGHT
    if is_tight:
        tuning = FIRM_SEARCH._replace(to_beat=incumbent.value)
    else:
        tuning = SEARCH if len(form.h) < LARGE_FROM_USERS else LARGE_SEARCH
        # Most later searches are given up early, and the last one's metric serves them until then.
        tuning = tuning._replace(to_beat=incumbent.value, first_renewal=0 if is_first else tuning.renew_every)
    value, is_unfinished = search(form, tuning, v, form.everyone, multipliers, clock)
    if value < incumbent.value:
        incumbent.offer(v)
    if not form.problem.has_targets:
        return
    if multipliers[: len(form.h)].sum() > _STEEP:
        incumbent.offer_directions(v[None])
    if is_unfinished and (is_first or incumbent.value < tuning.to_beat):
        search(form, _STEEP_SEARCH, v, form.everyone, multipliers, clock)
        incumbent.offer(v)
        incumbent.offer_directions(v[None])


def _search_near(
    form: GeneralForm, incumbent: Incumbent, v: Complex, clock: Stopwatch, rng: np.random.Generator
) -> None:
    """Search locally from noisy copies of the beams `v`, whose common scale does not matter."""
    incumbent.offer(v)
    incumbent.offer_directions(v[None])
    beams, multipliers = relaxation.first_beams(form, form.everyone, clock)
    start, value = form.scaled(v, form.everyone)
    if value == np.inf:
        start = v * float(np.linalg.norm(beams) / (np.linalg.norm(v) or 1.0))
    for level in _NOISE_LEVELS:
        _search(form, incumbent, start + level * gaussian(rng, len(v), 1) * beams, multipliers, clock)


def _starts(relaxed: GeneralSolution, rng: np.random.Generator) -> Iterator[Complex]:
    """Yield the top eigenvectors, and then draws from the relaxation. Several draws cost no more than one."""
    yield relaxed.leading
    while True:
        yield from relaxed.draw(_DRAWS_AT_ONCE, rng)


def round_relaxation(form: GeneralForm, relaxed: GeneralSolution) -> tuple[Incumbent, list[Stage]]:
    """Return the top eigenvectors with their best powers, and the relaxation as a solver's first stage."""
    incumbent = Incumbent(form, relaxed.leading)
    incumbent.offer_directions(relaxed.leading[None])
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
        _search_near(form, incumbent, warm_start, clock, rng)
        stages.append(search_stage(incumbent.value))
    starts = _starts(relaxed, rng)
    searches = 0
    worth = 1.0 if warm_start is None or settings.effort > 0 else 0.0
    while searches < worth and not incumbent.value <= certificate.bound * (1 + CLOSED) and not clock.expired():
        _search(form, incumbent, next(starts), multipliers, clock, is_first=searches == 0)
        stages.append(search_stage(incumbent.value))
        searches += 1
        gap = incumbent.value / certificate.bound - 1
        worth = settings.effort * min(100 * gap * STARTS_PER_PERCENT, MOST_STARTS)

    # 3. If nothing kept the caps, a last search from the beams that load them least.
    if form.goal == CAPPED and incumbent.value == np.inf and not certificate.infeasible and not clock.expired():
        lightest = _run_on(_least_load(form.problem), replace(settings, warm_start=None), clock, rng)
        _search_near(form, incumbent, form.from_beamformer(lightest.w), clock, rng)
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
    _search_near(form, incumbent, v, clock, rng)
    return after_search(form, outcome, incumbent.v, incumbent.value, clock)
