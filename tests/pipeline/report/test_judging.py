"""The verdict as a statistical procedure."""

import numpy as np
import pytest
from scipy import stats

from pipeline.report import statistics
from pipeline.report.judging.duels import RATE, Measure, Outcome, duel
from pipeline.report.judging.ruling import judge
from pipeline.report.judging.standings import Standings
from tests.pipeline.report.synthetic import frame, setting

SINR = Measure("min. SINR", "objective", True, rate="min_spectral_efficiency")
TRUE = Measure("true SE", "true_min_spectral_efficiency", True, RATE)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def finds_a_difference(settings):
    findings = Standings(settings, SINR).between("A", "B")
    return any(outcome in (Outcome.BETTER, Outcome.WORSE, Outcome.SPLIT) for outcome, _ in findings)


@pytest.mark.parametrize("freedom", [2, 100])
def test_equal_methods_are_seldom_told_apart(rng, freedom):
    assert np.mean([finds_a_difference([setting(rng.standard_t(freedom, 20))]) for _ in range(150)]) <= 0.06


def test_many_settings_share_one_risk(rng):
    """Judged one by one, about half of these runs would name a difference."""
    runs = [[setting(rng.normal(size=20)) for _ in range(20)] for _ in range(20)]
    assert sum(map(finds_a_difference, runs)) <= 2


def test_an_offset_is_found_with_its_size_and_measure(rng):
    verdict = judge([setting(rng.normal(2, 0.05, 20))], SINR)
    assert (verdict.best, verdict.headline) == ("A", "A is best in min. SINR.")
    assert "ahead of B by 2 dB (0.6" in verdict.details[0] and "20, 0 and 0" in verdict.details[0]
    assert judge([setting(rng.normal(-2, 0.05, 20))], SINR).best == "B"
    assert judge([setting(rng.normal(2, 0.05, 20))], Measure("power", "objective", False)).best == "B"


def test_only_a_small_loss_is_given_in_percent():
    assert "0.1 dB (2.3%" in judge([setting([0.1] * 10)], SINR).details[0]
    assert "%" not in judge([setting([20] * 10)], SINR).details[0]


def test_a_heavy_tail_does_not_hide_a_method_that_always_loses(rng):
    assert all(judge([setting(5 + 5 * rng.lognormal(0, 1, 20))], SINR).best == "A" for _ in range(10))


def test_rare_large_wins_name_no_winner():
    verdict = judge([setting([0.1] * 45 + [-3] * 5)], SINR)
    assert verdict.best is None and verdict.headline.startswith("None is best")
    assert "wins 45 samples and loses 5" in verdict.details[0]


def test_a_steady_difference_within_the_tolerance_is_a_tie(rng):
    verdict = judge([setting(rng.uniform(1e-4, 3e-4, 200))], SINR)
    assert (verdict.best, verdict.headline) == (None, "A and B tie in min. SINR, within 0.1%.")
    assert judge([setting([0.005] * 200)], SINR).best == "A"


@pytest.mark.parametrize("count", [1, 2, 5])
def test_few_samples_are_called_few(count):
    verdict = judge([setting(np.linspace(3, 3.01, count))], SINR)
    assert verdict.best is None and "too few samples" in verdict.headline
    assert "No difference" not in verdict.headline + verdict.details[0]


def test_an_open_result_says_what_it_leaves_open():
    verdict = judge([setting([1, -1] * 5)], SINR)
    assert verdict.headline == "No difference in min. SINR was shown." and "-0.75 to 0.75 dB" in verdict.details[0]


def test_crossing_curves_have_no_winner():
    verdict = judge([setting([1] * 20), setting([-2] * 20)], SINR)
    assert verdict.best is None and "ahead of B by 1 dB" in verdict.details[0] and "behind B by 2" in verdict.details[0]


def test_a_tie_for_the_lead_leaves_out_the_beaten():
    three = setting([3] * 20)
    assert judge([three | {"C": three["A"]}], SINR).headline.startswith("A and C tie for the lead")


