import numpy as np
import pytest
from scipy import stats

from cfsea.stored.chunks import Span, cover
from pipeline.report import statistics


def test_the_interval_of_a_mean_is_students():
    values = [1.0, 4.0, 2.0, 8.0]
    assert statistics.mean(values) == pytest.approx((3.75, *stats.ttest_1samp(values, 0).confidence_interval()))
    assert np.isnan(statistics.mean([1.0]).low) and np.isnan(statistics.mean([]).value)


def test_the_interval_of_a_ratio_covers_the_truth():
    rng = np.random.default_rng(0)
    shared = rng.uniform(1, 3, (1000, 60))
    estimates = [statistics.ratio_of_means(2 * row + rng.standard_normal(60), row) for row in shared]
    assert np.mean([low < 2 < high for _, low, high in estimates]) == pytest.approx(0.95, abs=0.02)


def test_overlapping_chunks_give_each_sample_once():
    rng = np.random.default_rng(1)
    for _ in range(200):
        spans = [Span(start, start + int(rng.integers(1, 9))) for start in rng.integers(0, 30, 5).tolist()]
        parts = cover(spans, 3, 25)
        assert [sample for _, samples in parts for sample in range(*samples)] == list(range(3, 25))
        for chunk, samples in parts:
            holders = [span for span in spans if span.start < samples.stop and samples.start < span.stop]
            assert chunk.start <= samples.start < samples.stop <= chunk.stop if chunk else not holders


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_the_interval_of_a_proportion_is_wilsons(hits):
    expected = stats.binomtest(hits, 20).proportion_ci(method="wilson")
    assert statistics.proportion(np.arange(20) < hits) == pytest.approx((hits / 20, *expected), abs=1e-12)


def test_the_interval_of_a_positive_ratio_stays_positive_and_covers():
    assert statistics.positive_ratio([1, 1, 1, 90], [5, 5, 5, 5]).low > 0
    times = np.random.default_rng(0).lognormal(0, 0.5, (1000, 2, 30))
    estimates = [statistics.positive_ratio(3 * first, second) for first, second in times]
    assert np.mean([low < 3 < high for _, low, high in estimates]) == pytest.approx(0.95, abs=0.02)
