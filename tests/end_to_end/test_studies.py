"""The shipped examples, and a study with groups, estimation and a model of the user's own."""

import re
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

import cfsea
from pipeline.cache import storage
from pipeline.layout import WORKFLOW
from tests.project import Project
from tests.truth import sinr as true_sinr

MODEL = """
import numpy as np

def draw(rng, users, fail=False):
    if fail and rng.random() < 0.5:
        raise KeyError("tile")
    return (rng.standard_normal((users, 3, 2)) + 1j * rng.standard_normal((users, 3, 2))) / 2**0.5, np.ones((users, 3))
"""
STUDY = """
samples: 4
problem: {groups: [7, 7, 9, 9]}
grid: {network: [mine], csi: [estimated], csi.design: [aware, naive], problem: [mmf, sum_power], solver: [lowrank]}
csi: {pilots: 4, pilot_power: 5}
figures: [{name: se, kind: cdf, metric: true_min_spectral_efficiency, curves: csi.design}]
"""


def test_the_examples(tmp_path):
    for example in (WORKFLOW / "examples").iterdir():
        shutil.copytree(example, tmp_path, dirs_exist_ok=True)
    assert all(len(path.read_text().splitlines()) < 20 for path in tmp_path.rglob("*.yaml"))
    project = Project(tmp_path)
    project.write("conf/experiment/all.yaml", "include: [decibels, targets, colocated, compare]")
    output = project.run_in_process("experiment=all", "samples=5")
    figures = {path.stem: pd.read_csv(path) for path in (tmp_path / "results/all/figures").glob("*.csv")}
    run = cfsea.load_run(tmp_path / "results/all")

    power = figures["power"].query("solver == 'lowrank'")
    np.testing.assert_allclose(power.filter(like="_mean").iloc[:, 0].diff()[1:], 5, atol=0.05)  # dB for dB
    w = run.beamformers(solver="lowrank", max_power_dbm=20)
    np.testing.assert_allclose((np.abs(w) ** 2).sum(axis=2).max(axis=1), 0.1)
    np.testing.assert_allclose((np.abs(run.beamformers(solver="lowrank", aps=36)) ** 2).sum(axis=(1, 2)), 9)
    assert figures["mean"].groupby("solver")["aps"].agg(list).tolist() == [[1, 4, 9, 36]] * 2
    assert set(figures["mean"]["panel"]) == {0} and (figures["mean"].eval("aps * antennas") == 36).all()
    assert re.search(r"Proposed +.* too few .* 15/0/0 ", output) and "Raise samples." in output
    assert "Proposed" in (tmp_path / "results/all/paired.tex").read_text()
    with pytest.raises(cfsea.InputError, match="Also choose"):
        run.beamformers(solver="lowrank")


def test_the_tutorial_answers_a_reviewer(tmp_path):
    shutil.copytree(WORKFLOW / "examples/reviewer", tmp_path, dirs_exist_ok=True)
    tutorial = (WORKFLOW / "docs/tutorial.md").read_text()
    for name, lines in (("conf/experiment/reviewer.yaml", 25), ("energy.py", 5), ("example_curve.csv", 10)):
        text = (tmp_path / name).read_text()
        assert text in tutorial and len(text.splitlines()) < lines
    project, keys = Project(tmp_path), ["experiment=reviewer", "samples=3", "problem.max_power_dbm=10,20"]
    project.run(*keys, tracking=True)
    run, case = cfsea.load_run(tmp_path / "results/reviewer"), {"solver": "zf", "max_power_dbm": 20}
    expected = []
    for problem, w in zip(run.problems(**case), run.beamformers(**case), strict=True):
        sinr = true_sinr(problem, w)
        rate = sum(np.log2(1 + sinr[problem.groups == group].min()) for group in range(4))
        expected.append(20 * rate / ((abs(w) ** 2).sum() / 0.4 + 0.2 * w.any(axis=(0, 2)).sum()))
    drawn = pd.read_csv(run.folder / "figures/energy.csv").set_index("problem.max_power_dbm").loc[20]
    assert drawn.query("solver == 'zf'")["ee_mean"].item() == pytest.approx(np.mean(expected))
    assert drawn.dropna(subset="overlay")[["overlay", "ee_mean"]].to_numpy().tolist() == [
        ["Example (invented data)", 35]
    ]
    (tracked,) = (found for name, found in project.mlflow()[1].items() if name.startswith("20: zf"))
    assert tracked.data.metrics["ee_mean"] == pytest.approx(np.mean(expected))
    assert "Energy efficiency" in (run.folder / "summary.tex").read_text()
    assert (pd.read_csv(run.folder / "figures/users.csv").groupby(["panel", "solver"]).size() == 3 * 12).all()

    chunks = project.chunks()
    project.write("energy.py", (tmp_path / "energy.py").read_text().replace("return ", "return 2 * "))
    project.run_in_process(*keys)
    np.testing.assert_allclose(project.table(name="reviewer")["ee"], 2 * run.samples["ee"])
    assert project.chunks() == chunks


