"""A fronthaul limit, as the most streams that one AP may send.

The rule is a plain baseline. It sees neither the fading nor the interference, so a search over `serving` can beat it.
"""

import numpy as np

import cfsea

Problem = cfsea.MaxMinFair | cfsea.QoS | cfsea.SumPower | cfsea.SumRate


def fronthaul(problem: Problem, drop: cfsea.Drop, rng: np.random.Generator, streams: int = 2) -> Problem:
    """Choose `serving` greedily from the average gains, so that each AP sends `streams` and every stream has an AP."""
    if drop.gain is None or problem.groups is None or problem.serving is not None:
        raise cfsea.InputError("fronthaul needs a network with average gains, and a problem with groups, not clusters.")
    member = np.unique(problem.groups)[:, None] == problem.groups  # (G, K)
    groups = len(member)
    aps = drop.gain.shape[1]
    if groups > streams * aps:
        raise cfsea.InputError(f"{aps} APs with streams={streams} cannot send the streams of {groups} groups.")

    # What an AP is worth to a group: the share of its members' gains that comes from there.
    worth = member @ (drop.gain / drop.gain.sum(axis=1, keepdims=True))  # (G, L)
    serving = np.zeros((groups, aps), bool)
    # Each group takes its best AP that has room. Those with the weakest gains choose first.
    for group in np.argsort(member @ drop.gain.sum(axis=1)):
        has_room = np.flatnonzero(serving.sum(axis=0) < streams)
        serving[group, has_room[worth[group, has_room].argmax()]] = True
    # Each AP keeps those groups, and fills up with the ones to which it is worth most.
    for ap in range(aps):
        priority = np.where(serving[:, ap], np.inf, worth[:, ap])
        serving[np.argsort(-priority)[:streams], ap] = True
    return problem.replace(serving=serving)
