import re

import numpy as np
import pandas as pd
import pytest

import cfsea
from tests.project import Project

SWEEP = ["network.users=4,6", "solver=sea_admm,sea_admm_paper", "solver_samples.sea_admm_paper=3"]
pytestmark = pytest.mark.xdist_group("run")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("my {results}"))
    project.output = project.run("-m", *SWEEP, tracking=True)
    return project


def test_the_tables_hold_what_the_library_gives(finished):
    # The parser of pandas 2 can be one bit off.
    samples = finished.table(converters={"objective": float}).query("solver == 'sea_admm' and users == 6")
    network = cfsea.Network(aps=4, antennas=2, users=6)
    expected = [cfsea.solve(cfsea.MaxMinFair(network.draw(i).h, network.noise_power), seed=i) for i in range(6)]
    assert samples["sample"].tolist() == list(range(6))
    assert samples["objective"].tolist() == [solution.objective for solution in expected]
    assert samples["status"].tolist() == [solution.status for solution in expected]
    summary = finished.table("summary").query("solver == 'sea_admm' and users == 6").iloc[0]
    assert summary["objective_mean"] == pytest.approx(samples["objective"].mean())
    assert summary["objective_ci_high"] - summary["objective_mean"] == pytest.approx(
        2.5706 * samples["objective"].sem(), rel=1e-4
    )
    assert summary["optimal"] + summary["feasible"] == summary["samples"] == 6


def test_comparisons_are_paired(finished):
    objectives = (
        finished.table().query("users == 6").pivot(index="sample", columns="solver", values="objective").dropna()
    )
    row = finished.table("paired").query("users == 6").iloc[0]
    assert (row["solver"], row["reference"], row["n"]) == ("sea_admm_paper", "sea_admm", 3)
    assert row["excess_mean"] == pytest.approx((objectives["sea_admm"] / objectives["sea_admm_paper"] - 1).mean())
    assert pd.read_csv(finished.folder / "results/small/figures/cdf.csv").groupby("panel")["n"].unique().tolist() == [
        [6],
        [6],
        [3],
        [3],
    ]


def test_the_run_ends_with_its_summary_and_a_self_contained_report(finished):
    assert "sea_admm_paper" in finished.output and finished.output.strip().endswith("results/small/report.html")
    page = (finished.folder / "results/small/report.html").read_text()
    assert re.findall(r'src="(.{15})', page) == ["data:image/png;"]
    pdf = (finished.folder / "results/small/figures/cdf.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_mlflow_has_a_parent_and_a_child_per_case(finished):
    client, runs = finished.mlflow()
    child = runs["6: sea_admm users=6 mmf"]
    assert len(runs) == 5 and child.data.tags["mlflow.parentRunId"] == runs["small"].info.run_id
    description = runs["small"].data.tags["mlflow.note.content"]
    assert description.startswith("**Max-min fairness: ") and "| users = 6 |" in description
    assert "report.html" in [item.path for item in client.list_artifacts(runs["small"].info.run_id)]
    assert child.data.params["network.users"] == "6" and child.data.tags["version.cfsea"] == cfsea.__version__
    assert child.data.metrics["objective_mean"] in finished.table("summary")["objective_mean"].tolist()
    assert len(client.get_metric_history(child.info.run_id, "convergence/relaxed_objective")) > 5
    first = finished.table().query("solver == 'sea_admm' and users == 6").iloc[0]
    for name in ("objective", "bound"):
        assert child.data.metrics[f"convergence/{name}"] == pytest.approx(first[name], rel=1e-12)
    assert {item.path for item in client.list_artifacts(child.info.run_id)} == {"config.yaml", "figures"}


def test_a_run_in_mlflow_shows_its_solver_and_its_solving_time(finished):
    runs, samples = finished.mlflow()[1], finished.table()
    colours = set()
    for (solver, users), rows in samples.groupby(["solver", "users"]):
        run = runs[f"{users}: {solver} users={users} mmf"]
        assert run.info.end_time - run.info.start_time == pytest.approx(1000 * rows["runtime_s"].sum(), abs=1)
        assert run.data.metrics["sum_rate_mean"] == pytest.approx(rows["min_spectral_efficiency"].mean())
        colours.add((solver, run.data.tags["mlflow.runColor"]))
    assert len(colours) == len({colour for _, colour in colours}) == 2
    whole = runs["small"].info
    assert whole.end_time - whole.start_time == pytest.approx(1000 * samples["runtime_s"].sum(), abs=1)


def test_snakemake_shares_the_cache_and_adds_no_runs(finished):
    before = finished.chunks(), (finished.folder / "results/small/report.html").stat().st_mtime_ns
    (finished.folder / "mlflow.db").touch()  # so that MLflow is asked, not assumed to be up to date
    assert "Nothing to be done" in finished.run(*SWEEP, entry="snakemake", tracking=True)
    assert before == (finished.chunks(), (finished.folder / "results/small/report.html").stat().st_mtime_ns)
    client, runs = finished.mlflow()
    assert len(runs) == 5
    assert len(client.get_metric_history(runs["6: sea_admm users=6 mmf"].info.run_id, "objective_mean")) == 1


def test_results_do_not_depend_on_cores_or_chunk_size(finished, tmp_path):
    other = Project(tmp_path)
    other.run_in_process("chunk_size=4")
    assert len(other.chunks("solutions")) == 2
    expected = finished.numbers().query("solver == 'sea_admm' and users == 6").reset_index(drop=True)
    pd.testing.assert_frame_equal(other.numbers(), expected, check_exact=True)
    assert np.array_equal(other.dataset("channels", "h")[5], cfsea.Network(aps=4, antennas=2, users=6).draw(5).h)


@pytest.mark.parametrize("entry", ["cfsea", "snakemake"])
def test_a_typo_stops_the_run_before_any_job(tmp_path, entry):
    output = Project(tmp_path).run("network.user=5", entry=entry, succeeds=False)
    assert "Did you mean 'network.users'" in output and len(output.splitlines()) <= 3
    assert not (tmp_path / "results").exists()
