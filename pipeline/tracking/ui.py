"""Serve the tracking store on this machine alone."""

import os

from cfsea.cli.workflow import become
from pipeline.files import PipelineError
from pipeline.tracking.store import DATABASE, local_experiment_id, open_store


def serve(port: str) -> None:
    if not os.environ.get("MLFLOW_TRACKING_URI") and not DATABASE.exists():
        raise PipelineError(f"There is no {DATABASE} in this folder. `cfsea run` makes it, also from finished results.")
    uri = open_store()
    if uri.startswith("http"):
        print(f"MLFLOW_TRACKING_URI names a server. Open {uri}")
        return
    # The front page is about tracing.
    experiment = None if os.environ.get("MLFLOW_TRACKING_URI") else local_experiment_id()
    page = (
        f"#/experiments/{experiment}/runs?workflowType=machine_learning"
        if experiment
        else "#/experiments?workflowType=machine_learning"
    )
    print(f"Open http://127.0.0.1:{port}/{page}  (Ctrl-C stops the server)", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    options = ["--backend-store-uri", uri, "--host", "127.0.0.1", "--port", port, "--workers", "1"]
    become("-m", "mlflow", "ui", *options)
