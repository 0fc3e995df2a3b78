"""Clusters, cancelled streams and caps, against closed forms and CVXPY."""

import re

import numpy as np
import pytest

import cfsea
from cfsea.errors import InputWarning
from tests.truth import KINDS, assert_sound, bound_from, gaussian, make, relaxation_by_cvxpy, sinr, uneven

GROUPS = np.array([7, -1, 7, 3, -1, 7, 3])
SERVING = np.array([[1, 1, 0, 0, 0], [0, 1, 1, 1, 0], [1, 0, 1, 1, 0]])
CANCELLED = np.array([[1, 0, 0], [0, 0, 0], [0, 1, 0], [1, 0, 1], [0, 0, 1], [0, 0, 0], [0, 0, 0]])


def restricted(kind, errors=False, **more):
    rng = np.random.default_rng(1)
    h, target = gaussian(rng, 7, 5, 2) * rng.uniform(0.3, 1, (7, 5, 1)), rng.uniform(0.5, 2, 7)
    if errors:
        roots = 0.05 * gaussian(rng, 7, 5, 2, 2)
        more["error_covariance"] = roots @ roots.conj().mT
    more = {"groups": GROUPS, "serving": SERVING, "cancelled": CANCELLED} | more
    return make(kind, h, rng.uniform(0.1, 0.4, 7), target, rng.uniform(0.3, 3, 5), **more)


def with_binding_caps(problem, share=0.9):
    return problem.replace(power_cap=share * cfsea.solve(problem, "lowrank").ap_power.max())


@pytest.mark.parametrize("method", ["lowrank", "interior_point"])
@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_relaxation_against_cvxpy(kind, errors, method):
    problem = restricted(kind, errors)
    relaxed = cfsea.relax(problem, method)
    assert relaxed.status == "optimal" and bound_from(problem, relaxed.multipliers) == pytest.approx(relaxed.bound)
    if kind == "mmf":
        assert relaxation_by_cvxpy(problem, level=relaxed.bound) == pytest.approx(1, rel=3e-4)
    else:
        assert relaxation_by_cvxpy(problem) == pytest.approx(relaxed.bound, rel=3e-5)
    assert not relaxed.W.diagonal(axis1=1, axis2=2)[np.repeat(SERVING, 2, axis=1) == 0].any()


@pytest.mark.parametrize("problem", [restricted("sum_power", True), uneven("sum_power", 0)], ids=["groups", "one"])
def test_caps_against_cvxpy(problem):
    capped = with_binding_caps(problem)
    solution, relaxed = cfsea.solve(capped), cfsea.relax(capped)
    assert_sound(capped, solution)
    assert relaxed.bound == pytest.approx(relaxation_by_cvxpy(capped), rel=3e-5)
    assert solution.objective > cfsea.solve(problem, "lowrank").objective
    assert solution.ap_power.max() == pytest.approx(capped.power_cap[0], rel=1e-3)
    assert solution.multipliers.aps[solution.ap_power > 0].min() == pytest.approx(1)


@pytest.mark.parametrize("per_antenna", [False, True])
def test_a_cap_moves_power_to_the_weaker_link(per_antenna):
    """One user needs 2 w₁ + w₂ = 5. Freely, w is (2, 1). With w₁ ≤ 1 it is (1, 3)."""
    h = np.array([2.0, 1.0]).reshape((1, 1, 2) if per_antenna else (1, 2, 1))
    caps = np.array([1.0, 1e6]).reshape(h.shape[1:] if per_antenna else 2)
    solution = cfsea.solve(cfsea.SumPower(h, 1.0, 25.0, power_cap=caps))
    assert solution.status == "optimal" and solution.objective == pytest.approx(10, rel=1e-3)
    too_low = cfsea.SumPower(h, 1.0, 25.0, power_cap=np.minimum(caps, 8.9))
    assert_sound(too_low, proof := cfsea.solve(too_low))
    assert proof.status == cfsea.relax(too_low).status == "infeasible" and "within the caps" in proof.message


def clustered_unicast(seed):
    """12 users, each served by its 3 strongest of 16 APs."""
    network = cfsea.Network(aps=16, antennas=2, users=12)
    drop = network.draw(seed=seed)
    users = np.arange(12)
    serving = cfsea.strongest_aps(drop.gain, 3, users)
    return cfsea.SumPower(drop.h, network.noise_power, 1.0, groups=users, serving=serving)


