"""Folders in which a release ran an experiment.

That of version 2 has groups, and perfect and estimated channels. That of version 3 adds groups by location, clusters,
sum rates and statistical channel knowledge.
"""

import numpy as np
import pandas as pd
import pytest

import cfsea
from tests.project import Project
from tests.release.releases import COMMITS, INTERFACES, unpack_study
from tests.truth import sinr

TABLE_COUNTS = {"version1": 7, "version2": 6, "version3": 9}


@pytest.mark.slow
@pytest.mark.parametrize("release", COMMITS)
def test_the_experiment_runs_again_with_the_same_columns_and_numbers(tmp_path, release):
    tables = {path: pd.read_csv(path) for path in unpack_study(release, tmp_path).rglob("*.csv")}
    project = Project(tmp_path)
    chunks, before = project.chunks(), project.table(name="study")
    project.run_in_process("experiment=study")
    assert len(tables) == TABLE_COUNTS[release] and chunks.items() <= project.chunks().items()
    for path, table in tables.items():
        assert list(pd.read_csv(path))[: len(table.columns)] == list(table), path
    after = project.table(name="study")
    pd.testing.assert_frame_equal(after.loc[:, :"sample"], before.loc[:, :"sample"])
    np.testing.assert_allclose(after["objective"], before["objective"], rtol=1e-3)


@pytest.mark.parametrize("release", COMMITS)
def test_load_run_opens_it_as_it_is(tmp_path, release):
    run = cfsea.load_run(unpack_study(release, tmp_path))
    assert set(INTERFACES[release].get("run_attributes", [])) <= set(dir(run))
    solved = [case for case in run.summary.to_dict("records") if not case["solver"].startswith("bound")]
    assert solved and len(run.samples) == run.summary["samples"].sum() and len(run.paired) == len(solved) / 2
    for case in solved:
        w, h = run.beamformers(key=case["key"]), run.channels(key=case["key"])
        assert h.shape == (case["samples"], case["users"], w.shape[-2], case["antennas"])
        assert w.shape[-1] == (1 if case.get("csi") == "statistical" else case["antennas"])
        assert (np.abs(w) ** 2).sum() / len(w) == pytest.approx(case["total_power_mean"])


@pytest.mark.parametrize(("network", "noise_power"), [("paper", 10**-12.4), ("iid", 1)])
@pytest.mark.parametrize("csi", ["perfect", "estimated"])
def test_stored_groups_give_the_stored_rates_on_the_true_channels(tmp_path, network, noise_power, csi):
    run = cfsea.load_run(unpack_study("version2", tmp_path))
    case = {"network": network, "csi": csi, "solver": "lowrank"}
    rates = [
        np.log2(1 + sinr(cfsea.MaxMinFair(h, noise_power, groups=[0, 1, 0, 1]), w).min())
        for h, w in zip(run.channels(**case), run.beamformers(**case), strict=True)
    ]
    rows = run.samples.query("network == @network and csi == @csi and solver == 'lowrank'")
    np.testing.assert_allclose(rates, rows["true_min_spectral_efficiency"], rtol=1e-9)


@pytest.mark.parametrize("release", COMMITS)
def test_its_problems_and_solutions_give_its_numbers(tmp_path, release):
    run = cfsea.load_run(unpack_study(release, tmp_path))
    for case in run.summary.to_dict("records"):
        pairs = list(zip(run.problems(key=case["key"]), run.solutions(key=case["key"]), strict=True))
        rates = [np.log2(1 + sinr(problem, solution.w).min()) for problem, solution in pairs]
        assert np.mean(rates) == pytest.approx(case["min_spectral_efficiency_mean"])
        assert np.mean([solution.objective for _, solution in pairs]) == pytest.approx(case["objective_mean"])


@pytest.mark.parametrize("release", COMMITS)
def test_every_chunk_of_channels_loads_as_a_file_of_the_users_own(tmp_path, release):
    run = cfsea.load_run(unpack_study(release, tmp_path))
    loaded = {cfsea.load_channels(path).tobytes() for path in tmp_path.glob("results/channels/*/*.h5")}
    assert loaded == {run.channels(key=key).tobytes() for key in run.summary["key"]}


def test_stored_clusters_and_sum_rates_are_those_of_the_stored_beams(tmp_path):
    run = cfsea.load_run(unpack_study("version3", tmp_path))
    network = cfsea.Network(aps=4, antennas=2, users=4)
    for case in run.summary.to_dict("records"):
        rates = []
        pairs = zip(run.problems(key=case["key"]), run.solutions(key=case["key"]), strict=True)
        for sample, (problem, solution) in enumerate(pairs):
            gain = network.draw(sample).gain
            np.testing.assert_array_equal(problem.groups, cfsea.group_users(gain, 2))
            np.testing.assert_array_equal(problem.serving, cfsea.strongest_aps(gain, 1, problem.groups))
            assert not solution.w[~problem.serving].any()
            ratios = sinr(problem, solution.w)
            rates.append(sum(np.log2(1 + ratios[problem.groups == group].min()) for group in (0, 1)))
        assert np.mean(rates) == pytest.approx(case["sum_rate_mean"])
