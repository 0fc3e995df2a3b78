"""What figures, tables and the verdict say of samples without a beamformer."""

import numpy as np
import pandas as pd
import pytest

from pipeline.report.cautions import cautions
from pipeline.report.judging.verdict import verdicts
from pipeline.report.tables import Tables
from pipeline.report.writing import latex, presentation, verdict_table
from tests.pipeline.report.synthetic import frame, gives_up
from tests.project import plan

STUDY = "problem=sum_power problem.groups=3 samples=30 problem.snr_target_db=0,5,10,15"
POWER = np.arange(1.0, 31)


def solving(count, power=POWER, **how):
    """A method that solves only the `count` easiest samples."""
    return gives_up(frame(power), np.arange(count, 30), **how)


def study():
    """At each target, `lowrank` and then `zf`, which needs twice the power. No method can solve what lowrank cannot."""
    frames = []
    for ours, theirs in ((30, 30), (30, 27), (28, 7), (7, 0)):
        frames.append(solving(ours, status="infeasible", message="The caps are too low."))
        frames.append(solving(theirs, 2 * POWER, status="not_found", message="No powers fit."))
    return frames


def tables(overrides, frames):
    return Tables(plan(f"experiment=single {overrides}"), frames)


@pytest.mark.parametrize(
    "figure",
    [
        "kind:trend,metric:total_power_dbm",
        "kind:trend,metric:runtime",
        "kind:trend,metric:solved_share",
        "kind:cdf",
        "kind:cdf,metric:user_spectral_efficiency",
        "kind:cdf,metric:active_aps",
        "kind:paired",
    ],
)
def test_a_solvers_curve_and_row_are_the_same_whatever_other_solvers_run(draw, figure):
    rng = np.random.default_rng(list(figure.encode()))
    sweep = "problem=sum_power problem.groups=3 samples=30 problem.snr_target_db=0,5"

    def random_results():
        samples = frame(rng.lognormal(0, 2, 30), runtime_s=rng.lognormal(0, 2, 30), active_aps=rng.integers(1, 9, 30))
        return gives_up(samples, rng.random(30) > rng.choice([0.1, 0.5, 0.95, 1]))

    results = {name: [random_results(), random_results()] for name in ("lowrank", "zf", "mrt", "sca")}
    results["sca"][1] = solving(0)
    found = []
    for solvers in (["lowrank", "zf"], ["mrt", "zf", "sca", "lowrank"]):
        overrides = f"{sweep} solver={','.join(solvers)}"
        frames = [results[name][point] for point in range(2) for name in solvers]
        parts = draw(overrides, figure, *frames)[1], tables(overrides, frames).summary
        found.append([part.query("solver == 'zf'").reset_index(drop=True) for part in parts])
    for few, many in zip(*found, strict=True):
        assert len(few)
        pd.testing.assert_frame_equal(few, many, check_exact=True, check_dtype=False)


def test_a_mean_of_few_samples_is_hollow_unjoined_and_has_its_share(draw):
    drawn, data, (panel,) = draw(f"{STUDY} solver=lowrank,zf", "kind:trend", *study())
    assert data["n"].tolist() == [30, 30, 28, 7, 30, 27, 7, 0]
    np.testing.assert_allclose(data["solved_share"], data["n"] / 30)
    np.testing.assert_allclose(data["total_power_mean"], [15.5, 15.5, 14.5, 4, 31, 28, 8, np.nan])
    lines = [(line.get_gid(), list(line.get_xdata()), line.get_mfc() == "white") for line in panel.lines]
    assert [line for line in lines if line[0]] == [
        ("Low-rank", [0, 5, 10], False),
        ("Low-rank", [15], True),
        ("ZF", [0, 5], False),
        ("ZF", [10], True),
    ]
    assert [text.get_text() for text in panel.texts] == ["23%", "23%", "0%"]
    assert panel.get_title() == "30 samples" and "hollow" in drawn.caption


def test_a_paired_point_is_hollow_where_either_side_solves_few(draw):
    _, data, (panel,) = draw(f"{STUDY} solver=lowrank,zf", "kind:paired", *study())
    assert data["n"].tolist() == [30, 27, 7, 0] and [text.get_text() for text in panel.texts] == ["23%", "0%"]


