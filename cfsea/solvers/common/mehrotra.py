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


def _hermitian(matrix: Complex) -> Complex:
    return (matrix + matrix.conj().mT) / 2


def _longest_step(inverse_root: Complex, change: Complex, vector: Real, vector_change: Real) -> float:
    least = min(
        np.linalg.eigvalsh(inverse_root @ change @ inverse_root.conj().mT).min(), (vector_change / vector).min()
    )
    return min(1.0, _TO_BOUNDARY / max(-least, 1e-12))


def _inverse_root(matrix: Complex) -> Complex:
    """The inverse of the Cholesky factor, of one matrix or of each in a stack."""
    lower = np.linalg.cholesky(matrix)
    if matrix.ndim > 2:  # SciPy would loop over the stack in Python
        return np.asarray(np.linalg.inv(lower), complex)
    return scipy.linalg.solve_triangular(lower, np.eye(len(lower)), lower=True)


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

    def missing(self, W: Complex, slack: Real) -> Real:
        """By how much these primal variables miss each constraint's equation."""
        return self.sides + slack[:-1] - self.coupling * slack[-1] - self._apply(W)

    def _direction(
        self, inverse: Complex, factor: tuple, matrix_target: Complex, vector_target: Real, passes: int
    ) -> Variables:
        """Newton's step toward feasibility, W S = matrix_target and slack × price = vector_target.

        One pass solves Newton's equations. A second corrects the rounding of the first.
        """
        W, slack, _, price = self.at
        dW, d_slack = _hermitian(matrix_target @ inverse) - W, vector_target / price - slack
        step = Variables(dW, d_slack, np.zeros_like(W), np.zeros_like(price))
        for _ in range(passes):
            change = scipy.linalg.cho_solve(factor, self.missing(W + step.W, slack + step.slack))
            dS, d_price = -self._adjoint(change), np.append(change, -change @ self.coupling)
            step = step.moved(Variables(-_hermitian(W @ dS @ inverse), -slack * d_price / price, dS, d_price), 1, 1)
        return step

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

            guess = self._direction(inverse, factor, np.zeros_like(at.W), np.zeros_like(at.slack), passes=1)
            centring = max((at.moved(guess, *lengths(guess)).gap() / at.gap()) ** 2, 1e-3)
            mu = min(centring, 1.0) * at.gap() / (at.W.size // at.W.shape[-1] + at.slack.size)
            matrix_target = mu * np.eye(at.W.shape[-1]) - guess.W @ guess.S
            step = self._direction(inverse, factor, matrix_target, mu - guess.slack * guess.price, passes=2)
            self.at = at.moved(step, *lengths(step))
        except (np.linalg.LinAlgError, ValueError):
            return False
        return True
