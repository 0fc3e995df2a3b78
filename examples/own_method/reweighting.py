"""An example of a method of your own: a matched beam for every user, with more weight on those who lag.

Each group's beam also avoids the users of other groups. Estimated channels are taken for the truth.
"""

import numpy as np

import cfsea


def beamform(
    problem: cfsea.MaxMinFair | cfsea.QoS | cfsea.SumPower, rng: np.random.Generator, steps: int = 200
) -> np.ndarray:
    """Return w as (L, N), or (G, L, N) with groups. cfsea scales all of it by one factor, and scores it."""
    users, aps, antennas = problem.h.shape
    labels = np.zeros(users) if problem.groups is None else problem.groups  # None means one group
    member = np.unique(labels)[:, None] == labels  # (G, K)
    h = problem.h.reshape(users, -1) / np.sqrt(problem.noise_power)[:, None]
    budgets = np.ravel(getattr(problem, "max_power", 1.0))
    if isinstance(problem, cfsea.MaxMinFair):
        needs = np.ones(users) if problem.weights is None else problem.weights
    else:
        needs = problem.snr_target

    w = rng.standard_normal((len(member), aps * antennas)) + 1j * rng.standard_normal((len(member), aps * antennas))
    weights, prices, power = 1 / np.sum(np.abs(h) ** 2, axis=1), np.ones(budgets.size), 1.0
    for _ in range(steps):
        load = np.sum(np.abs(w.reshape(len(w), budgets.size, -1)) ** 2, axis=(0, 2)) / budgets
        w *= np.sqrt(power / load.max())
        load *= power / load.max()
        received = w @ h.conj().T  # (G, K)
        signals = np.sum(received * member, axis=0)
        sinr = np.abs(signals) ** 2 / (1 + np.sum(np.abs(received * ~member) ** 2, axis=0))
        reached = sinr / needs
        if not isinstance(problem, cfsea.MaxMinFair):  # seek the power that meets the targets
            power = np.clip(power / np.sqrt(reached.min()), 1e-30, 1e30)
        # Users who lag get more weight, and budgets that are used up get a higher price.
        weights *= (reached.min() / reached) ** 0.1
        weights /= weights.max()
        harm = weights * needs * np.exp(np.log(reached).mean()) / np.abs(signals)  # of a unit of interference
        prices = np.maximum(prices / prices.max() * (load / load.max()) ** 0.2, 1e-6)
        prices *= harm.sum() / (prices @ (load * budgets))
        cost = np.diag(np.repeat(prices, h.shape[1] // budgets.size))
        for g, mine in enumerate(member):
            leakage = (h[~mine].T * harm[~mine]) @ h[~mine].conj()
            matched = (weights * signals / np.abs(signals))[mine] @ h[mine]
            # The beams' lengths share the power between the groups, so they are not normalised one by one.
            w[g] = 0.7 * w[g] + 0.3 * np.linalg.solve(cost + leakage, matched)
    return w.reshape(aps, antennas) if problem.groups is None else w.reshape(-1, aps, antennas)
