"""Mehrotra's predictor-corrector steps in the HKM direction, for a semidefinite program of the form

    minimise ±t   subject to   <F_i, W> + coupling_i t ≥ sides_i,   W ⪰ 0,   t ≥ 0.

W may be a stack of matrices. The dual must start feasible, and then stays so.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import scipy.linalg

from cfsea.arrays import Complex, Real

_TO_BOUNDARY = 0.95  # the share of the way to the cone's boundary that a step may go
_LEAST_CENTRING = 1e-3  # keeps the iterates near the central path
_RIDGE = 1e-14  # of the Schur matrix's diagonal, for constraints that repeat


class Variables(NamedTuple):
    """The primal's W and `slack`, which has an entry for each constraint and then t, and the dual's S and `dual`."""

    W: Complex
    slack: Real
    S: Complex
    dual: Real

    def moved(self, step: "Variables", primal_length: float, dual_length: float) -> "Variables":
        """Return the variables after a step, which has one length in the primal and another in the dual."""
        lengths = (primal_length, primal_length, dual_length, dual_length)
        return Variables(*(x + length * dx for x, dx, length in zip(self, step, lengths, strict=True)))

    def gap(self) -> float:
        """Return the duality gap."""
        return float(np.vdot(self.W, self.S).real + self.slack @ self.dual)


def factorize(matrix: Complex) -> Complex:
    """Return orthogonal rows f_j, longest first, for which Σ_j f_j f_j^H is a Hermitian matrix's positive part."""
    values, vectors = np.linalg.eigh(matrix)
    keep = values > 1e-12 * values[-1]
    return np.ascontiguousarray((vectors[:, keep] * np.sqrt(values[keep])).T[::-1])


def _hermitian(matrix: Complex) -> Complex:
    return (matrix + matrix.conj().mT) / 2


def _longest_step(inverse_root: Complex, change: Complex, vector: Real, vector_change: Real) -> float:
    """Return the length, up to 1, that keeps a matrix and a vector inside their cones."""
    least_eigenvalue = np.linalg.eigvalsh(inverse_root @ change @ inverse_root.conj().mT).min()
    least = min(least_eigenvalue, (vector_change / vector).min())
    return min(1.0, _TO_BOUNDARY / max(-least, 1e-12))


def _inverse_root(matrix: Complex) -> Complex:
    """Return the inverse of the Cholesky factor, of one matrix or of each in a stack."""
    lower = np.linalg.cholesky(matrix)
    if matrix.ndim > 2:  # SciPy would loop over the stack in Python
        return np.asarray(np.linalg.inv(lower), complex)
    return scipy.linalg.solve_triangular(lower, np.eye(len(lower)), lower=True)


class Mehrotra(ABC):
    """An interior-point method. A subclass gives the constraints F_i, and sets the first iterate, `at`."""

    at: Variables
    sides: Real
    coupling: Real

    @abstractmethod
    def _apply(self, matrix: Complex) -> Real:
        """Return each <F_i, matrix>."""

    @abstractmethod
    def _adjoint(self, multipliers: Real) -> Complex:
        """Return Σ_i multipliers_i F_i."""

    @abstractmethod
    def _schur(self, inverse: Complex) -> Real:
        """Return the Schur matrix, whose entry (p, q) is Re tr(F_p W F_q S⁻¹), given S⁻¹."""

    def missing(self, W: Complex, slack: Real) -> Real:
        """Return by how much these primal variables miss each constraint's equation."""
        return self.sides + slack[:-1] - self.coupling * slack[-1] - self._apply(W)

    def _direction(
        self, inverse: Complex, factor: tuple, matrix_target: Complex, vector_target: Real, passes: int
    ) -> Variables:
        """Return Newton's step toward feasibility, W S = matrix_target and slack × dual = vector_target.

        One pass solves Newton's equations. A second corrects the rounding of the first.
        """
        W, slack, _, dual = self.at
        dW = _hermitian(matrix_target @ inverse) - W
        step = Variables(dW, vector_target / dual - slack, np.zeros_like(W), np.zeros_like(dual))
        for _ in range(passes):
            change = scipy.linalg.cho_solve(factor, self.missing(W + step.W, slack + step.slack))
            dS = -self._adjoint(change)
            d_dual = np.append(change, -change @ self.coupling)
            correction = Variables(-_hermitian(W @ dS @ inverse), -slack * d_dual / dual, dS, d_dual)
            step = step.moved(correction, 1, 1)
        return step

    def _next_iterate(self) -> Variables:
        at = self.at
        primal_root = _inverse_root(at.W)
        dual_root = _inverse_root(at.S)
        inverse = dual_root.conj().mT @ dual_root
        ratio = at.slack / at.dual
        schur = self._schur(inverse) + ratio[-1] * np.outer(self.coupling, self.coupling) + np.diag(ratio[:-1])
        factor = scipy.linalg.cho_factor(schur + np.diag(_RIDGE * schur.diagonal()))

        def after(step: Variables) -> Variables:
            primal_length = _longest_step(primal_root, step.W, at.slack, step.slack)
            dual_length = _longest_step(dual_root, step.S, at.dual, step.dual)
            return at.moved(step, primal_length, dual_length)

        predictor = self._direction(inverse, factor, np.zeros_like(at.W), np.zeros_like(at.slack), passes=1)
        centring = max((after(predictor).gap() / at.gap()) ** 2, _LEAST_CENTRING)
        mu = min(centring, 1.0) * at.gap() / (at.W.size // at.W.shape[-1] + at.slack.size)
        matrix_target = mu * np.eye(at.W.shape[-1]) - predictor.W @ predictor.S
        return after(self._direction(inverse, factor, matrix_target, mu - predictor.slack * predictor.dual, passes=2))

    def step(self) -> bool:
        """Take one step. Return False if rounding allows no more."""
        try:
            self.at = self._next_iterate()
        except (np.linalg.LinAlgError, ValueError):
            return False
        return True
