"""One-layer rate splitting: every user decodes a common stream, subtracts it, and then decodes its private one."""

import numpy as np

import cfsea


def rate_splitting(problem: cfsea.SumRate, drop: cfsea.Drop, rng: np.random.Generator) -> cfsea.SumRate:
    """List each user twice: in group 0 for the common stream, and then in its own group, which cancels that stream."""
    if not isinstance(problem, cfsea.SumRate) or problem.groups is None or isinstance(problem.h, cfsea.Statistics):
        raise cfsea.InputError("rate_splitting needs a sum rate with groups, on channels or their estimates.")
    users = len(problem.h)
    labels, private = np.unique(problem.groups, return_inverse=True)
    changes = {"groups": np.concatenate([np.zeros(users, int), 1 + private])}
    for name in ("h", "noise_power", "error_covariance", "admitted"):
        value = getattr(problem, name)
        if value is not None:
            changes[name] = np.concatenate([value, value])

    cancelled = np.zeros((2 * users, 1 + len(labels)), bool)
    cancelled[users:, 0] = True
    if problem.cancelled is not None:
        cancelled[:, 1:] = np.concatenate([problem.cancelled, problem.cancelled])
    if problem.serving is not None:  # every AP that is in use sends the common stream
        changes["serving"] = np.vstack([problem.serving.any(axis=0), problem.serving])
    if problem.group_weights is not None:  # the common rate is best given to the group that counts most
        served = private if problem.admitted is None else private[problem.admitted]
        changes["group_weights"] = np.append(problem.group_weights[served].max(), problem.group_weights)
    return problem.replace(cancelled=cancelled, **changes)
