"""The powers of the highest sum rate that a search finds, with the beams' directions fixed."""

import numpy as np
from scipy.optimize import minimize

from cfsea.arrays import Complex, Mask, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.rate.subsets import FixedBeams

_SMALL_SETS, _NEIGHBOURS, _GAIN = 3, 15, 1 + 1e-6
_FAINTEST = -40.0


def _local_optimum(problem: Interfering, beams: FixedBeams, served: Mask) -> Real:
    """From equal powers. The variables are the logarithms of the served groups' powers, then of their least SINRs."""
    users, count = served[problem.group], int(served.sum())
    own, weights = problem.own[np.ix_(served, users)].T + 0.0, problem.group_weights[served]
    signal, leak = np.log(beams.signal[users] + 1e-300), beams.leak[np.ix_(served, users)].T
    loads = beams.powers[served].T

    def slack(x: Real) -> Real:
        q = np.exp(x[:count])
        return np.r_[signal + own @ (x[:count] - x[count:]) - np.log1p(leak @ q), 1 - loads @ q]

    def slack_slopes(x: Real) -> Real:
        q = np.exp(x[:count])
        return np.block([[own - leak * q / (1 + leak @ q)[:, None], -own], [-loads * q, 0 * loads]])

    start = np.r_[np.full(count, -np.log(loads.sum(axis=1).max())), np.zeros(count)]
    start[count:] = np.where(own.T > 0, slack(start)[: len(own)], np.inf).min(axis=1)
    weights = weights / (weights @ np.logaddexp(0, start[count:]) + 1e-300)

    def loss(x: Real) -> tuple[float, Real]:
        rates = np.logaddexp(0, x[count:])
        return -weights @ rates, np.r_[np.zeros(count), -weights * np.exp(x[count:] - rates)]

    found = minimize(
        loss,
        start,
        jac=True,
        method="SLSQP",
        bounds=[(_FAINTEST, 0)] * count + [(None, None)] * count,
        constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
        options={"ftol": 1e-8, "maxiter": 100},
    )
    powers = np.zeros(len(served))
    powers[served] = np.exp((found.x if np.isfinite(found.x).all() else start)[:count])
    return powers


def best_for_rate(problem: Interfering, directions: Complex, clock: Stopwatch) -> tuple[Complex, float]:
    """Try all groups and some small sets, then the best set's neighbours while that helps."""
    beams, tried = FixedBeams(problem, directions), set()
    v, value = problem.without_silent(beams.v * problem.servable[:, None])
    sets, before = [problem.servable, *beams.small_sets()[:_SMALL_SETS]], np.inf
    while sets:
        for served in sets:
            if served.tobytes() not in tried and not clock.expired():
                tried.add(served.tobytes())
                trial = problem.without_silent(np.sqrt(_local_optimum(problem, beams, served))[:, None] * beams.v)
                v, value = trial if trial[1] < value else (v, value)
        sets, before = (
            beams.neighbours(np.asarray(v.any(axis=1)))[:_NEIGHBOURS] if value * _GAIN < before else [],
            value,
        )
    return v, value
