"""Nothing that was interrupted or edited on the way is stored as a result."""

import h5py
import numpy as np
import pytest

from tests.project import Project
from tests.truth import gaussian

FAST = ["experiment=bare", "solver=mine"]


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path)
    project.write("conf/experiment/bare.yaml", "samples: 2\nnetwork: {aps: 2, users: 2}\nfigures: []")
    project.write("conf/solver/mine.yaml", "function: mine.py:f\ndepends_on: [data.txt]")
    project.write("data.txt", "1")
    return project


def test_an_edit_that_is_undone_within_a_job_discards_its_chunk(project):
    project.write(
        "mine.py",
        "def f(problem, rng):\n    for text in '21': open('data.txt', 'w').write(text)\n    return problem.h[0]",
    )
    assert "data.txt changed while" in project.run(*FAST, succeeds=False) and not project.chunks("solutions")


def test_ctrl_c_that_a_method_swallows_stores_nothing(project):
    project.write(
        "mine.py",
        """
        import os, signal
        def f(problem, rng):
            signal.signal(signal.SIGINT, lambda *_: None)  # as SCS does, so that Python never sees it
            os.killpg(0, signal.SIGINT)
            return problem.h[0]
        """,
    )
    project.start(*FAST).communicate(timeout=200)
    assert project.chunks("channels") and not project.chunks("solutions")


def test_a_helper_that_is_imported_late_counts_too(project):
    project.write("mine.py", "def f(problem, rng):\n    import helper\n    return problem.h[helper.USER]")
    results = []
    for user in (0, 1, 0):
        project.write("helper.py", f"USER = {user}")
        project.run_in_process(*FAST)
        results.append(project.table(name="bare")["objective"].tolist())
    assert results[0] == results[2] != results[1] and len(project.chunks("solutions")) == 2


def test_a_stored_objective_past_a_bound_stops_the_report(project):
    project.run_in_process("experiment=bare")
    with h5py.File(project.folder / next(iter(project.chunks("solutions"))), "r+") as file:
        file["objective"][1] *= 2
    assert "In sample 1, the objective of mmf sea_admm is past" in project.run("experiment=bare", succeeds=False)


def test_blocked_users_fail_the_run_or_are_counted(project):
    h = gaussian(np.random.default_rng(0), 2, 3, 1, 2)
    h[:, 1] = 0
    np.save(project.folder / "h.npy", h)
    project.write("conf/experiment/file.yaml", "figures: [{kind: cdf}]\nchunk_size: 1")
    file = ["experiment=file", "network=file", "network.path=h.npy", "network.axes=sample,user,ap,antenna"]
    for entry in ("snakemake", "cfsea"):
        assert "No sample was solved" in project.run(*file, "network.noise_power=1", entry=entry, succeeds=False)
    assert "were left out" in project.run_in_process(*file, "network.noise_power=1", "problem.skip_blocked_users=true")
    assert project.table(name="file")[["status", "blocked_users"]].values.tolist() == [["optimal", 1]] * 2
    assert np.array_equal(project.dataset("channels", "h"), h)
