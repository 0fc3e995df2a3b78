"""Each shortcut beside the plain way to the same answer."""

from dataclasses import astuple

import numpy as np
import pytest

import cfsea
from cfsea.solvers.general import multistart, relaxation
from cfsea.solvers.general.factored.streams import RANK
from cfsea.solvers.general.form import normalize
from cfsea.solving import prepare, run_task
from tests.truth import KINDS, assert_sound, gaussian, make

GROUPS = np.arange(6) % 3


@pytest.mark.parametrize("kind", [*KINDS, "sum_rate"])
@pytest.mark.parametrize("more", [{}, {"groups": GROUPS}, {"groups": GROUPS, "serving": 1 - np.eye(3)}])
def test_a_large_array_is_a_small_one_in_other_coordinates(kind, more):
    rng = np.random.default_rng(0)
    small, turns = gaussian(rng, 6, 3, 3), np.linalg.qr(gaussian(rng, 3, 200, 3))[0]
    large = make(kind, np.einsum("lna,kla->kln", turns, small), 0.1, power=[1, 2, 0.5], **more)
    assert_sound(large, solution := cfsea.solve(large, "lowrank"))
    expected = cfsea.solve(large.replace(h=small), "lowrank")
    assert solution.objective == pytest.approx(expected.objective, rel=2e-3)
    again = cfsea.solve(large, "lowrank", effort=0, warm_start=solution.w)
    assert again.objective == pytest.approx(solution.objective, rel=2e-3)


@pytest.mark.parametrize("kind", [*KINDS, "sum_rate"])
@pytest.mark.parametrize("shape", [(20, 4, 2), (3, 2, 12), (1, 3, 1)], ids=["many users", "few users", "one user"])
def test_a_stack_gives_all_that_solving_one_by_one_gives(kind, shape, monkeypatch):
    rng = np.random.default_rng(0)
    problems = [make(kind, gaussian(rng, *shape), rng.uniform(0.01, 1, shape[0])) for _ in range(6)]
    with monkeypatch.context() as patch:
        patch.setattr("cfsea.batches.run_task", None)
        stacked = cfsea.solve_many(problems, "lowrank", 1, seed=range(6))
    for seed, (problem, fast) in enumerate(zip(problems, stacked, strict=True)):
        plain = run_task(prepare(problem, "lowrank", seed, None, False, {}))
        assert (fast.status, fast.message, fast.measure) == (plain.status, plain.message, plain.measure)
        for name in ("w", "objective", "bound", "snr", "ap_power", "spectral_efficiency"):
            np.testing.assert_allclose(getattr(fast, name), getattr(plain, name), rtol=1e-10, atol=1e-14, err_msg=name)
        for name in ("users", "aps"):
            np.testing.assert_allclose(getattr(fast.multipliers, name), getattr(plain.multipliers, name), rtol=1e-10)
        for name in ("round", "objective", "bound", "total_power", "residual"):
            np.testing.assert_allclose(getattr(fast.history, name), getattr(plain.history, name), rtol=1e-10)
        rounds = [[astuple(each) for each in solution.history.rounds] for solution in (fast, plain)]
        np.testing.assert_allclose(*rounds, rtol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_the_general_engine_agrees_with_that_for_one_group(kind):
    problem = make(kind, gaussian(np.random.default_rng(0), 12, 3, 2), 0.1)
    fast = cfsea.solve(problem, "lowrank", effort=4)
    plain = cfsea.solve(problem.replace(error_covariance=1e-14), "lowrank", effort=4)
    assert fast.bound == pytest.approx(plain.bound, rel=1e-3)
    assert fast.objective == pytest.approx(plain.objective, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_metric_in_the_listeners_span_gives_the_bound_of_the_whole_metric(kind, monkeypatch):
    problem = make(kind, gaussian(np.random.default_rng(0), 6, 30, 1), 0.1, groups=GROUPS, error_covariance=0.01)
    assert normalize(problem).streams.table[0, RANK] == 6
    fast = cfsea.solve(problem)
    monkeypatch.setattr("cfsea.solvers.general.factored.streams._SPAN_FROM", 1000)
    assert normalize(problem).streams.table[0, RANK] == 30
    assert_sound(problem, fast)
    assert fast.bound == pytest.approx(cfsea.solve(problem).bound, rel=1e-3)


def test_columns_are_added_where_the_first_few_cannot_reach_the_bound(monkeypatch):
    """These 36 channels average to I / 4 and span all Hermitian matrices, so W = I is the only solution."""
    monkeypatch.setattr("cfsea.solvers.general.interior_point.fits", lambda form: False)
    pair = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / np.sqrt([1, 1, 2, 2, 2, 2])[:, None]
    problem = cfsea.SumPower(np.kron(pair, pair).reshape(36, 1, 4), 1.0, 1.0, error_covariance=1e-9)
    monkeypatch.setattr("cfsea.solvers.general.relaxation.FEW_COLUMNS", 0.0)
    relaxed = cfsea.relax(problem, tolerance=5e-4)
    assert (relaxed.status, relaxed.rank) == ("optimal", 4)
    assert relaxed.bound == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize("users_per_group", [1, 3])
def test_a_sum_rate_that_stops_early_loses_nothing_to_the_wide_search(users_per_group):
    network = cfsea.Network(aps=4, antennas=4, users=5 * users_per_group)
    stopped_early = []
    for sample, power in enumerate(np.geomspace(1e-3, 1e3, 40)):
        problem = cfsea.SumRate(network.draw(sample).h, network.noise_power, power, groups=np.arange(network.users) % 5)
        quick, wide = cfsea.solve(problem), cfsea.solve(problem, effort=1.01)
        assert quick.objective >= 0.998 * wide.objective
        stopped_early.append(2 * len(quick.history.rounds) < len(wide.history.rounds))
    assert any(stopped_early) and not all(stopped_early)


@pytest.mark.parametrize("kind", ["mmf", "qos"])
@pytest.mark.parametrize(
    ("level", "is_single"), [(1e-30, False), (1e-6, True), (1, True), (1e5, True), (1e7, True), (1e11, False)]
)
def test_single_precision_is_used_only_where_it_costs_nothing(kind, level, is_single, monkeypatch):
    h = gaussian(np.random.default_rng(0), 36, 11, 4)
    problem = make(kind, h, 1.0, level, level if kind == "mmf" else 1.0, groups=np.arange(36) % 3)
    fast = cfsea.solve(problem)
    monkeypatch.setattr(relaxation, "QUICK", relaxation.QUICK._replace(allows_single=False))
    monkeypatch.setattr(multistart, "SEARCH", multistart.SEARCH._replace(allows_single=False))
    plain = cfsea.solve(problem)
    assert np.array_equal(fast.w, plain.w) != is_single
    assert fast.bound == pytest.approx(plain.bound, rel=5e-4)
    assert fast.objective == pytest.approx(plain.objective, rel=1e-3)
    assert fast.history.rounds[0].iterations <= 1.3 * plain.history.rounds[0].iterations


def test_searches_go_on_from_turn_to_turn_as_if_there_were_one(monkeypatch):
    problem = make("mmf", gaussian(np.random.default_rng(0), 60, 2, 2), 0.1, groups=np.arange(60) % 2)
    in_turns = cfsea.solve(problem, effort=3)
    assert len(in_turns.history.rounds) == 1 + 3 * multistart.MOST_STARTS
    monkeypatch.setattr(multistart, "_TURN", 1000)
    assert cfsea.solve(problem, effort=3).history.rounds == in_turns.history.rounds
