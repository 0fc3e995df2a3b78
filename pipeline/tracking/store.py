"""Where MLflow keeps its index: MLFLOW_TRACKING_URI, or else mlflow.db and mlartifacts/ in the working folder."""

import os
import sqlite3
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path

import filelock
import platformdirs

from cfsea.files import write_whole
from pipeline.files import PipelineError

DATABASE = Path("mlflow.db")
ARTIFACTS = Path("mlartifacts")


def chosen_experiment() -> tuple[str | None, str | None]:
    """The experiment's name, or else its id, from the variables that MLflow itself reads."""
    name, identifier = os.environ.get("MLFLOW_EXPERIMENT_NAME"), os.environ.get("MLFLOW_EXPERIMENT_ID")
    return (None, identifier) if identifier and not name else (name or "cfsea", None)


def local_experiment_id() -> str | None:
    name, identifier = chosen_experiment()
    with closing(sqlite3.connect(DATABASE, timeout=5)) as database:
        found = database.execute("SELECT experiment_id FROM experiments WHERE name = ?", (name,)).fetchone()
    return str(found[0]) if found else identifier


def _sqlite_uri(path: Path) -> str:
    """Relative, since a URI has no way to escape every character that a folder's name may hold."""
    return f"sqlite:///{path}"


def _copy(template: Path, partial: Path) -> bool:
    """MLflow takes seconds to build its empty tables, so the first such database is kept to copy from."""
    try:
        partial.write_bytes(template.read_bytes())
        with closing(sqlite3.connect(partial)) as database, database:
            if database.execute("PRAGMA quick_check").fetchone() == ("ok",):
                database.execute(
                    "UPDATE experiments SET artifact_location = ?", ((ARTIFACTS / "0").resolve().as_uri(),)
                )
                return True
    except (OSError, sqlite3.Error):
        pass
    partial.unlink(missing_ok=True)
    return False


def _create() -> None:
    """Under another name first: a database that was killed half-made could never be opened again."""
    from mlflow import MlflowClient

    partial = DATABASE.with_suffix(".db.partial")
    for leftover in Path().glob(f"{partial}*"):
        leftover.unlink()
    template = platformdirs.user_cache_path("cfsea") / f"mlflow-{metadata.version('mlflow')}.db"
    copied = _copy(template, partial)
    MlflowClient(_sqlite_uri(partial)).search_experiments()
    if not copied:
        with suppress(OSError):
            write_whole(template, partial.read_bytes())
    partial.replace(DATABASE)


def _follow_move() -> None:
    """MLflow stores absolute artifact paths, and has no call to change them after the folder moves."""
    here = ARTIFACTS.resolve().as_uri()
    with closing(sqlite3.connect(DATABASE, timeout=5)) as database, database:
        database.execute("BEGIN IMMEDIATE")  # fails soon if another program holds the database
        query = "SELECT experiment_id, name, artifact_location FROM experiments"
        for identifier, name, there in database.execute(query).fetchall():
            if there == here or not (there.startswith("file:") and there.endswith(f"/{ARTIFACTS}")):
                continue
            # A user's own experiment may keep its artifacts in another folder of that name, which has not moved.
            runs = database.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", (identifier,)).fetchall()
            if name == "cfsea" or any((ARTIFACTS / run).is_dir() for (run,) in runs):
                database.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (here, identifier)
                )
                database.execute(
                    "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) WHERE experiment_id = ?",
                    (here, len(there) + 1, identifier),
                )


def open_store() -> str:
    """Return the tracking URI, with the local database created and pointing at this folder."""
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return uri
    with filelock.FileLock(f"{DATABASE}.lock"):
        if not DATABASE.exists() or not DATABASE.stat().st_size:
            _create()
        try:
            _follow_move()
        except sqlite3.Error as error:
            remedy = "Close the program that holds it." if "locked" in str(error) else "Delete it to have it rebuilt."
            raise PipelineError(f"{DATABASE}: {error}. {remedy}") from error
    return _sqlite_uri(DATABASE)
