"""MLflow is an index: the results never wait for it, and it can always be rebuilt."""

import contextlib
import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.request

import pytest

from tests.project import Project

pytestmark = pytest.mark.xdist_group("tracking")


@pytest.fixture(scope="module")
def tracked(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("tracked"))
    assert "warning" not in project.run(tracking=True)
    return project


@pytest.fixture
def copy(tracked, tmp_path):
    return Project(shutil.copytree(tracked.folder, tmp_path / "else where"))


@contextlib.contextmanager
def serving(folder, *command):
    """Run a server on a free loopback port, and yield its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(
        [sys.executable, "-m", *command, "--port", str(port)], cwd=folder, env=environment, start_new_session=True
    )
    try:
        for _ in range(600):
            with contextlib.suppress(OSError):
                fetch(f"http://127.0.0.1:{port}/health")
                break
            assert server.poll() is None
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as response:
        return response.read()


def test_a_deleted_store_is_refilled_without_solving(copy):
    (copy.folder / "mlflow.db").unlink()
    shutil.rmtree(copy.folder / "mlartifacts")
    assert "Nothing to be done" in copy.run(tracking=True)
    client, runs = copy.mlflow()
    assert runs.keys() == {"small", "mmf sea_admm"}
    assert "report.html" in [item.path for item in client.list_artifacts(runs["small"].info.run_id)]


def test_a_run_shows_its_swept_value_its_solver_and_its_solving_time(copy):
    copy.run("name=sweep", "solver=lowrank,sea_admm", "problem.max_power_dbm=10,20", tracking=True)
    runs, samples = copy.mlflow()[1], copy.table(name="sweep")
    colours = set()
    for (solver, power), rows in samples.groupby(["solver", "problem.max_power_dbm"]):
        run = runs[f"{power}: {solver} max_power_dbm={power} mmf"]
        assert run.info.end_time - run.info.start_time == pytest.approx(1000 * rows["runtime_s"].sum(), abs=1)
        assert run.data.metrics["sum_rate_mean"] == pytest.approx(rows["min_spectral_efficiency"].mean())
        colours.add((solver, run.data.tags["mlflow.runColor"]))
    assert len(colours) == len({colour for _, colour in colours}) == 2
    whole = runs["sweep"].info
    assert whole.end_time - whole.start_time == pytest.approx(1000 * samples["runtime_s"].sum(), abs=1)


def test_a_locked_store_costs_a_warning(copy):
    with contextlib.closing(sqlite3.connect(copy.folder / "mlflow.db")) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        output = copy.run("name=second", tracking=True)
    assert "warning: MLflow was not updated" in output and "locked" in output
    assert (copy.folder / "results/second/report.html").exists()
    assert "warning" not in copy.run("name=second", tracking=True)
    client = copy.mlflow_client()
    assert len(client.search_runs([client.get_experiment_by_name("cfsea").experiment_id])) == 4


def test_the_ui_shows_figures_after_the_folder_moves(tracked, copy):
    run_id = tracked.mlflow()[1]["small"].info.run_id
    with serving(copy.folder, "cfsea", "ui") as address:
        run = json.loads(fetch(f"{address}/api/2.0/mlflow/runs/get?run_id={run_id}"))["run"]
        assert run["info"]["artifact_uri"].startswith(copy.folder.as_uri())
        assert fetch(f"{address}/get-artifact?path=figures/cdf.png&run_uuid={run_id}").startswith(b"\x89PNG")


def test_a_server_that_is_down_is_filled_once_it_is_up(copy, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        copy.environment["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert "warning: MLflow was not updated" in copy.run(tracking=True)
    store = ["--backend-store-uri", f"sqlite:///{shutil.copy(copy.folder / 'mlflow.db', tmp_path)}"]
    with contextlib.closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
        database.execute("UPDATE experiments SET name = 'other' WHERE name = 'cfsea'")  # a schema, without the wait
    with serving(tmp_path, "mlflow", "server", "--host", "127.0.0.1", "--workers", "1", *store) as address:
        copy.environment["MLFLOW_TRACKING_URI"] = address
        assert "warning" not in copy.run(tracking=True)
        run_id = copy.mlflow(address)[1]["mmf sea_admm"].info.run_id
        assert fetch(f"{address}/get-artifact?path=figures/cdf.png&run_uuid={run_id}").startswith(b"\x89PNG")
