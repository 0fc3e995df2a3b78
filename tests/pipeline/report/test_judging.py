"""The verdict as a statistical procedure."""

import numpy as np
import pytest
from scipy import stats

from pipeline.measures import MEASURES, RATE, Measure
from pipeline.report import statistics
from pipeline.report.judging.headline import headline
from pipeline.report.judging.ranking import Ranking, Setting
from pipeline.report.paired_test import Result, paired_test
from tests.pipeline.report.synthetic import frame, gives_up, setting

SINR = Measure("objective", "min. SINR", "dB", "higher", if_infinite=MEASURES["min_spectral_efficiency"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def ranking(settings, measure=SINR):
    return Ranking([Setting(frames) for frames in settings], measure)


def judge(*settings, measure=SINR):
    """The best method, if there is one, and the headline."""
    found = ranking(settings, measure)
    text, is_best = headline(found, found.leader())
    assert len(text.split()) <= 25
    return found.leader() if is_best else None, text


def finds_a_difference(settings):
    return bool(ranking(settings).results("A", ["B"]) & {Result.AHEAD, Result.BEHIND, Result.MIXED, Result.TRADE_OFF})


@pytest.mark.parametrize("freedom", [2, 100])
def test_equal_methods_are_seldom_told_apart(rng, freedom):
    assert np.mean([finds_a_difference([setting(rng.standard_t(freedom, 20))]) for _ in range(150)]) <= 0.06


def test_many_settings_share_one_risk(rng):
    """Judged one by one, about half of these runs would name a difference."""
    runs = [[setting(rng.normal(size=20)) for _ in range(20)] for _ in range(20)]
    assert sum(map(finds_a_difference, runs)) <= 2


def test_equal_methods_that_fail_at_random_are_seldom_told_apart(rng):
    def run():
        pair = setting(rng.normal(size=40))
        return [{name: gives_up(samples, rng.random(40) < 0.3) for name, samples in pair.items()}]

    assert np.mean([finds_a_difference(run()) for _ in range(100)]) <= 0.06


def test_an_offset_is_found_with_its_size_and_measure(rng):
    pair = setting(rng.normal(2, 0.05, 20), runtime_s=12.0)
    assert judge(pair) == ("A", "A is best in min. SINR.")
    test = paired_test(pair["A"], pair["B"], SINR)
    assert (test.lead.value, test.wins, test.runtime_ratio) == (pytest.approx(2, abs=0.05), 20, 12)
    assert judge(setting(rng.normal(-2, 0.05, 20)))[0] == "B"
    assert judge(pair, measure=Measure("objective", "power", "dB", "lower"))[0] == "B"


def test_a_heavy_tail_does_not_hide_a_method_that_always_loses(rng):
    assert all(judge(setting(5 + 5 * rng.lognormal(0, 1, 20)))[0] == "A" for _ in range(10))


@pytest.mark.parametrize(
    ("losses_db", "expected"),
    [
        ([[0.1] * 45 + [-3] * 5], "None is best throughout in min. SINR."),
        ([[1] * 20, [-2] * 20], "None is best throughout in min. SINR."),
        ([np.linspace(1e-4, 3e-4, 200)], "A and B tie in min. SINR, within 0.1%."),
        ([[0.005] * 200], "A is best in min. SINR."),
        ([[3] * 20, [1, -1] * 10], "A is best in min. SINR, where a difference was shown."),
        ([[1, -1] * 5], "A was not shown to differ from B in min. SINR."),
        ([[3]], "There are too few samples to say which is best in min. SINR."),
        ([np.linspace(3, 3.01, 5)], "There are too few samples to say which is best in min. SINR."),
        ([[1, 1, 1, 0, 0, 0]] * 3, "There are too few samples to say which is best in min. SINR."),
        (
            [[0] * 36 + [0.05] * 4],
            "A and B tie on 36 of 40 samples, and the rest are too few to name the best in min. SINR.",
        ),
    ],
)
def test_headlines(losses_db, expected):
    assert judge(*map(setting, losses_db)) == ("A" if "A is best" in expected else None, expected)


def test_a_tie_for_the_lead_leaves_out_the_beaten():
    three = setting([3] * 20)
    assert judge(three | {"C": three["A"]})[1].startswith("A and C tie for the lead")


@pytest.mark.parametrize(
    ("loss_db", "unsolved", "expected"),
    [
        (0, 40, "A is best, since it solves more samples than B."),
        (0, 10, "A is best, since it solves more samples than B."),
        (-1, 37, "A is best, since it solves more samples than B."),
        (1, 10, "A is best in min. SINR, and solves the most samples."),
        (0, 2, "A solves more samples than B, but too few more to be called best in min. SINR."),
        (-1, 1, "Neither is best: A solves more samples, but B leads in min. SINR where both solve."),
        (-1, 20, "Neither is best: A solves more samples, but B leads in min. SINR where both solve."),
        (-1, 30, "Neither is best: A solves more samples, but B leads in min. SINR where both solve."),
    ],
)
def test_to_solve_a_sample_is_to_win_it(loss_db, unsolved, expected):
    pair = setting([loss_db] * 40)
    pair["B"] = gives_up(pair["B"], np.arange(unsolved))
    assert judge(pair) == ("A" if "A is best" in expected else None, expected)
    assert judge(dict(reversed(pair.items())))[1] == expected


def test_a_sample_that_nobody_solved_counts_for_nobody():
    pair = {name: gives_up(samples, np.arange(30), "infeasible") for name, samples in setting([1] * 40).items()}
    assert judge(pair) == ("A", "A is best in min. SINR.")


def test_many_rivals_leave_the_headline_short():
    pair = setting([3] * 20)
    rivals = {f"Rival {number}": pair["B"] for number in range(8)}
    assert judge({"A": pair["A"], "Twin": frame(pair["A"]["objective"] * np.tile([1.1, 0.9], 10))} | rivals)[0] is None


def test_a_user_without_signal_leaves_it_to_the_rate_and_the_counts():
    pair = setting([np.inf] + [3] * 19)
    assert judge(pair)[0] == "A" and paired_test(pair["A"], pair["B"], SINR).unit == RATE
    assert paired_test(frame([0, 1]), frame([0, 1]), SINR).ties == 2


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3), stats.expon(), stats.lognorm(1)])
def test_intervals_cover_at_about_their_rate(rng, law):
    truth = law.mean()
    estimates = [statistics.skewed_mean(row) for row in law.rvs((1500, 30), random_state=rng)]
    assert np.mean([low < truth < high for _, low, high in estimates]) == pytest.approx(0.95, abs=0.025)


def test_the_p_values_are_those_of_the_named_tests():
    assert statistics.sign_p_value(3, 14) == pytest.approx(stats.binomtest(3, 17).pvalue)
    assert statistics.mean_p_value([1, 4, 2, 8]) == pytest.approx(stats.ttest_1samp([1, 4, 2, 8], 0).pvalue)
    assert statistics.holm_risks([0.04, 0.01, 0.03]) == [0, 0.05 / 3, 0]


def test_two_level_leaders_are_named_ahead_of_the_third():
    level = setting([1, -1] * 10)
    best, text = judge(level | {"C": frame(level["A"]["objective"].to_numpy() / 300)})
    assert (best, text) == (None, "A and B are ahead of C in min. SINR. A was not shown to differ from B.")
