"""Sum rates and the users' rates in tables, verdicts and figures, on made-up results."""

import numpy as np
import pytest

from pipeline.report import statistics
from pipeline.report.judging.verdict import verdicts
from pipeline.report.tables import Tables
from pipeline.report.writing import page, presentation, verdict_table
from tests.pipeline.report.synthetic import frame
from tests.project import plan

RATES = np.linspace(10, 20, 10)
GROUPS = "problem=sum_rate problem.groups=3"


def rates(values, **columns):
    return frame(values, **{"sum_rate": values, "true_sum_rate": values} | columns)


def tables(overrides, *frames):
    return Tables(plan(f"experiment=single samples=10 {overrides}"), list(frames))


def test_a_loss_in_sum_rate_has_no_decibels_and_nothing_suggests_a_proof():
    found = tables(f"{GROUPS} solver=lowrank,mrt", rates(RATES), rates(RATES - 3))
    (row,) = found.paired.to_dict("records")
    assert np.isnan(row["loss_db_mean"]) and row["spectral_efficiency_difference_mean"] == pytest.approx(-3)
    (shown,) = presentation.paired(found).to_dict("records")
    assert shown["Lost sum rate (bit/s/Hz)"].startswith("+3.0") and not any("dB" in name for name in shown)
    (verdict,) = verdicts(found).values()
    assert "best in sum rate" in verdict.headline and verdict_table.table(verdict)["Lead (bit/s/Hz)"][0].startswith(
        "+3.0"
    )
    text = page.render(found, [])
    assert "Gap" not in text and "proven bound" not in text and "no bound is proven" in text
    assert "gap" not in [spec.name for spec in found.plan.figures]


def test_higher_weights_are_no_win():
    sweep = f"{GROUPS} solver=lowrank problem.group_weights=[1,1,1],[9,1,1] compare=problem.group_weights"
    found = tables(sweep, rates(RATES), rates(3 * RATES, sum_rate=RATES - 2))
    assert found.paired["spectral_efficiency_difference_mean"].item() == pytest.approx(-2)
    assert next(iter(verdicts(found).values())).leader == "group weights = 1"


def test_a_large_gap_in_sum_rate_stays_in_percent():
    assert presentation.summary(tables("problem=sum_rate solver=lowrank", rates(RATES, gap=9.0)))["gap (%)"][0] == "900"


@pytest.mark.parametrize("figure", ["kind:trend,metric:gap", "kind:cdf,metric:gap", "kind:optimality"])
def test_figures_of_bounds_say_that_there_is_none(draw, figure):
    drawn, _, _ = draw(f"{GROUPS} solver=lowrank", figure, rates(RATES))
    assert drawn.is_empty and "no bound is proven" in drawn.caption


def test_a_paired_figure_is_in_sum_rate(draw):
    _, data, (panel,) = draw(f"{GROUPS} solver=lowrank,mrt", "kind:paired", rates(RATES), rates(RATES - 3))
    assert data["lost_sum_rate_mean"].item() == pytest.approx(3) and data.filter(like="_db").empty
    assert panel.get_ylabel() == "Mean lost sum rate (bit/s/Hz)"


@pytest.mark.parametrize("count", [1, 19, 20, 21, 100, 119])
def test_the_likely_value_is_the_largest_that_95_percent_reach(count):
    values = np.random.default_rng(0).permutation(count)
    reached = [value for value in values if 100 * np.count_nonzero(values >= value) >= 95 * count]
    assert statistics.likely_95(values) == max(reached)


def test_the_users_cdf_counts_the_users_of_an_unsolved_sample_with_no_rate(draw):
    users = [np.arange(0.0, 40, 2), np.full(20, np.nan), np.arange(1.0, 40, 2)]
    admitted = list(np.ones((3, 20), bool))
    statuses = ["feasible", "failed", "feasible"]
    samples = frame([1, np.nan, 1], user_spectral_efficiency=users, admitted=admitted, status=statuses)
    drawn, data, _ = draw("solver=lowrank", "kind:cdf,metric:user_spectral_efficiency,caption:Mine", samples)
    assert list(data["user_spectral_efficiency"]) == list(range(40)) and set(data["n"]) == {3}
    np.testing.assert_allclose(data["cdf"], np.arange(21, 61) / 60)
    assert set(data["likely_95"]) == {0} and "it is 0 for" in drawn.caption


def test_measures_on_true_channels_are_left_out_where_there_are_none(draw):
    empty = {"true_min_spectral_efficiency": np.nan, "true_sum_rate": np.nan}
    overrides, frames = "csi=statistical solver=lowrank,sca", [frame(RATES, **empty), frame(RATES / 2, **empty)]
    found = tables(overrides, *frames)
    (verdict,) = verdicts(found).values()
    assert verdict.is_best and "true" not in " ".join(
        [verdict.headline, *verdict.remarks, *presentation.summary(found)]
    )
    drawn, _, _ = draw(overrides, "kind:trend,metric:true_min_spectral_efficiency", *frames)
    assert drawn.is_empty and "no true channels" in drawn.caption
