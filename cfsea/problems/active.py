"""A problem without the APs that send nothing, which is all that a solver needs to see."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfsea.arrays import Complex, Mask
from cfsea.problems.base import Problem
from cfsea.problems.statistics import Statistics
from cfsea.solution import Multipliers


@dataclass(frozen=True)
class Active:
    whole: Problem
    part: Problem
    sending: Mask | None
    """(G, L, N), as in `Problem.sending`."""
    aps: Any = None
    """Those that are in `part`."""

    def inward(self, w: Complex) -> Complex:
        """From beams of the whole problem."""
        if self.sending is None:
            return w
        return (w * self.sending.reshape(w.shape))[..., self.aps, :]

    def outward(self, beams: Complex) -> Complex:
        """(G, columns, L, N), from a solver's beams of any shape."""
        groups = self.part.group_count
        beams = beams.reshape(groups, -1, *self.part.shape[1:])
        if self.sending is None:
            return beams
        spread = np.zeros((*beams.shape[:2], *self.whole.shape[1:]), complex)
        spread[:, :, self.aps] = beams
        return np.where(self.sending[:, None], spread, 0)

    def all_multipliers(self, found: Multipliers | None) -> Multipliers | None:
        """An AP that sends nothing has no part in the proof, and the price 0."""
        if self.sending is None or found is None:
            return found
        prices = self.whole.prices(np.zeros(self.whole.limits.size))
        if len(prices) != len(self.aps):  # one budget for all
            return found
        prices[self.aps] = found.aps
        return replace(found, aps=prices)


def active(problem: Problem) -> Active:
    if (sending := problem.sending) is None:
        return Active(problem, problem, None)
    serving, powered, given = np.asarray(sending.any(axis=2)), np.asarray(sending.any(axis=0)), vars(problem)
    if problem.serving is not None and problem.group_count > 1:  # a sum rate can have a group whose APs are all off
        serving |= problem.serving & ~serving.any(axis=1, keepdims=True)
    aps = np.asarray(serving.any(axis=0))
    # An antenna that is off, in an AP that stays, has no channel.
    if problem.is_statistical:
        h = Statistics((problem.h.mean * powered.T)[..., aps], problem.h.variance[..., aps])
    else:
        h = (problem.h * powered)[:, aps]
    changes: dict[str, Any] = {"h": h, "serving": None}
    if problem.group_count > 1 and not serving[:, aps].all():
        changes["serving"] = serving[:, aps]
    if (errors := problem.error_covariance) is not None:
        reaching = errors if errors.ndim == 2 else errors * (powered[:, :, None] & powered[:, None, :])
        changes["error_covariance"] = reaching[:, aps]
    for name in given.keys() & {"max_power", "power_cap"}:
        if len(given[name]) == len(aps):
            changes[name] = np.where(given[name] > 0, given[name], given[name].max())[aps]
    return Active(problem, problem.changed(**changes), sending, aps)
