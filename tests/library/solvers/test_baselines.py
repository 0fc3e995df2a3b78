import cvxpy as cp
import numpy as np
import pytest

import cfsea
from tests.truth import KINDS, assert_sound, drawn, gaussian, make, relaxation_by_cvxpy, uneven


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


def test_sca_keeps_a_tight_cap():
    problem = cfsea.SumPower(np.array([[[2.0], [1j]]]), 1.0, 25.0, power_cap=[1.0, 1e9])
    solution = cfsea.solve(problem, "sca")
    assert_sound(problem, solution)
    assert solution.ap_power == pytest.approx([1, 9], rel=1e-4)
    hopeless = cfsea.solve(problem.replace(power_cap=[1.0, 8.0]), "sca")
    assert hopeless.status == "not_found" and "within the caps" in hopeless.message


@pytest.mark.parametrize("error", ["none", "variances", "matrices"])
@pytest.mark.parametrize("kind", [*KINDS, "capped"])
def test_sca_reaches_the_optimum_of_unicast_with_masks(kind, error):
    rng = np.random.default_rng(3)
    h, roots = gaussian(rng, 4, 3, 2), 0.1 * gaussian(rng, 4, 3, 2, 2)
    covariance = {"none": None, "variances": rng.uniform(0, 0.05, (4, 3)), "matrices": roots @ roots.conj().mT}[error]
    more = {
        "groups": [3, 0, 2, 1],
        "serving": [[1, 1, 0], [1, 1, 0], [0, 1, 1], [1, 0, 1]],
        "cancelled": np.arange(4)[:, None] == [0, 0, 3, 1],
        "error_covariance": covariance,
    }
    problem = make(kind, h, rng.uniform(0.5, 2, 4), rng.uniform(0.5, 1.5, 4), [0.5, 2, 1], **more)
    if kind == "capped":
        problem = problem.replace(power_cap=cfsea.solve(problem).ap_power * [0.8, 3, 3])
    solution = cfsea.solve(problem, "sca", tolerance=1e-6)
    assert_sound(problem, solution)
    if kind == "mmf":
        assert relaxation_by_cvxpy(problem, solution.objective) == pytest.approx(1, rel=1e-3)
    else:
        assert relaxation_by_cvxpy(problem) == pytest.approx(solution.objective, rel=1e-3)