@pytest.mark.slow
def test_the_experiments_with_schemes_and_the_scheme_in_the_manual(tmp_path):
    shutil.copytree(WORKFLOW / "examples/schemes", tmp_path, dirs_exist_ok=True)
    project = Project(tmp_path)
    manual = (WORKFLOW / "docs/schemes.md").read_text().partition("### Your own scheme")[2]
    function, config, command = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)
    project.write("nearest.py", function)
    project.write("conf/scheme/nearest.yaml", config)
    project.run_in_process(*command.split()[2:], "samples=2")
    objectives = project.table(name="single").pivot(index=["sample", "scheme.count"], columns="scheme")["objective"]
    assert (objectives["select_aps"] >= 0.999 * objectives["nearest"]).all()

    project.run_in_process("experiment=ap_selection", "samples=2", "scheme.count=3")
    selected = project.table(name="ap_selection")
    assert (selected["active_aps"] == 3).all()
    assert selected.groupby("scheme.effort")["objective"].mean().is_monotonic_increasing

    project.run_in_process("experiment=admission", "samples=2", "problem.snr_target_db=20", "figures=[{kind:map}]")
    admitted = project.table(name="admission").query("scheme == 'admit_users'")["admitted_share"]
    assert admitted.between(0.1, 0.9).all()

    project.write("conf/experiment/all.yaml", "include: [user_centric, fronthaul, rate_splitting, combining]")
    project.run_in_process("experiment=all", "samples=2")
    assert set(project.table(name="all")["status"]) <= {"optimal", "feasible"}


def test_the_superposed_streams_meet_their_rates():
    example = runpy.run_path(str(WORKFLOW / "examples/superposed/superposed.py"))
    received = np.abs(np.einsum("kln,gln->kg", example["h"].conj(), example["superposed"].w)) ** 2
    private, noise = received[:, 1:], example["network"].noise_power
    common_sinr = received[:, 0] / (private.sum(axis=1) + noise)
    private_sinr = private.diagonal() / (private.sum(axis=1) - private.diagonal() + noise)
    assert np.log2(1 + common_sinr.min()) == pytest.approx(example["COMMON_RATE"], rel=1e-3)
    assert np.log2(1 + private_sinr.min()) == pytest.approx(example["PRIVATE_RATE"], rel=1e-3)


def test_clusters_are_stored_and_mapped_and_low_caps_are_a_result(tmp_path):
    project = Project(tmp_path)
    project.write("everywhere.py", "import numpy as np\nbeamform = lambda problem, rng: np.ones((2, 4, 2))")
    project.write("conf/solver/everywhere.yaml", "function: everywhere.py:beamform")
    keys = ["problem.groups=2", "problem.grouping=location", "problem.strongest_aps=1", "figures=[{name:m,kind:map}]"]
    project.run_in_process(*keys, "solver=everywhere,lowrank", "problem.max_power=[1,2,3,4]", "chunk_size=4")
    run, network = cfsea.load_run(tmp_path / "results/small"), cfsea.Network(4, 2, 6)
    folder = tmp_path / "results/solutions" / run.summary.set_index("solver").at["lowrank", "key"]
    stored = storage.read(folder, ["w", "groups", "serving", "objective"], 0, 6)
    statuses = run.samples.query("solver == 'everywhere'")["status"]
    assert list(statuses == "failed") == list(~stored["serving"].all(axis=(1, 2)))
    sinrs = []
    for sample, (w, groups, serving, objective) in enumerate(zip(*stored.values(), strict=True)):
        drop = network.draw(sample)
        np.testing.assert_array_equal(groups, cfsea.group_users(drop.gain, 2))
        assert set(zip(*serving.nonzero(), strict=True)) == set(zip(groups, drop.gain.argmax(axis=1), strict=True))
        sinrs.append(true_sinr(cfsea.MaxMinFair(drop.h, network.noise_power, groups=groups), w))
        assert not w[~serving].any() and sinrs[-1].min() == pytest.approx(objective)
    drawn = pd.read_csv(tmp_path / "results/small/figures/m.csv", dtype={"serves": str}).fillna({"serves": ""})
    np.testing.assert_allclose(drawn["snr_db"].dropna(), 10 * np.log10(sinrs[0]))
    assert [[label in serves.split() for serves in drawn["serves"][:4]] for label in "01"] == stored["serving"][
        0
    ].tolist()

    output = project.run("problem=sum_power", "problem.power_cap_dbm=-60", "figures=[]")
    assert "within the caps" in output and set(project.table()["status"]) == {"infeasible"}


def test_groups_and_estimates_on_a_users_own_model(tmp_path):
    project = Project(tmp_path)
    project.write("model.py", MODEL)
    project.write("conf/network/mine.yaml", "function: model.py:draw\nnoise_power: 1\nusers: 4\nfail: false")
    project.write("conf/experiment/study.yaml", STUDY)
    project.run_in_process("experiment=study", "problem.snr_target=1")
    run = cfsea.load_run(tmp_path / "results/study")

    for (kind, design), rows in run.samples.groupby(["problem", "csi.design"]):
        pairs = zip(run.channels(), run.beamformers(problem=kind, design=design), rows.itertuples(), strict=True)
        for h, w, row in pairs:
            gains = np.abs(np.einsum("kln,gln->kg", h.conj(), w)) ** 2
            wanted = gains[np.arange(4), [0, 0, 1, 1]]
            sinr = wanted / (gains.sum(axis=1) - wanted + 1)
            assert row.true_min_spectral_efficiency == pytest.approx(np.log2(1 + sinr.min()))
            if kind == "sum_power":
                assert row.true_missed_target_share == np.mean(sinr < 1)
                assert (row.missed_target_share == 0) == (design == "aware")
    fair = run.samples.query("problem == 'mmf'").pivot(index="sample", columns="csi.design", values="objective")
    assert (fair["aware"] > fair["naive"] * 0.999).all()  # both are judged with the error as noise

    with pytest.raises(cfsea.InputError, match=r"failed on sample.*KeyError"):
        project.run_in_process("experiment=study", "network.fail=true", "samples=20")
