"""A plan's tables and verdicts, on made-up results."""

import numpy as np
import pytest

from pipeline.report.judging.verdict import verdicts
from pipeline.report.tables import Tables
from pipeline.report.writing import presentation
from tests.pipeline.report.synthetic import frame
from tests.project import plan

SINR = np.linspace(50, 150, 10)


def tables(overrides, *frames):
    return Tables(plan(f"experiment=single samples=10 {overrides}"), list(frames))


def test_a_large_loss_is_in_decibels_and_rate_with_its_counts():
    found = tables("solver=lowrank,sea_admm", frame(SINR), frame(SINR / 1000))
    (row,) = found.paired.to_dict("records")
    assert (row["loss_db_mean"], row["excess_mean"]) == pytest.approx((30, 999))
    assert row["spectral_efficiency_difference_mean"] == pytest.approx(np.log2((1 + SINR / 1000) / (1 + SINR)).mean())
    assert (row["reference"], row["wins"], row["ties"], row["losses"]) == ("lowrank", 0, 0, 10)
    (shown,) = presentation.paired(found).to_dict("records")
    assert shown["Extra power (dB)"].startswith("+30.0") and shown["Lost SE (bit/s/Hz)"].startswith("+6.4")


def test_the_values_of_any_key_are_judged():
    sweep = "solver=lowrank csi=estimated csi.design=aware,naive"
    frames = frame(SINR), frame(SINR / 2)
    (verdict,) = verdicts(tables(f"{sweep} compare=csi.design", *frames)).values()
    assert verdict.best == "Aware design" and "estimation error as noise" in verdict.headline
    (verdict,) = verdicts(tables(sweep, *frames)).values()
    assert "compare=csi.design" in verdict.details[0]


def test_a_higher_sinr_does_not_win_if_its_pilots_cost_more_rate():
    sweep = "solver=lowrank csi=estimated csi.coherence=100 csi.pilots=10,50 compare=csi.pilots"
    frames = []
    for sinr, share in ((SINR, 0.9), (2 * SINR, 0.5)):
        rate = share * np.log2(1 + sinr)
        frames.append(frame(sinr, min_spectral_efficiency=rate, true_min_spectral_efficiency=rate))
    (verdict,) = verdicts(tables(sweep, *frames)).values()
    assert verdict.best == "pilots = 10"


def test_headings_are_words_with_units():
    found = tables("solver=lowrank problem.max_power_dbm=10,20", frame(SINR), frame(SINR))
    headings = list(presentation.summary(found, labelled=True))
    assert headings[:4] == ["Solver", "Power budget (dBm)", "n", "Min. SE (bit/s/Hz)"]


def test_only_large_gaps_are_in_decibels():
    assert presentation.summary(tables("solver=lowrank", frame(SINR, gap=0.25)))["gap (%)"][0] == "25"
    assert presentation.summary(tables("solver=lowrank", frame(SINR, gap=999.0)))["gap (dB)"][0] == "30"
