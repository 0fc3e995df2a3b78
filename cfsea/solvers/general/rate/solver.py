"""`lowrank` for a sum rate.

A local search gives up a group only if that is downhill all the way, and never takes one back. So sets of groups are
*tried*: all groups, some small sets, the sets that `selection` estimates to be best, and the best set's neighbours
while that helps. A trial gives each group several columns, so that it does not end in one of the local optima that the
users' phases make. Beamformers are then drawn from the best trials, and searched with one column.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Mask, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.outcome import Outcome, Stage, limit_after, search_stage, to_outcome
from cfsea.solvers.general import relaxation
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.rate.selection import Selection
from cfsea.solvers.general.rate.subsets import FixedBeams
from cfsea.solvers.general.relaxed import GeneralSolution
from cfsea.solvers.general.search import FIRM_SEARCH, search

# A group that starts weak gains slowly at first, so a search is given up later than for the other objectives.
FINE = FIRM_SEARCH._replace(margin=10.0)
ROUGH = FINE._replace(tolerance=2e-3)
_DRAWS = 8  # beamformers from each good trial, at an effort of 1
_GAIN = 1 + 1e-3  # the least that counts as one
_NOISE = 1e-4  # on a given start, to get it off a saddle point
_LEAST_MULTIPLIERS = 0.01  # shared among all users, so that each counts from the start
_LEAST_AMPLITUDE = 0.1  # of a group in a random start
# A trial with several columns only bounds its beamformers, so one that is up to this much behind may still win.
_LEEWAY = 1.1
# If all groups together keep this share of their rate without interference, few changes are left to find.
_MOST_OF_THE_RATE = 0.7
# With more groups whose worth is in doubt, it may pay to drop several, though no single one.
_MOST_DOUBTFUL = 2
# A walk costs more with more antennas and groups, so only small problems get the most walks.
_MOST_WALKS = 16
_WALKS_TIMES_SIZE = 128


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
    """The result of a search over one set of groups."""

    served: Mask
    relaxed: GeneralSolution
    """Of the served groups alone."""
    multipliers: Real


class _Searcher:
    """The trials so far, and the best beams `v` with their `value`."""

    def __init__(self, form: GeneralForm, clock: Stopwatch, rng: np.random.Generator) -> None:
        self.form = form
        self.clock = clock
        self.rng = rng
        self._columns = relaxation.owners(form, relaxation.FEW_COLUMNS)
        self._first_rows, self._first_multipliers = self._start(form.everyone[form.servable])
        self._beams = self._spread(form.servable, self._first_rows)
        self.v, self.value = form.scaled(self._beams, form.everyone)
        self.stages: list[Stage] = [search_stage(self.value)]
        self._trials: dict[bytes, _Trial] = {}
        self._tried: set[bytes] = set()

    @cached_property
    def _selection(self) -> Selection:
        return Selection(self.form, self.clock)

    def _spread(self, served: Mask, rows: Complex) -> Complex:
        """Return the served groups' rows among rows of zeros for the others."""
        v = np.zeros((len(served), rows.shape[1]), complex)
        v[served] = rows
        return v

    def _start(self, owner: Integers, phases: Complex | None = None) -> tuple[Complex, Real]:
        """Return beams that avoid the users of these groups alone, and multipliers that sum to each group's weight."""
        form = self.form
        rows, multipliers = relaxation.first_beams(form, owner, self.clock, phases)
        # Each stream at full power. Powers that are fair would leave a strong group near the saddle point at zero.
        powers = form.block_powers(rows)
        factors = 1 / (((owner == owner[:, None]) @ powers).max(axis=1) + 1e-300)
        rows *= np.sqrt(factors / (factors @ powers).max())[:, None]
        users = multipliers[: len(form.h)]
        users += _LEAST_MULTIPLIERS / users.size
        users *= form.targets / np.bincount(form.group, users)[form.group]
        return rows, multipliers

    def offer(self, v: Complex) -> None:
        """Keep these beams if they are better."""
        v, value = self.form.without_silent(v)
        if value < self.value:
            self.v = v
            self.value = value

    def _search(self, served: Mask, rows: Complex, multipliers: Real, to_beat: float) -> None:
        """Search locally from a beam for each served group, and give up if that cannot get below `to_beat`."""
        rows = rows.copy()
        owner = self.form.everyone[served]
        value, _ = search(self.form.streams, FINE, to_beat, rows, owner, multipliers.copy(), self.clock.deadline)
        if value < self.value:
            self.offer(self._spread(served, rows))
        self.stages.append(search_stage(self.value))

    def search_near(self, v: Complex) -> None:
        """Search locally from the beams `v`."""
        served = v.any(axis=1) & self.form.servable
        if served.any():
            self.offer(v * served[:, None])
            beams, multipliers = self._start(np.flatnonzero(served))
            rows = v[served] / np.sqrt(self.form.block_powers(v).sum(axis=0).max())
            self._search(served, rows + _NOISE * beams, multipliers, np.inf)

    @property
    def _best_trial(self) -> _Trial:
        return min(self._trials.values(), key=lambda trial: trial.relaxed.value)

    def try_set(self, served: Mask, at_random: bool = False) -> None:
        """Search over this set of groups, unless it was tried. `at_random` tries it again, from random powers."""
        if self.clock.expired() or (served.tobytes() in self._tried and not at_random):
            return
        self._tried.add(served.tobytes())
        owner = self._columns[served[self._columns]]
        if at_random:
            rows, multipliers = self._start(owner, np.exp(2j * np.pi * self.rng.random((len(owner), len(self.form.h)))))
            rows *= self.rng.uniform(_LEAST_AMPLITUDE, 1, len(served))[owner, None]
            rows /= np.sqrt(self.form.block_powers(rows).sum(axis=0).max())
        elif len(owner) == served.sum() == self.form.servable.sum():  # one column for every group
            rows = self._first_rows.copy()
            multipliers = self._first_multipliers.copy()
        else:
            rows, multipliers = self._start(owner)
        leeway = 1 + ROUGH.tolerance if len(owner) == served.sum() else _LEEWAY
        to_beat = leeway * self._best_trial.relaxed.value if self._trials else np.inf
        value, _ = search(self.form.streams, ROUGH, to_beat, rows, owner, multipliers, self.clock.deadline)
        if value < to_beat:
            heard = self.form.heard(rows, owner) & served
            kept = heard[owner]
            relaxed = GeneralSolution(rows[kept], np.cumsum(heard)[owner[kept]] - 1, value)
            known = self._trials.get(heard.tobytes())
            if known is None or value < known.relaxed.value:
                self._trials[heard.tobytes()] = _Trial(heard, relaxed, multipliers)
        self.stages.append(search_stage(self.value))

    def confirm_serving_all(self) -> bool:
        """Return whether the best trial serves all groups, and each is worth it. Where that is in doubt, try it."""
        servable = self.form.servable
        problem = self.form.problem
        # In these cases, dropping several groups may pay although dropping any one does not.
        if problem.is_statistical or problem.cancelled is not None or self._is_crowded():
            return False
        if (self._best_trial.served != servable).any():
            return False
        smaller_sets = self._selection.without_a_doubtful_group(servable)
        if len(smaller_sets) > _MOST_DOUBTFUL:
            return False
        for served in smaller_sets:
            self.try_set(served)
        return bool(self._best_trial.served[servable].all())

    def _is_crowded(self) -> bool:
        """Return whether the users outnumber the antennas, or the best trial loses much to interference."""
        form = self.form
        if not self._trials or any(cluster.listeners.size > cluster.antennas.size for cluster in form.clusters):
            return True
        undisturbed_rate = form.group_weights @ np.log1p(form.snr_alone / form.servable.sum())
        return bool(1 / self._best_trial.relaxed.value < _MOST_OF_THE_RATE * undisturbed_rate)

    def breadth(self) -> _Breadth:
        """Return how widely to search, judged by the trial of all groups."""
        form = self.form
        if form.problem.is_statistical:  # the precoders are fixed, so walks find no better sets
            return _Breadth(small=3, walks=0, patience=0, selected=0, neighbours=15)
        if not self._is_crowded():
            return _Breadth(small=0, walks=0, patience=3, selected=4, neighbours=8)
        size = max(form.h.shape[1], form.groups // 4)
        walks = min(_WALKS_TIMES_SIZE // size, _MOST_WALKS)
        return _Breadth(small=3, walks=walks, patience=8, selected=12, neighbours=15)

    def try_small_sets(self, count: int) -> None:
        """Try the best sets with the beams held fixed. Between single links that is exact, and the uplink is not."""
        if count > 0:
            for served in FixedBeams(self.form, self._beams).small_sets()[:count]:
                self.try_set(served)

    def try_selected_sets(self, breadth: _Breadth) -> None:
        """Walk from the sets that were tried and from single groups, and try the best sets on the way."""
        selection = self._selection
        starts = [trial.served for trial in self._trials.values()] or [self.form.servable]
        selection.walk(np.array(starts + selection.best_singles(breadth.walks)), breadth.patience)
        for served in selection.best_sets(breadth.selected):
            self.try_set(served)

    def try_neighbours(self, width: int) -> None:
        """Keep moving to a better one of the best set's `width` likeliest neighbours, for up to 4 `width` trials."""
        most = len(self.stages) + 4 * width
        before = np.inf
        while self._trials and self._best_trial.relaxed.value * _GAIN < before and len(self.stages) < most:
            served, relaxed, _ = self._best_trial
            v = self._beams.copy()
            before = relaxed.value
            v[served] = relaxed.leading
            for neighbour in FixedBeams(self.form, v).neighbours(served)[:width]:
                self.try_set(neighbour)
                if self._best_trial.relaxed.value * _GAIN < before:
                    break

    def draw_beams(self, count: int) -> None:
        """Search from up to `count` beamformers of each trial whose value is still below the best so far."""
        for served, relaxed, multipliers in sorted(self._trials.values(), key=lambda trial: trial.relaxed.value):
            if not relaxed.value * (1 - ROUGH.tolerance) < self.value:
                continue
            if self.clock.expired():
                self.offer(self._spread(served, relaxed.leading))
                return
            self._search(served, relaxed.leading, multipliers, np.inf)
            draws = count - 1 if len(relaxed.rows) > served.sum() else 0
            for _ in range(draws):
                if not relaxed.value * _GAIN < self.value or self.clock.expired():
                    break
                self._search(served, relaxed.draw(1, self.rng)[0], multipliers, self.value)


def run(form: GeneralForm, start: Complex | None, effort: float, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a sum rate of several groups with `lowrank`."""
    searcher = _Searcher(form, clock, rng)
    if start is not None:
        searcher.search_near(start)
    if start is None or effort > 0:
        searcher.try_set(form.servable)
        for _ in range(math.ceil(effort) - 1):
            if not clock.expired():
                searcher.try_set(form.servable, at_random=True)
        if effort > 1 or not searcher.confirm_serving_all():
            breadth = _Breadth._make(math.ceil(effort * count) for count in searcher.breadth())
            searcher.try_small_sets(breadth.small)
            searcher.try_selected_sets(breadth)
            searcher.try_neighbours(breadth.neighbours)
        searcher.draw_beams(max(math.ceil(effort * _DRAWS), 1))
    return to_outcome(form, searcher.v, None, searcher.stages, limit_after(clock))


def improved(form: GeneralForm, v: Complex, clock: Stopwatch, rng: np.random.Generator) -> tuple[Complex, float]:
    """Return the beams and their value after a local search from `v`, which may switch groups off but not on."""
    searcher = _Searcher(form, clock, rng)
    searcher.v, searcher.value = form.scaled(v, form.everyone)
    searcher.search_near(v)
    return searcher.v, searcher.value
