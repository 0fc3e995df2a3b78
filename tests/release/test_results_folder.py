"""A folder in which release 86fda56 ran an experiment, less its pictures."""

import numpy as np
import pandas as pd
import pytest

import cfsea
from tests.project import released_project


def test_the_experiment_runs_again_with_the_same_columns_and_numbers(tmp_path):
    project = released_project(tmp_path)
    tables = {path: pd.read_csv(path) for path in (tmp_path / "results/study").rglob("*.csv")}
    chunks, before = project.chunks(), project.table(name="study")
    project.run("experiment=study")
    assert len(tables) == 7 and chunks.items() <= project.chunks().items()
    for path, table in tables.items():
        assert list(pd.read_csv(path))[: len(table.columns)] == list(table), path
    after = project.table(name="study")
    pd.testing.assert_frame_equal(after.loc[:, :"sample"], before.loc[:, :"sample"])
    np.testing.assert_allclose(after["objective"], before["objective"], rtol=1e-3)


def test_load_run_opens_it_as_it_is(tmp_path):
    released_project(tmp_path)
    run = cfsea.load_run(tmp_path / "results/study")
    solved = [case for case in run.summary.to_dict("records") if not case["solver"].startswith("bound")]
    assert solved and len(run.samples) == run.summary["samples"].sum()
    for case in solved:
        w, h = run.beamformers(key=case["key"]), run.channels(key=case["key"])
        assert h.shape == (case["samples"], case["users"], *w.shape[1:])
        assert (np.abs(w) ** 2).sum(axis=(1, 2)).mean() == pytest.approx(case["total_power_mean"])
