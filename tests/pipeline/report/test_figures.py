"""Figures of made-up results, whose right values are known."""

import numpy as np
import pytest
from scipy import stats

from pipeline.report import statistics
from tests.pipeline.report.synthetic import frame

TWO = "solver=lowrank,sea_admm"


def samples(objective, status="feasible"):
    return frame(objective, runtime_s=np.array(objective, dtype=float), status=status)


def test_a_paired_loss_is_in_decibels_and_the_file_keeps_the_percent(draw):
    drawn, data, (panel,) = draw(TWO, "kind:paired", samples([1e3, 1e3, 1e3]), samples([1, 0.1, 0.01]))
    assert data["loss_db_mean"].item() == pytest.approx(40)
    assert data["loss_db_ci_low"].item() == pytest.approx(40 - stats.t.ppf(0.975, 2) * 10 / np.sqrt(3))
    assert data["loss_percent_mean"].item() == pytest.approx(100 * (37000 - 1))
    assert panel.get_ylabel().endswith("(dB)") and not drawn.warnings


def test_an_infinite_loss_is_shown_as_a_rate(draw):
    drawn, data, (panel,) = draw(TWO, "kind:paired", samples([7, 7]), samples([0, 3]))
    assert data["lost_spectral_efficiency_mean"].item() == pytest.approx(2)
    assert panel.get_ylabel().endswith("(bit/s/Hz)") and "no signal" in drawn.caption


def test_a_paired_figure_has_a_curve_for_each_compared_value(draw):
    overrides = "solver=lowrank compare=network.antennas network.antennas=1,2,4 network.users=3,5"
    frames = [samples([10.0**power] * 2) for power in (0, 0, 1, 1, 2, 2)]
    _, data, (panel,) = draw(overrides, "kind:paired", *frames)
    assert data.groupby("antennas")["loss_db_mean"].mean().to_dict() == pytest.approx({2: -10, 4: -20})
    assert [list(line.get_xdata()) for line in panel.lines if line.get_gid()] == [[3, 5], [3, 5]]


def test_an_empty_paired_figure_says_why(draw):
    drawn, _, _ = draw(TWO, "kind:paired", samples([1, 2]), samples([np.nan] * 2, "failed"))
    assert drawn.is_empty and "no sample was solved by both" in drawn.caption
    assert "no case has a reference" in draw("solver=lowrank", "kind:paired", samples([1, 2]))[0].caption


def test_an_interval_in_dbm_has_its_real_end(draw):
    watts = [0.2, 0.4, 0.6, 0.8, 1.0]
    low, _ = stats.t.interval(0.95, 4, 0.6, stats.sem(watts))
    watts, low = np.array(watts) - 0.1, low - 0.1
    assert 0 < low < watts.mean() / 3
    _, data, (panel,) = draw("problem=sum_power", "kind:trend,metric:total_power_dbm", samples(watts))
    assert data["total_power_dbm_ci_low"].item() == pytest.approx(10 * np.log10(low) + 30)
    assert panel.collections[0].get_segments()[0][0, 1] == pytest.approx(10 * np.log10(low) + 30)


@pytest.mark.parametrize("options", ["metric:total_power_dbm", "metric:total_power,yscale:log"])
def test_an_interval_through_zero_is_open(draw, options):
    drawn, data, (panel,) = draw("problem=sum_power", f"kind:trend,caption:Mine,{options}", samples([0.1, 0.1, 9]))
    assert data.filter(like="ci_low").isna().all(axis=None) and data.filter(like="ci_high").notna().all(axis=None)
    assert panel.texts[0].arrow_patch and "no lower end" in drawn.caption and not drawn.warnings


@pytest.mark.parametrize(
    ("figure", "warning"),
    [
        ("kind:trend,ylim:[7,9.5]", "ylim hides points of"),
        ("kind:trend,ylim:[7,null]", "The values run from 2 to 3"),
        ("kind:trend,ylim:[1,4]", None),
        ("kind:cdf,xlim:[2.5,9]", "xlim hides all of"),
        ("kind:cdf,ylim:[0,0.1]", None),
        ("kind:cdf,yscale:log", None),
        ("kind:paired,yscale:log", "The log scale hides"),
        ("kind:trend,xscale:log", "xscale has no effect"),
        ("kind:trend,linestyles:[dotted,dashed]", "linestyles has no effect"),
    ],
)
@pytest.mark.filterwarnings("ignore:Data has no positive values")
def test_options_that_hide_data_or_do_nothing_warn(draw, figure, warning):
    drawn, _, _ = draw(TWO, figure, samples([3, 3]), samples([7, 7]))
    if warning is None:
        assert not drawn.warnings
    else:
        (found,) = drawn.warnings
        assert warning in found and found in drawn.caption


