"""Zero-forcing: v_k is user k's column of the pseudo-inverse of the listeners' channels."""

import numpy as np

from cfsea.arrays import Complex
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.baselines.precoders.directions import Beams, Local, Precoder, to_unit_length
from cfsea.solvers.baselines.precoders.powers import Settings, with_best_powers
from cfsea.solvers.common.outcome import Outcome
from cfsea.solvers.multigroup.normalized import Interfering

# For channels of unit length. To separate closer ones would cost 100 dB, and leave SINRs with few correct digits.
_DEPENDENT = 1e-5
_ROUNDING = 1e-12
_FITTED = "The antennas are too few, or the channels too alike, to separate the users, so zf is a least-squares fit."


def _inverse(h: Complex) -> Complex | None:
    """Rows v_k with h_i^H v_k = 0 for i ≠ k, if there are any. They do not depend on the channels' lengths."""
    if len(h) > h.shape[1]:
        return None
    q, r = np.linalg.qr(to_unit_length(h).T)
    if np.abs(r.diagonal()).min() < _DEPENDENT:
        return None
    inverse = np.asarray(np.linalg.solve(r.conj(), q.T), complex)
    return inverse if np.abs(inverse).max() < 1 / _DEPENDENT else None


def _fit(h: Complex, members: slice) -> Complex:
    """v_k = (Σ_i h_i h_i^H)⁺ h_k, up to scale. In this form a weak user's column keeps its digits."""
    _, spreads, axes = np.linalg.svd(to_unit_length(h), full_matrices=False)
    span = axes[spreads > _DEPENDENT]
    _, values, turn = np.linalg.svd(h @ span.conj().T, full_matrices=False)
    kept = values > _ROUNDING * values[0]
    basis = turn[kept] @ span
    return (h[members] @ basis.conj().T * (values[0] / values[kept]) ** 2) @ basis


def _forcing(cluster: Local) -> Beams:
    reached, rows = cluster.h.any(axis=1), np.zeros_like(cluster.h)
    if not reached.any():
        return Beams(rows[cluster.members])
    if (inverse := _inverse(cluster.h[reached])) is None:
        return Beams(_fit(cluster.h, cluster.members), _FITTED)
    rows[reached] = inverse
    return Beams(rows[cluster.members])


def precoder(problem: Interfering) -> Precoder:
    return _forcing


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    return with_best_powers(problem, precoder(problem), clock)
