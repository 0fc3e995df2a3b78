"""A sample's row, against closed forms on orthogonal channels."""

import numpy as np
import pytest

import cfsea
from cfsea.relaxing import relax_in_factors
from cfsea.stored.posing import Sample
from pipeline.stages.rows import blank_row, row

H = np.diag([1.0, 2.0, 3.0]).astype(complex)[:, :, None]
"""User k hears AP k alone, with the gain 1, 4 or 9."""


def found(problem, w=None, share=1.0, **others):
    sample = Sample(0, problem, problem, problem, {})._replace(**others)
    answer = cfsea.solve(sample.seen, "lowrank" if w is None else lambda problem, rng: np.array(w, complex)[..., None])
    return blank_row(sample) | row(sample, answer, share)


def test_a_sum_rate_has_the_pilot_overhead_once_and_no_proof():
    problem = cfsea.SumRate(H, 1.0, groups=[0, 0, 1], group_weights=[2, 1])
    result = found(problem, [[1, 1, 0], [0, 0, 1]], share=0.5)
    assert result["user_spectral_efficiency"] == pytest.approx(0.5 * np.log2([2, 2, 10]))
    assert result["sum_rate"] == result["true_sum_rate"] == pytest.approx(0.5 * np.log2(2 * 10))
    assert result["objective"] == pytest.approx(0.5 * np.log2(2**2 * 10))
    assert result["true_weighted_sum_rate"] == pytest.approx(result["objective"])
    assert np.isnan([result["bound"], result["gap"]]).all() and result["status"] == "feasible"


def test_one_group_keeps_its_bound_in_the_same_unit():
    result = found(cfsea.SumRate(H, 1.0), [0.5, 1, 1], share=0.5)
    assert result["objective"] == pytest.approx(0.5 * np.log2(1.25))
    assert result["bound"] == pytest.approx(0.5, rel=1e-3)
    assert result["gap"] == pytest.approx(1 / np.log2(1.25) - 1, rel=1e-3)


@pytest.mark.parametrize("groups", [None, [0, 1, 2]])
def test_a_naive_design_is_judged_with_the_error_as_noise(groups):
    seen = cfsea.SumRate(H, 1.0, groups=groups)
    judged = seen.replace(error_covariance=np.ones((3, 3)))
    result = found(seen, np.eye(3) if groups else np.ones(3), 0.8, judged=judged)
    sinr = np.array([1, 4, 9] if groups else [1]) / (3 + 1)
    assert result["objective"] == pytest.approx(0.8 * np.log2(1 + sinr).sum())
    assert result["true_sum_rate"] == pytest.approx(0.8 * np.log2(1 + 4 * sinr).sum())
    assert np.isnan(result["bound"]) if groups else result["bound"] > result["objective"]


def test_users_who_are_not_served_have_the_rate_zero():
    off = found(cfsea.SumRate(H, 1.0, groups=[0, 0, 1]), [[1e-7, 0, 0], [0, 0, 1]])
    assert off["user_spectral_efficiency"] == pytest.approx([0, 0, np.log2(10)]) and off["active_aps"] == 1

    blocked = found(cfsea.SumRate(H, 1.0, groups=[0, 0, 1], admitted=[1, 1, 0]))
    assert blocked["blocked_users"] == 1 and blocked["min_spectral_efficiency"] == pytest.approx(1, rel=1e-3)
    assert blocked["user_spectral_efficiency"] == pytest.approx([1, 1, 0], rel=1e-3)
    assert blocked["status"] == "feasible" and np.isnan(blocked["bound"])  # although one group is left


def test_other_problems_have_a_sum_rate_but_their_relaxation_has_none():
    problem = cfsea.SumPower(H, 1.0, 3.0, groups=[0, 0, 1])
    assert found(problem)["sum_rate"] == pytest.approx(4, rel=1e-3)
    relaxed = row(Sample(0, problem, problem, problem, {}), relax_in_factors(problem), 1.0)
    assert not {"sum_rate", "active_aps", "user_spectral_efficiency"} & relaxed.keys()


def test_without_true_channels_their_columns_stay_empty():
    result = found(cfsea.MaxMinFair(H, 1.0), true=None)
    assert result["sum_rate"] == pytest.approx(1, rel=1e-3)
    assert np.isnan([value for name, value in result.items() if name.startswith("true_")]).all()
