"""Local searches that try to beat an incumbent, as many as the gap to the bound is worth."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import copy, fill, total
from cfsea.numerics.draws import gaussians
from cfsea.numerics.jit import kernel, long_entry
from cfsea.numerics.native import flat, is_past
from cfsea.numerics.seeds import gaussian, kernel_seed
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.general.factored.multipliers import Tuning
from cfsea.solvers.general.factored.streams import FAIR, Streams
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.power_control import Best, Incumbent, offer, offer_directions
from cfsea.solvers.general.relaxation import first_beams
from cfsea.solvers.general.relaxed import GeneralSolution, mix_columns
from cfsea.solvers.general.search import FIRM_SEARCH, SEARCH, search
from cfsea.solvers.single_group.factored.multistart import CLOSED

# At an effort of 1. A wider gap leaves more to gain, and so earns more local searches.
STARTS_PER_PERCENT = 6
MOST_STARTS = 30
_TURN = 32  # searches in one compiled call. Python then gets a turn, to notice Ctrl-C
# The users' multipliers sum to the percent of power that one percent of SINR costs. Above this, the targets are tight,
# and a search under a weak penalty may never get back to them.
_TIGHT = 3.0
# Above this, a search's small errors in the groups' powers are costly, so power control follows it.
_STEEP = 10.0
# Near the edge of feasibility the multipliers are huge, and only a growing penalty gets them there in time.
_STEEP_SEARCH = Tuning(rho=20.0, growth=1.06, floor=0.1, scale=0.12, steps=20, renew_every=1, tolerance=1e-4)
# With many users, the usual search often runs out of updates. This calmer one ends up to 0.1% better, in a like time.
_LARGE_SEARCH = SEARCH._replace(rho=1.8, growth=1.05, floor=0.03, steps=4, damping=0.4)
_LARGE_FROM_USERS = 80
# The noise on a given start: barely enough to leave a saddle point or a zero, and then a real change.
_NOISE_LEVELS = (1e-4, 0.05)


class _Plan(NamedTuple):
    """What all searches of one problem share."""

    first: Tuning
    later: Tuning
    multipliers: Real  # to start from
    deadline: Real


def _plan(form: GeneralForm, multipliers: Real, clock: Stopwatch) -> _Plan:
    users = len(form.h)
    if form.problem.has_targets and multipliers[:users].sum() > _TIGHT:
        return _Plan(FIRM_SEARCH, FIRM_SEARCH, multipliers, clock.deadline)
    tuning = SEARCH if users < _LARGE_FROM_USERS else _LARGE_SEARCH
    # Most later searches are given up early, and the last one's metric serves them until then.
    return _Plan(tuning, tuning._replace(first_renewal=tuning.renew_every), multipliers, clock.deadline)


@long_entry
def _search_from(streams: Streams, plan: _Plan, v: Complex, is_first: bool, best: Best) -> None:
    """Search locally from the beams `v`, which this overwrites, and offer what is found to `best`."""
    multipliers = np.empty(plan.multipliers.size)
    copy(multipliers, plan.multipliers)
    to_beat = best.value[0]
    tuning = plan.first if is_first else plan.later
    value, is_unfinished = search(streams, tuning, to_beat, v, best.owner, multipliers, plan.deadline)
    if value < to_beat:
        offer(streams, v, best)
    if streams.goal == FAIR:
        return
    if total(multipliers, streams.targets.size) > _STEEP:
        offer_directions(streams, v, best)
    # A search that never got back to targets which others have met says nothing about its start.
    missed_the_targets = to_beat < value == np.inf
    if is_unfinished and (is_first or best.value[0] < to_beat or missed_the_targets):
        search(streams, _STEEP_SEARCH, np.inf, v, best.owner, multipliers, plan.deadline)
        offer(streams, v, best)
        offer_directions(streams, v, best)


def search_near(
    form: GeneralForm, incumbent: Incumbent, v: Complex, clock: Stopwatch, rng: np.random.Generator
) -> None:
    """Search locally from noisy copies of the beams `v`, whose common scale does not matter."""
    incumbent.offer(v)
    incumbent.offer_directions(v)
    beams, multipliers = first_beams(form, form.everyone, clock)
    plan = _plan(form, multipliers, clock)
    start, value = form.scaled(v, form.everyone)
    if value == np.inf:
        start = v * float(np.linalg.norm(beams) / (np.linalg.norm(v) or 1.0))
    for level in _NOISE_LEVELS:
        noisy = start + level * gaussian(rng, len(v), 1) * beams
        _search_from(form.streams, plan, np.ascontiguousarray(noisy), True, incumbent.best)


@kernel
def _start(orthogonal: Complex, number: int, seed: int) -> Complex:
    """Return the beams that a search starts from, each with the power of its group's W_g.

    The first search takes the directions of the top eigenvectors, and every other a draw from CN(0, W_g).
    """
    groups, columns, _ = orthogonal.shape
    weights = gaussians(groups, columns, seed + number)
    if number == 0:
        for group in range(groups):
            fill(flat(weights[group, 1:]), 0.0)
    return mix_columns(orthogonal, weights)[0]


@long_entry
def _take_turn(
    streams: Streams,
    plan: _Plan,
    orthogonal: Complex,
    bound: float,
    effort: float,
    seed: int,
    done: int,
    best: Best,
    values: Real,
) -> int:
    """Go on after `done` searches, and write the best value after each to `values`. Return how many there were."""
    for count in range(values.size):
        number = done + count
        gap = best.value[0] / bound - 1
        worth = effort * min(100 * gap * STARTS_PER_PERCENT, MOST_STARTS)
        if not gap > CLOSED or number >= max(worth, 1.0) or is_past(plan.deadline):
            return count
        _search_from(streams, plan, _start(orthogonal, number, seed), number == 0, best)
        values[count] = best.value[0]
    return values.size


def close_gap(
    form: GeneralForm,
    incumbent: Incumbent,
    relaxed: GeneralSolution,
    multipliers: Real,
    bound: float,
    effort: float,
    clock: Stopwatch,
    rng: np.random.Generator,
) -> list[float]:
    """Search from the relaxation's top eigenvectors, and then from its draws. Return the best value after each."""
    plan = _plan(form, multipliers, clock)
    seed = kernel_seed(rng)
    values: list[float] = []
    turn = np.empty(_TURN)
    count = turn.size
    while count == turn.size:
        count = _take_turn(
            form.streams, plan, relaxed.orthogonal, bound, float(effort), seed, len(values), incumbent.best, turn
        )
        values += turn[:count].tolist()
    return values