def least_feasible_cap(problem):
    """The solution whose objective and bound enclose it."""
    arguments = {name: value for name, value in problem.arguments.items() if name != "power_cap"}
    return cfsea.solve(cfsea.QoS(max_power=1.0, **arguments))


def test_caps_just_above_the_least_feasible_against_cvxpy():
    problem = clustered_unicast(2).replace(power_cap=0.00902)
    solution = cfsea.solve(problem)
    assert_sound(problem, solution)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(0.08484, rel=1e-3)  # as a second-order cone program gives


@pytest.mark.parametrize("margin", [1e-1, 1e-2, 1e-3, 1e-4])
def test_convex_problems_close_their_gap_up_to_the_edge_of_feasibility(margin):
    for seed in range(4):
        problem = clustered_unicast(seed)
        edge = least_feasible_cap(problem)
        inside = problem.replace(power_cap=edge.objective * (1 + margin))
        outside = problem.replace(power_cap=edge.bound * (1 - margin))
        for capped, status in ((inside, "optimal"), (outside, "infeasible")):
            solution = cfsea.solve(capped)
            assert_sound(capped, solution)
            assert solution.status == status


@pytest.mark.parametrize("seed", range(4))
def test_a_cap_that_cannot_bind_changes_nothing(seed):
    """Each user cancels the streams before its own, as in NOMA."""
    h = gaussian(np.random.default_rng(seed), 5, 3, 2)
    free = cfsea.SumPower(h, 1.0, 10.0, groups=range(5), cancelled=np.tri(5, k=-1, dtype=bool))
    expected = cfsea.solve(free)
    capped = free.replace(power_cap=10 * expected.ap_power.max())
    solution = cfsea.solve(capped)
    assert_sound(capped, solution)
    assert solution.objective == pytest.approx(expected.objective, rel=1e-9)
    assert solution.gap == pytest.approx(expected.gap, abs=1e-6)


def test_a_proof_of_infeasibility_claims_no_more_than_it_shows():
    """The users are so close that exact zero forcing needs 10¹⁴ W."""
    h = np.exp(1j * np.pi * np.outer(0.005 * np.arange(6), np.arange(16)))
    zero_forcing_power = 10 * np.linalg.norm(np.linalg.pinv(h.conj())) ** 2
    solution = cfsea.solve(cfsea.SumPower(h[:, None], 1, 10, groups=np.arange(6)))
    assert solution.status == "infeasible"
    claimed = float(re.search(r"no total power below (\S+) W", solution.message)[1])
    assert 1e6 <= claimed <= zero_forcing_power


def test_power_control_on_two_links_in_closed_form():
    gain, target = np.array([[1.0, 0.1], [0.2, 0.5]]), np.array([2.0, 1.5])
    problem = cfsea.SumPower(np.sqrt(gain)[..., None], 0.1, target, groups=[0, 1], serving=np.eye(2))
    powers = np.linalg.solve(np.where(np.eye(2), gain / target[:, None], -gain), [0.1, 0.1])
    np.testing.assert_allclose(cfsea.solve(problem).ap_power, powers, rtol=1e-6)


def test_groups_that_cancel_each_other_are_separate_problems():
    h, groups = gaussian(np.random.default_rng(0), 6, 3, 2), np.arange(6) % 3
    together = cfsea.SumPower(h, 1.0, 50.0, groups=groups, cancelled=groups[:, None] != np.arange(3))
    apart = sum(cfsea.solve(cfsea.SumPower(h[groups == group], 1.0, 50.0)).objective for group in range(3))
    assert cfsea.solve(together).objective == pytest.approx(apart, rel=1e-3)


@pytest.mark.parametrize("solver", ["lowrank", "sea_admm", "sea_cvx", "sdr_randomization", "branch_and_bound"])
def test_one_group_on_a_cluster_is_the_smaller_problem(solver):
    whole, on = uneven("mmf", 0, users=4, aps=4), np.array([True, False, True, False])
    small = cfsea.solve(whole.replace(h=whole.h[:, on], max_power=whole.max_power[on]), solver, refine=True)
    for problem in (whole.replace(serving=on), whole.replace(max_power=whole.max_power * on)):
        assert_sound(problem, solution := cfsea.solve(problem, solver, refine=True))
        assert np.array_equal(solution.w[on], small.w) and solution.bound == small.bound


