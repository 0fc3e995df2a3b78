"""User-centric clusters: each user has a master AP, and each AP serves its strongest user on each pilot."""

import numpy as np

import cfsea

Problem = cfsea.MaxMinFair | cfsea.QoS | cfsea.SumPower | cfsea.SumRate


def user_centric(problem: Problem, drop: cfsea.Drop, rng: np.random.Generator, pilots: int = 4) -> Problem:
    """Choose `serving` from the average gains. An AP sends a group's stream if it serves any member."""
    if drop.gain is None or problem.serving is not None:
        raise cfsea.InputError("user_centric needs a network with average gains, and a problem without clusters.")
    users, aps = drop.gain.shape
    master = drop.gain.argmax(axis=1)

    # As in cfsea.estimate_channels, each further user takes the pilot that is weakest at its master AP.
    pilot = np.arange(users)
    for user in range(pilots, users):
        contamination = np.bincount(pilot[:user], weights=drop.gain[:user, master[user]])
        pilot[user] = contamination.argmin()

    serves = master[:, None] == np.arange(aps)  # (K, L)
    for shared in np.unique(pilot):
        senders = np.flatnonzero(pilot == shared)
        strongest = senders[drop.gain[senders].argmax(axis=0)]
        serves[strongest, np.arange(aps)] = True

    if problem.groups is None:
        return problem.replace(serving=serves.any(axis=0))
    member = np.unique(problem.groups)[:, None] == problem.groups  # (G, K)
    return problem.replace(serving=member @ serves)
