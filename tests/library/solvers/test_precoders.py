"""MRT, ZF and MMSE against their formulas, written out in the user's own units."""

import numpy as np
import pytest
import scipy.optimize

import cfsea
from tests.truth import (
    KINDS,
    allowed,
    assert_sound,
    budget_rows,
    budgets,
    gaussian,
    is_capped,
    levels,
    make,
    members,
    sinr,
    streams,
    worse_by,
)

every = pytest.mark.parametrize("solver", ["mrt", "zf", "mmse"])
GROUPS = np.array([7, 2, 2, 5, 7, 5])
SERVING = np.array([[1, 1, 0, 1], [1, 1, 0, 1], [0, 0, 1, 1]], bool)
CANCELLED = (np.arange(6)[:, None] == [0, 0, 3]) | (np.arange(6)[:, None] == [3, 4, 1])
FEATURES = {
    "one group": lambda rng: {"groups": None},
    "groups": lambda rng: {},
    "clusters": lambda rng: {"serving": SERVING},
    "cancelled": lambda rng: {"cancelled": CANCELLED},
    "variances": lambda rng: {"error_covariance": rng.uniform(0, 0.1, (6, 4)), "serving": SERVING},
    "all": lambda rng: {"error_covariance": covariances(rng), "serving": SERVING, "cancelled": CANCELLED},
}


def covariances(rng):
    roots = 0.1 * gaussian(rng, 6, 4, 2, 2)
    return roots @ roots.conj().mT


def posed(kind, feature):
    rng = np.random.default_rng(4)
    h, noise, targets = gaussian(rng, 6, 4, 2), rng.uniform(0.5, 2, 6), rng.uniform(0.02, 0.1, 6)
    more, power = {"groups": GROUPS} | FEATURES[feature](rng), rng.uniform(0.3, 3, 4)
    if kind == "capped":
        return cfsea.SumPower(h, noise, targets, power_cap=10 * power, **more)
    return make(kind, h, noise, targets, power, **more | ({"weights": targets} if kind == "mmf" else {}))


def solve(problem, solver, **settings):
    solution = cfsea.solve(problem, solver, **settings)
    assert_sound(problem, solution)
    return solution


def textbook(problem, solver):
    """(G, LN), of unit length."""
    noise, targets, beams = problem.noise_power, levels(problem), np.zeros(allowed(problem).shape, complex)
    own = problem.h.reshape(len(noise), -1) * (members(problem).T @ allowed(problem))
    alone = (targets * noise / np.linalg.norm(own, axis=1) ** 2).sum()
    ridge = len(noise) / (alone if isinstance(problem, cfsea.SumPower) else budgets(problem).sum())
    for beam, mine, used, (h, C) in zip(beams, members(problem), allowed(problem), streams(problem), strict=True):
        H, error = h[:, used].T / np.sqrt(noise), np.tensordot(1 / noise, C, 1)[np.ix_(used, used)]
        V = {
            "mrt": H,
            "zf": np.linalg.pinv(H.conj().T),
            "mmse": np.linalg.inv(H @ H.conj().T + error + ridge * np.eye(len(H))) @ H,
        }[solver]
        beam[used] = sum(np.sqrt(targets[k]) * V[:, k] / np.vdot(H[:, k], V[:, k]) for k in np.flatnonzero(mine))
    return beams / np.linalg.norm(beams, axis=1, keepdims=True)


def least_cost(problem, beams, level=1.0):
    """The load, or under caps the power, with which these beams reach `level` times the targets. A linear program."""
    needs, rows = level * levels(problem), []
    for beam, mine, (h, C) in zip(beams, members(problem), streams(problem), strict=True):
        gain, error = abs(h.conj() @ beam) ** 2, ((C @ beam) @ beam.conj()).real
        rows.append((np.where(mine, -gain / needs, gain) + error) / problem.noise_power)
    loads = budget_rows(problem) @ (abs(beams) ** 2).T
    matrix = np.block([[np.transpose(rows), np.zeros((len(needs), 1))], [loads, -np.ones((len(loads), 1))]])
    cost = np.r_[np.ones(len(beams)), 0] if is_capped(problem) else np.r_[np.zeros(len(beams)), 1]
    bounds = [(0, None)] * len(beams) + [(0, 1 if is_capped(problem) else None)]
    return scipy.optimize.linprog(cost, matrix, np.r_[-np.ones(len(needs)), np.zeros(len(loads))], bounds=bounds).fun


