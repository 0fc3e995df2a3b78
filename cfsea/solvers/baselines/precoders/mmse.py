"""MMSE precoding, or regularised zero-forcing: v_k = (Σ_i (h_i h_i^H + C_i) + (K / P) I)⁻¹ h_k."""

from functools import partial

import numpy as np

from cfsea.arrays import Complex
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import SumPower
from cfsea.solvers.baselines.precoders.directions import Beams, Local, Precoder, antenna_roots
from cfsea.solvers.baselines.precoders.powers import Settings, with_best_powers
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.multigroup.normalized import Interfering

# Of a diagonal entry. A smaller ridge is lost in rounding, and dependent channels would leave the matrix singular.
_LEAST_RIDGE = 1e-13


def _power(problem: Interfering) -> float:
    """P in watts: the budgets that reach some user, or without budgets what the users would need alone."""
    if isinstance(problem.posed, SumPower):
        h = problem.h / antenna_roots(problem)
        return float((problem.targets / np.vecdot(h, h).real).sum())
    reaching = np.zeros(problem.h.shape[1], bool)
    for cluster in problem.clusters:
        reaching[cluster.antennas] |= cluster.h.any(axis=0)
    return float(problem.budgets @ reaching.reshape(problem.blocks, -1).any(axis=1))


def _solve(matrix: Complex, ridge: float, rows: Complex) -> Complex:
    ridges = np.maximum(ridge, _LEAST_RIDGE * matrix.diagonal().real)
    return np.asarray(np.linalg.solve(matrix + np.diag(ridges), rows), complex)


def _regularized(cluster: Local, ridge: float) -> Beams:
    h, errors = cluster.h, cluster.scaled_errors
    if errors is None and len(h) < h.shape[1]:  # the same vectors, from the smaller matrix
        return Beams(_solve(h @ h.conj().T, ridge, h)[cluster.members])
    matrix = h.T @ h.conj()
    if errors is not None:
        at = np.arange(len(matrix)).reshape(errors.shape[1:3])
        rows, columns = at[:, :, None], at[:, None, :]
        matrix[rows, columns] += errors.sum(axis=0) / (cluster.roots[rows] * cluster.roots[columns])
    return Beams(_solve(matrix, ridge, h[cluster.members].T).T)


def precoder(problem: Interfering) -> Precoder:
    return partial(_regularized, ridge=len(problem.h) / _power(problem))


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    return with_best_powers(problem, precoder(problem), clock)
