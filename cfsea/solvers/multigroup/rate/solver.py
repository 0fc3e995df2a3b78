"""`lowrank` for a sum rate.

A local search gives up a group only if that is downhill all the way, and never takes one back. So sets of groups are
*tried*: all groups, some small sets, the sets that `selection` estimates to be best, and the best set's neighbours
while that helps. A trial gives each group several columns, so that it does not end in one of the local optima that the
users' phases make. Beamformers are then drawn from the best trials, and searched with one column.
"""

import math
from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Mask, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import Statistics
from cfsea.solution import Status
from cfsea.solvers.common.outcome import Outcome, Stage, conclude, searched
from cfsea.solvers.common.rounding import gaussian
from cfsea.solvers.multigroup import relaxation
from cfsea.solvers.multigroup.factors import Factors
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.rate.selection import Selection
from cfsea.solvers.multigroup.rate.subsets import FixedBeams
from cfsea.solvers.multigroup.searching import SEARCH, search

# A group that starts weak gains slowly at first, so a search is given up later than for the other objectives.
FINE = SEARCH._replace(margin=10.0)
ROUGH = FINE._replace(tolerance=2e-3)
_DRAWS = 8  # beamformers from each good trial, at an effort of 1
_GAIN = 1 + 1e-3
# If all groups together keep this share of their rate without interference, few changes are left to find.
_MOST_OF_THE_RATE = 0.7
# A walk costs more with more antennas and groups, so only small problems get the most walks.
_MOST_WALKS, _WALKS_TIMES_SIZE = 16, 128


class _Breadth(NamedTuple):
    """How widely sets of groups are searched, at an effort of 1."""

    small: int
    """Trials of the sets that grow greedily from a single group."""
    walks: int
    """Tabu walks that start from a single group."""
    patience: int
    """Steps without a gain, after which a walk ends."""
    selected: int
    """Trials of the sets that the walks estimate to be best."""
    neighbours: int
    """Trials of the best set's neighbours."""


class _Trial(NamedTuple):
    served: Mask
    factors: Factors
    """Of the served groups alone."""
    prices: Real