@every
@pytest.mark.parametrize("kind", [*KINDS, "capped"])
@pytest.mark.parametrize("feature", FEATURES)
def test_the_directions_are_the_textbooks_and_the_powers_the_best(solver, kind, feature):
    problem = posed(kind, feature)
    solution, beams = solve(problem, solver), textbook(problem, solver)
    w = solution.w.reshape(beams.shape)
    assert solution.status == "feasible" and np.isnan(solution.bound)
    np.testing.assert_allclose(abs(np.vecdot(beams, w)), np.linalg.norm(w, axis=1), rtol=1e-11)
    if kind == "mmf":
        assert least_cost(problem, beams, solution.objective) == pytest.approx(1, rel=1e-6)
    else:
        assert least_cost(problem, beams) == pytest.approx(solution.objective, rel=1e-6)


@every
@pytest.mark.parametrize("kind", [*KINDS, "capped", "sum_rate"])
def test_equal_powers_are_equal_in_watts_and_just_feasible(solver, kind):
    problem = posed(kind, "all")
    solution = solve(problem, solver, power="equal")
    w = solution.w.reshape(3, -1)
    watts = np.linalg.norm(w, axis=1) ** 2
    np.testing.assert_allclose(watts, watts[0])
    np.testing.assert_allclose(abs(np.vecdot(textbook(problem, solver), w)) ** 2, watts)
    if problem.has_targets:
        assert (sinr(problem, solution.w) / problem.snr_target).min() == pytest.approx(1)
    else:
        assert (solution.ap_power / problem.max_power).max() == pytest.approx(1)
    assert "same power" in solution.message
    assert worse_by(problem, solution.objective, solve(problem, solver).objective) > 0


def test_equal_powers_can_miss_what_the_best_meet():
    gain = np.array([[1.0, 0.5], [0.005, 0.01]])  # with equal powers, neither SINR passes 2
    links = {"h": np.sqrt(gain)[:, :, None], "noise_power": 1.0, "groups": [0, 1], "serving": np.eye(2)}
    interfered = cfsea.SumPower(snr_target=[3, 1], **links)
    capped = cfsea.SumPower(snr_target=[0.1, 0.1], power_cap=[5, 50], **links)
    for problem, cause in ((interfered, "targets with this"), (capped, "targets within the caps")):
        assert solve(problem, "mrt").status == "feasible"
        missed = cfsea.solve(problem, "mrt", power="equal")
        assert missed.status == "not_found" and f"No equal powers meet the {cause}" in missed.message
    with pytest.raises(cfsea.InputError, match="power 'same'"):
        cfsea.solve(capped, "mrt", power="same")


@every
def test_equal_powers_go_only_to_groups_that_are_admitted_and_reached(solver):
    h = np.diag([1.0, 3.0, 2.0, 0.0])[:, None]
    problem = cfsea.SumRate(h, 1.0, 2.0, groups=np.arange(4), admitted=[1, 1, 0, 1])
    np.testing.assert_allclose(cfsea.solve(problem, solver, power="equal").snr, [1, 9, 0, 0], atol=1e-12)


def test_zero_forcing_has_the_power_of_its_closed_form():
    rng = np.random.default_rng(0)
    h, targets = gaussian(rng, 5, 6) * np.logspace(0, -6, 5)[:, None], rng.uniform(1, 9, 5)
    solution = solve(cfsea.SumPower(h.reshape(5, 3, 2), 0.5, targets, groups=np.arange(5)), "zf")
    assert solution.objective == pytest.approx(0.5 * targets @ np.linalg.inv(h.conj() @ h.T).diagonal().real)
    assert "least-squares" not in solution.message