def test_a_failure_leads_with_its_cause():
    verdict = judge([setting([np.nan] * 60, status="failed", message="ValueError: wrong shape")], SINR)
    assert verdict.headline.startswith("B failed on all 60 samples: ValueError: wrong shape.")
    assert verdict.best is None and "No difference" not in verdict.headline


def test_a_win_on_the_easy_samples_comes_after_the_failures():
    verdict = judge([setting([-1] * 20, status=["failed", "feasible"] * 10, message="Singular")], SINR)
    assert verdict.headline.startswith("B failed on 10 of 20 samples: Singular. On the samples solved in common: B")
    assert verdict.best is None


def test_a_user_without_signal_leaves_it_to_the_rate_and_the_counts():
    pair = setting([np.inf] + [3] * 19)
    verdict = judge([pair], SINR)
    assert verdict.best == "A" and "bit/s/Hz" in verdict.details[0] and "dB" not in verdict.details[0]
    assert duel(frame([0, 1]), frame([0, 1]), SINR).ties == 2


def test_the_true_channels_reach_the_headline_only_if_they_disagree():
    agreed = judge([setting([1] * 20)], SINR, TRUE)
    assert agreed.best == "A" and "true SE" not in agreed.headline and "true SE" in agreed.details[1]
    disputed = judge([setting([1] * 20, true_min_spectral_efficiency=12.0)], SINR, TRUE)
    assert disputed.best is None and "The true SE disagrees: A is behind B" in disputed.headline


def test_power_saved_by_missing_targets_is_no_win():
    verdict = judge([setting([3] * 20, missed_target_share=0.4)], Measure("power", "objective", False))
    assert verdict.best is None and "is best" not in verdict.headline and "B misses 40%" in verdict.headline


def test_runtimes_are_compared():
    assert "A is 12 times faster" in judge([setting([0] * 20, runtime_s=12.0)], SINR).details[0]


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3), stats.expon(), stats.lognorm(1)])
def test_intervals_cover_at_about_their_rate(rng, law):
    truth = law.mean()
    estimates = [statistics.skewed_mean(row) for row in law.rvs((1500, 30), random_state=rng)]
    assert np.mean([low < truth < high for _, low, high in estimates]) == pytest.approx(0.95, abs=0.025)


def test_the_p_values_are_those_of_the_named_tests():
    assert statistics.sign_p_value(3, 14) == pytest.approx(stats.binomtest(3, 17).pvalue)
    assert statistics.mean_p_value([1, 4, 2, 8]) == pytest.approx(stats.ttest_1samp([1, 4, 2, 8], 0).pvalue)
    assert statistics.significant([0.04, 0.01, 0.03]) == [False, True, False]


def test_two_level_leaders_are_named_ahead_of_the_third():
    level = setting([1, -1] * 10)
    verdict = judge([level | {"C": frame(level["A"]["objective"].to_numpy() / 300)}], SINR)
    assert verdict.headline == "A and B are ahead of C in min. SINR. A was not shown to differ from B."
    assert verdict.best is None


def test_an_open_result_in_every_setting_reads_as_such():
    assert "from B in either setting" in judge([setting([1, -1] * 5)] * 2, SINR).details[0]
    assert "from B in any of the 3 settings" in judge([setting([1, -1] * 5)] * 3, SINR).details[0]


def test_a_few_wins_among_ties_are_told_as_mostly_ties():
    verdict = judge([setting([0] * 36 + [0.05] * 4)], SINR)
    assert verdict.best is None and verdict.headline.startswith("A and B tie in min. SINR on 36 of 40 samples.")


def test_wins_and_ties_without_a_loss_ask_for_more_samples():
    settings = [setting([1] * wins + [0] * (6 - wins)) for wins in (3, 3, 4)]
    assert judge(settings, SINR).headline == "There are too few samples to say which is best in min. SINR."
