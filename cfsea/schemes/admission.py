"""`admit_users`: the most users whose targets can be met."""

import math
from typing import NamedTuple, TypeVar, cast

import numpy as np

from cfsea.arrays import Real
from cfsea.errors import InputError
from cfsea.problems import Problem, checked_problem
from cfsea.schemes.trials import Trials, link_gains, margin_problem
from cfsea.solution import WITHOUT_BEAMFORMER

Kind = TypeVar("Kind", bound=Problem)
Users = frozenset[int]

# At an effort of 1.
_DROPS_TRIED = 3  # the highest price often, but not always, marks the best user to drop
_SWAPS_TRIED = 25  # failures in a row that end the swaps; ten users have no more
_RANDOM_STARTS = 2
_MOST_SETS = 600  # ends the swaps and the random starts, which seldom gain one of many users


class _Trial(NamedTuple):
    """What the solves of one set of users showed."""

    margin: float
    """The least SINR over its target, within the budgets."""
    prices: Real
    """(K,): higher for a user whose target holds the margin down more."""
    objective: float
    """The problem's own objective. It is infinite unless the targets were met within the budgets."""


class _Search:
    """The sets of users that were tried, and the `best` of those whose targets were met."""

    def __init__(self, problem: Problem, trials: Trials) -> None:
        self.problem = problem
        self.trials = trials
        self.tried: dict[Users, _Trial] = {}
        self.best = Users()
        self.ease = link_gains(problem).sum(axis=1) / (problem.levels * problem.noise_power)
        """(K,): each user's gain over its target and noise. It is 0 for one who is blocked or was not admitted."""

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
        prices = -self.ease if fair.multipliers is None else fair.multipliers.users * problem.levels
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

    def dearest_first(self, users: Users) -> list[int]:
        prices = self.trial(users).prices
        return sorted(sorted(users), key=lambda user: -prices[user])

    def prune(self, users: Users) -> Users:
        """Drop one user at a time, of those with the highest prices, until the rest fit."""
        while len(users) > 1 and not self.fits(users):
            dearest = self.dearest_first(users)[: self.trials.scaled(_DROPS_TRIED)]
            users = min([users - {user} for user in dearest], key=self.cost)
        return users

    def improve(self, users: Users, candidates: list[int]) -> None:
        """Add each of the candidates who fits, in their order. Then swap one user for another, while that helps."""
        while True:
            for user in candidates:
                if self.fits(users | {user}):
                    users |= {user}
            if len(self.tried) >= self.trials.scaled(_MOST_SETS):
                return
            # Whoever nearly fits comes in, and whoever then has a high price goes.
            larger = sorted([users | {user} for user in candidates if user not in users], key=self.cost)
            leaving = [[user for user in self.dearest_first(more) if user in users] for more in larger]
            swaps = [
                more - {order[rank]} for rank in range(len(users)) for more, order in zip(larger, leaving, strict=True)
            ]
            for swapped in swaps[: self.trials.scaled(_SWAPS_TRIED)]:
                if self.cost(swapped) < self.cost(users):
                    break
            else:
                return
            users = swapped

    def run(self, ranked: list[int]) -> None:
        """Improve on the pruned set of all users, on the easiest users, and on users who come in a random order."""
        easiest = self.best
        self.improve(self.prune(Users(ranked)), ranked)
        self.improve(easiest, ranked)
        for _ in range(self.trials.scaled(_RANDOM_STARTS)):
            shuffled = self.trials.rng.permutation(ranked).tolist()
            if len(self.best) < len(ranked) and len(self.tried) < self.trials.scaled(_MOST_SETS):
                self.improve(Users(shuffled[:1]), shuffled)


def admit_users(problem: Kind, *, effort: float = 1, seed: int = 0, time_limit: float | None = None) -> Kind:
    """Search for the most users whose targets can be met within the budgets or caps, and admit only them.

    Among equally many users, it prefers the better objective. This is a search, and proves nothing about other sets
    of users. A solution's bound holds for the returned problem.

    Parameters
    ----------
    problem : QoS or SumPower
        The problem with all users who ask to be served. If it has `admitted`, that is only narrowed.
    effort : float, default 1
        A factor on the number of sets that are solved. With 0, users are only admitted in the order of their gain
        over target and noise, up to the first who does not fit. A search never ends worse than that.
    seed : int, default 0
        The same seed gives the same answer, unless the time limit ends the search.
    time_limit : float, optional
        Seconds, after which the search finishes its current step and returns the best set that it has. It always
        goes on until it has found one user who fits, or that there is none.

    Returns
    -------
    QoS or SumPower
        The problem with `admitted` set, to no one if no single user can meet its target. `solve(result, "lowrank")`,
        with its default seed and settings, meets all admitted users' targets within the budgets or caps.

    Raises
    ------
    InputError
        If the problem has no targets.

    Examples
    --------
    >>> h = np.array([[[1, 0, 0]], [[0, 1, 0]], [[0, 0, 1]]])  # three users, who need 0.5, 0.7 and 0.4 W
    >>> problem = cfsea.admit_users(cfsea.QoS(h, noise_power=0.1, snr_target=[5, 7, 4], max_power=1.0))
    >>> problem.admitted.tolist(), round(cfsea.solve(problem, "lowrank").objective, 2)
    ([True, False, True], 0.9)
    """
    if not checked_problem(problem).has_targets:
        raise InputError(f"admit_users needs targets, so it takes QoS or SumPower, not {type(problem).__name__}.")
    trials = Trials(effort, seed, time_limit)
    search = _Search(problem, trials)
    ranked = [user for user in np.argsort(-search.ease, kind="stable").tolist() if search.ease[user] > 0]
    while ranked and not search.fits(Users(ranked[:1])):
        del ranked[0]
    with trials.until_time_is_up():
        search.admit_easiest(ranked)
        if ranked and trials.effort > 0:
            search.run(ranked)
    return cast(Kind, search.admitting(search.best))
