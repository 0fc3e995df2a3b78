"""Groups given as a count, and problems without their blocked users."""

from typing import Any

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.errors import InputError
from cfsea.problems.base import Problem
from cfsea.problems.statistics import part_of

_PER_USER = ("noise_power", "snr_target", "groups", "weights", "error_covariance")
_PER_GROUP = ("serving", "group_weights")


def labels_from(groups: Any, users: int) -> Any:
    """In a configuration or a command, `groups` may also be a count G: user k then joins group k mod G."""
    if groups is None or isinstance(groups, list):
        return groups
    if checks.integer("groups", groups, 1) > users:
        raise InputError(f"groups is {groups:g}, but there are only {users} users.")
    return np.arange(users) % int(groups)


def group_count(groups: int | list[int] | None) -> int:
    """Of `groups` as `labels_from` takes them."""
    return len(set(groups)) if isinstance(groups, list) else groups or 1


def reached_users(problem: Problem) -> np.ndarray | None:
    """Which users are not blocked. None if that is everyone or no one, since then none can be left out."""
    blocked = problem.blocked
    return None if blocked is None or blocked.all() else ~blocked


def only_users(problem: Problem, kept: np.ndarray) -> Problem:
    changes = {name: value[kept] for name, value in vars(problem).items() if name in _PER_USER}
    streams = np.unique(problem.group_index[kept])
    changes["h"] = part_of(problem.h, kept, streams, ...) if problem.is_statistical else problem.h[kept]
    if problem.groups is not None:
        changes |= {name: value[streams] for name, value in vars(problem).items() if name in _PER_GROUP}
        if problem.cancelled is not None:
            changes["cancelled"] = problem.cancelled[np.ix_(kept, streams)]
    return problem.changed(**changes)


def for_all_users(values: Real, kept: np.ndarray, missing: float) -> Real:
    """One value per user, from those of the users who were kept."""
    spread = np.full(len(kept), missing)
    spread[kept] = values
    return spread


def for_all_groups(w: Complex, problem: Problem, kept: np.ndarray) -> Complex:
    """A group none of whose users were kept gets no power."""
    if problem.groups is None:
        return w
    spread = np.zeros(problem.beam_shape, complex)
    spread[np.unique(problem.group_index[kept])] = w
    return spread
