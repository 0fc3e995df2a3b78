"""A user's own channels, method and names."""

import numpy as np
import pytest
import scipy.io

import cfsea
from tests.project import Project
from tests.truth import gaussian

FLAKY = """
from helper import SCALE

def beamform(problem, rng, bias=0.0):
    marker = problem.h[0, 0, 0].real
    if marker == 1:
        raise RuntimeError("=1+1 <b>no</b>")
    return problem.h.sum(axis=0) * (float("nan") if marker == 2 else SCALE) + bias
"""
NAME = "a <i>$(touch oops) {x} 'q' ${y}, é"
LABEL = "=<script>$\\bad$"


def test_own_channels_method_and_names(tmp_path):
    project, h = Project(tmp_path), gaussian(np.random.default_rng(0), 6, 4, 3, 2)
    h[1, 0, 0, 0], h[2, 0, 0, 0], h[3, 2] = 1, 2, 0
    scipy.io.savemat(tmp_path / "my $data.mat", {"H": h.reshape(6, 4, 6).transpose(2, 0, 1)})
    project.write("flaky.py", FLAKY)
    project.write("helper.py", "SCALE = 1")
    project.write("conf/solver/flaky.yaml", f"function: flaky.py:beamform\nlabel: '{LABEL}'")
    project.write("conf/experiment/mine.yaml", "solver: [flaky, lowrank]\nfigures: [{name: cdf, xlim: [-2, -1]}]")
    file = ["network=file", "network.path=my $data.mat", "network.axes=ap*antenna,sample,user", "network.aps=3"]
    overrides = ["experiment=mine", *file, "network.noise_power_dbm=30", f"name={NAME}"]
    assert "warning: Figure cdf: xlim hides" in project.run(*overrides)

    mine, ours = (project.table(name=NAME).query(f"solver == '{name}'") for name in ("flaky", "lowrank"))
    assert mine["status"].tolist() == ["feasible", "failed", "failed", "infeasible", "feasible", "feasible"]
    assert mine["message"][1] == "RuntimeError: =1+1 <b>no</b> (flaky.py, line 7)" and "NaN" in mine["message"][2]
    w = h[0].sum(axis=0) / np.linalg.norm(h[0].sum(axis=0), axis=1).max()
    assert mine["objective"][0] == pytest.approx(min(abs(np.vdot(user, w)) ** 2 for user in h[0]))
    assert mine["bound"][0] == pytest.approx(ours["bound"].iloc[0], rel=1e-3)
    assert project.table("summary", NAME)[["solved", "failed", "infeasible"]].values.tolist() == [[3, 2, 1], [5, 0, 1]]
    assert project.table("paired", NAME)[["solver", "reference", "n"]].values.tolist() == [["flaky", "lowrank", 3]]
    page = (tmp_path / "results" / NAME / "report.html").read_text()
    assert "&lt;b&gt;no" in page and not any(tag in page for tag in ("<i>", "<script>", "<b>no"))
    assert not list(tmp_path.rglob("oops"))
    (chunk,) = project.chunks("channels")
    assert np.array_equal(cfsea.load_channels(tmp_path / chunk), h)

    before = project.chunks()
    project.write("helper.py", "SCALE = 2")
    project.run(*overrides, entry="snakemake")
    assert len(project.chunks()) == len(before) + 1 and before.items() <= project.chunks().items()

    scipy.io.savemat(tmp_path / "my $data.mat", {"H": 2 * h.reshape(6, 4, 6).transpose(2, 0, 1)})
    project.run_in_process(*overrides)
    assert project.table(name=NAME)["objective"][0] == pytest.approx(4 * mine["objective"][0])
