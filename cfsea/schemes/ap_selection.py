"""`select_aps`: which APs to keep on.

A cheap model, the *shortfall* Σ_k need_k / (user k's summed gain), proposes sets of APs and swaps. Solves judge them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar, cast

import numpy as np

from cfsea import checks
from cfsea.arrays import Mask, Real
from cfsea.errors import InputError
from cfsea.printing import counted
from cfsea.problems import Problem, checked_problem
from cfsea.schemes.trials import Trials, link_gains, margin_problem
from cfsea.solution import WITHOUT_BEAMFORMER

Kind = TypeVar("Kind", bound=Problem)
APs = frozenset[int]

# At an effort of 1. Interference makes many local optima: with 3 descents, three groups lose 2% of their SINR.
_PROPOSALS = 40
_DESCENTS = 10
_SWAPS_TRIED = 40  # failures in a row that end a descent
_MOST_SETS = 400  # keeps a large network to seconds; more gained nothing for 30 of 100 APs
# The model does not know which users interference makes needy, so proposals scatter the needs by about 9 dB.
_NEED_SCATTER = 2.0
_NO_GAIN = 1e-12  # of a user's gain from all APs: stands in for zero, so that sets which block fewer users rank higher
_ROUNDING = 1e-9


class _Cost(NamedTuple):
    """What orders sets of APs, best first. The later fields lead the search out of sets that have no beamformer."""

    objective: float
    """Negated if it is maximised, and infinite without a beamformer."""
    blocked_users: int = 0
    negative_margin: float = 0.0


class _Choices:
    """The sets of APs that leave every stream an AP, and the model's view of them."""

    def __init__(self, problem: Problem, count: int) -> None:
        self.problem = problem
        shape = (problem.group_count, problem.shape[1])
        self.serving = np.ones(shape, bool) if problem.serving is None else problem.serving.reshape(shape)
        self.candidates = np.flatnonzero(self.serving.any(axis=0))
        self.count = min(count, self.candidates.size)
        sending = self.serving if problem.sending is None else np.asarray(problem.sending.any(axis=2))
        self.carriers: Mask = np.where(sending.any(axis=1, keepdims=True), sending, self.serving)
        """(G, L): the APs of which a stream must keep one. They have a budget, unless none of its APs has."""

        gains = link_gains(problem)
        self.summed_gain = gains.sum(axis=0)
        if problem.limits.size > 1:
            gains = gains * problem.limits.reshape(shape[1], -1).max(axis=1)
        totals = gains.sum(axis=1)
        heard = totals > 0
        self.shares = gains[heard] / totals[heard, None] + _NO_GAIN
        """(users, L): each AP's share in a user's gain at full power."""
        self.needs = (problem.levels * problem.noise_power)[heard] / totals[heard]

    def narrowed(self, aps: APs) -> Problem:
        is_on = np.isin(np.arange(self.problem.shape[1]), list(aps))
        return self.problem.replace(serving=self.serving & is_on)

    def carries_all(self, aps: APs) -> bool:
        return bool(self.carriers[:, list(aps)].any(axis=1).all())

    def strongest(self) -> APs:
        """Return the set with the largest summed gain, of those that leave every stream an AP."""
        gain = self.summed_gain[self.candidates]
        aps = APs(self.candidates[np.argsort(-gain, kind="stable")[: self.count]].tolist())
        if self.carries_all(aps):
            return aps
        from scipy.optimize import milp  # slow to import, and seldom needed

        each_stream = (self.carriers[:, self.candidates], 1, np.inf)
        in_all = (np.ones(gain.size), self.count, self.count)
        # The solver's tolerance is absolute, so the weakest gains must not be tiny.
        costs = -1e6 * gain / (gain.max() or 1.0)
        found = milp(costs, integrality=1, bounds=(0, 1), constraints=[each_stream, in_all], options={"mip_rel_gap": 0})
        if not found.success:
            raise InputError(
                f"count is {self.count}, but no choice of {counted(self.count, 'AP')} leaves every stream one that is "
                "serving it and has a budget. Raise count, or widen serving."
            )
        return APs(self.candidates[found.x > 0.5].tolist())

    def shortfall(self, aps: APs, needs: Real) -> float:
        return float(needs @ (1 / self.shares[:, sorted(aps)].sum(axis=1)))

    def swaps(self, aps: APs, needs: Real) -> Iterator[APs]:
        """Yield the sets that have one AP swapped for another, from the least shortfall on."""
        on = sorted(aps)
        off = np.setdiff1d(self.candidates, on).tolist()
        incoming = self.shares[:, off]
        total = self.shares[:, on].sum(axis=1, keepdims=True)
        shortfalls = np.array([needs @ (1 / (total - self.shares[:, [ap]] + incoming)) for ap in on])
        for index in np.argsort(shortfalls, axis=None, kind="stable"):
            leaving, coming = divmod(index, len(off))
            swapped = aps - {on[leaving]} | {off[coming]}
            if self.carries_all(swapped):
                yield swapped

    def proposal(self, aps: APs, needs: Real) -> APs:
        """Swap APs for as long as the shortfall falls. This takes no solve."""
        while True:
            swapped = next(self.swaps(aps, needs), aps)
            if self.shortfall(swapped, needs) >= self.shortfall(aps, needs) * (1 - _ROUNDING):
                return aps
            aps = swapped


