"""Mehrotra's predictor-corrector steps in the HKM direction, for a semidefinite program of the form

    minimise ±t   subject to   <F_i, W> + coupling_i t ≥ sides_i,   W ⪰ 0,   t ≥ 0.

W may be a stack of matrices. The dual must start feasible, and then stays so.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import scipy.linalg

from cfsea.arrays import Complex, Real

_TO_BOUNDARY = 0.95


class Variables(NamedTuple):
    """The primal's `slack` has one entry per constraint and then t. The dual's `price` matches it."""

    W: Complex
    slack: Real
    S: Complex
    price: Real

    def moved(self, step: "Variables", primal: float, dual: float) -> "Variables":
        lengths = (primal, primal, dual, dual)
        return Variables(*(x + length * dx for x, dx, length in zip(self, step, lengths, strict=True)))

    def gap(self) -> float:
        return float(np.vdot(self.W, self.S).real + self.slack @ self.price)


def _longest_step(inverse_root: Complex, change: Complex, vector: Real, vector_change: Real) -> float:
    least = min(
        np.linalg.eigvalsh(inverse_root @ change @ inverse_root.conj().mT).min(), (vector_change / vector).min()
    )
    return min(1.0, _TO_BOUNDARY / max(-least, 1e-12))


def _inverse_root(matrix: Complex) -> Complex:
    if matrix.ndim > 2:  # SciPy takes no stack before 1.16
        return np.stack([_inverse_root(one) for one in matrix])
    return scipy.linalg.solve_triangular(np.linalg.cholesky(matrix), np.eye(matrix.shape[-1]), lower=True)


class Mehrotra(ABC):
    at: Variables
    sides: Real
    coupling: Real

    @abstractmethod
    def _apply(self, matrix: Complex) -> Real:
        """Each <F_i, matrix>."""

    @abstractmethod
    def _adjoint(self, prices: Real) -> Complex:
        """Σ_i prices_i F_i"""

    @abstractmethod
    def _schur(self, inverse: Complex) -> Real:
        """Entry (p, q) is Re tr(F_p W F_q S⁻¹)."""

    def _direction(self, inverse: Complex, factor: tuple, matrix_target: Complex, vector_target: Real) -> Variables:
        """Newton's step toward feasibility, W S = matrix_target and slack × price = vector_target."""
        W, slack, _, price = self.at
        centre, slack_centre = matrix_target @ inverse, vector_target / price
        right = slack_centre[:-1] - self._apply((centre + centre.conj().mT) / 2)
        right += self.sides - self.coupling * slack_centre[-1]
        change = scipy.linalg.cho_solve(factor, right)
        dS, d_price = -self._adjoint(change), np.r_[change, -change @ self.coupling]
        dW = centre - W - W @ dS @ inverse
        return Variables((dW + dW.conj().mT) / 2, slack_centre - slack - slack * d_price / price, dS, d_price)

    def step(self) -> bool:
        """Take one step. Return False if rounding allows no more."""
        at = self.at
        try:
            primal_root, dual_root = _inverse_root(at.W), _inverse_root(at.S)
            inverse = dual_root.conj().mT @ dual_root
            ratio = at.slack / at.price
            schur = self._schur(inverse) + ratio[-1] * np.outer(self.coupling, self.coupling) + np.diag(ratio[:-1])
            factor = scipy.linalg.cho_factor(schur + np.diag(1e-14 * schur.diagonal()))

            def lengths(step: Variables) -> tuple[float, float]:
                primal = _longest_step(primal_root, step.W, at.slack, step.slack)
                return primal, _longest_step(dual_root, step.S, at.price, step.price)

            guess = self._direction(inverse, factor, np.zeros_like(at.W), np.zeros_like(at.slack))
            centring = max((at.moved(guess, *lengths(guess)).gap() / at.gap()) ** 2, 1e-3)
            mu = min(centring, 1.0) * at.gap() / (at.W.size // at.W.shape[-1] + at.slack.size)
            step = self._direction(
                inverse, factor, mu * np.eye(at.W.shape[-1]) - guess.W @ guess.S, mu - guess.slack * guess.price
            )
            self.at = at.moved(step, *lengths(step))
        except (np.linalg.LinAlgError, ValueError):
            return False
        return True
