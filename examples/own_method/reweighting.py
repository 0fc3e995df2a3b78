"""An example of a method of your own: a matched beam for every user, with more weight on those who lag."""

import numpy as np

import cfsea


def beamform(
    problem: cfsea.MaxMinFair | cfsea.QoS | cfsea.SumPower, rng: np.random.Generator, steps: int = 200
) -> np.ndarray:
    """Return w of shape (L, N). cfsea scales it to meet the constraints, and scores it."""
    needs = problem.noise_power * getattr(problem, "snr_target", 1.0)
    h = problem.h / np.sqrt(needs)[:, None, None]
    w = rng.standard_normal(h.shape[1:]) + 1j * rng.standard_normal(h.shape[1:])
    weights = 1 / np.sum(np.abs(h) ** 2, axis=(1, 2))
    for _ in range(steps):
        signals = np.einsum("kln,ln->k", h.conj(), w)
        weights *= (np.abs(signals).min() / np.abs(signals)) ** 0.2
        direction = np.einsum("k,kln->ln", weights * signals / np.abs(signals), h)
        if isinstance(problem, cfsea.SumPower):
            direction /= np.linalg.norm(direction)
        else:
            lengths = np.maximum(np.linalg.norm(direction, axis=1), 1e-300)
            direction *= (np.sqrt(problem.max_power) / lengths)[:, None]
        w = 0.7 * w + 0.3 * direction
    return w
