import cvxpy as cp
import numpy as np
import pytest

import cfsea
from tests.truth import KINDS, assert_sound, drawn, uneven


@pytest.mark.parametrize("backend", ["scs", "cvxopt", "clarabel"])
@pytest.mark.parametrize("kind", KINDS)
def test_elimination_gives_the_same_beamformer_over_any_back_end(kind, backend):
    problem = uneven(kind, 3, users=12)
    ours, theirs = cfsea.solve(problem), cfsea.solve(problem, "sea_cvx", backend=backend)
    assert_sound(problem, theirs)
    assert len(theirs.history.rounds) > 1
    assert theirs.objective == pytest.approx(ours.objective, rel=5e-3)
    assert theirs.bound == pytest.approx(ours.bound, rel=1e-3)


def test_sea_cvx_does_not_remember_the_last_problem():
    first = cfsea.solve(uneven("qos", 0), "sea_cvx").w
    cfsea.solve(uneven("qos", 1), "sea_cvx")
    assert np.array_equal(cfsea.solve(uneven("qos", 0), "sea_cvx").w, first)


def test_asca_ends_where_an_exact_convex_step_gains_nothing():
    problem = uneven("sum_power", 5, users=12)
    solution = cfsea.solve(problem, "asca", tolerance=1e-5)
    h, w = problem.h.reshape(12, -1), cp.Variable(6, complex=True)
    signals = h.conj() @ solution.w.ravel()
    linearised = 2 * cp.real(cp.multiply(signals.conj(), h.conj() @ w)) - abs(signals) ** 2
    step = cp.Problem(cp.Minimize(cp.sum_squares(w)), [linearised >= problem.snr_target * problem.noise_power])
    assert step.solve() == pytest.approx(solution.objective, rel=1e-4)
    assert np.isnan(solution.bound)


def test_asca_refuses_per_ap_budgets():
    with pytest.raises(cfsea.InputError, match="SumPower only, not QoS"):
        cfsea.solve(uneven("qos", 0), "asca")


def test_randomisation_gains_from_more_candidates():
    problem = drawn("qos", 0)
    few, many = (cfsea.solve(problem, "sdr_randomization", candidates=count) for count in (5, 5000))
    assert_sound(problem, many)
    assert many.bound < many.objective < few.objective
