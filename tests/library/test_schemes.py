"""`select_aps` and `admit_users`, against exhaustive search and closed forms."""

import itertools

import numpy as np
import pytest

import cfsea
from cfsea.numerics.timing import Stopwatch
from cfsea.schemes import trials
from tests.truth import gaussian, make, sinr, worse_by

GROUPS = np.arange(6) % 2


def channels(seed, users=6, aps=6, antennas=2):
    rng = np.random.default_rng(seed)
    return gaussian(rng, users, aps, antennas) * rng.lognormal(size=(users, aps, 1))


def statistics(seed, aps=6):
    gain = np.abs(channels(seed, aps=aps)[:, None, :, 0])
    is_own = GROUPS[:, None, None] == np.arange(2)[:, None]
    return cfsea.Statistics(2 * gain * is_own, np.repeat(gain**2, 2, axis=1) / 4)


def masks(size, count):
    return [np.isin(np.arange(size), chosen) for chosen in itertools.combinations(range(size), count)]


def objective(problem):
    return cfsea.solve(problem, "lowrank").objective


def aps_on(problem):
    return np.atleast_2d(problem.serving).any(axis=0)


SELECTIONS = {
    "one group": make("mmf", channels(0)),
    "more antennas than users": make("mmf", channels(1, antennas=3), groups=GROUPS),
    "targets that few sets reach": make("qos", channels(2, antennas=1), target=1.0, groups=GROUPS),
    "caps that few sets keep": make("sum_power", channels(3), target=3.0, power_cap=0.5),
    "sum rate": make("sum_rate", channels(4), groups=GROUPS),
    "statistics": make("mmf", statistics(5), groups=GROUPS),
    "estimation error": make("mmf", channels(6), error_covariance=0.3),
    "total budget": make("qos", channels(7), budget="total", admitted=[1, 1, 0, 1, 0, 1]),
    "antennas without a budget": make("mmf", channels(8), power=np.arange(12).reshape(6, 2) // 3, budget="antenna"),
    "blocked links": make("sum_power", channels(9) * (np.arange(36).reshape(6, 6, 1) % 5 < 2)),
}


@pytest.mark.parametrize("problem", SELECTIONS.values(), ids=list(SELECTIONS))
def test_the_selected_aps_are_as_good_as_the_best_three(problem):
    count = 3
    values = [objective(problem.replace(serving=np.tile(on, (problem.group_count, 1)))) for on in masks(6, count)]
    best = max(values) if problem.maximizes else min(values)
    chosen = cfsea.select_aps(problem, count)
    assert type(chosen) is type(problem) and aps_on(chosen).sum() == count
    assert 0 < best < np.inf and worse_by(problem, objective(chosen), best) < 0.01


def test_without_effort_the_strongest_aps_stay_that_have_a_budget_and_reach_admitted_users():
    h = np.array([[9, 1, 2, 3, 0], [9, 1, 2, 0, 0], [0, 0, 0, 0, 9]])[:, :, None]
    problem = cfsea.MaxMinFair(h, 1.0, max_power=[0, 1, 1, 1, 1], admitted=[1, 1, 0])
    assert cfsea.select_aps(problem, 2, effort=0).serving.tolist() == [False, False, True, True, False]


@pytest.mark.parametrize("effort", [0, 1])
def test_serving_is_only_narrowed_and_every_stream_keeps_an_ap(effort):
    serving = np.array([[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0]], bool)
    h = channels(0) * np.array([100, 100, 100, 1, 1, 1])[:, None]
    problem = cfsea.MaxMinFair(h, 1.0, groups=GROUPS, serving=serving)
    chosen = cfsea.select_aps(problem, 2, effort=effort).serving
    assert chosen.sum(axis=1).tolist() == [1, 1] and not (chosen & ~serving).any()
    assert (cfsea.select_aps(problem, 6, effort=effort).serving == serving).all()
    with pytest.raises(cfsea.InputError, match="no choice of 1 AP leaves every stream one"):
        cfsea.select_aps(problem, 1, effort=effort)


def test_a_seed_repeats_and_even_the_least_effort_is_no_worse_than_none():
    problem = make("mmf", channels(0, aps=14), groups=GROUPS)
    first, second = (cfsea.select_aps(problem, 4, effort=0.1, seed=3) for _ in range(2))
    assert (first.serving == second.serving).all()
    assert objective(first) >= objective(cfsea.select_aps(problem, 4, effort=0))


@pytest.mark.parametrize("seconds", [0, 3])
def test_all_solves_share_one_time_limit(seconds, monkeypatch):
    limits = []

    def solve(problem, solver, time_limit):
        if time_limit is not None:
            limits.append(time_limit)
        return cfsea.solve(problem, solver)

    class OneSecondPerSolve(Stopwatch):
        def elapsed(self):
            return len(limits)

    monkeypatch.setattr(trials, "solve", solve)
    monkeypatch.setattr(trials, "Stopwatch", OneSecondPerSolve)
    problem = make("qos", channels(0), target=20.0, groups=GROUPS)
    assert aps_on(cfsea.select_aps(problem, 3, time_limit=seconds)).sum() == 3
    assert limits == list(range(seconds, 0, -1))
    limits.clear()
    admitted = cfsea.admit_users(problem, time_limit=seconds)
    assert limits == list(range(seconds, 0, -1))
    assert admitted.admitted.any() and objective(admitted) <= 1


ADMISSIONS = {
    "one group": make("qos", channels(0, aps=2), target=6.0),
    "unicast": make("qos", channels(1, aps=2), target=3.0, groups=np.arange(6)),
    "total budget": make("qos", channels(2, aps=2), target=3.0, groups=GROUPS, budget="total"),
    "many antennas": make("qos", channels(7, antennas=4), target=200.0, groups=GROUPS),
    "caps": make("sum_power", channels(3, aps=2), target=4.0, groups=GROUPS, power_cap=np.full((2, 2), 0.5)),
    "no caps": make("sum_power", channels(4, aps=1), target=2.0, groups=np.arange(6)),
    "statistics": make("qos", statistics(5, aps=3), target=5.0, groups=GROUPS),
    "estimation error": make("sum_power", channels(6, aps=2), target=10.0, error_covariance=0.5),
}


def fits(problem):
    """Whether the solution meets the admitted users' targets within the budgets or caps."""
    solution = cfsea.solve(problem, "lowrank")
    meets = sinr(problem, solution.w) >= problem.snr_target * (1 - 1e-8)
    return meets[problem.admitted].all() and solution.objective <= problem.most_allowed


@pytest.mark.parametrize("problem", ADMISSIONS.values(), ids=list(ADMISSIONS))
def test_no_more_users_fit_than_are_admitted_and_no_equal_number_fits_better(problem):
    chosen = cfsea.admit_users(problem)
    count = chosen.admitted.sum()
    assert 0 < count < 6 and fits(chosen)
    assert not any(fits(problem.replace(admitted=users)) for users in masks(6, count + 1))
    assert objective(chosen) <= 1.01 * min(objective(problem.replace(admitted=users)) for users in masks(6, count))


@pytest.mark.parametrize("excess", [-1e-3, -1e-7, 1e-7, 1e-3])
@pytest.mark.parametrize("groups", [None, GROUPS], ids=["one group", "two groups"])
def test_the_admitted_users_fit_at_the_very_edge(groups, excess):
    problem = make("qos", channels(0, aps=3), groups=groups)
    chosen = cfsea.admit_users(problem.replace(max_power=objective(problem) * (1 + excess)))
    assert fits(chosen) and chosen.admitted.sum() >= (6 if excess == 1e-3 else 5)


def test_without_interference_or_caps_all_are_admitted_who_were_and_have_a_channel():
    h = channels(0) * np.array([1, 0, 1, 1e-6, 1, 1])[:, None, None]
    problem = cfsea.SumPower(h, 1.0, 1e6, admitted=[1, 1, 0, 1, 1, 1])
    assert cfsea.admit_users(problem).admitted.tolist() == [True, False, False, True, True, True]


@pytest.mark.parametrize("h", [np.ones((3, 2, 1)), np.zeros((3, 2, 1))], ids=["weak", "blocked"])
def test_no_one_is_admitted_if_no_single_user_fits(h):
    chosen = cfsea.admit_users(cfsea.QoS(h, 1.0, snr_target=4.01))  # two APs at full power give 4
    assert chosen.admitted.tolist() == [False] * 3 and objective(chosen) == 0
    assert not cfsea.admit_users(chosen).admitted.any()


def test_bad_requests_are_named():
    problem = make("mmf", channels(0))
    with pytest.raises(cfsea.InputError, match="count is 7, but the problem has only 6 APs"):
        cfsea.select_aps(problem, 7)
    with pytest.raises(cfsea.InputError, match="effort must be at least 0"):
        cfsea.select_aps(problem, 6, effort=-1)
    with pytest.raises(cfsea.InputError, match="takes QoS or SumPower, not MaxMinFair"):
        cfsea.admit_users(problem)
