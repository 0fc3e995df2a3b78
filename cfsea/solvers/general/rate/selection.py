"""Which sets of groups are worth serving, judged with beams that depend on the set.

A set's estimate is the sum rate of MMSE receivers in the virtual uplink, where its groups share the sum of the budgets.
By uplink-downlink duality, unicast users reach that rate under a total budget, and at a high SNR it is the rate of
zero forcing. A group gets the rate of its weakest member. One estimate costs one factorisation, a small part of a
local search.
"""

import heapq
from typing import NamedTuple

import numpy as np

from cfsea.arrays import Mask, Real
from cfsea.numerics.dense import copy, fill
from cfsea.numerics.jit import long_entry
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.general.factored.metric import factorize, find_uplink_gains, make_metric
from cfsea.solvers.general.factored.streams import Streams
from cfsea.solvers.general.form import GeneralForm

# The groups that a step considers to add, and to drop. More found no better sets in the same time.
_ADDED = 4
_DROPPED = 8
# A group is clearly worth serving if the others would win back at most this share of its rate. At 0.7, a wider search
# still gains up to 3% in one of 1,500 networks.
_MOST_WON_BACK = 0.55


@long_entry
def _uplink_gains(streams: Streams, powers: Real, gains: Real, deadline: Real) -> None:
    """For each row of uplink `powers`, write each user's SINR per unit of its own power to that row of `gains`."""
    metric = make_metric(streams, deadline)
    fill(metric.blocks, 1 / metric.blocks.size)
    for row in range(len(powers)):
        copy(metric.users, powers[row])
        if factorize(streams, metric):
            find_uplink_gains(streams, gains[row])


class _Record(NamedTuple):
    """The best estimate that a walk has seen, and at which of its steps."""

    estimate: float
    step: int


class Selection:
    """A tabu search over sets of groups, each of them a mask. Several walks go in step, and share NumPy's calls."""

    def __init__(self, form: GeneralForm, clock: Stopwatch) -> None:
        self._form = form
        self._clock = clock
        # Within a group, a weak user needs more of the power.
        needs = 1 / (np.vecdot(form.h, form.h).real + 1e-200)
        self._member_shares = needs / np.bincount(form.group, needs)[form.group]
        self._estimates: dict[bytes, float] = {}
        self._visited: set[bytes] = set()

    def _group_rates(self, sets: Mask) -> Real:
        """Return each group's weighted rate in each set, as (sets, G).

        An absent group has what it would get at no cost.
        """
        form = self._form
        weights = form.group_weights
        shares = weights / (sets @ weights)[:, None]
        powers = np.ascontiguousarray((shares * sets)[:, form.group] * self._member_shares)
        gains = np.zeros(powers.shape)
        _uplink_gains(form.streams, powers, gains, self._clock.deadline)
        weakest = form.least_in_groups(gains)
        return weights * np.log1p(shares * weakest)

    def without_a_doubtful_group(self, served: Mask) -> Mask:
        """Return the sets that lack one of these groups, except those that would clearly lose by it."""
        without_each = served & ~np.eye(served.size, dtype=bool)[served]
        if not without_each.any():
            return without_each[:0]
        sets = np.vstack([served, without_each])
        rates = self._group_rates(sets)
        estimates = np.vecdot(rates, sets)
        losses = estimates[0] - estimates[1:]
        is_clear = losses > (1 - _MOST_WON_BACK) * rates[0, served]
        return without_each[~is_clear]

    def _moves(self, sets: Mask, rates: Real) -> Mask:
        """Return each set with a strong group added, or with a weak one dropped, as (sets, moves, G)."""
        servable = self._form.servable
        added = np.argsort(np.where(servable & ~sets, -rates, np.inf), axis=1)[:, :_ADDED]
        dropped = np.argsort(np.where(sets, rates, np.inf), axis=1)[:, :_DROPPED]
        flips = np.hstack([added, dropped])[..., None] == np.arange(servable.size)
        moved = (sets[:, None] ^ flips) & servable
        is_empty = ~moved.any(axis=2, keepdims=True)
        return np.where(is_empty, sets[:, None], moved)

    def _visit_best(self, names: list[bytes], estimates: list[float]) -> int | None:
        """Mark the best of these sets that is not yet visited, and return its index."""
        for index in sorted(range(len(names)), key=estimates.__getitem__, reverse=True):
            if names[index] not in self._visited:
                self._visited.add(names[index])
                return index
        return None

    def walk(self, starts: Mask, patience: int) -> None:
        """From each start, keep moving to the best new neighbour, until `patience` steps in a row have gained nothing.

        A walk also goes downhill, so a drop and then an addition make a swap.
        """
        moves = starts[:, None]
        records = [_Record(0.0, 0)] * len(starts)
        step = 0
        while records and not self._clock.expired():
            rates = self._group_rates(moves.reshape(-1, moves.shape[2])).reshape(moves.shape)
            going_on = []
            chosen = []
            new_records = []
            for walk, estimates in enumerate(np.vecdot(rates, moves).tolist()):
                names = [each.tobytes() for each in moves[walk]]
                self._estimates.update(zip(names, estimates, strict=True))
                record = records[walk]
                if max(estimates) > record.estimate:
                    record = _Record(max(estimates), step)
                if step - record.step < patience and (index := self._visit_best(names, estimates)) is not None:
                    going_on.append(walk)
                    chosen.append(index)
                    new_records.append(record)
            moves = self._moves(moves[going_on, chosen], rates[going_on, chosen])
            records = new_records
            step += 1

    def best_singles(self, count: int) -> list[Mask]:
        """Return the sets of one group that have the highest rates without interference."""
        form = self._form
        rates = form.group_weights * np.log1p(form.snr_alone)
        best_first = np.argsort(-rates)[:count]
        return [form.everyone == group for group in best_first if form.servable[group]]

    def best_sets(self, count: int) -> list[Mask]:
        """Return the sets with the highest estimates, of all that the walks have looked at."""
        names = heapq.nlargest(count, self._estimates, key=self._estimates.__getitem__)
        return [np.frombuffer(name, bool) for name in names]
