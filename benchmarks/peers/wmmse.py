"""Weighted MMSE for the unicast sum rate under a total budget (Shi, Razaviyayn, Luo and He, 2011).

The noise counts as ‖W‖² / P. The rate then ignores W's scale, which saves the search for the budget's multiplier.
"""

import time

import numpy as np

from benchmarks.tools.entrants import Run
from cfsea import SumRate, evaluate
from cfsea.arrays import Complex, Real

_LEAST_GAIN, _MOST_ITERATIONS = 1e-8, 1_000_000


def _receivers(gram: Complex, x: Complex) -> tuple[Complex, Real]:
    """Each user's MMSE receiver and 1 + SINR, for the beams W = H X, where gram = H^H H."""
    heard = gram @ x
    total = (abs(heard) ** 2).sum(axis=1) + np.vdot(x, heard).real
    return heard.diagonal() / total, total / (total - abs(heard.diagonal()) ** 2)


def wmmse(problem: SumRate) -> Run:
    """From regularised zero forcing, until the rate stands still. cfsea scores the beams, outside the time."""
    start, users, budget = time.perf_counter(), problem.shape[0], problem.limits.item()
    h = np.asarray(problem.h).reshape(users, -1).T * np.sqrt(budget / problem.noise_power)
    gram, identity = h.conj().T @ h, np.eye(users)
    x, rate = np.linalg.inv(gram + users * identity), 0.0
    x /= np.linalg.norm(h @ x, axis=0)
    for _ in range(_MOST_ITERATIONS):
        receivers, weights = _receivers(gram, x)
        before, rate = rate, np.log2(weights).sum()
        if rate - before < _LEAST_GAIN * rate:
            break
        prices = weights * abs(receivers) ** 2
        x = np.linalg.solve(prices[:, None] * gram + prices.sum() * identity, np.diag(weights * receivers))
    else:
        raise RuntimeError("WMMSE has not converged.")
    beams = (h @ x).T
    beams *= np.sqrt(budget) / np.linalg.norm(beams)
    seconds = time.perf_counter() - start
    return Run(seconds, float(np.log2(1 + evaluate(problem, beams.reshape(problem.beam_shape)).snr).sum()), np.nan)
