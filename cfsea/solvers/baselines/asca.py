"""ASCA: successive convex approximation by ADMM, for sum power. It proves no bound.

This is a reconstruction, for one multicast group, of the method of Zhang, Dong and Liang (IEEE Trans. Signal
Processing, vol. 71, 2023), whose full text was not at hand.
"""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.baselines.asca_steps import approximate, find_start
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import LIMITS, Outcome, Stage, conclude
from cfsea.solvers.common.rounding import gaussian, repaired


@dataclass(frozen=True)
class Settings:
    rho: float = 2.0
    tolerance: float = 1e-3
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        checks.positive("rho", self.rho)
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.integer("max_iterations", self.max_iterations, 1, 10**7)


def _on_real_parts(matrix: Complex) -> Real:
    """The real matrix that acts on interleaved real and imaginary parts as `matrix` does on complex vectors."""
    return np.stack([matrix.conj(), 1j * matrix.conj()], axis=1).reshape(2 * len(matrix), -1).view(float)


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    users, b = problem.b.size, problem.b
    # One decomposition of U^H gives both pinv(U^H) and (2I/ρ + U U^H)⁻¹ U.
    left, values, right = np.linalg.svd(problem.u.conj(), full_matrices=False)
    inverses = np.where(values > 1e-8 * values[0], 1 / np.maximum(values, 1e-300), 0.0)
    start_map, step_map = (
        (right.conj().T * gains) @ left.conj().T for gains in (inverses, values / (2 / settings.rho + values**2))
    )

    x = problem.u.conj() @ ((gaussian(rng, 1, users)[0] * b) @ problem.u)
    drive = np.empty(users, complex)
    find_start(_on_real_parts(problem.u.conj() @ start_map), b, x, np.zeros(users, complex), drive)
    w = start_map @ drive
    scale = max(1.0, 1 / max((np.abs(x) / b).min(), 1e-6))
    w, log = scale * w, np.empty((int(settings.max_iterations), 4))
    response, tolerance = _on_real_parts(problem.u.conj() @ step_map), float(settings.tolerance)
    stop, done = approximate(response, _on_real_parts(step_map), b, scale * x, w, tolerance, clock.deadline, log)
    w, value = repaired(problem, w)
    return conclude(problem, w, None, [Stage(log[:done], 1, value)], LIMITS[stop])
