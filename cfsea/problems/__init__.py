"""The problems. Each type says what its objective means, so that no other code has to ask which type it is."""

from cfsea.problems.base import BUDGETS, Problem, checked_problem
from cfsea.problems.kinds import PROBLEMS, MaxMinFair, QoS, SumPower, SumRate
from cfsea.problems.statistics import Statistics

__all__ = [
    "BUDGETS",
    "PROBLEMS",
    "MaxMinFair",
    "Problem",
    "QoS",
    "Statistics",
    "SumPower",
    "SumRate",
    "checked_problem",
]
