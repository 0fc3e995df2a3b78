import pytest

from pipeline.report import cautions as report_cautions
from pipeline.report.tables import Tables
from tests.pipeline.report.synthetic import frame
from tests.project import plan

RUNTIMES = "figures=[{kind:trend,metric:runtime}]"


def cautions(overrides, *changes):
    frames = [frame([1.0] * 4, **each) for each in changes]
    return report_cautions.cautions(Tables(plan(f"experiment=single {overrides}"), frames))


@pytest.mark.parametrize("compared", ["solver=lowrank,mrt figures=[]", f"network.users=4,5 {RUNTIMES}"])
def test_unlike_conditions_of_compared_runtimes_are_pointed_out(compared):
    busy, processors, runs = cautions(compared, {}, {"runtime_s": 6.0, "processor": "B", "date": "earlier"})
    assert ("to mmf mrt," in busy or "to mmf users=5 sea_admm," in busy) and "(B and any)" in processors
    assert "different runs" in runs


def test_runtimes_that_are_not_compared_or_equally_slow_need_no_warning():
    slow = {"runtime_s": 6.0, "date": "earlier"}
    assert cautions(RUNTIMES, slow) == []
    assert cautions("network.users=4,5 figures=[]", {}, slow) == []
    assert cautions("solver=lowrank,mrt", {"runtime_s": 2.0}, {"runtime_s": 6.0, "cpu_time_s": 3.1}) == []


def test_a_hiccup_in_a_few_short_solves_needs_no_warning():
    short = {"runtime_s": 0.001, "cpu_time_s": 0.001}
    assert cautions("solver=lowrank,mrt", short, short | {"runtime_s": [0.001, 0.02, 0.001, 0.001]}) == []


@pytest.mark.parametrize("runtimes", [[0.002] * 4, [0.001, 0.005, 0.001, 0.005], [0.001, 0.001, 2.0, 0.001]])
def test_short_solves_that_wait_often_or_long_are_pointed_out(runtimes):
    short = {"runtime_s": 0.001, "cpu_time_s": 0.001}
    (busy,) = cautions("solver=lowrank,mrt", short, short | {"runtime_s": runtimes})
    assert "unfair to mmf mrt," in busy


def test_results_without_cpu_times_need_no_warning():
    assert cautions("solver=lowrank,mrt", {}, {"runtime_s": 6.0, "cpu_time_s": float("nan")}) == []
