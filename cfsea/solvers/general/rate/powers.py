"""The powers of the highest sum rate that a search finds, with the beams' directions fixed."""

import numpy as np
from scipy.optimize import minimize

from cfsea.arrays import Complex, Mask, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.rate.subsets import FixedBeams

# As many sets as `lowrank` tries at an effort of 1.
_SMALL_SETS = 3
_NEIGHBOURS = 15
_GAIN = 1 + 1e-6  # the least that counts as one
_FAINTEST = -40.0  # the logarithm of a power that is as good as none


def _local_optimum(form: GeneralForm, beams: FixedBeams, served: Mask) -> Real:
    """Return locally optimal powers for the served groups, found by SLSQP from equal powers.

    Its variables are the logarithms of those powers, and then of the groups' least SINRs.
    """
    users = served[form.group]
    count = int(served.sum())
    own = form.own[np.ix_(served, users)].T + 0.0
    weights = form.group_weights[served]
    signal = np.log(beams.signal[users] + 1e-300)
    leak = beams.leak[np.ix_(served, users)].T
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


def best_for_rate(form: GeneralForm, directions: Complex, clock: Stopwatch) -> tuple[Complex, float]:
    """Return the beams in these directions with the best sum rate found, and their value.

    It tries all groups and some small sets, and then the best set's neighbours while that helps.
    """
    beams = FixedBeams(form, directions)
    v, value = form.without_silent(beams.v * form.servable[:, None])
    sets = [form.servable, *beams.small_sets()[:_SMALL_SETS]]
    tried = set()
    value_before = np.inf
    while True:
        for served in sets:
            if served.tobytes() not in tried and not clock.expired():
                tried.add(served.tobytes())
                powers = _local_optimum(form, beams, served)
                trial, its_value = form.without_silent(np.sqrt(powers)[:, None] * beams.v)
                if its_value < value:
                    v = trial
                    value = its_value
        if not value * _GAIN < value_before:
            return v, value
        value_before = value
        sets = beams.neighbours(np.asarray(v.any(axis=1)))[:_NEIGHBOURS]
