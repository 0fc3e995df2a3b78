"""Serve MLflow's web page on this machine alone."""

import os

from mlflow import MlflowClient

from cfsea.cli.workflow import become
from pipeline.files import PipelineError
from pipeline.tracking import DATABASE, chosen_experiment
from pipeline.tracking.store import open_store


def _first_page(uri: str) -> str:
    """The page with our runs. MLflow's front page is about tracing."""
    name, identifier = chosen_experiment()
    if name and (experiment := MlflowClient(uri).get_experiment_by_name(name)):
        identifier = experiment.experiment_id
    runs = f"/{identifier}/runs" if identifier else ""
    return f"#/experiments{runs}?workflowType=machine_learning"


def serve(port: str) -> None:
    """Replace this process by MLflow's server."""
    if not os.environ.get("MLFLOW_TRACKING_URI") and not DATABASE.exists():
        raise PipelineError(f"There is no {DATABASE} in this folder. `cfsea run` makes it, also from finished results.")
    uri = open_store()
    if uri.startswith("http"):
        print(f"MLFLOW_TRACKING_URI names a server. Open {uri}")
        return
    print(f"Open http://127.0.0.1:{port}/{_first_page(uri)}  (Ctrl-C stops the server)", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    become("-m", "mlflow", "ui", "--backend-store-uri", uri, "--host", "127.0.0.1", "--port", port, "--workers", "1")
