"""Zero forcing with greedy user selection and water-filling, under a total budget (Dimić and Sidiropoulos, 2005)."""

import time

import numpy as np

from benchmarks.tools.entrants import Run
from cfsea import SumRate, evaluate
from cfsea.arrays import Complex, Real


def _water_filling(costs: Real) -> Real:
    """Water-fill each row of `costs`, the shares of the budget per unit of SNR, and return the SNRs."""
    cheapest_first = np.sort(costs, axis=1)
    levels = (1 + cheapest_first.cumsum(axis=1)) / np.arange(1, costs.shape[1] + 1)
    return np.maximum(levels.min(axis=1, keepdims=True) / costs - 1, 0)


def select_users(h: Complex) -> tuple[list[int], Real]:
    """Add the user who raises the sum rate most, while anyone does. Return the users and their SNRs.

    `h` is (K, n), scaled so that the noise and the budget are 1.
    """
    users, antennas = h.shape
    gram = h.conj() @ h.T
    chosen: list[int] = []
    best_rate = 0.0
    best_snr = np.zeros(0)
    while len(chosen) < min(users, antennas):
        sets = np.array([[*chosen, user] for user in range(users) if user not in chosen])
        inverses = np.linalg.inv(gram[sets[:, :, None], sets[:, None]])
        snr = _water_filling(abs(inverses.diagonal(axis1=1, axis2=2)))
        rates = np.log2(1 + snr).sum(axis=1)
        if rates.max() <= best_rate:
            break
        chosen = sets[rates.argmax()].tolist()
        best_rate = rates.max()
        best_snr = snr[rates.argmax()]
    return chosen, best_snr


def greedy_zero_forcing(problem: SumRate) -> Run:
    """Time the selection and its beams. cfsea scores the beams, outside the time."""
    start = time.perf_counter()
    budget = problem.limits.item()
    h = np.asarray(problem.h).reshape(problem.shape[0], -1) * np.sqrt(budget / problem.noise_power)[:, None]
    chosen, snr = select_users(h)
    beams = np.zeros_like(h)
    beams[chosen] = np.linalg.pinv(h[chosen].conj()).T * np.sqrt(budget * snr)[:, None]
    seconds = time.perf_counter() - start
    return Run(seconds, evaluate(problem, beams.reshape(problem.beam_shape)).objective, np.nan)
