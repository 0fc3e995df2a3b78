"""The sum rate, against water-filling and brute force."""

import itertools

import numpy as np
import pytest
import scipy.optimize

import cfsea
from benchmarks.peers.greedy_zero_forcing import select_users
from tests.truth import assert_sound, gaussian, sum_rate, uneven


def crowded(seed=0, **more):
    rng = np.random.default_rng(seed)
    return cfsea.SumRate(gaussian(rng, 12, 3, 2), 0.05, rng.uniform(0.5, 2, 3), groups=np.arange(12) % 4, **more)


@pytest.mark.parametrize("power", [1e-6, 0.3, 2.0, 1e4])
def test_water_filling_on_orthogonal_channels(power):
    gains, weights = np.array([4.0, 1.0, 0.5, 0.05]), np.array([1.0, 2.0, 1.0, 3.0])

    def poured(level):
        return np.maximum(weights * level - 1 / gains, 0)

    powers = poured(scipy.optimize.brentq(lambda level: poured(level).sum() - power, 0, 1e5, xtol=1e-15))
    problem = cfsea.SumRate(np.diag(np.sqrt(gains))[:, None], 1.0, power, groups=range(4), group_weights=weights)
    assert_sound(problem, solution := cfsea.solve(problem))
    assert solution.objective == pytest.approx(weights @ np.log2(1 + gains * powers), rel=1e-4)
    assert np.array_equal(solution.w.any(axis=(1, 2)), powers > 0)
    assert (f"{(powers == 0).sum()} of the 4 groups" in solution.message) == (not powers.all())


