"""Where MLflow keeps its index: MLFLOW_TRACKING_URI, or else mlflow.db and mlartifacts/ in the working folder."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import filelock
import mlflow
import platformdirs
from mlflow import MlflowClient
from mlflow.db import commands as database_command
from mlflow.entities import Experiment, Param, Run

from cfsea.files import write_whole
from pipeline.files import PipelineError
from pipeline.tracking import ARTIFACTS, DATABASE, DEFAULT_EXPERIMENT

PARENT_TAG = "mlflow.parentRunId"
_LOCK_WAIT_S = 5


def search_runs(client: MlflowClient, experiment_id: str, condition: str = "") -> Iterator[Run]:
    """Yield all runs of an experiment that meet a condition, the newest first."""
    token = None
    while True:
        page = client.search_runs([experiment_id], condition, page_token=token)
        yield from page
        token = page.token
        if not token:
            return


def _copy_if_intact(template: Path, copy: Path) -> bool:
    """Copy a database, and return whether that gave a sound one."""
    with suppress(OSError, sqlite3.Error):
        shutil.copyfile(template, copy)
        with closing(sqlite3.connect(copy)) as database:
            return database.execute("PRAGMA quick_check").fetchone() == ("ok",)
    return False


def _create_database() -> None:
    """Create the empty tables under another name, since a half-made database could never be opened again.

    Building them takes a fifth of a small run. So the user's cache keeps a copy, which holds no experiment.
    """
    partial = DATABASE.with_suffix(".db.partial")
    for leftover in Path().glob(f"{partial}*"):
        leftover.unlink()
    template = platformdirs.user_cache_path("cfsea") / f"mlflow-{mlflow.__version__}-tables.db"
    if not _copy_if_intact(template, partial):
        partial.unlink(missing_ok=True)
        database_command(["upgrade", f"sqlite:///{partial}"], standalone_mode=False)
        with suppress(OSError):
            write_whole(template, partial.read_bytes())
    partial.replace(DATABASE)


def _check_database() -> None:
    """Fail at once if the database is locked or damaged. MLflow would try again for minutes."""
    try:
        with closing(sqlite3.connect(DATABASE, timeout=_LOCK_WAIT_S)) as database:
            database.execute("BEGIN IMMEDIATE")
    except sqlite3.Error as error:
        remedy = "Close the program that holds it." if "locked" in str(error) else "Delete it to have it rebuilt."
        raise PipelineError(f"{DATABASE}: {error}. {remedy}") from error


def _has_moved(client: MlflowClient, experiment: Experiment) -> bool:
    """Whether an experiment's artifacts are in this folder, while MLflow looks for them in another."""
    location = experiment.artifact_location
    if location == ARTIFACTS.resolve().as_uri() or not location.endswith(f"/{ARTIFACTS}"):
        return False
    # A user's own experiment may keep its artifacts in another folder of that name, which has not moved.
    runs = search_runs(client, experiment.experiment_id)
    return experiment.name == DEFAULT_EXPERIMENT or any((ARTIFACTS / run.info.run_id).is_dir() for run in runs)


def _copy_run(client: MlflowClient, run: Run, experiment_id: str, parent_id: str | None) -> str:
    """Copy a run into another experiment, hand it the artifacts, and return the copy's id."""
    old_id = run.info.run_id
    tags = run.data.tags | ({PARENT_TAG: parent_id} if parent_id else {})
    new_id = client.create_run(experiment_id, run.info.start_time, tags).info.run_id
    metrics = [point for name in run.data.metrics for point in client.get_metric_history(old_id, name)]
    params = [Param(name, value) for name, value in run.data.params.items()]
    client.log_batch(new_id, metrics=metrics, params=params)
    client.set_terminated(new_id, run.info.status, run.info.end_time)
    if (ARTIFACTS / old_id).is_dir():
        (ARTIFACTS / old_id).rename(ARTIFACTS / new_id)
    return new_id


def _rebuild(client: MlflowClient, old: Experiment) -> None:
    """Replace a moved experiment by a copy. MLflow stores absolute paths, and has no call that changes them."""
    # Even a deleted experiment keeps its name.
    client.rename_experiment(old.experiment_id, f"{old.name} before move {old.experiment_id}")
    experiment_id = client.create_experiment(old.name, ARTIFACTS.resolve().as_uri(), old.tags)
    new_ids: dict[str, str] = {}
    parents_first = sorted(search_runs(client, old.experiment_id), key=lambda run: PARENT_TAG in run.data.tags)
    for run in parents_first:
        parent_id = new_ids.get(run.data.tags.get(PARENT_TAG))
        new_ids[run.info.run_id] = _copy_run(client, run, experiment_id, parent_id)
    client.delete_experiment(old.experiment_id)


def open_store() -> str:
    """Return the tracking URI. The local database is created if it is missing, and rebuilt if the folder has moved."""
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return uri
    uri = f"sqlite:///{DATABASE}"  # relative, since a URI cannot escape every character of a folder's name
    with filelock.FileLock(f"{DATABASE}.lock"):
        if not DATABASE.exists() or not DATABASE.stat().st_size:
            _create_database()
        _check_database()
        client = MlflowClient(uri)
        for experiment in client.search_experiments():
            if _has_moved(client, experiment):
                _rebuild(client, experiment)
    return uri