def test_a_limit_of_zero_makes_a_runtime_axis_linear(draw):
    _, _, (panel,) = draw(TWO, "kind:trend,metric:runtime,ylim:[0,20]", samples([1, 1]), samples([10, 10]))
    assert panel.get_ylim() == (0, 20)


def test_a_list_of_linestyles_goes_to_the_second_key(draw):
    figure = "kind:cdf,curves:[solver,network.users],linestyles:[dotted,dashdot]"
    _, _, (panel,) = draw("solver=lowrank network.users=3,5", figure, samples([1, 2]), samples([2, 3]))
    assert [line.get_linestyle() for line in panel.lines] == [":", "-."]


def test_the_caption_says_what_is_left_out(draw):
    caption = draw("samples=400", "kind:cdf", samples([*np.linspace(1, 2, 399), 1023]))[0].caption
    assert "leaves out 1 of the 400 values, which run from 1 to 10." in caption
    assert "unknown or infinite" in draw("", "kind:trend,metric:gap", samples([1, 2]))[0].caption


def test_a_paired_figure_has_the_interval_of_the_table(draw):
    losses = np.array([0.1] * 9 + [20])
    _, data, _ = draw(TWO, "kind:paired", samples([1] * 10), samples(10 ** (-losses / 10)))
    assert data["loss_db_ci_high"].item() == pytest.approx(statistics.skewed_mean(losses).high)
    assert data["loss_db_ci_high"].item() > statistics.mean(losses).high + 1


def test_large_gaps_are_drawn_in_decibels_and_the_file_keeps_the_percent(draw):
    bad = samples([1, 2]).assign(gap=[99.0, 9999.0])
    _, data, (panel,) = draw("", "kind:trend,metric:gap", bad)
    assert panel.get_ylabel().endswith("(dB)")
    assert (data["gap_db_mean"].item(), data["gap_percent_mean"].item()) == pytest.approx((30, 504900))
    _, data, (panel,) = draw("", "kind:cdf,metric:gap", bad)
    assert panel.get_xlabel().endswith("(dB)")
    assert [*data["gap_db"], *data["gap_percent"]] == pytest.approx([20, 40, 9900, 999900])
    assert draw("", "kind:trend,metric:gap,ylim:[0,1e6]", bad)[2][0].get_ylabel().endswith("(%)")
    assert draw("", "kind:trend,metric:gap", bad.assign(gap=0.5))[2][0].get_ylabel().endswith("(%)")


def test_a_third_of_the_optimal_sinr_is_not_called_a_loss_of_200_percent(draw):
    best = frame([3.0, 6.0, 9.0], bound=[3.0, 6.0, 9.0])
    _, data, (left, _) = draw("problem.groups=2 solver=lowrank,mrt", "kind:optimality", best, frame([1.0, 2.0, 3.0]))
    assert list(data["most_percent_mean"]) == pytest.approx([0, 200])
    assert left.get_ylabel() == "The optimum's lead in SINR (%)"


def test_letters_that_the_font_lacks_are_named(draw):
    (warning,) = draw("solver.label=能效√", "kind:cdf", samples([1, 2]))[0].warnings
    assert "font has no 能, 效," in warning and "√" not in warning


@pytest.mark.parametrize(("factor", "scale"), [(2, "linear"), (100, "log")])
def test_a_distribution_of_powers_that_lie_far_apart_has_a_log_axis(draw, factor, scale):
    powers = np.linspace(0.1, 0.2, 20)
    _, _, (panel,) = draw("problem=qos solver=lowrank,mrt", "kind: cdf", frame(powers), frame(factor * powers))
    assert panel.get_xscale() == scale


@pytest.mark.parametrize("letters", [3, 7, 8, 9, 14])
def test_a_legend_of_wide_letters_fits_its_figure(draw, letters):
    labels = ", ".join(letter * letters for letter in "WMQ")
    _, _, (panel,) = draw("solver=lowrank,mrt,zf", f"kind: cdf, labels: [{labels}]", *[frame([1, 2, 3])] * 3)
    (legend,) = panel.figure.legends
    assert legend.get_window_extent().width <= panel.figure.bbox.width
