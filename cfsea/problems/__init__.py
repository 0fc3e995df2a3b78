"""The problems. Each type says what its objective means, so that no other code has to ask which type it is."""

from cfsea.problems.arguments import ARGUMENTS, BUDGETS, group_count, labels_from, settings_of
from cfsea.problems.base import Problem, checked_problem
from cfsea.problems.kinds import PROBLEMS, MaxMinFair, QoS, SumPower, SumRate
from cfsea.problems.statistics import Statistics

__all__ = [
    "ARGUMENTS",
    "BUDGETS",
    "PROBLEMS",
    "MaxMinFair",
    "Problem",
    "QoS",
    "Statistics",
    "SumPower",
    "SumRate",
    "checked_problem",
    "group_count",
    "labels_from",
    "settings_of",
]
