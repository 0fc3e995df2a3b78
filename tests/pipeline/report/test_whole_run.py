import numpy as np
import pandas as pd
import pytest

from tests.project import Project

EXPERIMENT = """
samples: 4
claims: true
network: {aps: 4, antennas: 1}
grid:
  problem: [sum_power]
  network.users: [20]
  solver: [asca, bound_admm, branch_and_bound]
  solver.max_nodes: [4]
figures:
  - {kind: optimality, name: optimality}
  - {kind: map, name: map}
  - {kind: convergence, name: convergence}
  - {kind: trend, name: hidden, ylim: [-2, -1]}
"""


@pytest.mark.slow
def test_the_figures_data_agree_with_the_samples(tmp_path):
    project = Project(tmp_path)
    project.write("conf/experiment/all.yaml", EXPERIMENT)
    project.run_in_process("experiment=all")
    assert "Warning: ylim hides" in (tmp_path / "results/all/report.html").read_text(encoding="utf-8")
    samples = project.table(name="all")
    objective, bound = (samples.pivot(index="sample", columns="solver", values=name) for name in ("objective", "bound"))
    figures = {path.stem: pd.read_csv(path) for path in (tmp_path / "results/all/figures").glob("*.csv")}

    (row,) = figures["optimality"].to_dict("records")
    best = objective[["asca", "branch_and_bound"]].min(axis=1)
    assert row["solver"] == "asca" and row["closed"] < 4
    assert row["least_percent_mean"] == pytest.approx(100 * (objective["asca"] / best - 1).mean())
    assert row["most_percent_mean"] == pytest.approx(100 * (objective["asca"] / bound.max(axis=1) - 1).mean())
    assert figures["map"]["power_w"].sum() == pytest.approx(objective["branch_and_bound"][0])
    assert figures["map"]["snr_db"].min() == pytest.approx(10 * np.log10(255))
    ends = figures["convergence"].query("solver == 'bound_admm'").groupby("sample")["value"].last()
    np.testing.assert_allclose(ends, bound["bound_admm"], rtol=1e-3)
    assert set(project.table("claims", "all")["agrees"]) == {"not measured"}
