import pickle
from dataclasses import replace

import numpy as np
import pytest

import cfsea
from cfsea import Status

H = np.array([[[3j]], [[4]]])
APART = np.eye(2)[:, :, None]


def equal_power(problem, rng):
    return np.ones(problem.beam_shape)


def words(thing):
    return " ".join(repr(thing).split())


def test_a_problem_names_its_sizes_and_units():
    assert words(cfsea.MaxMinFair(H[:1], 1e-3, 2.0)) == (
        "MaxMinFair: 1 user, 1 AP with 1 antenna maximise minimum SINR noise power 0.001 W (0 dBm) budget 2 W per AP"
    )
    masks = {"serving": [[1, 0, 0], [1, 1, 0]], "cancelled": np.zeros((5, 2))}
    text = words(cfsea.SumPower(np.ones((5, 3, 4)), 1, 100, groups=[7, 7, 7, 2, 2], power_cap=[1, 2, 3], **masks))
    for part in ("5 users in 2 groups, 3 APs with 4 antennas", "100 (20 dB)", "1 to 3 W per AP", "1 to 2 of 3 APs"):
        assert part in text
    assert "1 W in total" in words(cfsea.QoS(H, 1, budget="total"))


def test_a_solution_shows_its_least_rate_and_its_bound():
    solution = cfsea.solve(cfsea.SumPower(H, 9.0, 3.0), "lowrank")
    for part in ("2 users, 1 AP", "status optimal", "objective 3 W, the total power", "bound 3 W", "rate 2 bit/s/Hz"):
        assert part in words(solution)
    assert repr(pickle.loads(pickle.dumps(solution))) == repr(solution)
    assert "rate 1.5 bit/s/Hz" in words(replace(solution, spectral_efficiency=0.75 * solution.spectral_efficiency))


def test_weights_are_named_only_where_there_are_some():
    assert "3, the minimum SINR / weight" in words(cfsea.solve(cfsea.MaxMinFair(H, 1, weights=[3, 1]), equal_power))
    problem = cfsea.SumRate(APART, 0.5, groups=[0, 1], group_weights=[2, 3], cancelled=[[0, 1], [1, 0]])
    assert "5 bit/s/Hz, the weighted sum rate" in words(cfsea.solve(problem, equal_power))


@pytest.mark.parametrize("problem", [cfsea.MaxMinFair(H, 1), cfsea.SumRate(APART, 1, groups=[0, 1])])
def test_no_bound_is_suggested_where_there_is_none(problem):
    text = words(cfsea.solve(problem, equal_power))
    assert text.count("bound") == text.count("no bound") == 1
    assert not any(word in text for word in ("nan", "gap", "optimal"))


@pytest.mark.parametrize("status", Status)
def test_figures_are_shown_only_with_a_beamformer(status):
    text = words(replace(cfsea.solve(cfsea.MaxMinFair(H, 1), equal_power), status=status))
    assert f"status {status}," in text
    assert ("least rate" in text) == ("objective" in text) == (status not in ("infeasible", "not_found"))


def test_statistics_tell_nothing_of_antennas():
    statistics = cfsea.Statistics(np.ones((3, 1, 2)), np.ones((3, 1, 2)))
    problem = cfsea.MaxMinFair(statistics, 2.0)
    solution = cfsea.solve(problem, equal_power)
    assert repr(statistics) == "Statistics: 3 users in 1 group, 2 APs"
    assert "antenna" not in repr(problem) + repr(solution) and "least rate 1 bit/s/Hz" in words(solution)


def test_a_pickle_of_an_earlier_release_prints():
    solution = cfsea.solve(cfsea.MaxMinFair(H, 3.0), equal_power)
    del vars(solution)["measure"], vars(solution)["antennas"]
    assert "objective 3 least rate 2 bit/s/Hz" in words(pickle.loads(pickle.dumps(solution)))


def test_evaluations_and_relaxations():
    problem = cfsea.MaxMinFair(H, 12.0)
    assert "feasible no objective 3 least rate 2 bit/s/Hz" in words(cfsea.evaluate(problem, [[2]]))
    assert "objective 0.75, of a W of rank 1" in words(cfsea.relax(problem))
    assert "objective" not in words(cfsea.relax(cfsea.MaxMinFair(0 * H, 1)))
