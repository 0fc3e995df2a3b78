"""MLflow is an index: the results never wait for it, and it can always be rebuilt."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.request

import pytest

from pipeline.layout import WORKFLOW
from tests.project import Project

pytestmark = pytest.mark.xdist_group("tracking")


@pytest.fixture(scope="module")
def tracked(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("tracked"))
    project.run_in_process()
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


def three_ways():
    """The README's commands for Snakemake, for a multirun and for the UI."""
    section = (WORKFLOW / "README.md").read_text().split("## Three ways to work")[1].split("\n## ")[0]
    return [shlex.split(command) for command in re.findall(r"\| `(.*)` \|", section)]


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as response:
        return response.read()


def test_a_locked_store_costs_a_warning_and_a_deleted_one_is_refilled_without_solving(copy):
    with contextlib.closing(sqlite3.connect(copy.folder / "mlflow.db")) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        output = copy.run("name=second", "figures=[]", tracking=True)
    assert "warning: MLflow was not updated" in output and "locked" in output
    assert (copy.folder / "results/second/report.html").exists()

    (copy.folder / "mlflow.db").unlink()
    shutil.rmtree(copy.folder / "mlartifacts")
    output = copy.run(tracking=True)
    assert "Nothing to be done" in output and "warning" not in output
    client, runs = copy.mlflow()
    assert runs.keys() == {"small", "mmf sea_admm"}
    assert "report.html" in [item.path for item in client.list_artifacts(runs["small"].info.run_id)]


def test_the_ui_shows_the_same_runs_and_their_figures_after_the_folder_moves(tracked, copy):
    client, before = copy.mlflow()
    client.set_tag(before["small"].info.run_id, "mlflow.note.content", "My note")
    curve = client.get_metric_history(before["mmf sea_admm"].info.run_id, "convergence/bound")
    elsewhere = (tracked.folder.parent / "thesis" / "mlartifacts").as_uri()
    users_run = client.create_run(client.create_experiment("thesis", elsewhere)).info
    with serving(copy.folder, *three_ways()[2]) as address:
        assert client.get_experiment_by_name("thesis").artifact_location == elsewhere
        assert client.get_run(users_run.run_id).info.artifact_uri == users_run.artifact_uri
        after = copy.mlflow()[1]
        parent = after["small"]
        child = after["mmf sea_admm"]
        assert parent.info.artifact_uri.startswith(copy.folder.as_uri())
        figure = fetch(f"{address}/get-artifact?path=figures/cdf.png&run_uuid={parent.info.run_id}")
        assert figure.startswith(b"\x89PNG")
    assert parent.data.tags["mlflow.note.content"] == "My note"
    assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert child.data.params == before["mmf sea_admm"].data.params
    copied = client.get_metric_history(child.info.run_id, "convergence/bound")
    assert [(point.step, point.value) for point in copied] == [(point.step, point.value) for point in curve]
    assert "warning" not in copy.run(tracking=True)
    assert copy.mlflow()[1].keys() == before.keys()


def test_a_server_that_is_down_is_filled_once_it_is_up(copy, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        copy.environment["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert "warning: MLflow was not updated" in copy.run(tracking=True)
    store = ["--backend-store-uri", f"sqlite:///{shutil.copy(copy.folder / 'mlflow.db', tmp_path)}"]
    client = copy.mlflow_client(store[1])  # a copy, since MLflow takes seconds to build its tables
    client.rename_experiment(client.get_experiment_by_name("cfsea").experiment_id, "other")
    with serving(tmp_path, "mlflow", "server", "--host", "127.0.0.1", "--workers", "1", *store) as address:
        copy.environment["MLFLOW_TRACKING_URI"] = address
        assert "warning" not in copy.run(tracking=True)
        run_id = copy.mlflow(address)[1]["mmf sea_admm"].info.run_id
        assert fetch(f"{address}/get-artifact?path=figures/cdf.png&run_uuid={run_id}").startswith(b"\x89PNG")


@pytest.mark.parametrize("damage", [None, b"no database"])
def test_the_cached_empty_database_brings_nothing_from_another_folder(damage, tmp_path, monkeypatch):
    from pipeline.tracking import store  # slow to import

    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "cache")
    for folder in (tmp_path / "first", tmp_path / "second"):
        folder.mkdir()
        monkeypatch.chdir(folder)
        (folder / "mlflow.db.partial").write_bytes(b"what a killed run left")
        store._create_database()
        client = store.MlflowClient(f"sqlite:///{folder / 'mlflow.db'}")
        assert [each.artifact_location for each in client.search_experiments()] == [str(folder / "mlruns" / "0")]
        (template,) = (tmp_path / "cache").iterdir()
        if damage:
            template.write_bytes(damage)


def test_the_three_ways_to_work_in_the_readme(tmp_path):
    """The third, which opens the UI, has its test above."""
    runs = three_ways()[:2]
    assert [command[0] for command in runs] == ["snakemake", "cfsea"]
    for name in ("Snakefile", "pipeline", "profiles"):  # what a clone has
        (tmp_path / name).symlink_to(WORKFLOW / name)
    project = Project(tmp_path)
    project.write("conf/config.yaml", "samples: 3\nfigures: [{name: cdf, kind: cdf}]")
    project.run_in_process("experiment=quick", "network.users=20,30", "figures=[]")  # so that less is missing
    for command in runs:
        subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, check=True, timeout=500)
    assert project.table("summary", "quick")["solved"].tolist() == [3] * (3 * 3 * 2)
    client = project.mlflow_client()
    found = client.search_runs([client.get_experiment_by_name("cfsea").experiment_id])
    assert len(found) == (1 + 3 * 3 * 2) + (1 + 2 * 3)  # each run is a parent with its cases
