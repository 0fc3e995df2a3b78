"""Several groups, weights and budgets, against closed forms and CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import cfsea
from cfsea.solvers.general import interior_point, relaxation
from tests.truth import KINDS, assert_sound, bound_from, gaussian, make, relaxation_by_cvxpy, sinr, uneven, worse_by

SOLVERS = ("lowrank", "sea", "sdr_randomization", "sca")
GROUPS = np.array([7, -1, 7, 3, -1, 7, 3, 7])


def grouped(kind, seed=0, groups=GROUPS, aps=3, **more):
    rng = np.random.default_rng(seed)
    users = len(groups)
    h, target = gaussian(rng, users, aps, 2) * rng.uniform(0.3, 1, (users, aps, 1)), rng.uniform(0.5, 2, users)
    power = {"ap": rng.uniform(0.3, 3, aps), "antenna": rng.uniform(0.3, 3, (aps, 2)), "total": 2.0}
    more |= {"weights": target} if kind == "mmf" else {}
    return make(kind, h, rng.uniform(0.1, 0.4, users), target, power[more.get("budget", "ap")], groups=groups, **more)


def assert_relaxation_is(problem, bound, rel):
    if isinstance(problem, cfsea.MaxMinFair):
        assert relaxation_by_cvxpy(problem, level=bound) == pytest.approx(1, rel=10 * rel)
    else:
        assert bound == pytest.approx(relaxation_by_cvxpy(problem), rel=rel)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solver", ["lowrank", "sea_admm", None])
def test_one_group_is_the_problem_without_groups(kind, solver):
    plain = uneven(kind, 1)
    one = type(plain)(**plain.arguments, groups=[5] * 8)
    assert np.array_equal(cfsea.solve(one, solver).w, cfsea.solve(plain, solver).w[None])


@pytest.mark.parametrize("method", ["lowrank", "interior_point"])
@pytest.mark.parametrize(
    ("kind", "more"), [("mmf", {}), ("mmf", {"budget": "total"}), ("qos", {"budget": "antenna"}), ("sum_power", {})]
)
def test_the_relaxation_against_cvxpy(method, kind, more):
    problem = grouped(kind, **more)
    relaxed = cfsea.relax(problem, method)
    assert relaxed.status == "optimal" and relaxed.W.shape == (3, 6, 6)
    assert_relaxation_is(problem, relaxed.bound, 3e-5)
    assert bound_from(problem, relaxed.multipliers) == pytest.approx(relaxed.bound, rel=1e-6)
    h, own = problem.h.reshape(8, -1), np.unique(GROUPS)[:, None] == GROUPS
    gains = np.einsum("ki,gij,kj->gk", h.conj(), relaxed.W, h).real
    reached = (gains * own).sum(axis=0) / ((gains * ~own).sum(axis=0) + problem.noise_power)
    assert (
        reached / (problem.weights * relaxed.objective if kind == "mmf" else problem.snr_target)
    ).min() == pytest.approx(1)


@pytest.mark.parametrize("solver", ["lowrank", "sea_admm", "sea_cvx", "sdr_randomization", "branch_and_bound"])
@pytest.mark.parametrize("budget", ["ap", "antenna", "total"])
def test_weights_and_budgets_for_one_group(solver, budget):
    problem = grouped("mmf", groups=np.zeros(5), budget=budget)
    solution = cfsea.solve(problem, solver, refine=True)
    assert_sound(problem, solution)
    assert solution.objective == pytest.approx(relaxation_by_cvxpy(problem), rel=0.03)


@pytest.mark.parametrize("solver", SOLVERS)
def test_unicast_against_its_cone_program(solver):
    problem = grouped("qos", groups=np.arange(4))
    g, w, t = (
        problem.h.reshape(4, -1) / np.sqrt(problem.noise_power)[:, None],
        cp.Variable((6, 4), complex=True),
        cp.Variable(),
    )
    x = g.conj() @ w
    cones = [
        cp.norm(cp.hstack([*(x[k, j] for j in range(4) if j != k), 1])) * problem.snr_target[k] ** 0.5
        <= cp.real(x[k, k])
        for k in range(4)
    ]
    budgets = [cp.norm(w[2 * ap : 2 * ap + 2], "fro") <= t * problem.max_power[ap] ** 0.5 for ap in range(3)]
    solution = cfsea.solve(problem, solver)
    assert_sound(problem, solution)
    assert solution.objective == pytest.approx(
        cp.Problem(cp.Minimize(t), cones + budgets).solve(cp.CLARABEL) ** 2, rel=2e-3
    )
    assert solution.status == ("feasible" if solver == "sca" else "optimal")


@pytest.mark.parametrize("solver", SOLVERS)
def test_orthogonal_groups_in_closed_form(solver):
    gains, weights = np.array([1.0, 4.0, 0.25, 9.0]), np.array([1, 2, 1, 3])
    h, groups = np.diag(np.sqrt(gains))[:, None], [0, 0, 1, 2]
    need = (0.1 * weights / gains).sum()
    assert cfsea.solve(cfsea.SumPower(h, 0.1, weights, groups=groups), solver).objective == pytest.approx(
        need, rel=2e-3
    )
    fair = cfsea.MaxMinFair(h, 0.1, 2.0, groups=groups, weights=weights)
    assert cfsea.solve(fair, solver).objective == pytest.approx(2 / need, rel=2e-3)


@pytest.mark.parametrize("others", [0, 3])
@pytest.mark.parametrize("target", [0.5, 0.999, 1.0, 1.001, 100.0])
def test_one_channel_in_two_groups_is_infeasible_from_0_db_up(target, others):
    h = gaussian(np.random.default_rng(0), 2 + others, 2, 3)
    h[1] = 3j * h[0]
    problem = cfsea.SumPower(h, 1.0, target, groups=np.arange(len(h)) % 2)
    solution = cfsea.solve(problem)
    assert_sound(problem, solution)
    assert solution.status == ("optimal" if target < 1 else "infeasible")
    assert cfsea.relax(problem).status == solution.status
    if target < 1 and not others:
        assert solution.objective == pytest.approx(
            target * (1 + 1 / 9) / (1 - target) / np.sum(abs(h[0]) ** 2), rel=1e-3
        )


@pytest.mark.parametrize("solver", SOLVERS)
def test_unreachable_targets_never_give_a_beamformer(solver):
    problem = cfsea.QoS(gaussian(np.random.default_rng(0), 12, 2, 2), 1.0, 30.0, groups=np.arange(12) % 3)
    solution = cfsea.solve(problem, solver, refine=True)
    assert_sound(problem, solution)
    assert solution.status == ("not_found" if solver == "sca" else "infeasible")


@pytest.mark.parametrize("kind", KINDS)
def test_the_baselines_are_sound_and_no_better_than_lowrank(kind):
    problem = grouped(kind, 3, np.arange(16) % 2, aps=6)
    ours, *others = (cfsea.solve(problem, solver) for solver in SOLVERS)
    for solution in (ours, *others):
        assert_sound(problem, solution)
        assert -1e-3 < worse_by(problem, solution.objective, ours.objective) < 3


def test_effort_warm_start_refine_and_time_limit():
    problem = grouped("mmf", 1, np.arange(30) % 2, aps=5)
    best, rough = cfsea.solve(problem, effort=10), cfsea.solve(problem, "sdr_randomization", candidates=1)
    assert cfsea.solve(problem, effort=0, warm_start=5 * best.w).objective >= best.objective * (1 - 1e-12)
    assert cfsea.solve(problem, lambda *_: rough.w, refine=True).objective > 1.05 * rough.objective
    stopped = cfsea.solve(problem, time_limit=0)
    assert_sound(problem, stopped)
    assert stopped.status == "time_limit" and len(best.history.rounds) > len(cfsea.solve(problem).history.rounds)


@pytest.mark.parametrize("kind", KINDS)
def test_the_interior_point_method_takes_over(kind, monkeypatch):
    monkeypatch.setattr(relaxation, "_plan", lambda form: [(relaxation.QUICK, 1)])
    problem = grouped(kind)
    solution = cfsea.solve(problem)
    assert_sound(problem, solution)
    assert_relaxation_is(problem, solution.bound, 1e-3)
    monkeypatch.setattr(interior_point, "fits", lambda _: False)
    assert_sound(problem, cfsea.solve(problem))


def test_a_method_is_scaled_by_one_factor_and_evaluate_by_none():
    problem = grouped("qos")
    good, bad = cfsea.solve(problem).w, gaussian(np.random.default_rng(0), 3, 3, 2)
    np.testing.assert_allclose(cfsea.solve(problem, lambda *_: 7 * good).w, good, rtol=1e-9)
    assert cfsea.solve(problem, lambda *_: bad).status == "not_found"
    merits = cfsea.evaluate(problem, bad)
    np.testing.assert_allclose(merits.snr, sinr(problem, bad))
    assert merits.objective == pytest.approx(((abs(bad) ** 2).sum(axis=(0, 2)) / problem.max_power).max())
    assert cfsea.evaluate(problem, good).feasible and not cfsea.evaluate(problem, 0.999 * good).feasible


H = np.ones((3, 2, 2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cfsea.QoS(H, 1, groups=3), "one label per user"),
        (lambda: cfsea.QoS(H, 1, groups=[0, 1]), r"one label per user \(3\)"),
        (lambda: cfsea.QoS(H, 1, groups=[0, 1, 1.5]), "whole numbers"),
        (lambda: cfsea.QoS(H, 1, groups=list("abc")), "groups must hold real numbers"),
        (lambda: cfsea.MaxMinFair(H, 1, weights=[1, 0, 1]), "weights must be positive"),
        (lambda: cfsea.MaxMinFair(H, 1, budget="antennas"), "Did you mean 'antenna'"),
        (lambda: cfsea.MaxMinFair(H, 1, [1, 2], budget="total"), "one number"),
        (lambda: cfsea.MaxMinFair(H, 1, [1, 2], budget="antenna"), r"per antenna \(4\)"),
        (lambda: cfsea.solve(grouped("mmf"), "sea_admm"), "These take it: lowrank, sdr_randomization, sea, sca"),
        (lambda: cfsea.relax(grouped("mmf"), "admm"), "These take it: lowrank, interior_point"),
        (lambda: cfsea.evaluate(grouped("mmf"), np.ones((3, 2))), "each of the 3 groups"),
        (lambda: cfsea.solve(cfsea.QoS(np.ones((2001, 1, 1)), 1, groups=np.arange(2001))), "2000 users"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(cfsea.InputError, match=words):
        call()


@pytest.mark.parametrize(("aps", "users"), [(36, 12), (64, 30)])
def test_many_more_antennas_than_users_need_no_interior_point_method(aps, users, monkeypatch):
    """That method takes a minute here. Without it, a run that diverges leaves a gap of hundreds of percent."""
    monkeypatch.setattr("cfsea.solvers.general.interior_point.fits", lambda form: False)
    network = cfsea.Network(aps=aps, users=users)
    for sample in range(3):
        problem = cfsea.MaxMinFair(network.draw(sample).h, network.noise_power, groups=np.arange(users) % 3)
        assert cfsea.solve(problem, "lowrank").gap < 0.01
