"""ASCA's two ADMM loops, written in the users' signals x = U^H w, so that a step is one K × K product."""

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.dense import copy, dot, squared
from cfsea.numerics.jit import entry, long_entry, step
from cfsea.numerics.native import flat, is_past
from cfsea.solvers.common.stops import CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME

START_STEPS, INNER_STEPS = 200, 500
INNER_ACCURACY = 0.1


@step
def _update_signals(response: Real, d: Complex, q: Complex, drive: Complex, x: Complex) -> float:
    """The w-step and the multiplier step: x = response (d + q), q += d - x. Return ||d - x||² + ||change in x||²."""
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
    """Solve convex approximations, each around the last solution, until `w` settles. Return why and after how many.

    Each writes (power, NaN, power, relative change) to `log`.
    """
    parts = flat(w)
    e, q, d, drive = np.empty_like(x), np.zeros_like(x), np.empty_like(x), np.empty_like(x)
    for done in range(len(log)):
        copy(flat(e), flat(x))
        _solve_convex(response, b, e, x, q, drive, d, INNER_ACCURACY * tolerance * np.sqrt(dot(parts, parts)))
        moved = 0.0
        for i in range(parts.size):
            new = dot(to_beamformer[i], flat(drive))
            moved, parts[i] = moved + (new - parts[i]) ** 2, new
        power = dot(parts, parts)
        log[done, 0], log[done, 1], log[done, 2], log[done, 3] = power, np.nan, power, np.sqrt(moved / power)
        if log[done, 3] < tolerance or is_past(deadline):
            return CONVERGED if log[done, 3] < tolerance else OUT_OF_TIME, done + 1
    return OUT_OF_ITERATIONS, len(log)
