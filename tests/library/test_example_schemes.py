"""The schemes in examples/schemes, against formulas, exhaustive search and a general optimiser."""

import itertools
import runpy

import numpy as np
import pytest
import scipy.optimize

import cfsea
from pipeline.layout import WORKFLOW
from tests.truth import KINDS, gaussian, make, worse_by

user_centric, fronthaul, rate_splitting, combining = (
    runpy.run_path(str(WORKFLOW / f"examples/schemes/{name}.py"))[name]
    for name in ("user_centric", "fronthaul", "rate_splitting", "combining")
)


def drawn(sample, aps, antennas, users, groups):
    network = cfsea.Network(aps, antennas, users)
    drop = network.draw(sample)
    return cfsea.MaxMinFair(drop.h, network.noise_power, groups=groups), drop


@pytest.mark.parametrize("pilots", [1, 3, 20])
@pytest.mark.parametrize("groups", [None, np.arange(9), [7, 2, 5] * 3])
def test_user_centric_clusters_follow_the_pilots_of_the_estimator(pilots, groups):
    problem, drop = drawn(pilots, 6, 1, 9, groups)
    pilot = cfsea.estimate_channels(drop.h, drop.gain, 1e-12, pilots).pilot_index
    expected = np.zeros((problem.group_count, 6), bool)
    for (user, ap), gain in np.ndenumerate(drop.gain):
        if gain in (drop.gain[user].max(), drop.gain[pilot == pilot[user], ap].max()):
            expected[problem.group_index[user], ap] = True
    assert np.array_equal(user_centric(problem, drop, None, pilots).serving, expected.squeeze())


@pytest.mark.parametrize(("groups", "streams"), [(4, 1), (8, 2), (5, 2), (3, 1), (3, 7)])
def test_a_fronthaul_limit_is_used_up_and_leaves_each_stream_an_ap(groups, streams):
    for sample in range(20):
        problem, drop = drawn(sample, 4, 1, 8, 10 - np.arange(8) % groups)
        serving = fronthaul(problem, drop, None, streams).serving
        assert (serving.sum(axis=0) == min(streams, groups)).all() and serving.any(axis=1).all()


def test_the_fronthaul_rule_beats_most_assignments():
    beaten = []
    for sample in range(10):
        problem, drop = drawn(sample, 4, 2, 3, np.arange(3))
        masks = [np.eye(3)[:, choice] for choice in itertools.product(range(3), repeat=4) if len(set(choice)) == 3]
        ours = cfsea.solve(fronthaul(problem, drop, None, 1)).objective
        beaten += [ours >= cfsea.solve(problem.replace(serving=mask)).objective for mask in masks]
    assert np.mean(beaten) > 0.75  # a random choice has about 0.5


def split_rates(h, w):
    """Each user's common and private rate, for the noise 1 and the common beam w[0]."""
    gain = abs(h.reshape(len(h), -1).conj() @ w.reshape(len(w), -1).T) ** 2
    heard = 1 + gain[:, 1:].sum(axis=1)
    return np.log2(1 + gain[:, 0] / heard), np.log2(heard / (heard - gain[:, 1:].diagonal()))


@pytest.mark.parametrize("weights", [[1, 1], [1, 1.2]])
def test_rate_splitting_reaches_the_rate_of_a_general_optimiser(weights):
    h, rng = np.array([[[1, 1]], [[1, np.exp(0.6j)]]]), np.random.default_rng(0)
    plain = cfsea.SumRate(h, 1.0, 300.0, groups=[0, 1], group_weights=weights)
    split = cfsea.solve(rate_splitting(plain, None, None))
    common, private = split_rates(h, split.w)
    assert split.objective == pytest.approx(max(weights) * common.min() + weights @ private)

    def rates(x):  # the beams, and then each user's share of the common rate
        return split_rates(h, 300**0.5 * x[:12].view(complex).reshape(3, 2) / np.linalg.norm(x[:12]))

    start = np.vstack([h[:, 0].sum(axis=0), np.linalg.inv(h[:, 0].conj()).T]).ravel().view(float)  # MRT over ZF
    searches = [
        scipy.optimize.minimize(
            lambda x: -np.dot(weights, rates(x)[1] + x[12:]),
            np.r_[start + 0.1 * rng.standard_normal(12), 0, 0],
            bounds=[(None, None)] * 12 + [(0, None)] * 2,
            constraints={"type": "ineq", "fun": lambda x: rates(x)[0] - x[12:].sum()},
        )
        for _ in range(5)
    ]
    assert split.objective == pytest.approx(max(-found.fun for found in searches if found.success), rel=1e-3)
    assert split.objective > 1.03 * cfsea.solve(plain).objective


