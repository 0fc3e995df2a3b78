"""`admit_users`: the most users whose targets can be met."""

import math
from typing import NamedTuple, TypeVar, cast

import numpy as np

from cfsea.arrays import Real
from cfsea.errors import InputError
from cfsea.problems import Problem, checked_problem
from cfsea.schemes.trials import Trials, margin_problem
from cfsea.solution import WITHOUT_BEAMFORMER, Multipliers

Kind = TypeVar("Kind", bound=Problem)
Users = frozenset[int]

# At an effort of 1. The largest multiplier often, but not always, marks the best user to drop.
_DROPS_TRIED = 3
# At an effort of 1: the search ends after so many swaps in a row have failed. Ten users have at most 25.
_SWAPS_TRIED = 25


class _Trial(NamedTuple):
    """What the solves of one set of users showed."""

    margin: float
    """The least SINR over its target, within the budgets."""
    prices: Real
    """(K,): how much each user's target holds the margin down."""
    objective: float
    """The problem's own objective. It is infinite unless the targets were met within the budgets."""


class _Search:
    """The sets of users that were tried, and the `best` of those whose targets were met."""

    def __init__(self, problem: Problem, trials: Trials) -> None:
        self.problem = problem
        self.trials = trials
        self.tried: dict[Users, _Trial] = {}
        self.best = Users()

    def admitting(self, users: Users) -> Problem:
        return self.problem.replace(admitted=np.isin(np.arange(self.problem.shape[0]), list(users)))

    def trial(self, users: Users) -> _Trial:
        """Solve for these users, unless that was done before, and keep them if they are the best so far."""
        if users in self.tried:
            return self.tried[users]
        problem = self.admitting(users)
        fair = self.trials.solve(margin_problem(problem))
        objective = math.inf
        # Near the edge, the two problems' solves can disagree. So the one that the user will run has the last word.
        if fair.bound >= 1:
            solution = self.trials.solve(problem)
            if solution.status not in WITHOUT_BEAMFORMER and solution.objective <= problem.most_allowed:
                objective = solution.objective
        prices = cast(Multipliers, fair.multipliers).users * problem.levels
        self.tried[users] = _Trial(fair.objective, prices, objective)
        if objective < math.inf and (not self.best or self.cost(users) < self.cost(self.best)):
            self.best = users
        return self.tried[users]

    def fits(self, users: Users) -> bool:
        return self.trial(users).objective < math.inf

    def cost(self, users: Users) -> tuple[float, float, float]:
        """Return what orders sets, best first: more users that fit, then a lower objective, then a larger margin."""
        trial = self.trial(users)
        return -len(users) * self.fits(users), trial.objective, -trial.margin

    def admit_easiest(self, ranked: list[int]) -> None:
        """Find by bisection how many of these users fit, from the first on."""
        fitting = 1
        too_many = len(ranked) + 1
        while too_many - fitting > 1:
            middle = (fitting + too_many) // 2
            if self.fits(Users(ranked[:middle])):
                fitting = middle
            else:
                too_many = middle

    def prune(self, users: Users) -> Users:
        """Drop one user at a time, of those with the highest prices, until the rest fit."""
        tries = self.trials.scaled(_DROPS_TRIED)
        while not self.fits(users):
            dearest = self.dearest_first(users)[:tries]
            users = min([users - {user} for user in dearest], key=self.cost)
        return users

    def dearest_first(self, users: Users) -> list[int]:
        prices = self.trial(users).prices
        return sorted(users, key=lambda user: -prices[user])

    def improve(self, users: Users, ranked: list[int]) -> None:
        """Add a user, or else swap one for another, for as long as that helps."""
        tries = self.trials.scaled(_SWAPS_TRIED)
        while True:
            larger = [users | {user} for user in ranked if user not in users]
            larger.sort(key=self.cost)
            if larger and self.fits(larger[0]):
                users = larger[0]
                continue
            swaps = [more - {user} for more in larger for user in self.dearest_first(more) if user in users]
            better = (swap for swap in swaps[:tries] if self.cost(swap) < self.cost(users))
            if (found := next(better, None)) is None:
                return
            users = found


def admit_users(problem: Kind, *, effort: float = 1, seed: int = 0, time_limit: float | None = None) -> Kind:
    """Search for the most users whose targets can be met."""
    if not checked_problem(problem).has_targets:
        raise InputError(f"admit_users needs targets, so it takes QoS or SumPower, not {type(problem).__name__}.")
    trials = Trials(effort, seed, time_limit)
    search = _Search(problem, trials)
    candidates = problem.is_admitted if problem.blocked is None else problem.is_admitted & ~problem.blocked
    ranked = [user for user in np.flatnonzero(candidates).tolist() if search.fits(Users({user}))]
    ranked.sort(key=lambda user: search.cost(Users({user})))
    with trials.until_time_is_up():
        search.admit_easiest(ranked)
        if ranked and trials.effort > 0:
            easiest = search.best
            search.improve(search.prune(Users(ranked)), ranked)
            search.improve(easiest, ranked)
    return cast(Kind, search.admitting(search.best))