def test_common_samples_are_the_same_at_every_x(draw):
    run = f"{STUDY.removesuffix(',15')} solver=lowrank,zf"
    _, data, (panel,) = draw(run, "kind:trend,samples:common", *study()[:6])
    assert set(data["n"]) == {7} and data["total_power_mean"].tolist() == [4, 4, 4, 8, 8, 8]
    assert panel.get_title() == "7 of 30 solved by all"
    drawn = draw(f"{STUDY} solver=lowrank,zf", "kind:trend,samples:common", *study())[0]
    assert drawn.is_empty and "solved by all curves" in drawn.caption


@pytest.mark.parametrize(
    ("metric", "heights"),
    [("total_power", np.arange(1, 7) / 30), ("sum_rate", np.arange(25, 31) / 30), ("active_aps", np.arange(1, 7) / 6)],
)
def test_a_cdf_counts_an_unsolved_sample_as_the_worst_value(draw, metric, heights):
    _, data, (panel,) = draw("problem=sum_power samples=30", f"kind:cdf,metric:{metric}", solving(6))
    np.testing.assert_allclose(data["cdf"], heights)
    assert panel.lines[0].get_ydata()[0] == pytest.approx(0.8 if metric == "sum_rate" else 0)
    assert panel.figure.legends[0].texts[0].get_text().endswith("(20% solved)")


def test_tables_say_what_their_means_are_of():
    found = tables(f"{STUDY} solver=lowrank,zf", study())
    summary = presentation.summary_for_print(found)
    assert summary["Solved"].tolist()[3:] == ["27 of 30", "28 of 30", "7 of 30", "7 of 30", "0 of 30"]
    assert summary["Total power (W)"].tolist()[3:] == ["28.0 ± 6.3", "14.5 ± 3.2", "(8.0 ± 4.0)", "(4.0 ± 2.0)", "-"]
    assert r"7 of 30 & (8.0 $\pm$ 4.0)" in latex.table(summary)

    assert found.paired["losses"].tolist() == found.paired["n"].tolist() == [30, 27, 7, 0]
    assert found.paired["only_reference_solved"].tolist() == [0, 3, 21, 7] and not found.paired["only_solved"].any()
    paired = presentation.paired(found)
    assert paired["Won/tied/lost"].tolist() == ["0/0/30", "0/0/30", "0/0/28", "0/0/7"]
    assert [cell[0] for cell in paired["Extra power (dB)"]] == ["+", "+", "(", "-"]


def test_the_verdict_counts_infeasible_samples_once_and_against_nobody():
    (verdict,) = verdicts(tables(f"{STUDY} solver=lowrank,zf", study())).values()
    assert verdict.is_best and verdict.headline == "Low-rank is best in total power, and solves the most samples."
    infeasible, failures = verdict.remarks
    assert infeasible.startswith("The targets cannot be met in 25 of 120 samples.") and "caps" in infeasible
    assert failures == "ZF did not solve 31 of the other 95 samples. Cause: No powers fit."
    shares = verdict_table.table(verdict, merged=True)["Solved"]
    assert shares.tolist() == ["100% vs 100%", "100% vs 90%", "93% vs 23%", "23% vs 0%"]


def test_a_looser_cap_wins_the_samples_that_a_tight_one_makes_infeasible():
    caps = "solver=lowrank problem=sum_power samples=30 problem.power_cap=1,9 compare=problem.power_cap"
    found = tables(caps, [solving(3, status="infeasible"), solving(30)])
    (verdict,) = verdicts(found).values()
    assert verdict.is_best and verdict.leader == "power cap = 9 W"
    assert verdict.remarks[0].startswith("The targets cannot be met in 27 of 30 samples of power cap = 1 W")
    assert "reference, power cap = 1 W, solves few" in cautions(found)[0]


def test_the_shares_of_close_points_do_not_cover_each_other(draw):
    frames = [solving(count, POWER * 8 / (count + 1)) for count in (5, 6, 7, 8) * 2]
    _, _, (panel,) = draw(f"{STUDY} solver=lowrank,zf", "kind:trend,ylim:[0,9],xlim:[-5,25]", *frames)
    boxes = [text.get_window_extent() for text in panel.texts]
    assert len(boxes) == 8 and all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")  # which old libraries cause in each other
@pytest.mark.parametrize("figure", ["kind:trend,metric:gap", "kind:cdf,metric:gap", "kind:trend,yscale:log,x:solver"])
def test_unknown_values_and_named_axes_beside_unsolved_samples(draw, figure):
    assert not draw(f"{STUDY} solver=lowrank,zf", figure, *study())[0].is_empty