def _cost(problem: Problem, trials: Trials) -> _Cost:
    """Solve the problem of one set of APs, and return its cost."""
    if problem.blocked is not None and not problem.sums_rates:
        return _Cost(math.inf, int(problem.blocked.sum()))
    solution = trials.solve(problem)
    if solution.status not in WITHOUT_BEAMFORMER:
        return _Cost(-solution.objective if problem.maximizes else solution.objective)
    if not problem.has_targets:
        return _Cost(math.inf)
    return _Cost(math.inf, negative_margin=-trials.solve(margin_problem(problem)).objective)


class _Search:
    """The sets of APs that were solved, with their costs."""

    def __init__(self, choices: _Choices, trials: Trials, strongest: APs) -> None:
        self.choices = choices
        self.trials = trials
        self.strongest = strongest
        self.costs: dict[APs, _Cost] = {}

    @property
    def best(self) -> APs:
        return min(self.costs, key=self.cost, default=self.strongest)

    def cost(self, aps: APs) -> _Cost:
        if aps not in self.costs:
            self.costs[aps] = _cost(self.choices.narrowed(aps), self.trials)
        return self.costs[aps]

    def descend(self, aps: APs, needs: Real) -> None:
        """Take the first swap that helps, in the model's order, until none does. Swaps that failed before come last."""
        tried: set[APs] = set()
        while len(self.costs) < self.trials.scaled(_MOST_SETS):
            swaps = sorted(self.choices.swaps(aps, needs), key=lambda swapped: swapped ^ aps in tried)
            for swapped in swaps[: self.trials.scaled(_SWAPS_TRIED)]:
                tried.add(swapped ^ aps)
                if self.cost(swapped) < self.cost(aps):
                    break
            else:
                return
            aps = swapped

    def run(self) -> None:
        """Solve the strongest set and the model's proposals, and descend from the best of them."""
        needs = self.choices.needs
        starts = {self.strongest: needs}
        self.cost(self.strongest)
        for _ in range(self.trials.scaled(_PROPOSALS)):
            proposal = self.choices.proposal(self.strongest, needs)
            starts.setdefault(proposal, needs)
            self.cost(proposal)
            needs = self.choices.needs * self.trials.rng.lognormal(sigma=_NEED_SCATTER, size=needs.size)
        for start in sorted(starts, key=self.cost)[: self.trials.scaled(_DESCENTS)]:
            self.descend(start, starts[start])


def select_aps(problem: Kind, count: int, *, effort: float = 1, seed: int = 0, time_limit: float | None = None) -> Kind:
    """Search for the `count` access points (APs) that serve a problem best, and switch the others off.

    This is a search, and proves nothing about other sets of APs. A solution's bound holds for the returned problem.

    Parameters
    ----------
    problem : MaxMinFair, QoS, SumPower or SumRate
        The problem, whose objective judges the sets. If it has `serving`, that is only narrowed.
    count : int
        How many APs stay on, from 1 to L. If the problem's `serving` uses no more than that, all of those stay.
    effort : float, default 1
        A factor on the number of sets that are solved. With 0 there is no search: the APs with the largest gain
        Σ_k ||h_kl||² stay, summed over the admitted users whom they may serve. A search never ends worse than that.
    seed : int, default 0
        The same seed gives the same answer, unless the time limit ends the search.
    time_limit : float, optional
        Seconds, after which the search finishes its current step and returns the best set that it has. Sets
        may then have been compared by a local search alone, which can be a little short of `lowrank`.

    Returns
    -------
    MaxMinFair, QoS, SumPower or SumRate
        The problem with a new `serving`. If no set was found that meets its targets, it has the one that came closest.

    Raises
    ------
    InputError
        If `count` is above L, or too small to leave every stream an AP that is `serving` it and has a budget.

    Examples
    --------
    >>> h = np.array([[3, 2, 0], [0, 0, 1]])[:, :, None]  # only the weakest AP reaches the second user
    >>> problem = cfsea.MaxMinFair(h, noise_power=0.1)
    >>> cfsea.select_aps(problem, 2).serving.tolist()
    [True, False, True]
    >>> cfsea.select_aps(problem, 2, effort=0).serving.tolist()
    [True, True, False]
    """
    aps = checked_problem(problem).shape[1]
    count = checks.integer("count", count, 1)
    if count > aps:
        raise InputError(f"count is {count}, but the problem has only {counted(aps, 'AP')}.")
    trials = Trials(effort, seed, time_limit)
    choices = _Choices(problem, count)
    chosen = choices.strongest()
    if trials.effort > 0 and choices.count < choices.candidates.size:
        search = _Search(choices, trials, chosen)
        with trials.until_time_is_up():
            search.run()
        chosen = search.best
    return cast(Kind, choices.narrowed(chosen))
