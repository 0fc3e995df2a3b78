"""A user's code runs as in a script, and its first call is not timed. One run serves all of these tests."""

import pytest

from tests.project import Project

pytestmark = pytest.mark.xdist_group("own processes")

MODEL = """
from concurrent.futures import ProcessPoolExecutor
import joblib

POOL, LOG = ProcessPoolExecutor(1), open("model.log", "a")

def same(value):
    return value

def draw(rng):
    LOG.write("drawn ")
    h = POOL.submit(same, rng.normal(size=(2, 2, 2)) + 1j).result()
    return joblib.Parallel(2)([joblib.delayed(same)(h)])[0]
"""
METHODS = """
import multiprocessing, time
from concurrent.futures import ProcessPoolExecutor
import joblib

POOLS = [ProcessPoolExecutor(1, multiprocessing.get_context(how)) for how in ("fork", "spawn")]
LOG, calls = open("method.log", "a"), []

def same(value):
    return value

def pooled(problem, rng):
    return sum(pool.submit(same, problem.h[0]).result() for pool in POOLS)

def parallel(problem, rng):
    return joblib.Parallel(2)([joblib.delayed(same)(problem.h[0])])[0]

def counting(problem, rng):
    calls.append(None)
    LOG.write(f"{len(calls)} ")
    if len(calls) == 1:
        time.sleep(3)
    return problem.h[0 if len(calls) <= 2 else 1]
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("own"))
    project.write("model.py", MODEL)
    project.write("methods.py", METHODS)
    project.write("conf/network/model.yaml", "function: model.py:draw\nnoise_power: 1")
    project.write("conf/experiment/bare.yaml", "samples: 2\nfigures: []")
    for name in ("pooled", "parallel", "counting"):
        project.write(f"conf/solver/{name}.yaml", f"function: methods.py:{name}")
    project.run("experiment=bare", "network=model", "solver=pooled,parallel,counting", cores=1)
    return project


def rows(project, solver):
    return project.table(name="bare").query(f"solver == '{solver}'")


@pytest.mark.parametrize("solver", ["pooled", "parallel"])
def test_workers_can_run_a_function_of_the_users_file(project, solver):
    assert rows(project, solver)["objective"].notna().tolist() == [True, True]
    assert not list(project.folder.rglob("*.pyc"))


def test_files_that_are_opened_at_import_are_written(project):
    assert (project.folder / "method.log").read_text() == "1 2 3 "
    assert (project.folder / "model.log").read_text().count("drawn") >= 3  # in the job


def test_the_warm_up_is_not_timed_and_changes_no_answer(project):
    counting = rows(project, "counting")
    assert counting["objective"].tolist() == pytest.approx(rows(project, "parallel")["objective"].tolist())
    assert counting["runtime_s"].max() < 3
