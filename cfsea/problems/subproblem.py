"""The part of a problem that a solver sees: the admitted users, and the APs that send something."""

from dataclasses import dataclass

import numpy as np

from cfsea.arrays import Complex, Mask
from cfsea.problems.arguments import subset
from cfsea.problems.base import Problem
from cfsea.problems.statistics import Statistics
from cfsea.solution import Multipliers


def _without_idle_aps(problem: Problem, sending: Mask) -> tuple[Problem, Mask]:
    """Return the problem of the APs that send something, and a mask of those APs."""
    serving = np.asarray(sending.any(axis=2))
    has_several_groups = problem.group_count > 1
    if problem.serving is not None and has_several_groups:  # a sum rate can have a group whose APs are all off
        serving |= problem.serving & ~serving.any(axis=1, keepdims=True)
    aps = np.asarray(serving.any(axis=0))
    arguments = problem.arguments
    arguments["serving"] = serving if has_several_groups and not serving[:, aps].all() else None

    # An antenna that is off, in an AP that stays, loses its channels. Its limit then does not matter.
    powered = np.asarray(sending.any(axis=0))
    if problem.is_statistical:
        arguments["h"] = Statistics(problem.h.mean * powered.T, problem.h.variance)
    else:
        arguments["h"] = problem.h * powered
    if problem.error_covariance is not None and problem.error_covariance.ndim == 4:
        arguments["error_covariance"] = problem.error_covariance * (powered[:, :, None] & powered[:, None, :])
    for name in arguments.keys() & {"max_power", "power_cap"}:
        arguments[name] = np.where(arguments[name] > 0, arguments[name], arguments[name].max())
    return type(problem)(**subset(arguments, ap=aps)), aps


@dataclass(frozen=True)
class Subproblem:
    """A problem, the part of it that a solver sees, and the way of beams and multipliers between the two."""

    whole: Problem
    part: Problem
    aps: Mask | slice
    """The APs of `whole` that are in `part`."""

    @classmethod
    def of(cls, whole: Problem) -> "Subproblem":
        admitted = whole.only_admitted()
        sending = admitted.sending
        if sending is None:
            return cls(whole, admitted, slice(None))
        return cls(whole, *_without_idle_aps(admitted, sending))

    def to_part(self, w: Complex) -> Complex:
        """Convert the beamformer of the whole problem to one of the part."""
        if self.part is self.whole:
            return w
        beams = w.reshape(-1, *self.whole.shape[1:])
        sending = self.whole.sending
        if sending is not None:
            beams = beams * sending
        return beams[self.whole.admitted_groups][:, self.aps].reshape(self.part.beam_shape)

    def to_whole(self, beams: Complex) -> Complex:
        """Convert a solver's beams, one or several for each group, to the whole problem's (G, beams, L, N)."""
        beams = beams.reshape(self.part.group_count, -1, *self.part.shape[1:])
        if self.part is self.whole:
            return beams
        spread = np.zeros((self.whole.group_count, beams.shape[1], *self.whole.shape[1:]), complex)
        for group, beam in zip(np.flatnonzero(self.whole.admitted_groups), beams, strict=True):
            spread[group][:, self.aps] = beam
        sending = self.whole.sending
        return spread if sending is None else np.where(sending[:, None], spread, 0)

    def multipliers_of_whole(self, found: Multipliers | None) -> Multipliers | None:
        """Convert the part's multipliers. What the solver did not see has no share in the proof, and gets 0."""
        if self.part is self.whole or found is None:
            return found
        users = np.zeros(self.whole.shape[0])
        users[self.whole.is_admitted] = found.users
        aps = self.whole.ap_multipliers(np.zeros(self.whole.limits.size))
        if len(aps) != self.whole.shape[1]:  # one budget for all
            return Multipliers(users, found.aps)
        aps[self.aps] = found.aps
        return Multipliers(users, aps)
