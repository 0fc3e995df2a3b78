"""From a relaxed solution to a direction that serves every user."""

import numpy as np

from cfsea.arrays import Complex
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.projection import evaluate


def gaussian(rng: np.random.Generator, rows: int, columns: int) -> Complex:
    return rng.standard_normal((rows, 2 * columns)).view(complex)


def feasible_rows(problem: Normalized, factor: Complex) -> Complex:
    """`factor`, with a beam of their own for the users whom a solver's tolerance left short."""
    shortfall = problem.b**2 - (np.abs(factor @ problem.u.conj().T) ** 2).sum(axis=0)
    return np.vstack([factor, np.sqrt(shortfall[shortfall > 0, None]) * problem.u[shortfall > 0]])


def repaired(problem: Normalized, v: Complex) -> tuple[Complex, float]:
    """Return the better of `v` and its projection onto the constraints, with the value.

    A strong user is served by a tiny part of `v`, which a solver gets right only in absolute terms. Scaling all of
    `v` up for that user's shortfall would waste far more than adding what is missing.
    """
    v = v.copy()
    return v, evaluate(problem.u, problem.b, problem.blocks, v, True)


def leading_direction(problem: Normalized, factor: Complex, final: bool) -> tuple[Complex, float]:
    """The paper's rounding, the top eigenvector, with its value. It is repaired only if no round will follow."""
    v = factor[0] if len(factor) else np.zeros(problem.u.shape[1], complex)
    return repaired(problem, v) if final else (v, problem.value(v))
