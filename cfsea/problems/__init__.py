"""The problems. Each type says what its objective means, so that no other code has to ask which type it is."""

from cfsea.problems.base import BUDGETS, Problem, checked_problem
from cfsea.problems.kinds import PROBLEMS, MaxMinFair, QoS, SumPower, SumRate

__all__ = ["BUDGETS", "PROBLEMS", "MaxMinFair", "Problem", "QoS", "SumPower", "SumRate", "checked_problem"]