@pytest.mark.parametrize("power", [0.1, 10.0, 1e4])
@pytest.mark.parametrize(
    "more",
    [
        {"groups": np.arange(4)},
        {"groups": [7, 2, 2, 5], "serving": [[1, 0], [1, 1], [0, 1]], "group_weights": [1, 3, 2]},
        {"groups": [7, 2, 2, 5], "error_covariance": [0.1, 0.01, 0, 0.2], "admitted": [1, 1, 0, 1]},
        {"groups": [0, 0, 1, 1], "cancelled": [[0, 1], [0, 0], [0, 0], [1, 0]]},
    ],
)
def test_rate_splitting_contains_and_never_trails_no_splitting(power, more):
    rng = np.random.default_rng(1)
    for _ in range(8):
        plain = cfsea.SumRate(gaussian(rng, 4, 2, 2), rng.uniform(0.5, 2, 4), power, **more)
        split, without = rate_splitting(plain, None, None), cfsea.solve(plain)
        no_common_stream = np.concatenate([np.zeros((1, 2, 2)), without.w])
        assert cfsea.evaluate(split, no_common_stream).objective == pytest.approx(without.objective)
        assert cfsea.solve(split).objective > without.objective * (1 - 1e-3)


@pytest.mark.parametrize("rounds", [0, 3])
def test_one_user_with_three_antennas_gets_its_largest_singular_value(rounds):
    h, noise = gaussian(np.random.default_rng(2), 3, 1, 4), np.array([0.1, 1.0, 5.0])
    combined = combining(cfsea.MaxMinFair(h, noise, 2.0), None, None, antennas=3, rounds=rounds)
    best = 2.0 * np.linalg.norm(h[:, 0] / np.sqrt(noise)[:, None], 2) ** 2
    assert cfsea.solve(combined).objective == pytest.approx(best)


@pytest.mark.parametrize("kind", [*KINDS, "sum_rate"])
def test_combiners_improve_and_end_at_the_sinr_of_an_mmse_receiver(kind):
    rng = np.random.default_rng(3)
    h, noise = gaussian(rng, 6, 3, 1), rng.uniform(0.02, 0.5, 6)
    problem = make(kind, h, noise, 5.0, groups=[9, 4, 6] * 2)
    solutions = [cfsea.solve(combining(problem, None, None, rounds=rounds)) for rounds in (0, 1, 20)]
    for earlier, later in itertools.pairwise(solutions):
        assert worse_by(problem, earlier.objective, later.objective) > 1e-3
    received = h[..., 0].conj() @ solutions[-1].w[..., 0].T  # (antennas of all users, G)
    for user, stream in enumerate([2, 0, 1]):
        wanted, others = received[user::3, stream], np.delete(received[user::3], stream, axis=1)
        best = wanted.conj() @ np.linalg.solve(others @ others.conj().T + np.diag(noise[user::3]), wanted)
        assert 0.98 * best.real <= solutions[-1].snr[user] <= best.real * (1 + 1e-9)


def test_combining_survives_targets_out_of_reach_and_streams_that_are_off():
    h, groups = gaussian(np.random.default_rng(4), 8, 1, 1), np.arange(8) % 4
    assert cfsea.solve(combining(cfsea.SumPower(h, 1.0, 100.0, groups=groups), None, None)).status == "infeasible"
    rates = cfsea.solve(combining(cfsea.SumRate(h, 1.0, groups=groups), None, None)).spectral_efficiency
    assert rates.min() == 0 < rates.max()


@pytest.mark.parametrize(
    ("scheme", "changes", "settings", "cause"),
    [
        (user_centric, {"serving": np.ones((6, 2))}, {}, "without clusters"),
        (fronthaul, {}, {"streams": 2}, "2 APs with streams=2 cannot"),
        (rate_splitting, {}, {}, "needs a sum rate"),
        (combining, {}, {}, "groups must repeat every 3 rows"),
        (combining, {}, {"antennas": 4}, "6 rows cannot"),
        (combining, {"error_covariance": 1e-15}, {}, "known channels"),
    ],
)
def test_a_problem_that_does_not_fit_is_refused(scheme, changes, settings, cause):
    problem, drop = drawn(0, 2, 1, 6, np.arange(6))
    with pytest.raises(cfsea.InputError, match=cause):
        scheme(problem.replace(**changes), drop, None, **settings)
