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


class Tracker:
    """The process takes seconds to start, so it can be started early. It then waits for the word to log."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._stamp = plan, STATE / f"{plan.key}.tracked"
        self._process: subprocess.Popen[str] | None = None

    def warm_up(self) -> None:
        if self._plan.config["tracking"] and self._process is None:
            self._process = subprocess.Popen(
                [*COMMAND, "track", self._plan.key],
                env=_IMPATIENCE | dict(os.environ),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )

    def close(self) -> None:
        if self._process is not None and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()

    def _failure(self) -> str | None:
        self.warm_up()
        assert self._process is not None
        limit = 120 + 10 * len(self._plan.cases)
        try:
            errors = self._process.communicate("log\n", timeout=limit)[1]
            if self._process.returncode == 0:
                write_atomically(self._stamp, _local_state(self._plan))
                return None
        except subprocess.TimeoutExpired:
            return f"no answer in {limit} s"
        except PipelineError as error:
            return str(error)
        except KeyboardInterrupt:
            return "interrupted"
        return (errors.strip().splitlines() or [f"exit status {self._process.returncode}"])[-1].removeprefix("error: ")

    def track(self) -> None:
        # Asking MLflow would take longer than the rest of a run with nothing to do.
        current = (
            self._process is None and self._stamp.exists() and self._stamp.read_text() == _local_state(self._plan) != ""
        )
        if self._plan.config["tracking"] and not current and (cause := self._failure()):
            print(
                f"warning: MLflow was not updated: {cause}\n"
                "The results and the report are complete. The next run fills MLflow.",
                file=sys.stderr,
            )