@pytest.mark.parametrize(("power", "limit"), [(1e-9, "mrt"), (1e9, "zf")])
def test_mmse_lies_between_the_other_two(power, limit):
    problem = cfsea.MaxMinFair(gaussian(np.random.default_rng(1), 6, 4, 2), 1.0, power, groups=GROUPS)
    assert solve(problem, "mmse").objective == pytest.approx(solve(problem, limit).objective, rel=1e-5)


def test_zero_forcing_says_when_it_is_a_fit():
    crowded, roomy = posed("mmf", "clusters"), posed("mmf", "groups")
    assert "least-squares" in solve(crowded, "zf").message
    assert "least-squares" not in solve(roomy, "zf").message
    assert "least-squares" in solve(roomy.replace(h=roomy.h[[0, 1, 1, 3, 4, 5]]), "zf").message
    assert "least-squares" not in solve(crowded, "zf", refine=True).message


def test_zero_forcing_does_not_separate_channels_that_differ_by_rounding():
    h = np.array([[[1, 2]], [[1, 2 + 1e-8j]]])
    solution = solve(cfsea.SumPower(h, 1.0, 0.5, groups=[0, 1]), "zf")
    assert solution.objective == pytest.approx(2 / 5) and "least-squares" in solution.message


def test_a_listener_out_of_reach_costs_zero_forcing_no_antenna():
    h = np.array([[[1, 2], [0, 0]], [[1j, 1], [0, 0]], [[0, 0], [3, 1]]])
    solution = solve(cfsea.SumPower(h, 1.0, 2.0, groups=[0, 1, 2], serving=[[1, 0], [1, 0], [0, 1]]), "zf")
    assert solution.objective == pytest.approx(2 * (7 / 5 + 1 / 10))
    assert "least-squares" not in solution.message


@every
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("h", [[[1, 1j], [-1, -1j]], [[1], [1j], [-1], [-1j]], [[1, 0], [-1, 0], [0, 1]]])
def test_members_who_cancel_each_other_are_still_served(solver, kind, h):
    solution = solve(make(kind, np.array(h)[:, None]), solver)
    assert solution.snr.min() > 0.01 and "cancelled each other" in solution.message


@every
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("gain", [1e-20, 1.0, 1e20])
@pytest.mark.parametrize("h", [[[1, 2, 0], [1, 2, 0]], [[1, 0], [2, 0], [0, 1e-15]], [[1, 1], [1e-14, 0], [3, 3]]])
def test_dependent_channels_give_everyone_a_signal(solver, kind, gain, h):
    assert solve(make(kind, gain * np.array(h)[:, None]), solver).snr.min() > 0


@every
def test_targets_that_the_directions_miss_are_not_found(solver):
    twins = solve(cfsea.QoS(np.ones((2, 1, 2)), 1.0, 2.0, groups=[0, 1]), solver)
    assert twins.status == "not_found" and "this precoder's directions" in twins.message
    assert ("least-squares" in twins.message) == (solver == "zf")


@every
def test_a_cap_that_the_direction_breaks_is_left_to_refinement(solver):
    problem = cfsea.SumPower(np.array([[[2.0], [1.0]]]), 1.0, 25.0, power_cap=[1.0, 16.0])
    solution = solve(problem, solver)
    assert solution.status == "not_found" and "within the caps" in solution.message
    assert solve(problem, solver, refine=True).objective == pytest.approx(1 + 9, rel=1e-3)


@every
def test_antennas_without_a_budget_are_as_good_as_absent(solver):
    h, power = gaussian(np.random.default_rng(2), 6, 4, 2), np.array([1.0, 2.0, 0.5, 3.0])
    off = cfsea.MaxMinFair(h, 1.0, np.c_[power, np.zeros(4)], groups=GROUPS, budget="antenna")
    absent = cfsea.MaxMinFair(h[..., :1], 1.0, power, groups=GROUPS)
    assert solve(off, solver).objective == pytest.approx(solve(absent, solver).objective)


def test_a_group_gets_no_more_power_than_the_weakest_one_makes_useful():
    h = np.diag([1.0, 5.0])[..., None]
    solution = cfsea.solve(cfsea.MaxMinFair(h, 1.0, groups=[0, 1], serving=np.eye(2)), "zf")
    np.testing.assert_allclose(solution.snr, 1.0, rtol=1e-6)