@pytest.mark.parametrize("links", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_interfering_links_against_a_grid_of_powers(links, seed):
    rng = np.random.default_rng(seed)
    gain, weights = rng.exponential(size=(links, links)) * (0.1 + np.eye(links)), rng.uniform(0.5, 2, links)
    grid = np.array(list(itertools.product(np.r_[0, np.geomspace(1e-3, 1, 60)], repeat=links)))
    signal = grid * gain.diagonal()
    best = (np.log2(1 + signal / (grid @ gain.T - signal + 0.01)) @ weights).max()
    h, each = np.sqrt(gain)[..., None], np.arange(links)
    problem = cfsea.SumRate(h, 0.01, groups=each, group_weights=weights, serving=np.eye(links))
    assert best * (1 - 2e-4) <= cfsea.solve(problem).objective <= best * 1.002


@pytest.mark.parametrize("spread", [1e-3, 3e-3, 1e-2, 3e-2])
def test_users_with_nearly_one_channel_get_at_least_the_rate_of_the_best_alone(spread):
    """Three can beat any two, and still lose to one."""
    rng = np.random.default_rng(0)
    for _ in range(30):
        h = gaussian(rng, 1, 1, 9) + spread * gaussian(rng, 3, 1, 9)
        alone = np.log2(1 + 1e5 * (abs(h) ** 2).sum(axis=(1, 2)).max())
        assert cfsea.solve(cfsea.SumRate(h, 1e-5, groups=range(3))).objective >= 0.999 * alone


def test_three_links_at_full_power():
    gain = np.array([[0.2, 0.5, 0.1], [0.2, 1.8, 1.3], [0.1, 1.3, 1.5]])
    problem = cfsea.SumRate(np.sqrt(gain)[..., None], 1.0, groups=range(3), serving=np.eye(3))
    signal = gain.diagonal()
    at_full_power = np.log2(1 + signal / (gain.sum(axis=1) - signal + 1)).sum()
    assert cfsea.solve(problem).objective >= at_full_power * (1 - 1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_many_interfering_links_against_every_set_of_up_to_three(seed):
    gain = np.random.default_rng(seed).exponential(size=(30, 30))
    sets = [list(each) for size in (1, 2, 3) for each in itertools.combinations(range(30), size)]
    on = np.array([np.isin(range(30), each) for each in sets])
    signal = on * gain.diagonal()
    best = np.log2(1 + signal / (on @ gain.T - signal + 0.001)).sum(axis=1).max()
    problem = cfsea.SumRate(np.sqrt(gain)[..., None], 0.001, groups=range(30), serving=np.eye(30))
    assert cfsea.solve(problem).objective >= best * (1 - 1e-3)


def test_the_order_of_the_users_does_not_matter():
    network = cfsea.Network(aps=9, antennas=2, users=12)
    h = network.draw(seed=16).h
    order = [1, 7, 0, 3, 6, 8, 4, 5, 10, 11, 2, 9]
    problems = [cfsea.SumRate(each, network.noise_power, 1e-4, groups=range(12)) for each in (h, h[order])]
    as_drawn, reordered = cfsea.solve_many(problems)
    assert reordered.objective == pytest.approx(as_drawn.objective, rel=1e-4)
    assert reordered.objective >= 1.038 * (1 - 1e-3)


@pytest.mark.parametrize("snr_db", [10, 25, 40])
def test_with_more_users_than_antennas_greedy_selection_finds_no_better_set(snr_db):
    for seed in range(4):
        h = gaussian(np.random.default_rng(seed), 40, 1, 8) * 10 ** (snr_db / 20)
        chosen, snr = select_users(h[:, 0])
        everyone = cfsea.solve(cfsea.SumRate(h, 1.0, groups=range(40)))
        selected = cfsea.solve(cfsea.SumRate(h[chosen], 1.0, groups=range(len(chosen))))
        assert selected.objective >= np.log2(1 + snr).sum() * (1 - 1e-4)
        assert everyone.objective >= selected.objective * (1 - 1e-3)


@pytest.mark.parametrize("solver", ["lowrank", "sea_admm", "sea_admm_paper", "branch_and_bound", "sea"])
def test_one_group_is_max_min_fairness_in_other_units(solver):
    fair = uneven("mmf", 0, users=5)
    problem = cfsea.SumRate(fair.h, fair.noise_power, fair.max_power, group_weights=2.0)
    ours, theirs = cfsea.solve(problem, solver), cfsea.solve(fair, solver)
    assert_sound(problem, ours)
    assert np.array_equal(ours.w, theirs.w)
    assert ours.bound == pytest.approx(2 * np.log2(1 + theirs.bound))
    np.testing.assert_allclose(ours.history.objective, 2 * np.log2(1 + theirs.history.objective))
    np.testing.assert_allclose(ours.history.total_power, theirs.history.total_power)
    assert cfsea.relax(problem).bound == pytest.approx(2 * np.log2(1 + cfsea.relax(fair).bound))


def test_several_groups_prove_nothing():
    solution = cfsea.solve(crowded())
    assert np.isnan([solution.bound, solution.gap]).all() and solution.multipliers is None
    assert solution.status == "feasible" and "no bound is proven" in solution.message
    for call in (lambda: cfsea.relax(crowded()), lambda: cfsea.solve(crowded(), "sdr_randomization")):
        with pytest.raises(cfsea.InputError, match="sum rate of several groups has none"):
            call()


def test_a_group_with_a_blocked_user_has_no_rate():
    h = crowded().h.copy()
    h[5] = 0
    solution = cfsea.solve(crowded().replace(h=h), refine=True)
    others = np.arange(12) % 4 != 1
    without = cfsea.solve(crowded().replace(h=h[others], noise_power=0.05, groups=crowded().groups[others]))
    assert not solution.w[1].any() and solution.objective == pytest.approx(without.objective, rel=2e-3)
    h[:4] = 0
    nothing = cfsea.solve(crowded().replace(h=h))
    assert (nothing.objective, nothing.status) == (0, "feasible") and not nothing.w.any()


@pytest.mark.parametrize("budget", ["ap", "antenna", "total"])
def test_it_combines_with_the_other_keywords(budget):
    groups = np.arange(12) % 4
    problem = crowded(serving=np.arange(3) != np.arange(4)[:, None], error_covariance=0.01).replace(
        cancelled=(groups[:, None] > 0) & (np.arange(4) == 0), budget=budget, max_power=1.0, group_weights=[1, 2, 1, 3]
    )
    assert_sound(problem, solution := cfsea.solve(problem))
    fair = {name: value for name, value in problem.arguments.items() if name != "group_weights"}
    assert solution.objective > sum_rate(problem, cfsea.solve(cfsea.MaxMinFair(**fair)).w)


def test_effort_warm_start_refine_time_limit_and_batches():
    problem = crowded(1)
    best, rough = cfsea.solve(problem, effort=4), gaussian(np.random.default_rng(0), 4, 3, 2)
    assert cfsea.solve(problem, effort=0, warm_start=best.w).objective >= best.objective * (1 - 1e-6)
    own, refined = (cfsea.solve(problem, lambda *_: rough, refine=refine) for refine in (False, True))
    assert refined.objective > 2 * own.objective and own.objective == pytest.approx(sum_rate(problem, own.w))
    stopped = cfsea.solve(problem, time_limit=0)
    for solution in (own, refined, stopped, cfsea.solve(problem, effort=0)):
        assert_sound(problem, solution)
    assert stopped.status == "time_limit" and len(best.history.rounds) > len(cfsea.solve(problem).history.rounds)
    assert np.array_equal(cfsea.solve_many([crowded(), problem], workers=2)[1].w, cfsea.solve(problem).w)


def test_weights_are_per_group():
    with pytest.raises(cfsea.InputError, match=r"one value per group \(4\)"):
        crowded(group_weights=np.ones(12))
    with pytest.raises(TypeError, match="weights"):
        crowded(weights=np.ones(12))


@pytest.mark.parametrize("solver", ["sca", "mrt", "zf", "mmse"])
def test_baselines_fill_water_and_pass_over_a_blocked_user(solver):
    h = np.diag(np.sqrt([4.0, 1.0, 0.05, 0.0]))[:, None]
    problem = cfsea.SumRate(h, 1.0, 2.0, groups=range(4))
    assert_sound(problem, solution := cfsea.solve(problem, solver))
    assert solution.objective == pytest.approx(np.log2(4 * 1.625**2), rel=1e-3)  # the water stands at 1.625
    assert "2 of the 4 groups" in solution.message


@pytest.mark.parametrize("solver", ["mrt", "zf", "mmse"])
@pytest.mark.parametrize("seed", range(3))
def test_no_powers_on_a_grid_beat_a_precoders(solver, seed):
    h = gaussian(np.random.default_rng(seed), 6, 2, 2)
    problem = cfsea.SumRate(h, 0.05, [1.0, 0.5], groups=np.arange(6) % 3)
    beams = cfsea.solve(cfsea.MaxMinFair(h, 0.05, [1.0, 0.5], groups=problem.groups), solver).w
    grid = np.array(list(itertools.product(np.r_[0, np.geomspace(1e-3, 1, 25)], repeat=3)))[1:]
    powers = grid / (grid @ (abs(beams) ** 2).sum(axis=2) / problem.max_power).max(axis=1, keepdims=True)
    heard = powers[:, :, None] * abs(np.einsum("kln,gln->gk", h.conj(), beams)) ** 2
    signal = heard[:, problem.groups, range(6)]
    best = np.log2(1 + (signal / (heard.sum(axis=1) - signal + 0.05)).reshape(-1, 2, 3).min(axis=1)).sum(axis=1).max()
    assert best * (1 - 1e-6) <= cfsea.solve(problem, solver).objective <= best * 1.03