@pytest.mark.parametrize("solver", ["lowrank", "sea", "sdr_randomization"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_general_solver_keeps_to_the_clusters(kind, solver):
    problem = restricted(kind, True)
    assert_sound(problem, solution := cfsea.solve_many([problem], solver, refine=True)[0])
    assert solution.gap < 0.02


def test_a_beamformer_outside_its_cluster_is_never_trimmed_silently():
    problem = restricted("mmf")
    best = cfsea.solve(problem)
    stray = 0.5 * best.w
    stray[0, 4, 1] = 1e-9
    assert cfsea.evaluate(problem, best.w).feasible and not cfsea.evaluate(problem, stray).feasible
    np.testing.assert_allclose(cfsea.evaluate(problem, stray).snr, sinr(problem, stray))
    with pytest.raises(cfsea.InputError, match="sends stream 0 from AP 4"):
        cfsea.solve(problem, lambda *_: stray)
    with pytest.warns(InputWarning, match="warm_start sends stream 0 from AP 4"):
        assert_sound(problem, cfsea.solve(problem, warm_start=stray))
    assert cfsea.solve(problem, effort=0, warm_start=best.w).objective >= best.objective * (1 - 1e-12)
    assert cfsea.solve(problem, lambda *_: 3 * best.w).objective == pytest.approx(best.objective)


def test_a_method_above_the_caps_has_no_beamformer():
    problem = restricted("sum_power")
    free, capped = cfsea.solve(problem).w, with_binding_caps(problem)
    assert cfsea.solve(capped, lambda *_: free).status == "not_found" and not cfsea.evaluate(capped, free).feasible
    assert cfsea.solve(capped, lambda *_: free, refine=True).objective == pytest.approx(
        cfsea.solve(capped).objective, rel=2e-3
    )


def test_a_user_whom_its_cluster_cannot_reach_is_blocked():
    h = restricted("mmf").h.copy()
    h[1, :2] = 0
    solution = cfsea.solve(restricted("mmf").replace(h=h))
    assert solution.status == "infeasible" and "user 1 " in solution.message and "serve" in solution.message


def test_size_limits_apply_to_the_largest_cluster():
    h, serving = gaussian(np.random.default_rng(0), 4, 1100, 2), np.arange(1100) // 3 == np.arange(2)[:, None]
    assert cfsea.solve(cfsea.MaxMinFair(h, 1.0, groups=[0, 0, 1, 1], serving=serving)).gap < 0.01
    small = cfsea.solve(cfsea.MaxMinFair(h[:, :3], 1.0), "sea_admm")
    assert cfsea.solve(cfsea.MaxMinFair(h, 1.0, serving=serving[0]), "sea_admm").bound == small.bound


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"serving": SERVING.T}, "transposed: pass serving.T"),
        ({"serving": SERVING[:, :4]}, r"shape \(3, 5\), not \(3, 4\)"),
        ({"serving": np.ones((7, 5))}, r"serving must have shape \(3, 5\)"),
        ({"serving": SERVING * [[1], [0], [1]]}, "label 3 no AP"),
        ({"serving": 2 * SERVING}, "no list of indices"),
        ({"groups": None, "cancelled": None}, "without groups"),
        ({"cancelled": CANCELLED.T}, "transposed"),
        ({"cancelled": np.ones((7, 3))}, "user 0 .* cancels its own stream"),
        ({"power_cap": [1, 2]}, r"one per AP \(5\)"),
        ({"power_cap": [1, 1, 1, 1, np.inf]}, "far above"),
        ({"power_cap": -3}, "power_cap must be positive.*dBm"),
    ],
)
def test_mistakes_are_named(more, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        restricted("sum_power", **more)


def test_solvers_without_caps_say_which_have_them():
    with pytest.raises(cfsea.InputError, match=r"takes no power_cap\. These take it: lowrank"):
        cfsea.solve(uneven("sum_power", 0).replace(power_cap=1.0), "sea_admm")
