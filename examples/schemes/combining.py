"""Users with several antennas and one stream each, whose combiners and beams are improved in turn.

The network's rows are the users' antennas: of K users, user k has the rows k, k + K, k + 2 K and so on.
"""

import numpy as np

import cfsea

Problem = cfsea.MaxMinFair | cfsea.QoS | cfsea.SumPower | cfsea.SumRate


def per_user(problem: Problem, antennas: int) -> dict[str, np.ndarray]:
    """Return the arguments that a user's antennas share, with one entry for each user."""
    if isinstance(problem.h, cfsea.Statistics) or problem.error_covariance is not None or problem.cancelled is not None:
        raise cfsea.InputError("combining needs known channels, and no cancelled streams.")
    if len(problem.h) % antennas:
        raise cfsea.InputError(f"The network's {len(problem.h)} rows cannot be users with {antennas} antennas each.")
    shared = {}
    for name in ("groups", "snr_target", "weights", "admitted"):
        if getattr(problem, name, None) is not None:
            rows = getattr(problem, name).reshape(antennas, -1)
            if (rows != rows[0]).any():
                raise cfsea.InputError(f"{name} must repeat every {len(rows[0])} rows, which are one user's antennas.")
            shared[name] = rows[0]
    return shared


def combining(
    problem: Problem, drop: cfsea.Drop, rng: np.random.Generator, antennas: int = 2, rounds: int = 5
) -> Problem:
    """Return the problem with one row for each user: its channel and its noise behind its combiner."""
    shared = per_user(problem, antennas)
    users = len(problem.h) // antennas
    _, stream = np.unique(shared.get("groups", np.zeros(users)), return_inverse=True)
    # Each antenna is divided by its noise's root. Behind a combiner u, the noise then has the power ‖u‖².
    whitened = problem.h / np.sqrt(problem.noise_power)[:, None, None]
    H = whitened.reshape(antennas, users, -1).transpose(1, 2, 0)  # (K, L N, antennas): user k receives H[k]^H w

    def behind(u: np.ndarray) -> Problem:
        h = np.einsum("kna,ka->kn", H, u).reshape(users, *problem.h.shape[1:])
        return problem.replace(h=h, noise_power=np.sum(np.abs(u) ** 2, axis=1), **shared)

    u = np.linalg.svd(H, full_matrices=False).Vh[:, 0].conj()  # each user's strongest direction
    w = None
    for _ in range(rounds):
        w = cfsea.solve(behind(u), "lowrank", warm_start=w).w
        if not w.any():  # no beams meet the targets
            break
        received = H.conj().mT @ w.reshape(-1, H.shape[1]).T  # (K, antennas, G)
        for user, streams in enumerate(received):
            mmse = np.linalg.solve(streams @ streams.conj().T + np.eye(antennas), streams[:, stream[user]])
            if mmse.any():  # a user whose stream is off keeps its combiner
                u[user] = mmse / np.linalg.norm(mmse)
    return behind(u)
