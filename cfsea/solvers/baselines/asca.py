"""ASCA: successive convex approximation by ADMM, for sum power. It proves no bound.

This is a reconstruction, for one multicast group, of the method of Zhang, Dong and Liang (IEEE Trans. Signal
Processing, vol. 71, 2023), whose full text was not at hand. Its two ADMM loops are written in the users' signals
x = U^H w, with their copies d and multipliers q, so that a step is one K × K product.
"""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import copy, dot, squared
from cfsea.numerics.jit import entry, long_entry, step
from cfsea.numerics.native import flat, is_past
from cfsea.numerics.seeds import gaussian
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.iterations import CONVERGED, LOG_COLUMNS, OUT_OF_ITERATIONS, OUT_OF_TIME, write_row
from cfsea.solvers.common.outcome import LIMITS, Outcome, Stage, to_outcome
from cfsea.solvers.single_group.form import SingleGroupForm

START_STEPS = 200  # of the ADMM that seeks a feasible start
INNER_STEPS = 500  # of the ADMM for one convex approximation
INNER_ACCURACY = 0.1  # of the tolerance


@dataclass(frozen=True)
class Settings:
    """The settings of `asca`."""

    rho: float = 2.0
    tolerance: float = 1e-3
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        checks.positive("rho", self.rho)
        checks.number("tolerance", self.tolerance, 1e-9, 0.1)
        checks.integer("max_iterations", self.max_iterations, 1, 10**7)


def _on_real_parts(matrix: Complex) -> Real:
    """Return the real matrix that acts on interleaved real and imaginary parts as `matrix` does on complex vectors."""
    return np.stack([matrix.conj(), 1j * matrix.conj()], axis=1).reshape(2 * len(matrix), -1).view(float)


def run(form: SingleGroupForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a sum power with `asca`."""
    users = form.b.size
    # One decomposition of U^H gives both pinv(U^H) and (2I/ρ + U U^H)⁻¹ U.
    left, values, right = np.linalg.svd(form.u.conj(), full_matrices=False)
    inverses = np.where(values > 1e-8 * values[0], 1 / np.maximum(values, 1e-300), 0.0)
    start_map = (right.conj().T * inverses) @ left.conj().T
    step_map = (right.conj().T * (values / (2 / settings.rho + values**2))) @ left.conj().T

    x = form.u.conj() @ ((gaussian(rng, 1, users)[0] * form.b) @ form.u)
    drive = np.empty(users, complex)
    find_start(_on_real_parts(form.u.conj() @ start_map), form.b, x, np.zeros(users, complex), drive)
    scale = max(1.0, 1 / max((np.abs(x) / form.b).min(), 1e-6))  # to serve whoever is still short
    w = scale * (start_map @ drive)

    log = np.empty((int(settings.max_iterations), LOG_COLUMNS))
    response = _on_real_parts(form.u.conj() @ step_map)
    tolerance = float(settings.tolerance)
    stop, done = approximate(response, _on_real_parts(step_map), form.b, scale * x, w, tolerance, clock.deadline, log)
    w, value = form.repaired(w)
    return to_outcome(form, w, None, [Stage(log[:done], 1, value)], LIMITS[stop])


@step
def _update_signals(response: Real, d: Complex, q: Complex, drive: Complex, x: Complex) -> float:
    """Take ADMM's w-step and its multiplier step, x = response (d + q) and q += d - x.

    Return ||d - x||² + ||change in x||².
    """
    for k in range(x.size):
        drive[k] = d[k] + q[k]
    residual = 0.0
    for k in range(x.size):
        new = complex(dot(response[2 * k], flat(drive)), dot(response[2 * k + 1], flat(drive)))
        residual += squared(d[k] - new) + squared(new - x[k])
        x[k] = new
        q[k] += d[k] - new
    return residual


@entry
def find_start(response: Real, b: Real, x: Complex, q: Complex, drive: Complex) -> None:
    """Seek |x_k| ≥ b_k within the range of U^H, onto which `response` projects."""
    d = np.empty(x.size, np.complex128)
    for _ in range(START_STEPS):
        for k in range(x.size):
            d[k] = x[k] - q[k]
            amplitude = np.sqrt(squared(d[k]))
            if amplitude < b[k]:
                d[k] = d[k] * (b[k] / amplitude) if amplitude > 0 else b[k]
        _update_signals(response, d, q, drive, x)
        margin = np.inf
        for k in range(x.size):
            margin = min(margin, squared(x[k]) / b[k] ** 2)
        if margin > 0.999:
            return


@step
def _solve_convex(
    response: Real, b: Real, e: Complex, x: Complex, q: Complex, drive: Complex, d: Complex, accuracy: float
) -> None:
    """Minimise ||w||² subject to 2 Re(conj(e_k) x_k) ≥ b_k² + |e_k|²."""
    for _ in range(INNER_STEPS):
        for k in range(x.size):
            d[k] = x[k] - q[k]
            shortfall = (b[k] ** 2 + squared(e[k])) / 2 - (e[k].conjugate() * d[k]).real
            if shortfall > 0:
                d[k] += e[k] * (shortfall / max(squared(e[k]), 1e-200))
        if _update_signals(response, d, q, drive, x) < accuracy**2:
            return


@long_entry
def approximate(
    response: Real, to_beamformer: Real, b: Real, x: Complex, w: Complex, tolerance: float, deadline: Real, log: Real
) -> tuple[int, int]:
    """Solve convex approximations, each around the last solution, until `w` settles.

    Return why it stopped, and their number.
    """
    parts = flat(w)
    e = np.empty_like(x)
    q = np.zeros_like(x)
    d = np.empty_like(x)
    drive = np.empty_like(x)
    for done in range(len(log)):
        copy(flat(e), flat(x))
        _solve_convex(response, b, e, x, q, drive, d, INNER_ACCURACY * tolerance * np.sqrt(dot(parts, parts)))
        moved = 0.0
        for i in range(parts.size):
            new = dot(to_beamformer[i], flat(drive))
            moved = moved + (new - parts[i]) ** 2
            parts[i] = new
        power = dot(parts, parts)
        change = np.sqrt(moved / power)
        write_row(log, done, power, np.nan, power, change)
        if change < tolerance or is_past(deadline):
            return CONVERGED if change < tolerance else OUT_OF_TIME, done + 1
    return OUT_OF_ITERATIONS, len(log)
