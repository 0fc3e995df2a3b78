"""A user's own measures, from the configuration to the tables and figures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cfsea
from pipeline.config import own_metrics
from pipeline.config.planner import make_plan
from pipeline.measures import OF_SCHEMES
from pipeline.report.figures import drawing
from pipeline.report.tables import Tables
from tests.in_process import run
from tests.project import plan, write

OWN = """
import numpy as np
from pathlib import Path

def ratio(problem, solution, circuit=1.0):
    with open("calls.txt", "a") as file:
        file.write(".")
    return solution.spectral_efficiency.min() / (solution.ap_power.sum() + circuit)

def late(problem, solution):
    import helper
    return helper.VALUE + float(Path("data.txt").read_text())

ANSWERS = [2, None, "3", np.nan, np.inf, np.ones(2), 1j, np.ma.masked, np.array([4.0]), True]

def moody(problem, solution):
    return ANSWERS.pop(0)
"""
RATIO = "metrics.ee.function=own.py:ratio"


@pytest.fixture(autouse=True)
def own_code(in_an_empty_folder):
    write("own.py", OWN)


def test_values_reach_the_tables_and_are_computed_once():
    keys = ["solver=lowrank,mrt,bound", "csi=estimated", "csi.coherence=40"]
    run(*keys)
    chunks = {path: path.stat().st_mtime_ns for path in Path("results").rglob("*.h5")}
    results = run(*keys, RATIO, "metrics.ee.circuit=${network.aps}")
    solved = results.samples.query("solver != 'bound'")
    expected = solved["min_spectral_efficiency"] / (solved["total_power"] + 4)
    np.testing.assert_allclose(solved["ee"], expected)
    np.testing.assert_allclose(results.summary["ee_mean"], [expected[:3].mean(), expected[3:].mean(), np.nan])
    assert (results.summary["ee_failed"] == 0).all() and Path("calls.txt").read_text() == 6 * "."

    run(*keys, RATIO, "metrics.ee.circuit=4", "metrics.ee.label=Other")
    assert Path("calls.txt").read_text() == 6 * "." and "Other" in Path("results/single/summary.txt").read_text()
    write("own.py", OWN.replace("return solution", "return 2 * solution"))
    np.testing.assert_allclose(run(*keys, RATIO, "metrics.ee.circuit=4").samples["ee"][:6], 2 * expected)
    assert chunks == {path: path.stat().st_mtime_ns for path in Path("results").rglob("*.h5")}


def test_an_edit_of_what_it_imports_or_reads_computes_it_again():
    for value, data in ((1, 10), (2, 10), (2, 20)):
        write("helper.py", f"VALUE = {value}")
        write("data.txt", str(data))
        results = run("metrics.x={function:own.py:late,depends_on:[data.txt]}")
        assert results.samples["x"].tolist() == [value + data] * 3


def test_what_is_no_number_is_reported_and_loses_no_result():
    results = run("samples=11", "metrics.x.function=own.py:moody", "figures=[{name:f,kind:trend,metric:x}]")
    samples, (summary,) = results.samples, results.summary.to_dict("records")
    assert samples["x"].dropna().to_dict() == {0: 2, 8: 4, 9: 1} and samples["objective"].notna().all()
    causes = ["None", "'3'", "nan", "inf", "2 values", "complex", "masked", "IndexError"]
    assert all(cause in error for cause, error in zip(causes, samples["x_error"].dropna(), strict=True))
    assert (summary["x_mean"], summary["x_failed"], summary["solved"]) == (pytest.approx(7 / 3), 8, 11)
    text = (results.folder / "summary.txt").read_text()
    assert "), n = 3" in text and "failed on sample 1 of mmf lowrank: It returned None" in text
    drawn = pd.read_csv(results.folder / "figures/f.csv")
    assert drawn[["n", "x_mean"]].to_numpy().tolist() == [[3, pytest.approx(7 / 3)]]


def test_labels_and_units_stay_text_in_every_kind_of_figure():
    kinds = ",".join(f"{{name:{kind},kind:{kind},metric:true_missed}}" for kind in ("cdf", "trend", "paired"))
    metric = ["function=own.py:ratio", "label=mm_Wave $x$ & J⁻¹", "unit=dBm"]
    keys = ["solver=lowrank,mrt,bound", f"figures=[{kinds}]", *(f"metrics.true_missed.{key}" for key in metric)]
    results = run(*keys)
    values = results.samples.pivot(index="sample", columns="solver", values="true_missed")
    data = {path.stem: pd.read_csv(path) for path in results.folder.glob("figures/*.csv")}
    np.testing.assert_allclose(data["cdf"].query("solver == 'mrt'")["true_missed"], np.sort(values["mrt"]))
    np.testing.assert_allclose(data["trend"]["true_missed_mean"], values[["lowrank", "mrt"]].mean())
    np.testing.assert_allclose(data["paired"]["true_missed_difference_mean"], values.eval("mrt - lowrank").mean())
    assert r"mm\_Wave \$x\$ \& J\textsuperscript{$-$}" in (results.folder / "summary.tex").read_text()
    assert "mm_Wave $x$ & J⁻¹ (dBm)" in (results.folder / "summary.txt").read_text()

    sizes = ["experiment=single", "samples=3", "network.aps=4", "network.antennas=2", "network.users=4"]
    for request in drawing._requests(Tables(make_plan([*sizes, *keys]))).values():
        (panel,) = drawing._draw(request).figure.axes
        assert r"mm_Wave \$x\$ & J⁻¹ (dBm)" in panel.get_xlabel() + panel.get_ylabel()


def test_a_label_cannot_replace_another_column():
    results = run(RATIO, "metrics.ee.label=Runtime", "metrics.ee.unit=ms")
    assert (results.folder / "summary.tex").read_text().count("Runtime") == 2


def test_no_column_can_be_taken_as_a_name():
    keys = ["problem=sum_rate", "problem.groups=2", "problem.group_weights=[1,2]", "solver.effort=1,2", "seed=0,1"]
    figures = "figures=[{name:a,metric:user_spectral_efficiency},{name:b,kind:trend}]"
    results = run(*keys, "csi=estimated", figures)
    for table in (results.samples, results.summary, *map(pd.read_csv, results.folder.glob("figures/*.csv"))):
        for name in [name for name in table if not name.startswith(OF_SCHEMES)]:  # a user's replaces those of ours
            with pytest.raises(cfsea.InputError, match=r"clashes|will not do"):
                own_metrics.checked({name: {"function": "own.py:ratio"}})


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("metrics=1", "metrics must be a mapping"),
        ("metrics.ee=own.py:ratio", "metrics.ee needs a function"),
        ("metrics.ee.function=missing.py:ratio", "metrics.ee.function names missing.py"),
        ("metrics.ee.function=own.py:ration", "Did you mean 'ratio'"),
        (f"{RATIO} metrics.ee.lable=x", "Did you mean 'metrics.ee.label'"),
        (f"{RATIO} metrics.ee.circuit=1,2", "takes one value"),
        (f"{RATIO} metrics.ee_error.function=own.py:ratio", "both need the column"),
        (f"{RATIO} figures=[{{metric:eee}}]", "Did you mean 'ee'"),
        (f"{RATIO} figures=[{{kind:map,metric:ee}}]", "figures.metric for a map"),
    ],
)
def test_bad_entries_are_refused_by_name(overrides, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        plan(f"experiment=single {overrides}")


def test_included_experiments_keep_their_measures():
    write("conf/experiment/a.yaml", "metrics: {ee: {function: own.py:ratio}}")
    write("conf/experiment/b.yaml", "grid: {seed: [0, 1]}")
    write("conf/experiment/c.yaml", "metrics: {ee: {function: own.py:late}}")
    write("conf/experiment/both.yaml", "include: [a, b]\nfigures: [{name: f, metric: ee}]")
    assert [list(case.metrics) for case in plan("experiment=both").cases] == [["ee"], []]
    with pytest.raises(cfsea.InputError, match="two different functions"):
        plan("experiment=a,c")