class _Searcher:
    def __init__(self, problem: Interfering, clock: Stopwatch, rng: np.random.Generator) -> None:
        self.problem, self.clock, self.rng, self.everyone = problem, clock, rng, np.arange(problem.groups)
        self._columns = relaxation.owners(problem)
        self._beams = self._spread(problem.servable, self._start(np.flatnonzero(problem.servable))[0])
        self.v, self.value = problem.scaled(self._beams, self.everyone)
        self.stages: list[Stage] = [searched(self.value)]
        self._trials: dict[bytes, _Trial] = {}
        self._tried: set[bytes] = set()

    def _spread(self, served: Mask, rows: Complex) -> Complex:
        v = np.zeros((len(served), rows.shape[1]), complex)
        v[served] = rows
        return v

    def _start(self, owner: Integers) -> tuple[Complex, Real]:
        """Beams that avoid the users of these groups alone, and prices that sum to each group's weight."""
        problem = self.problem
        phases = gaussian(self.rng, len(owner), len(problem.h))
        rows, prices = relaxation.first_beams(problem, owner, self.clock, phases / np.abs(phases))
        # Each stream at full power. Powers that are fair would leave a strong group near the saddle point at zero.
        powers = (owner == self.everyone[:, None]) @ problem.block_powers(rows)
        rows /= np.sqrt(powers.max(axis=1)[owner, None] + 1e-300)
        rows /= np.sqrt(problem.block_powers(rows).sum(axis=0).max())
        users = prices[: len(problem.h)]
        users += 0.01 / users.size
        users *= problem.targets / np.bincount(problem.group, users)[problem.group]
        return rows, prices

    def offer(self, v: Complex) -> None:
        v, value = self.problem.without_silent(v)
        if value < self.value:
            self.v, self.value = v, value

    def _search(self, served: Mask, rows: Complex, prices: Real, to_beat: float) -> None:
        plan, rows = FINE._replace(to_beat=to_beat), rows.copy()
        if search(self.problem, plan, rows, np.flatnonzero(served), prices.copy(), self.clock)[0] < self.value:
            self.offer(self._spread(served, rows))
        self.stages.append(searched(self.value))

    def near(self, v: Complex) -> None:
        """A little noise gets it off a saddle point."""
        served = v.any(axis=1) & self.problem.servable
        if served.any():
            self.offer(v * served[:, None])
            beams, prices = self._start(np.flatnonzero(served))
            rows = v[served] / np.sqrt(self.problem.block_powers(v).sum(axis=0).max())
            self._search(served, rows + 1e-4 * beams, prices, np.inf)

    @property
    def _best_trial(self) -> _Trial:
        return min(self._trials.values(), key=lambda trial: trial.factors.value)

    def try_set(self, served: Mask, at_random: bool = False) -> None:
        if self.clock.expired() or (served.tobytes() in self._tried and not at_random):
            return
        self._tried.add(served.tobytes())
        owner = self._columns[served[self._columns]]
        rows, prices = self._start(owner)
        if at_random:
            rows *= self.rng.uniform(0.1, 1, len(served))[owner, None]
            rows /= np.sqrt(self.problem.block_powers(rows).sum(axis=0).max())
        # With one column for each group a promise is kept, and otherwise the runners-up may do better in the end.
        leeway = 1 + ROUGH.tolerance if len(owner) == served.sum() else 1.1
        plan = ROUGH._replace(to_beat=leeway * self._best_trial.factors.value if self._trials else np.inf)
        value, _ = search(self.problem, plan, rows, owner, prices, self.clock)
        if value < plan.to_beat:
            heard = self.problem.heard(rows, owner) & served
            kept = heard[owner]
            factors = Factors(rows[kept], np.cumsum(heard)[owner[kept]] - 1, value, np.zeros((0, 4)))
            known = self._trials.get(heard.tobytes())
            if known is None or value < known.factors.value:
                self._trials[heard.tobytes()] = _Trial(heard, factors, prices)
        self.stages.append(searched(self.value))

    def breadth(self) -> _Breadth:
        """How widely to search, judged by the trial of all groups."""
        problem = self.problem
        if isinstance(problem.posed.h, Statistics):  # the precoders are fixed, so walks find no better sets
            return _Breadth(small=3, walks=0, patience=0, selected=0, neighbours=15)
        snr = problem.snr_alone / problem.servable.sum()
        undisturbed_rate = problem.group_weights @ np.log1p(snr)
        rate = 1 / self._best_trial.factors.value if self._trials else 0.0
        is_overloaded = any(cluster.listeners.size > cluster.antennas.size for cluster in problem.clusters)
        if not is_overloaded and rate >= _MOST_OF_THE_RATE * undisturbed_rate:
            return _Breadth(small=0, walks=0, patience=3, selected=4, neighbours=8)
        size = max(problem.h.shape[1], problem.groups // 4)
        walks = min(_WALKS_TIMES_SIZE // size, _MOST_WALKS)
        return _Breadth(small=3, walks=walks, patience=8, selected=12, neighbours=15)

    def try_small_sets(self, count: int) -> None:
        """Try the best sets with the beams held fixed. Between single links that is exact, and the uplink is not."""
        for served in FixedBeams(self.problem, self._beams).small_sets()[:count] if count else ():
            self.try_set(served)

    def try_selected_sets(self, breadth: _Breadth) -> None:
        """Walk from the sets that were tried and from single groups, and try the best sets on the way."""
        selection = Selection(self.problem, self.clock)
        starts = [trial.served for trial in self._trials.values()] or [self.problem.servable]
        selection.walk(np.array(starts + selection.best_singles(breadth.walks)), breadth.patience)
        for served in selection.best_sets(breadth.selected):
            self.try_set(served)

    def try_neighbours(self, width: int) -> None:
        """While one of the `width` likeliest is better, up to four times as many trials in all."""
        most, before = len(self.stages) + 4 * width, np.inf
        while self._trials and self._best_trial.factors.value * _GAIN < before and len(self.stages) < most:
            served, factors, _ = self._best_trial
            v, before = self._beams.copy(), factors.value
            v[served] = factors.leading
            for neighbour in FixedBeams(self.problem, v).neighbours(served)[:width]:
                self.try_set(neighbour)
                if self._best_trial.factors.value * _GAIN < before:
                    break

    def draw_beams(self, count: int) -> None:
        """From each trial that still promises more than the best so far."""
        for served, factors, prices in sorted(self._trials.values(), key=lambda trial: trial.factors.value):
            for attempt in range(count if len(factors.rows) > served.sum() else 1):
                if not factors.value * (_GAIN if attempt else 1 - ROUGH.tolerance) < self.value:
                    break
                rows = factors.draw(1, self.rng)[0] if attempt else factors.leading
                if not attempt:
                    self.offer(self._spread(served, rows))
                if self.clock.expired():
                    return
                self._search(served, rows, prices, self.value if attempt else np.inf)


def run(
    problem: Interfering, start: Complex | None, effort: float, clock: Stopwatch, rng: np.random.Generator
) -> Outcome:
    searcher = _Searcher(problem, clock, rng)
    if start is not None:
        searcher.near(start)
    if start is None or effort > 0:
        searcher.try_set(problem.servable)
        for _ in range(math.ceil(effort) - 1):
            if not clock.expired():
                searcher.try_set(problem.servable, at_random=True)
        breadth = _Breadth._make(math.ceil(effort * count) for count in searcher.breadth())
        searcher.try_small_sets(breadth.small)
        searcher.try_selected_sets(breadth)
        searcher.try_neighbours(breadth.neighbours)
        searcher.draw_beams(max(math.ceil(effort * _DRAWS), 1))
    return conclude(problem, searcher.v, None, searcher.stages, Status.TIME_LIMIT if clock.expired() else None)


def improved(problem: Interfering, v: Complex, clock: Stopwatch, rng: np.random.Generator) -> tuple[Complex, float]:
    """By a local search, which may switch groups off but not on."""
    searcher = _Searcher(problem, clock, rng)
    searcher.v, searcher.value = problem.scaled(v, searcher.everyone)
    searcher.near(v)
    return searcher.v, searcher.value
