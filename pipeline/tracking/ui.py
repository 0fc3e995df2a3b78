"""Serve the tracking store on this machine alone: python -m pipeline.tracking.ui PORT."""

import os
import sys

from pipeline.files import PipelineError
from pipeline.tracking.store import DATABASE, open_store


def main(port: str) -> None:
    if not os.environ.get("MLFLOW_TRACKING_URI") and not DATABASE.exists():
        raise PipelineError(f"There is no {DATABASE} in this folder. `cfsea run` makes it, also from finished results.")
    uri = open_store()
    if uri.startswith("http"):
        print(f"MLFLOW_TRACKING_URI names a server. Open {uri}")
        return
    # The front page is about tracing. In a store of our own making, the experiment is the first.
    page = "" if os.environ.get("MLFLOW_TRACKING_URI") else "#/experiments/1/runs"
    print(f"Open http://127.0.0.1:{port}/{page}  (Ctrl-C stops the server)", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    options = ["--backend-store-uri", uri, "--host", "127.0.0.1", "--port", port, "--workers", "1"]
    os.execv(sys.executable, [sys.executable, "-P", "-m", "mlflow", "ui", *options])


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except PipelineError as error:
        sys.exit(f"error: {error}")
