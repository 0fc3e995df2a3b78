"""`select_aps`."""

import numpy as np

from cfsea import checks
from cfsea.problems import Problem, checked_problem
from cfsea.schemes.trials import Trials, link_gains


def select_aps(
    problem: Problem, count: int, *, effort: float = 1, seed: int = 0, time_limit: float | None = None
) -> Problem:
    """Return the problem, served by `count` of its APs."""
    aps = checked_problem(problem).shape[1]
    count = checks.integer("count", count, 1, aps)
    trials = Trials(effort, seed, time_limit)
    serving = np.ones((problem.group_count, aps), bool) if problem.serving is None else problem.serving
    sign = -1 if problem.maximizes else 1
    best = np.isin(np.arange(aps), np.argsort(-link_gains(problem).sum(axis=0), kind="stable")[:count])
    if trials.effort > 0:
        with trials.until_time_is_up():
            least = sign * trials.solve(problem.replace(serving=serving & best)).objective
            for ap in np.flatnonzero(~best):
                for trial in [best ^ np.isin(np.arange(aps), (ap, other)) for other in np.flatnonzero(best)]:
                    cost = sign * trials.solve(problem.replace(serving=serving & trial)).objective
                    if cost < least:
                        best, least = trial, cost
    return problem.replace(serving=serving & best)
