"""A plan's tables and verdicts, on made-up results."""

import html
import re

import numpy as np
import pytest

from pipeline.report.judging.verdict import verdicts
from pipeline.report.tables import Tables
from pipeline.report.writing import presentation, verdict_table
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
    assert verdict.is_best and verdict.leader == "Aware design" and "estimation error as noise" in verdict.headline
    (verdict,) = verdicts(tables(sweep, *frames)).values()
    assert "compare=csi.design" in verdict.remarks[0]


def test_a_higher_sinr_does_not_win_if_its_pilots_cost_more_rate():
    sweep = "solver=lowrank csi=estimated csi.coherence=100 csi.pilots=10,50 compare=csi.pilots"
    frames = []
    for sinr, share in ((SINR, 0.9), (2 * SINR, 0.5)):
        rate = share * np.log2(1 + sinr)
        frames.append(frame(sinr, min_spectral_efficiency=rate, true_min_spectral_efficiency=rate))
    (verdict,) = verdicts(tables(sweep, *frames)).values()
    assert verdict.is_best and verdict.leader == "pilots = 10"
    assert "Rates include a pilot overhead of 10% to 50%, and SINRs include none." in verdict.remarks


def test_headings_are_words_with_units():
    found = tables("solver=lowrank problem.max_power_dbm=10,20", frame(SINR), frame(SINR))
    headings = list(presentation.summary(found, labelled=True))
    assert headings[:4] == ["Solver", "Power budget (dBm)", "n", "Min. SE (bit/s/Hz)"]


def test_only_large_gaps_are_in_decibels():
    assert presentation.summary(tables("solver=lowrank", frame(SINR, gap=0.25)))["gap (%)"][0] == "25.0"
    assert presentation.summary(tables("solver=lowrank", frame(SINR, gap=999.0)))["gap (dB)"][0] == "30.0"


def test_the_true_channels_reach_the_headline_only_if_they_disagree():
    run = "solver=lowrank,sca csi=estimated"
    (agreed,) = verdicts(tables(run, frame(SINR), frame(SINR / 2))).values()
    assert agreed.is_best and "true" not in agreed.headline
    (disputed,) = verdicts(tables(run, frame(SINR), frame(SINR / 2, true_min_spectral_efficiency=12.0))).values()
    assert not disputed.is_best and disputed.headline.endswith("The true channels disagree.")
    assert "the lead of Low-rank over SCA is -5.4 bit/s/Hz" in disputed.remarks[0]


def test_power_saved_by_missing_targets_is_no_win():
    frames = frame(SINR, missed_target_share=0.0), frame(SINR / 2, missed_target_share=0.4)
    (verdict,) = verdicts(tables("solver=lowrank,sca problem=sum_power", *frames)).values()
    assert not verdict.is_best and verdict.headline == "SCA has the lowest total power, but misses its targets."
    assert verdict.remarks[0].startswith("SCA misses 40%")


def test_the_verdicts_table_names_each_setting_and_the_terminal_merges_rows_that_agree():
    frames = frame(SINR), frame(SINR / 2, runtime_s=3.0), frame(SINR), frame(SINR / 4, runtime_s=12.0)
    (verdict,) = verdicts(tables("network.users=10,20 solver=lowrank,sca", *frames)).values()
    assert verdict_table.table(verdict)["Setting"].tolist() == ["users = 10", "users = 20"]
    merged = ["SCA", "users = 10, 20", "ahead", "20/0/0", "100% vs 100%", "3 to 12× faster"]
    (row,) = verdict_table.table(verdict, merged=True).to_numpy().tolist()
    assert row[:3] + row[4:] == merged and re.fullmatch(r"\+3\.01\d* to \+6\.02\d*", row[3])


@pytest.mark.parametrize(
    ("times", "speed"),
    [((0.5, 1.01), "1 to 2× slower"), ((0.99, 3.0), "1 to 3× faster"), ((0.5, 3.0), "2× slower to 3× faster")],
)
def test_a_range_of_speeds_changes_direction_only_if_that_shows(times, speed):
    frames = [each for time in times for each in (frame(SINR), frame(SINR / 2, runtime_s=time))]
    (verdict,) = verdicts(tables("network.users=10,20 solver=lowrank,sca", *frames)).values()
    assert verdict_table.table(verdict, merged=True)["Solver speed"].item() == speed


def test_a_label_stays_text_in_markdown():
    found = tables("solver=lowrank,sca figures=[{labels:{sca:'a|*b*<i>'}}]", frame(SINR), frame(SINR / 2))
    text = verdict_table.as_markdown("Title", *verdicts(found).values(), merged=False)
    assert "a|*b*<i>" in html.unescape(text) and "<i>" not in text and "|*" not in text


def test_no_column_repeats_another():
    found = tables("solver=lowrank csi=perfect,statistical", frame(SINR), frame(SINR))
    for labelled in (False, True):
        headings = [heading.lower() for heading in presentation.summary(found, labelled)]
        assert "csi" in headings and "design" not in headings
