"""Fill the tracking store from a process of its own, so that no fault of MLflow's can spoil a run."""

import os
import subprocess
import sys
from pathlib import Path

from pipeline.cache import inputs, keys
from pipeline.config.plan import Plan
from pipeline.files import PipelineError, write_atomically
from pipeline.layout import COMMAND, STATE
from pipeline.tracking.store import ARTIFACTS, DATABASE, chosen_experiment

# MLflow's own defaults retry an unreachable server for minutes.
_IMPATIENCE = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}


def _local_state(plan: Plan) -> str:
    """Changes whenever the results or the local store do. Empty if the store is elsewhere or missing."""
    if os.environ.get("MLFLOW_TRACKING_URI") or not DATABASE.exists():
        return ""
    database, receipts = DATABASE.stat(), [STATE / f"{plan.key}.{stage}" for stage in ("tables", "report")]
    artifacts = sum(len(files) for _, _, files in os.walk(ARTIFACTS))
    return keys.digest(
        [
            str(Path.cwd()),
            chosen_experiment(),
            database.st_size,
            database.st_mtime_ns,
            artifacts,
            *map(inputs.file_digest, receipts),
        ]
    )


def track(plan: Plan) -> None:
    stamp = STATE / f"{plan.key}.tracked"
    if stamp.exists() and stamp.read_text() == _local_state(plan) != "":
        return  # asking MLflow would take longer than the rest of a run with nothing to do
    limit = 120 + 10 * len(plan.cases)
    try:
        process = subprocess.run(
            [*COMMAND, "track", plan.key],
            env=_IMPATIENCE | dict(os.environ),
            capture_output=True,
            text=True,
            timeout=limit,
            check=False,
        )
        if process.returncode == 0:
            write_atomically(stamp, _local_state(plan))
            return
        cause = (process.stderr.strip().splitlines() or [f"exit status {process.returncode}"])[-1].removeprefix(
            "error: "
        )
    except subprocess.TimeoutExpired:
        cause = f"no answer in {limit} s"
    except PipelineError as error:
        cause = str(error)
    except KeyboardInterrupt:
        cause = "interrupted"
    print(
        f"warning: MLflow was not updated: {cause}\n"
        "The results and the report are complete. The next run fills MLflow.",
        file=sys.stderr,
    )
